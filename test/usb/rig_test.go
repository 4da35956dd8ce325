package usb

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
	"emotionfs/internal/sim/usbip"
	"emotionfs/usbdev"
)

// patience bounds every wait. Only a failing test uses it up.
const patience = 90 * time.Second

func eventually(t testing.TB, what string, done func() bool) {
	t.Helper()
	if !waitFor(done) {
		t.Fatalf("gave up waiting for %s", what)
	}
}

func waitFor(done func() bool) bool {
	for deadline := time.Now().Add(patience); !done(); time.Sleep(50 * time.Millisecond) {
		if time.Now().After(deadline) {
			return false
		}
	}
	return true
}

func exists(path string) bool {
	_, err := os.Stat(path)
	return err == nil
}

// board is a simulated board and the USB port that it is plugged into.
type board struct {
	t        testing.TB
	port     int
	path     string
	serial   string // of the application
	model    sim.Model
	firmware *sim.Board
	dfu      *bootloader.Device // nil unless it started in DFU mode
	unplug   func()
}

func newBoard(t testing.TB, port int) *board { return newModel(t, port, sim.V2) }

func newModel(t testing.TB, port int, model sim.Model) *board {
	firmware, err := sim.New(sim.Options{Board: model, Adapter: "105V1", Record: true})
	if err != nil {
		t.Fatal(err)
	}
	return &board{t: t, port: port, path: fmt.Sprintf("1-%d", port+1), serial: fmt.Sprintf("APP%d", port), model: model, firmware: firmware}
}

func plugApplication(t testing.TB, port int) *board {
	b := newBoard(t, port)
	b.plug()
	b.await(usbdev.Application)
	return b
}

func plugBootloader(t testing.TB, port int, options bootloader.Options) *board {
	b := newBoard(t, port)
	options.Serial = fmt.Sprintf("DFU%d", port)
	b.dfu = bootloader.New(options)
	b.plug()
	b.await(usbdev.DFU)
	return b
}

// plug keeps the board attached until b.unplug, through any reset.
func (b *board) plug() {
	listener, err := net.ListenTCP("tcp", &net.TCPAddr{IP: net.IPv4(127, 0, 0, 1)})
	if err != nil {
		b.t.Fatal(err)
	}
	simulated := usbip.Board{Bootloader: b.dfu, Model: b.model, Serial: b.serial, Firmware: func(ctx context.Context, line io.ReadWriteCloser) {
		_ = b.firmware.Serve(ctx, line) // the port fails when it is unplugged
	}}
	ctx, cancel := context.WithCancel(context.Background())
	dropped := make(chan struct{}, 1)
	var running sync.WaitGroup
	running.Go(func() {
		if err := usbip.Serve(ctx, listener, func(ctx context.Context) usbip.Device {
			context.AfterFunc(ctx, func() { dropped <- struct{}{} })
			return simulated.Plug(ctx)
		}); err != nil {
			b.t.Error(err)
		}
	})
	running.Go(func() {
		for ctx.Err() == nil {
			err := usbip.Attach(listener.Addr().(*net.TCPAddr), b.port)
			if err == nil {
				<-dropped
			} else if ctx.Err() == nil {
				b.t.Errorf("attaching: %v", err)
				return
			}
			if !waitFor(func() bool { return portIsFree(b.port) }) {
				b.t.Errorf("the kernel did not let go of port %d", b.port)
			}
		}
	})
	b.unplug = func() {
		cancel()
		running.Wait()
	}
	b.t.Cleanup(b.unplug)
}

func portIsFree(port int) bool {
	const free = 4 // VDEV_ST_NULL
	status, _ := os.ReadFile("/sys/devices/platform/vhci_hcd.0/status")
	return bytes.Contains(status, fmt.Appendf(nil, "hs  %04d %03d", port, free)) && !exists(fmt.Sprintf("/sys/bus/usb/devices/1-%d", port+1))
}

