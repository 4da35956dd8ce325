package dfu

import (
	"bytes"
	"context"
	"errors"
	"slices"
	"strings"
	"testing"
	"testing/quick"
	"testing/synctest"
	"time"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
)

const pageSize = bootloader.PageSize

func firmwareOf(t testing.TB, elements ...fixture.Element) *Firmware {
	t.Helper()
	return load(t, fixture.DfuSe(elements...))
}

// boardWith returns a board in DFU mode that holds an application.
func boardWith(image []byte, options bootloader.Options) *bootloader.Device {
	board := bootloader.New(options)
	board.Poke(appStart, image)
	return board
}

func holds(board *bootloader.Device, image []byte) bool {
	return bytes.Equal(board.Peek(appStart, len(image)), image)
}

func flashImage(t *testing.T, pipe Pipe, image []byte) (*Plan, error) {
	return Flash(t.Context(), pipe, firmwareOf(t, at(appStart, image)), nil)
}

func mustFlash(t *testing.T, board *bootloader.Device, image []byte) *Plan {
	t.Helper()
	plan, err := flashImage(t, board, image)
	if err != nil || !holds(board, image) {
		t.Fatalf("error %v; image in flash: %t", err, holds(board, image))
	}
	return plan
}

func open(t *testing.T, pipe Pipe) *Device {
	t.Helper()
	device, err := Open(pipe)
	if err != nil {
		t.Fatal(err)
	}
	return device
}

func TestFlashFillsItsPagesAndLeavesTheRest(t *testing.T) {
	const watched = 200 << 10
	before := fixture.Application(9, watched)
	config := seeded()
	config.MaxCount = 50
	if err := quick.Check(func(elements scattered) bool {
		board := boardWith(before, bootloader.Options{})
		want := board.Peek(bootloader.FlashStart, bootloader.FlashSize)
		for _, e := range elements {
			start := int(e.Address - bootloader.FlashStart)
			for i := start / pageSize * pageSize; i < start+len(e.Data) || i%pageSize != 0; i++ {
				want[i] = 0xFF
			}
		}
		for _, e := range elements {
			copy(want[e.Address-bootloader.FlashStart:], e.Data)
		}
		_, err := Flash(t.Context(), board, firmwareOf(t, elements...), nil)
		return err == nil && bytes.Equal(board.Peek(bootloader.FlashStart, bootloader.FlashSize), want)
	}, config); err != nil {
		t.Error(err)
	}
}

func TestFlashCopesWithOtherBootloaders(t *testing.T) {
	faults := func(f bootloader.Faults) bootloader.Options { return bootloader.Options{Faults: f} }
	for name, options := range map[string]bootloader.Options{
		"ST's example":            {},
		"junk after the layout":   {Layout: stLayout + "\u0309Ab"},
		"small transfers":         {TransferSize: 64},
		"odd transfers":           {TransferSize: 1002, Faults: bootloader.Faults{ScaleByLength: true}},
		"transfers beyond a page": {TransferSize: 8192},
		"scales by length":        faults(bootloader.Faults{ScaleByLength: true}),
		"busy past its poll time": faults(bootloader.Faults{BusyPolls: 200}),
		"stalls while busy":       faults(bootloader.Faults{StalledPolls: 3}),
		"gone before the status":  faults(bootloader.Faults{Leave: bootloader.ResetBeforeStatus}),
		"gone at once":            faults(bootloader.Faults{Leave: bootloader.ResetAtOnce}),
	} {
		t.Run(name, func(t *testing.T) {
			synctest.Test(t, func(t *testing.T) {
				options.PollTime = 50 * time.Millisecond
				board := boardWith(fixture.Application(1, 9000), options)
				if plan := mustFlash(t, board, fixture.Application(2, 7001)); len(plan.Warnings) > 0 {
					t.Errorf("warnings: %q", plan.Warnings)
				}
				select {
				case <-board.Gone():
				default:
					t.Error("the application was not started")
				}
			})
		})
	}
}

func TestFlashStartsFromWhateverStateItFinds(t *testing.T) {
	type request struct {
		direction, request uint8
		block              uint16
		data               []byte
	}
	clear, status := request{classOut, requestClrStatus, 0, nil}, request{classIn, requestGetStatus, 0, make([]byte, 6)}
	erase := request{classOut, requestDnload, 0, []byte{commandErase, 0x00, 0x38, 0x00, 0x08}}
	for name, requests := range map[string][]request{
		"dfuIDLE":        {clear},
		"dfuDNLOAD-SYNC": {clear, erase},
		"dfuDNBUSY":      {clear, erase, status},
		"dfuDNLOAD-IDLE": {clear, erase, status, status},
		"dfuUPLOAD-IDLE": {clear, {classIn, requestUpload, 2, make([]byte, 8)}},
		"invalid":        {clear, {classIn, requestUpload, 1, make([]byte, 8)}},
	} {
		t.Run(name, func(t *testing.T) {
			image := fixture.Application(1, 5000)
			board := boardWith(image, bootloader.Options{})
			for _, r := range requests {
				_, _ = board.Control(r.direction, r.request, r.block, 0, r.data) // the last may stall
			}
			mustFlash(t, board, image)
		})
	}
}

