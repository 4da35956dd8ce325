package usb

import (
	"bytes"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
	"emotionfs/usbdev"
)

func dfuUtil(args ...string) *exec.Cmd { return exec.Command("dfu-util", args...) }

// manualFlags are those of the command line in ST's manual.
func manualFlags(file string) []string { return []string{"-a", "0", "-D", file, "-d", "0483:df11"} }

func flashLikeDfuUtil(args ...string) *exec.Cmd {
	return emotionfs(append([]string{"flash"}, args...)...)
}

func TestFlashWaitsWritesAndStarts(t *testing.T) {
	inGuest(t)
	for name, leave := range map[string]bootloader.Leave{
		"answers":                bootloader.AnswerThenReset,
		"gone before the status": bootloader.ResetBeforeStatus,
		"gone at once":           bootloader.ResetAtOnce,
	} {
		t.Run(name, func(t *testing.T) {
			image := fixture.Application(1, 7001)
			flash := start(t, emotionfs("flash", "-w", firmwareFile(t, image)))
			flash.awaitOutput("Waiting")
			b := newBoard(t, 0)
			b.dfu = bootloader.New(bootloader.Options{Faults: bootloader.Faults{Leave: leave, StalledPolls: 1}})
			b.plug()
			flash.expect(0, "4 of 4 pages", "Left DFU mode")
			b.wantImage(image)
			b.await(usbdev.Application)
		})
	}
}

func TestDfuUtilAgrees(t *testing.T) {
	inGuest(t, "dfu-util")
	b := plugBootloader(t, 0, bootloader.Options{PollTime: time.Millisecond})
	listing := func(cmd *exec.Cmd) []string {
		lines := strings.Split(start(t, cmd).expect(0, "Found DFU"), "\n")
		return slices.DeleteFunc(lines, func(line string) bool { return !strings.HasPrefix(line, "Found") })
	}
	if ours, theirs := listing(emotionfs("flash", "-l")), listing(dfuUtil("-l")); !slices.Equal(ours, theirs) {
		t.Errorf("-l prints\n%q\nand dfu-util\n%q", ours, theirs)
	}
	// Each reads back what the other wrote.
	tools := []func(...string) *exec.Cmd{dfuUtil, flashLikeDfuUtil}
	for i, write := range tools {
		image, saved := fixture.Application(byte(i), 9001), filepath.Join(t.TempDir(), "saved")
		start(t, write(manualFlags(firmwareFile(t, image))...)).expect(0)
		b.wantImage(image)
		start(t, tools[1-i]("-a", "0", "-s", "0x08003000:9001", "-U", saved)).expect(0, "Upload done.")
		if got, err := os.ReadFile(saved); err != nil || !bytes.Equal(got, image) {
			t.Errorf("tool %d's image was read back wrong, or error %v", i, err)
		}
	}
}

func TestAStuckCellFailsWhereDfuUtilSucceeds(t *testing.T) {
	inGuest(t, "dfu-util")
	faults := bootloader.Faults{StuckCell: 0x080045C0}
	b, image := plugBootloader(t, 0, bootloader.Options{PollTime: time.Millisecond, Faults: faults}), fixture.Application(1, 8000)
	flags := manualFlags(firmwareFile(t, image))
	start(t, flashLikeDfuUtil(flags...)).expect(74, "0x080045C0", "SW2")
	if b.dfu.StartsApplication() {
		t.Error("the board would start a bad image")
	}
	b.dfu.PowerOn(faults)
	start(t, dfuUtil(flags...)).expect(0)
	if b.holds(image) {
		t.Error("the cell is not stuck")
	}
}

func TestASecondRunCompletesAfterAPowerCut(t *testing.T) {
	inGuest(t)
	b, image := plugBootloader(t, 0, bootloader.Options{Faults: bootloader.Faults{PowerCutWriting: 1500}}), fixture.Application(2, 8000)
	b.dfu.Poke(bootloader.AppStart, fixture.Application(1, 8000))
	file, before := firmwareFile(t, image), b.await(usbdev.DFU)
	start(t, emotionfs("flash", file)).expect(74, "stopped while writing")
	eventually(t, "the board to come back", func() bool { return b.await(usbdev.DFU).Address != before.Address })
	start(t, emotionfs("flash", file)).expect(0)
	b.wantImage(image)
}

func TestFlashSaysWhyItCannotHaveTheBoard(t *testing.T) {
	inGuest(t)
	b, file := plugBootloader(t, 0, bootloader.Options{}), firmwareFile(t, fixture.Application(1, 100))
	start(t, asNobody(emotionfs("flash", file))).expect(74, "permission denied", "60-emotionfs.rules")

	rival, err := usbdev.OpenControl(b.await(usbdev.DFU))
	if err != nil {
		t.Fatal(err)
	}
	defer rival.Close()
	const classIn, getState = 0xA1, 5
	if _, err := rival.Control(classIn, getState, 0, 0, make([]byte, 1)); err != nil {
		t.Fatal(err)
	}
	start(t, emotionfs("flash", file)).expect(74, "another program")
	start(t, emotionfs("flash", "-l")).expect(0, "Found DFU")
}

// BenchmarkFlash times whole commands that put 60 KiB over another image, with
// ST's poll time of 50 ms. The ratios are to dfu-util, which does not read back.
//
// A busy host only ever adds time, so each figure is the best of the rounds:
// use -benchtime 5x.
func BenchmarkFlash(b *testing.B) {
	inGuest(b, "dfu-util")
	const size = 60 << 10
	board := plugBootloader(b, 0, bootloader.Options{PollTime: 50 * time.Millisecond})
	old, image := fixture.Application(1, size), fixture.Application(2, size)
	flags := manualFlags(firmwareFile(b, image))
	seconds := func(tool func(...string) *exec.Cmd, before []byte) float64 {
		board.dfu.Poke(bootloader.AppStart, before)
		began := time.Now()
		start(b, tool(flags...)).expect(0)
		took := time.Since(began)
		board.wantImage(image)
		return took.Seconds()
	}
	// Both programs come over 9p on their first run.
	start(b, dfuUtil("-l")).expect(0)
	start(b, flashLikeDfuUtil("-l")).expect(0)

	theirs, ours, unchanged := math.Inf(1), math.Inf(1), math.Inf(1)
	for b.Loop() {
		theirs = min(theirs, seconds(dfuUtil, old))
		ours = min(ours, seconds(flashLikeDfuUtil, old))
		unchanged = min(unchanged, seconds(flashLikeDfuUtil, image))
	}
	b.ReportMetric(0, "ns/op")
	b.ReportMetric(theirs, "dfu-util-sec")
	b.ReportMetric(ours, "flash-sec")
	b.ReportMetric(unchanged, "unchanged-sec")
	b.ReportMetric(ours/theirs, "flash/dfu-util")
	b.ReportMetric(unchanged/theirs, "unchanged/dfu-util")
}
