package main

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"testing/fstest"

	"github.com/spf13/cobra"

	"emotionfs/dfu"
	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
	"emotionfs/usbdev"
)

// flashRig is a folder of firmware files, a sysfs tree, and simulated
// bootloaders in place of usbfs.
type flashRig struct {
	*testing.T
	sysfs  string
	image  []byte
	boards map[string]*bootloader.Device
}

func newFlashRig(t *testing.T) *flashRig {
	r := &flashRig{t, t.TempDir(), fixture.Application(1, 5001), map[string]*bootloader.Device{}}
	t.Setenv("EMOTIONFS_SYSFS", r.sysfs)
	t.Chdir(t.TempDir())
	app := fixture.Element{Address: bootloader.AppStart, Data: r.image}
	good, other := fixture.DfuSe(app), fixture.Target{Alt: 1, Elements: []fixture.Element{{Data: []byte{1}}}}
	r.write(".", map[string]string{
		"app.dfu":        string(good),
		"app.hex":        string(fixture.Hex(app)),
		"app.bin":        string(r.image),
		"two.dfu":        string(fixture.WithSuffix(fixture.DfuSeBody(other, fixture.Target{Elements: []fixture.Element{app}}), 0x0483, 0xDF11)),
		"base.dfu":       string(fixture.DfuSe(fixture.Element{Address: bootloader.FlashStart, Data: r.image})),
		"foreign.dfu":    string(fixture.WithSuffix(r.image, 0x1C11, 0xB007)),
		"crc.dfu":        strings.Replace(string(good), "ST...", "XX...", 1),
		"long-name.srec": "S01500006275696C642F6578616D706C652E73726563E4\nS315080030000050002009300008FEE7FEE70000000037\nS70508003009B9\n",
		"cut.dfu":        string(good[:1000]),
	})
	return r
}

func (r *flashRig) write(folder string, files map[string]string) {
	tree := fstest.MapFS{}
	for name, content := range files {
		tree[name] = &fstest.MapFile{Data: []byte(content)}
	}
	if err := os.CopyFS(folder, tree); err != nil {
		r.Error(err)
	}
}

func (r *flashRig) show(path, product, serial string) {
	r.write(filepath.Join(r.sysfs, "bus/usb/devices", path),
		map[string]string{"idVendor": "0483", "idProduct": product, "serial": serial, "busnum": "1", "devnum": "2"})
}

func (r *flashRig) plug(path, serial string, faults bootloader.Faults) *bootloader.Device {
	r.boards[path] = bootloader.New(bootloader.Options{Faults: faults})
	r.show(path, "df11", serial)
	return r.boards[path]
}

type simulatedPipe struct{ dfu.Pipe }

func (simulatedPipe) Close() error { return nil }

func (r *flashRig) command() *cobra.Command {
	return flashCommandOver(func(_ context.Context, b usbdev.Board) (boardPipe, error) {
		return simulatedPipe{r.boards[b.Path]}, nil
	})
}

// expect runs flash, and requires the exit status and some text in its output.
func (r *flashRig) expect(line string, status int, text string) {
	r.Helper()
	var out strings.Builder
	cmd := r.command()
	cmd.SilenceUsage = true
	cmd.SetArgs(append([]string{}, strings.Fields(line)...))
	cmd.SetIn(bytes.NewReader(r.image))
	cmd.SetOut(&out)
	cmd.SetErr(&out)
	err := cmd.ExecuteContext(r.Context())
	if exit, _ := errors.AsType[exitError](err); exit.status != status || (err == nil) != (status == 0) || !strings.Contains(out.String(), text) {
		r.Errorf("flash %s: want status %d and %q, got %d and:\n%s", line, status, text, exit.status, &out)
	}
}

func (r *flashRig) wantBoard(board *bootloader.Device, flashed, left bool) {
	r.Helper()
	gone := false
	select {
	case <-board.Gone():
		gone = true
	default:
	}
	if holds := bytes.Equal(board.Peek(bootloader.AppStart, len(r.image)), r.image); holds != flashed || gone != left {
		r.Errorf("flashed %t, left DFU mode %t; want %t, %t", holds, gone, flashed, left)
	}
}

