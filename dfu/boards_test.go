package dfu

import (
	"bytes"
	"fmt"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
)

func v3With(image []byte, faults bootloader.Faults) *bootloader.Device {
	board := bootloader.New(bootloader.Options{Model: bootloader.V3, PollTime: 50 * time.Millisecond, Faults: faults})
	board.Poke(flashStart, image)
	return board
}

func rawAt(t *testing.T, address uint32, image []byte) *Firmware {
	t.Helper()
	firmware, err := LoadRaw(bytes.NewReader(image), address)
	if err != nil {
		t.Fatal(err)
	}
	return firmware
}

// withStack gives an image another initial stack pointer.
func withStack(image []byte, stack uint32) []byte {
	return patched(image, 0, le.AppendUint32(nil, stack)...)
}

func TestAV3TakesItsFirmwareInEveryFormat(t *testing.T) {
	const size, sectorsEnd = 150_001, 256 << 10 // into the first of the largest sectors
	old := fixture.V3Application(1, bootloader.FlashSize, 0x200)
	for linker, image := range map[string][]byte{
		"handlers first": fixture.V3Application(2, size, 0x200),
		"handlers last":  withStack(fixture.V3Application(2, size, size-1001), 0x20004000),
		"a short table":  patched(withStack(fixture.Noise(2, size), 0x20005000), 4, 0x01, 0x01, 0x00, 0x08),
	} {
		for _, firmware := range []*Firmware{firmwareOf(t, at(flashStart, image)), load(t, fixture.Hex(at(flashStart, image))), rawAt(t, flashStart, image)} {
			synctest.Test(t, func(t *testing.T) {
				board := v3With(old, bootloader.Faults{})
				plan, err := Flash(t.Context(), board, firmware, nil)
				if err != nil || len(plan.Warnings) > 0 || board.Counts().Erases != 6 {
					t.Fatalf("%s, %s: error %v after %+v", linker, firmware.Format, err, board.Counts())
				}
				want := slices.Concat(image, bytes.Repeat([]byte{erased}, sectorsEnd-size), old[sectorsEnd:])
				if i := firstDifference(board.Peek(flashStart, len(want)), want); i >= 0 {
					t.Errorf("%s, %s: the flash is wrong at offset %#x", linker, firmware.Format, i)
				}
			})
		}
	}
}

func TestAV3KeepsItsFirmwareUnderDataInALaterSector(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		image, data := fixture.V3Application(1, 20_000, 0x200), fixture.Noise(2, 300)
		board := v3With(image, bootloader.Faults{})
		_, err := Flash(t.Context(), board, rawAt(t, 0x08060000, data), nil)
		if err != nil || !bytes.Equal(board.Peek(0x08060000, len(data)), data) || !bytes.Equal(board.Peek(flashStart, len(image)), image) {
			t.Errorf("wrong content, or error %v", err)
		}
	})
}

func TestAFailureOnAV3NamesItsButtons(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := v3With(nil, bootloader.Faults{WeakCell: 0x08004321})
		_, err := Flash(t.Context(), board, rawAt(t, flashStart, fixture.V3Application(1, 20_000, 0x200)), nil)
		if wantFailure(t, err, ErrMismatch, "0x08004321"); board.StartsApplication() {
			t.Error("the board would start a bad image")
		}
		wantFailure(t, err, ErrMismatch, "BT2")
	})
}