func (b *board) await(mode usbdev.Mode) usbdev.Board {
	b.t.Helper()
	return awaitBoard(b.t, b.path, mode)
}

// awaitBoard waits until the kernel has configured the board and bound to it.
func awaitBoard(t testing.TB, path string, mode usbdev.Mode) (found usbdev.Board) {
	t.Helper()
	eventually(t, fmt.Sprintf("a board at %s in %s mode", path, mode), func() bool {
		boards, _ := usbdev.List()
		return slices.ContainsFunc(boards, func(b usbdev.Board) bool {
			found = b
			return b.Path == path && b.Mode == mode && exists("/sys/bus/usb/devices/"+path+":1.0") && (mode == usbdev.DFU || exists(b.TTY))
		})
	})
	return found
}

func (b *board) holds(image []byte) bool {
	return bytes.Equal(b.dfu.Peek(bootloader.AppStart, len(image)), image)
}

func (b *board) wantImage(image []byte) {
	b.t.Helper()
	if !b.holds(image) {
		b.t.Error("the flash does not hold the image")
	}
}

// firmwareFile saves an image with the ids that dfu-util insists on.
func firmwareFile(t testing.TB, image []byte) string {
	body := fixture.DfuSeBody(fixture.Target{Elements: []fixture.Element{{Address: bootloader.AppStart, Data: image}}})
	return publicFile(t, fixture.WithSuffix(body, 0x0483, 0xDF11))
}

func publicFile(t testing.TB, content []byte) string {
	path := filepath.Join(publicFolder(t), "firmware")
	if err := os.WriteFile(path, content, 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// publicFolder is a temporary folder that other users can read.
func publicFolder(t testing.TB) string {
	folder := t.TempDir()
	if err := os.Chmod(filepath.Dir(folder), 0o755); err != nil {
		t.Fatal(err)
	}
	return folder
}

// process is a running program, whose output can be read at any time.
type process struct {
	t   testing.TB
	cmd *exec.Cmd
	log string
}

func emotionfs(args ...string) *exec.Cmd {
	return exec.Command(filepath.Join(bin, "emotionfs"), args...)
}

func asNobody(cmd *exec.Cmd, groups ...uint32) *exec.Cmd {
	cmd.SysProcAttr = &syscall.SysProcAttr{Credential: &syscall.Credential{Uid: 65534, Gid: 65534, Groups: groups}}
	return cmd
}

// start runs cmd until the test ends, and shows its output if the test fails.
func start(t testing.TB, cmd *exec.Cmd) *process {
	t.Helper()
	log, err := os.Create(filepath.Join(t.TempDir(), "output"))
	if err != nil {
		t.Fatal(err)
	}
	defer log.Close()
	cmd.Stdout, cmd.Stderr = log, log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	p := &process{t, cmd, log.Name()}
	t.Cleanup(func() {
		if cmd.Process.Signal(syscall.SIGTERM) == nil {
			p.wait()
		}
		if t.Failed() {
			t.Logf("%s\n%s", cmd, p.output())
		}
	})
	return p
}

func (p *process) output() string {
	text, _ := os.ReadFile(p.log)
	return string(text)
}

func (p *process) awaitOutput(text string) {
	p.t.Helper()
	eventually(p.t, fmt.Sprintf("%q from %s", text, p.cmd), func() bool { return strings.Contains(p.output(), text) })
}

func (p *process) wait() int {
	defer time.AfterFunc(patience, func() { _ = p.cmd.Process.Kill() }).Stop()
	_ = p.cmd.Wait() // the status says it all
	return p.cmd.ProcessState.ExitCode()
}

// expect waits for the end, and requires a status and texts in the output.
func (p *process) expect(status int, texts ...string) string {
	p.t.Helper()
	got, output := p.wait(), p.output()
	if got != status || slices.ContainsFunc(texts, func(text string) bool { return !strings.Contains(output, text) }) {
		p.t.Fatalf("%s: got status %d, want %d and the texts %q", p.cmd, got, status, texts)
	}
	return output
}