func TestFlashCommandLines(t *testing.T) {
	for line, leaves := range map[string]bool{
		"app.dfu":                              true,
		"app.hex":                              true,
		"--no-leave app.dfu":                   false,
		"-s 0x08003000 app.bin":                true,
		"-a 0 -D app.dfu -d 0483:df11":         false,
		"-a0 -d 0483:0000 -R -D app.dfu":       true,
		"-d ,0483:DF11 -s :leave -Dapp.dfu":    true,
		"-s 134230016:99:leave -D -":           true,
		"-w -S x,AAAA -p 1-4.2 -D app.hex":     false,
		"--alt 0 --download two.dfu":           false,
		"-vv -c 1 -i 0 -n 2 -t 256 -D app.dfu": false,
		"--transfer-size 4096 -Z 9 app.dfu":    true,
	} {
		t.Run(line, func(t *testing.T) {
			r := newFlashRig(t)
			board := r.plug("1-4.2", "AAAA", bootloader.Faults{})
			r.expect(line, 0, "verified: 3 of 3 pages")
			r.wantBoard(board, true, leaves)
		})
	}
}

func TestFlashRefusalsEraseNothing(t *testing.T) {
	r := newFlashRig(t)
	board := r.plug("1-1", "AAAA", bootloader.Faults{})
	for _, c := range []struct {
		line   string
		status int
		text   string
	}{
		{"", 64, "name the firmware file"},
		{"--bogus", 64, "--help"},
		{"app.dfu -D app.hex", 64, "one file"},
		{"-l app.dfu", 64, "only lists"},
		{"-R --no-leave app.dfu", 64, "contradicts"},
		{"--dry-run --verify-only app.dfu", 64, "choose one"},
		{"--dry-run -U out.bin", 64, "need a firmware file"},
		{"-d 1234:5678 app.dfu", 64, "not this board"},
		{"-s 08003000 app.bin", 64, "not an address"},
		{"-s 0x08000000:force app.bin", 64, "not offered"},
		{"-s :laeve app.dfu", 64, "neither"},
		{"-s 0x08003000 app.dfu", 64, "its own addresses"},
		{"app.bin", 64, "-s 0x08003000"},
		{"-e", 64, "-e and -E are not offered"},
		{"-E 5 app.dfu", 64, "-e and -E are not offered"},
		{"-t 4 app.dfu", 64, "at least 8"},
		{"-t 1k app.dfu", 64, "decimal number"},
		{"-Z 8 -s :16 -U out.bin", 64, "different lengths"},
		{"-s 0x08003000 long-name.srec", 65, "S-records"},
		{"long-name.srec", 65, "S-records"},
		{"-c 2 app.dfu", 74, "number 0 of configuration 1"},
		{"-i 1 app.dfu", 74, "number 0 of configuration 1"},
		{"-n 3 app.dfu", 74, "matches -S, -p or -n"},
		{"-V", 0, "emotionfs "},
		{"--dry-run -t 4096 app.dfu", 0, "using its 1024"},
		{"base.dfu", 64, "in the bootloader"},
		{"foreign.dfu", 64, "another device"},
		{"-a 2 app.dfu", 64, "nothing for alternate setting 2"},
		{"-w -S nobody crc.dfu", 65, "bad checksum"},
		{"cut.dfu", 66, "cut short"},
		{"absent.dfu", 66, "no such file"},
		{".", 66, "is a directory"},
		{"-U app.bin", 73, "file exists"},
		{"-a 9 app.dfu", 74, "no alternate setting"},
		{"-S BBBB app.dfu", 74, "found AAAA at USB 1-1"},
		{"--verify-only app.dfu", 74, "failed at 0x08003000"},
		{"--dry-run -R app.dfu", 0, "0x08003000-0x080047FF  would be rewritten"},
		{"--dry-run -s 0x08004000 app.bin", 0, "warning: this leaves no plausible vector table"},
		{"--dry-run -a 0 two.dfu", 0, "warning: skipping"},
	} {
		r.expect(c.line, c.status, c.text)
	}
	if r.wantBoard(board, false, false); board.Counts().Erases > 0 {
		t.Error("something was erased")
	}
}

func TestFlashFailuresHaveTheirStatus(t *testing.T) {
	r := newFlashRig(t)
	board := r.plug("1-1", "AAAA", bootloader.Faults{StuckCell: 0x080045C0})
	r.expect("app.dfu", 74, "0x080045C0")
	board.PowerOn(bootloader.Faults{ReportErase: 4})
	r.expect("-v app.dfu", 76, "0x08003000-0x080037FF  to be rewritten")
	r.expect("app.dfu", 76, "errERASE")
	board.PowerOn(bootloader.Faults{ReadProtected: true})
	for _, line := range []string{"app.dfu", "--verify-only app.dfu", "-U out.bin"} {
		r.expect(line, 74, "the chip is read-protected")
	}
}