func TestOneBoardsFirmwareIsRefusedOnTheOther(t *testing.T) {
	const size = 2000
	v2, v3 := fixture.Application(1, size), fixture.V3Application(1, size, 0x200)
	d := fixture.DApplication(1, size)
	for _, c := range []struct {
		model   bootloader.Model
		address uint32
		image   []byte
		reason  string
	}{
		{bootloader.V3, appStart, v2, "would wipe the vector table at 0x08000000"},
		{bootloader.V3, 0x08004000, patched(v2, 5, 0x41), "where the chip does not look"},
		{bootloader.V3, flashStart, v2, "leaves room for a bootloader"},
		{bootloader.V3, appStart, v3, "would wipe the vector table"},
		{bootloader.V3, flashStart, d, "a D's firmware"},
		{bootloader.V3, flashStart, withStack(d, 0x20004000), "a D's firmware"},
		{bootloader.V3, flashStart, withStack(v3, 0x20040000), "a D's firmware"},
		{bootloader.V2, appStart, d, "a D's firmware"},
		{bootloader.V2, flashStart, v3, "STM32F4's interrupts"},
		{bootloader.V2, appStart, v3, "STM32F4's interrupts"},
		{bootloader.V2, appStart, withStack(fixture.V3Application(1, size, 0x8000), 0x20004000), "STM32F4's interrupts"},
		{bootloader.V2, appStart, withStack(v2, 0x20018000), "beyond the chip's RAM"},
		{bootloader.V2, appStart, patched(v2, 5, 0x01), "its code at 0x08000100, in the bootloader"},
		{bootloader.V2, appStart, patched(v2, 12, 0x21, 0x02, 0x00, 0x08), "its code at 0x08000220"},
	} {
		element := at(c.address, c.image)
		for _, firmware := range []*Firmware{firmwareOf(t, element), load(t, fixture.Hex(element)), rawAt(t, c.address, c.image)} {
			board := bootloader.New(bootloader.Options{Model: c.model})
			_, err := Flash(t.Context(), board, firmware, nil)
			wantFailure(t, err, ErrUnsuitable, c.reason)
			wantFailure(t, err, ErrUnsuitable, map[bootloader.Model]string{bootloader.V2: "MKI109V2", bootloader.V3: "built for 0x08000000-0x0807FFFF"}[c.model])
			if counts := board.Counts(); counts.Erases+counts.Writes > 0 {
				t.Errorf("%s: the flash was touched: %+v", c.reason, counts)
			}
		}
	}
}

func TestADIsReadButNeverWritten(t *testing.T) {
	board, image := bootloader.New(bootloader.Options{Model: bootloader.D}), fixture.DApplication(1, 2000)
	board.Poke(flashStart, image)
	for _, firmware := range []*Firmware{
		rawAt(t, flashStart, fixture.DApplication(2, 2000)), rawAt(t, flashStart, fixture.V3Application(1, 2000, 0x200)), rawAt(t, appStart, fixture.Application(1, 2000)),
	} {
		_, err := Flash(t.Context(), board, firmware, nil)
		wantFailure(t, err, ErrUnsuitable, "STEVAL-MKI109D, and how that is flashed is unknown")
	}
	if err := open(t, board).Verify(t.Context(), rawAt(t, flashStart, image), nil); err != nil || board.Counts().Erases > 0 {
		t.Errorf("verifying: %v after %+v", err, board.Counts())
	}
}

func TestALoaderOfNeitherBoardIsAWarning(t *testing.T) {
	board := bootloader.New(bootloader.Options{Layout: "@Internal Flash/0x08000000/256*002Kg"})
	if plan := mustFlash(t, board, fixture.Application(1, 100)); !strings.Contains(fmt.Sprint(plan.Warnings), "neither a V2's nor a V3's") {
		t.Errorf("warnings: %q", plan.Warnings)
	}
}

func TestReadProtectionIsNamed(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		board := v3With(nil, bootloader.Faults{ReadProtected: true})
		_, err := Flash(t.Context(), board, rawAt(t, flashStart, fixture.V3Application(1, 1000, 0x200)), nil)
		wantFailure(t, err, errProtected, "read-protected")
		wantFailure(t, open(t, board).erasePage(t.Context(), Segment{Address: flashStart}), errProtected, "erasing")
	})
}

// longestBlock is a pipe that notes its longest read or write of flash.
type longestBlock struct {
	Pipe
	length int
}

func (p *longestBlock) Control(rType, request uint8, block, idx uint16, data []byte) (int, error) {
	if rType&classOut == classOut && block >= firstBlock {
		p.length = max(p.length, len(data))
	}
	return p.Pipe.Control(rType, request, block, idx, data)
}

func TestLimitTransfers(t *testing.T) {
	for limit, want := range map[int]int{0: 8, 250: 248, 1024: 1024, 1 << 20: 1024} {
		board, image := bootloader.New(bootloader.Options{}), fixture.Application(1, 3000)
		pipe := &longestBlock{Pipe: board}
		device := open(t, pipe)
		device.LimitTransfers(limit)
		plan, err := device.Plan(t.Context(), rawAt(t, appStart, image), nil)
		if err == nil {
			err = plan.Apply(t.Context(), nil)
		}
		if err != nil || !holds(board, image) || pipe.length != want {
			t.Errorf("limit %d: blocks of %d bytes, error %v", limit, pipe.length, err)
		}
	}
}
