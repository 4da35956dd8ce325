package usb

import (
	"bytes"
	"os"
	"path/filepath"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
	"emotionfs/usbdev"
)

func plugLoaderOf(t *testing.T, port int, model sim.Model, options bootloader.Options) *board {
	b := newModel(t, port, model)
	b.dfu = bootloader.New(options)
	b.plug()
	b.await(usbdev.DFU)
	return b
}

func TestAV3IsFlashedFromBothOfSTsFiles(t *testing.T) {
	inGuest(t, "dfu-util")
	const size = 70_001 // into the sector of 64 KiB
	b := plugLoaderOf(t, 0, sim.V3, bootloader.Options{Model: bootloader.V3, PollTime: time.Millisecond})
	first, second, saved := fixture.V3Application(1, size, 0x200), fixture.V3Application(2, size, 0x200), filepath.Join(t.TempDir(), "saved")

	body := fixture.DfuSeBody(fixture.Target{Elements: []fixture.Element{{Address: bootloader.FlashStart, Data: first}}})
	start(t, emotionfs("flash", "--no-leave", publicFile(t, fixture.WithSuffix(body, 0x0483, 0)))).expect(0, "5 of 5 pages")
	// Whole blocks, since dfu-util numbers a short last one in a way that this loader takes for another address.
	start(t, dfuUtil("-a", "0", "-s", "0x08000000:71680", "-U", saved)).expect(0)
	if got, err := os.ReadFile(saved); err != nil || !bytes.HasPrefix(got, first) {
		t.Errorf("dfu-util read back another image, or error %v", err)
	}

	start(t, emotionfs("flash", "-s", "0x08000000", publicFile(t, second))).expect(0, "5 of 5 pages", "Left DFU mode")
	if !bytes.Equal(b.dfu.Peek(bootloader.FlashStart, size), second) {
		t.Error("the flash does not hold the binary")
	}
	b.await(usbdev.Application)
	start(t, emotionfs("list")).expect(0, b.serial, "/dev/ttyACM0", "STM32 Virtual ComPort")
}

func TestNoBoardTakesAnothersFirmware(t *testing.T) {
	inGuest(t)
	v2 := plugBootloader(t, 0, bootloader.Options{})
	v3 := plugLoaderOf(t, 1, sim.V3, bootloader.Options{Model: bootloader.V3})
	d := plugLoaderOf(t, 2, sim.D, bootloader.Options{Model: bootloader.D})
	forV2 := []string{firmwareFile(t, fixture.Application(1, 2000))}
	forV3 := []string{"-s", "0x08000000", publicFile(t, fixture.V3Application(1, 2000, 0x200))}
	forD := []string{"-s", "0x08000000", publicFile(t, fixture.DApplication(1, 2000))}
	for _, c := range []struct {
		board   *board
		file    []string
		refusal string
	}{{v2, forV3, "a V3's firmware"}, {v3, forV2, "a V2's firmware"}, {v3, forD, "a D's firmware"}, {d, forV2, "MEMS Studio"}} {
		start(t, emotionfs(append([]string{"flash", "-p", c.board.path}, c.file...)...)).expect(64, c.refusal)
		if counts := c.board.dfu.Counts(); counts.Erases+counts.Writes > 0 {
			t.Errorf("%s: the flash was touched: %+v", c.refusal, counts)
		}
	}
}

func TestAReadProtectedChipIsNamed(t *testing.T) {
	inGuest(t)
	plugLoaderOf(t, 0, sim.V3, bootloader.Options{Model: bootloader.V3, Faults: bootloader.Faults{ReadProtected: true}})
	start(t, emotionfs("flash", "-s", "0x08000000", publicFile(t, fixture.V3Application(1, 2000, 0x200)))).expect(74, "the chip is read-protected")
}

func TestMountFlashesAV3AndFindsAD(t *testing.T) {
	inGuest(t)
	d := newModel(t, 0, sim.D)
	d.plug()
	d.await(usbdev.Application)
	v3 := plugLoaderOf(t, 1, sim.V3, bootloader.Options{Model: bootloader.V3, Serial: "DFU1"})
	file := publicFile(t, fixture.DfuSe(fixture.Element{Address: bootloader.FlashStart, Data: fixture.V3Application(1, 2000, 0x200)}))
	for b, flags := range map[*board][]string{d: {"--serial", d.serial}, v3: {"--serial", "DFU1", "--firmware", file}} {
		m := newTree(t)
		m.mount(append(flags, "--daemon")...).expect(0)
		if model, err := m.read("board/model"); model != b.model.String() {
			t.Errorf("a %v calls itself %q, or error %v", b.model, model, err)
		}
		m.wantToServe(b)
		m.unmount()
	}
}