func TestFlashReportsAFailingBootloader(t *testing.T) {
	for text, c := range map[string]struct {
		faults bootloader.Faults
		kind   error
	}{
		"still busy after 30s": {bootloader.Faults{BusyPolls: -1}, ErrProtocol},
		"erasing 0x08003000: the bootloader answered with state dfuERROR, status errERASE": {
			bootloader.Faults{ReportErase: 4}, ErrProtocol},
		"will not start": {bootloader.Faults{Leave: bootloader.RefuseToLeave}, ErrProtocol},
		"hold SW2":       {bootloader.Faults{StalledPolls: 4}, bootloader.ErrStall},
	} {
		synctest.Test(t, func(t *testing.T) {
			_, err := flashImage(t, bootloader.New(bootloader.Options{Faults: c.faults}), fixture.Application(1, 100))
			wantFailure(t, err, c.kind, text)
		})
	}
}

func TestRefusalsComeBeforeAnyErase(t *testing.T) {
	good := at(appStart, fixture.Application(1, 5000))
	for text, c := range map[string]struct {
		bad    fixture.Target
		layout string
		kind   error
	}{
		"0x08002FFF, in the bootloader":   {target(0, at(appStart-1, []byte{0})), "", ErrUnsuitable},
		"0x08080000, outside":             {target(0, at(0x0807FFFF, []byte{0, 0})), "", ErrUnsuitable},
		"0x20000000, outside":             {target(0, at(0x20000000, []byte{0})), "", ErrUnsuitable},
		"0x08000000, outside":             {target(1, at(0x08000000, []byte{0})), "", ErrUnsuitable},
		"no alternate setting 7":          {target(7, good), "", ErrUnsuitable},
		"cannot be read back":             {target(0), "@F/0x08003000/8*2Kf", ErrUnsuitable},
		"too odd":                         {target(0), "@F/0x08003000/8*1001g", ErrUnsuitable},
		"is not a DfuSe memory layout":    {target(0), "DFU", ErrProtocol},
		"built for 0x08004000-0x08007FFF": {target(0), "@F/0x08000000/8*2Ka,8*2Kg", ErrUnsuitable},
	} {
		board := bootloader.New(bootloader.Options{Layout: c.layout})
		_, err := Flash(t.Context(), board, load(t, sealed(fixture.DfuSeBody(target(0, good), c.bad))), nil)
		wantFailure(t, err, c.kind, text)
		if counts := board.Counts(); counts.Erases+counts.Writes > 0 {
			t.Errorf("%s: the flash was touched: %+v", text, counts)
		}
	}
}

func TestOnlyChangedPagesAndTheVectorTableAreRewritten(t *testing.T) {
	image := fixture.Application(1, 10*pageSize)
	for _, c := range []struct {
		image  []byte
		erases int
	}{
		{image, 0},
		{patched(image, 100, ^image[100]), 1},
		{patched(image, 7*pageSize-1, ^image[7*pageSize-1]), 2},
		{image[:len(image)-1], 2}, // the byte left over must become 0xFF
	} {
		board := boardWith(image, bootloader.Options{})
		plan := mustFlash(t, board, c.image)
		if counts := board.Counts(); counts.Erases != c.erases || plan.Rewrites() != c.erases || counts.HalfWords != c.erases*pageSize/2 {
			t.Errorf("want %d pages rewritten; planned %d, and did %+v", c.erases, plan.Rewrites(), counts)
		}
	}
}

func TestABadCellIsNamedAndTheBoardStaysInDFUMode(t *testing.T) {
	image := fixture.Application(1, 8*pageSize)
	for text, faults := range map[string]bootloader.Faults{
		"0x080045C0: the flash holds 00": {StuckCell: 0x080045C0},
		"0x080045C1: the flash holds FF": {WeakCell: 0x080045C1},
		"0x08003010":                     {StuckCell: 0x08003010},
		"0x08003001":                     {StuckCell: 0x08003001},
		"0x08003004":                     {WeakCell: 0x08003004},
		"0x08003003":                     {WeakCell: 0x08003003},
	} {
		board := boardWith(fixture.Application(2, len(image)), bootloader.Options{Faults: faults})
		_, err := flashImage(t, board, image)
		wantFailure(t, err, ErrMismatch, text)
		wantFailure(t, err, ErrMismatch, "SW2")
		if board.StartsApplication() {
			t.Errorf("%s: the board would start a bad image", text)
		}
	}
}