func TestFlashChoosesAmongBoards(t *testing.T) {
	r := newFlashRig(t)
	r.expect("app.dfu", 74, "hold SW2")
	r.expect("-l", 0, "No board")
	r.show("1-3", "5740", "CCCC")
	r.expect("app.dfu", 74, "CCCC at USB 1-3 is running its application")
	a, b := r.plug("1-1", "AAAA", bootloader.Faults{}), r.plug("1-2", "BBBB", bootloader.Faults{})
	r.expect("app.dfu", 74, "AAAA at USB 1-1, BBBB at USB 1-2")
	r.expect("-D app.dfu -S BBBB", 0, "stays in DFU mode")
	r.expect("--verify-only app.hex -p 1-2", 0, "holds this file")
	r.expect("--dry-run app.hex -p 1-2", 0, "already matches")
	r.wantBoard(b, true, false)
	r.expect("-R -p 1-2", 0, "Left DFU mode")
	r.wantBoard(a, false, false)
	r.wantBoard(b, true, true)
}

func TestFlashUploads(t *testing.T) {
	r := newFlashRig(t)
	board := r.plug("1-1", "AAAA", bootloader.Faults{})
	board.Poke(bootloader.AppStart, r.image)
	for flags, want := range map[string][]byte{
		"":                   board.Peek(bootloader.AppStart, 500<<10),
		"-s 0x08000000":      board.Peek(bootloader.FlashStart, 12<<10),
		"-s 0x08003000:5001": r.image,
		"-Z 5001":            r.image,
	} {
		r.expect(flags+" -U out.bin", 0, fmt.Sprint(len(want), " bytes"))
		if got, err := os.ReadFile("out.bin"); err != nil || !bytes.Equal(got, want) {
			t.Errorf("%q: wrong content, or error %v", flags, err)
		}
		os.Remove("out.bin")
	}
	r.expect("-s 0x20000000 -U out.bin", 64, "not readable")
	if _, err := os.Stat("out.bin"); err == nil {
		t.Error("a failed upload left its file")
	}
}

func TestABackupOfAV3HasAllItsSectors(t *testing.T) {
	r := newFlashRig(t)
	board, image := bootloader.New(bootloader.Options{Model: bootloader.V3}), fixture.V3Application(1, bootloader.FlashSize, 0x200)
	r.boards["1-1"] = board
	r.show("1-1", "df11", "AAAA")
	board.Poke(bootloader.FlashStart, image)
	for name, flags := range map[string]string{"a.bin": "", "b.bin": "-s 0x08000000"} {
		r.expect(flags+" -U "+name, 0, "524288 bytes")
		if got, err := os.ReadFile(name); err != nil || !bytes.Equal(got, image) {
			t.Errorf("%q: wrong content, or error %v", flags, err)
		}
	}
}

func TestFlashWaitingEndsOnASignal(t *testing.T) {
	cmd := newFlashRig(t).command()
	cmd.SilenceUsage, cmd.SilenceErrors = true, true
	cmd.SetArgs([]string{"-w", "app.dfu"})
	cmd.SetOut(t.Output())
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if exit, _ := errors.AsType[exitError](cmd.ExecuteContext(ctx)); exit.status != 130 {
		t.Errorf("got %v with status %d", exit.error, exit.status)
	}
}

func TestFlashMeterDrawsABarOnlyOnATerminal(t *testing.T) {
	for terminal, want := range map[bool]string{true: "50% |", false: "  writing 10 bytes\n"} {
		var out strings.Builder
		meter := flashMeter{out: &out, terminal: terminal}
		for _, done := range []int{0, 5, 10} {
			meter.update(dfu.Writing, done, 10)
		}
		if got := out.String(); !strings.Contains(got, want) || strings.Contains(got, "\r") != terminal || !strings.HasSuffix(got, "\n") {
			t.Errorf("terminal %t: got %q", terminal, got)
		}
	}
}

func TestFirmwareFlasherChecksTheFileAtOnce(t *testing.T) {
	newFlashRig(t)
	for _, name := range []string{"crc.dfu", "long-name.srec"} {
		if _, err := firmwareFlasher(name, slog.Default()); !errors.Is(err, dfu.ErrMalformed) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}