func TestALayoutThatUnderstatesThePageSizeIsCaught(t *testing.T) {
	image := fixture.Application(1, 4*pageSize)
	board := boardWith(image, bootloader.Options{Layout: "@F/0x08000000/12*1Ka,500*1Kg"})
	_, err := flashImage(t, board, patched(image, 0x10, ^image[0x10]))
	wantFailure(t, err, ErrMismatch, "0x08003400")
}

func TestAPowerCutNeverStartsHalfAnImage(t *testing.T) {
	old := fixture.Application(1, 3*pageSize)
	for name, image := range map[string][]byte{
		"all new":           fixture.Application(2, 3*pageSize-5),
		"same vector table": slices.Concat(old[:pageSize], fixture.Noise(3, 2*pageSize)),
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			uncut := boardWith(old, bootloader.Options{})
			mustFlash(t, uncut, image)
			var cuts []bootloader.Faults
			for n := range uncut.Counts().Requests {
				cuts = append(cuts, bootloader.Faults{PowerCutAfter: n + 1})
			}
			for n := uncut.Counts().HalfWords; n > 0; n-- {
				// Each of the last half-words, and a sample of those before.
				if uncut.Counts().HalfWords-n < 16 || n%61 == 0 {
					cuts = append(cuts, bootloader.Faults{PowerCutWriting: n})
				}
			}
			outcomes := map[string]int{}
			for _, cut := range cuts {
				board := boardWith(old, bootloader.Options{Faults: cut})
				_, err := flashImage(t, board, image)
				switch {
				case err == nil && !holds(board, image):
					t.Fatalf("%+v: success without the image", cut)
				case !board.StartsApplication():
					outcomes["DFU mode"]++
				case holds(board, old):
					outcomes["old"]++
				case holds(board, image):
					outcomes["new"]++
				default:
					t.Fatalf("%+v: the board would start half an image", cut)
				}
				board.PowerOn(bootloader.Faults{})
				mustFlash(t, board, image)
			}
			if t.Log(outcomes); len(outcomes) != 3 {
				t.Error("the cuts did not reach all three outcomes")
			}
		})
	}
}

func TestCancellingStopsBetweenBlocks(t *testing.T) {
	image := fixture.Application(2, 8*pageSize)
	board := boardWith(fixture.Application(1, len(image)), bootloader.Options{})
	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Flash(ctx, board, firmwareOf(t, at(appStart, image)), func(phase Phase, done, _ int) {
		if phase == Writing && done > 0 {
			cancel()
		}
	})
	if !errors.Is(err, context.Canceled) || board.Counts().Writes != 1 || board.StartsApplication() {
		t.Errorf("error %v after %+v", err, board.Counts())
	}
	mustFlash(t, board, image)
}

func TestAnImplausibleVectorTableIsAWarning(t *testing.T) {
	image := fixture.Application(1, 100)
	for name, c := range map[string]struct {
		before  []byte
		element fixture.Element
		warns   bool
	}{
		"stack outside RAM":          {image, at(appStart, patched(image, 3, 0x10)), true},
		"not Thumb":                  {image, at(appStart, patched(image, 4, 0x00)), true},
		"wipes the table":            {image, at(appStart+64, []byte{1}), true},
		"data on a blank board":      {nil, at(appStart+pageSize, []byte{1}), true},
		"data beside an application": {image, at(appStart+pageSize, []byte{1}), false},
	} {
		plan, err := Flash(t.Context(), boardWith(c.before, bootloader.Options{}), firmwareOf(t, c.element), nil)
		if err != nil || strings.Contains(strings.Join(plan.Warnings, ""), "vector table") != c.warns {
			t.Errorf("%s: plan %v, error %v", name, plan, err)
		}
	}
}

func TestProgressRunsEachPhaseOnceToItsEnd(t *testing.T) {
	var started, ended []Phase
	_, err := Flash(t.Context(), bootloader.New(bootloader.Options{}), firmwareOf(t, at(appStart, fixture.Application(1, 5000))),
		func(phase Phase, done, total int) {
			if done == 0 {
				started = append(started, phase)
			}
			if done >= total {
				ended = append(ended, phase)
			}
		})
	if want := []Phase{Comparing, Erasing, Writing, Verifying}; err != nil || !slices.Equal(started, want) || !slices.Equal(ended, want) {
		t.Errorf("started %v, ended %v, error %v", started, ended, err)
	}
}

func TestVerifyLooksOnlyAtTheFilesBytes(t *testing.T) {
	image := fixture.Application(1, 5000)
	board := boardWith(image, bootloader.Options{})
	device, firmware := open(t, board), firmwareOf(t, at(appStart, image[:10]), at(appStart+3001, image[3001:3004]))
	if err := device.Verify(t.Context(), firmware, nil); err != nil {
		t.Error(err)
	}
	board.Poke(appStart+3003, []byte{^image[3003]})
	wantFailure(t, device.Verify(t.Context(), firmware, nil), ErrMismatch, "0x08003BBB")
}
