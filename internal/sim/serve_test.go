package sim

import (
	"bufio"
	"context"
	"errors"
	"io"
	"io/fs"
	"net"
	"os"
	"path/filepath"
	"testing"
	"time"

	"go.uber.org/goleak"
	"golang.org/x/sys/unix"
)

func TestMain(m *testing.M) { goleak.VerifyTestMain(m) }

// patience only bounds a test that has already failed.
const patience = 30 * time.Second

func plugged(t *testing.T, options Options, link string) (*Board, *Port) {
	t.Helper()
	board, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	port, err := board.Plug(link)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() {
		if err := port.Close(); err != nil {
			t.Error(err)
		}
	})
	return board, port
}

func openHost(t *testing.T, path string) *os.File {
	t.Helper()
	host, err := os.OpenFile(path, os.O_RDWR|unix.O_NOCTTY, 0)
	if err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { host.Close() })
	if err := host.SetDeadline(time.Now().Add(patience)); err != nil {
		t.Fatal(err)
	}
	return host
}

func exchange(t *testing.T, host io.ReadWriter, commands, want string) {
	t.Helper()
	if _, err := io.WriteString(host, commands); err != nil {
		t.Fatal(err)
	}
	got := make([]byte, len(want))
	if _, err := io.ReadFull(host, got); err != nil || string(got) != want {
		t.Fatalf("%q gave %q and %v, want %q", commands, got, err, want)
	}
}

func TestPlugAndUnplug(t *testing.T) {
	link := filepath.Join(t.TempDir(), "board")
	if err := os.Symlink("stale", link); err != nil {
		t.Fatal(err)
	}
	board, port := plugged(t, Options{Latency: time.Millisecond}, link)
	host := openHost(t, link)
	exchange(t, host, "*setdb105V1\r*zoff\r*dev\r", lis3dhDev)
	host.Close()

	host = openHost(t, port.Path())
	board.DelayNextReply(5 * time.Millisecond)
	exchange(t, host, "*r0F\r*r20\r", "R0Fh33h\r\nR20h07h\r\n")
	if _, err := board.Plug(""); err == nil {
		t.Error("the board was plugged in twice")
	}

	if err := port.Close(); err != nil {
		t.Fatal(err)
	}
	if _, err := host.Read(make([]byte, 1)); err == nil || errors.Is(err, os.ErrDeadlineExceeded) {
		t.Errorf("a read after unplugging gave %v", err)
	}
	if _, err := os.Lstat(link); !errors.Is(err, fs.ErrNotExist) {
		t.Errorf("the link is still there: %v", err)
	}
}

func TestPlugKeepsAFileInTheWay(t *testing.T) {
	link := filepath.Join(t.TempDir(), "notes")
	if err := os.WriteFile(link, nil, 0o600); err != nil {
		t.Fatal(err)
	}
	board, _ := New(Options{})
	if _, err := board.Plug(link); !errors.Is(err, fs.ErrExist) {
		t.Errorf("Plug gave %v", err)
	}
}

func TestAKilledHostsLockIsLifted(t *testing.T) {
	_, port := plugged(t, Options{}, "")
	observer, host := openHost(t, port.Path()), openHost(t, port.Path())
	if err := unix.IoctlSetInt(int(host.Fd()), unix.TIOCEXCL, 0); err != nil {
		t.Fatal(err)
	}
	host.Close()
	for deadline := time.Now().Add(patience); ; time.Sleep(time.Millisecond) {
		locked, err := unix.IoctlGetUint32(int(observer.Fd()), unix.TIOCGEXCL)
		if err != nil || time.Now().After(deadline) {
			t.Fatalf("the terminal is still locked: %v", err)
		}
		if locked == 0 {
			return
		}
	}
}

func TestOutputIsNotEchoedBack(t *testing.T) {
	board, port := plugged(t, Options{}, "")
	host := openHost(t, port.Path())
	conn, err := host.SyscallConn()
	if err != nil {
		t.Fatal(err)
	}
	controlErr := conn.Control(func(fd uintptr) {
		var settings *unix.Termios
		if settings, err = unix.IoctlGetTermios(int(fd), unix.TCGETS); err == nil {
			settings.Lflag = settings.Lflag&^unix.ECHOCTL | unix.ECHO
			err = unix.IoctlSetTermios(int(fd), unix.TCSETS, settings)
		}
	})
	if err := errors.Join(err, controlErr); err != nil {
		t.Fatal(err)
	}
	const noise = "*setdb164V1\r"
	board.Inject([]byte(noise))
	exchange(t, host, "", noise)
	exchange(t, host, "*setdb105V1\r*dev\r", lis3dhDev)
}

func TestStreamThroughATerminalLosesNothing(t *testing.T) {
	_, port := plugged(t, Options{Counter: true, Settled: true, FrameRate: 20_000}, "")
	host := openHost(t, port.Path())
	exchange(t, host, "*setdb105V1\r*zoff\r*start\r", "")
	stream, frame := bufio.NewReader(host), make([]byte, 13)
	var first int
	for i := range 5000 {
		if _, err := io.ReadFull(stream, frame); err != nil {
			t.Fatal(err)
		}
		if i == 0 {
			first = counterOf(string(frame))
		}
		if want := counterFrame(first + i); string(frame) != want {
			t.Fatalf("frame %d is %q, want %q", i, frame, want)
		}
	}
}

func TestServeKeepsStateBetweenPorts(t *testing.T) {
	board, _ := New(Options{})
	serve := func(ctx context.Context) (net.Conn, <-chan error) {
		host, device := net.Pipe()
		served := make(chan error)
		go func() { served <- board.Serve(ctx, device) }()
		return host, served
	}

	host, served := serve(t.Context())
	exchange(t, host, "*setdb105V1\r*zoff\r*w2047\r*dev\r", lis3dhDev)
	host.Close()
	if err := <-served; !errors.Is(err, io.EOF) {
		t.Errorf("on a closed port, Serve gave %v", err)
	}

	ctx, cancel := context.WithCancel(t.Context())
	host, served = serve(ctx)
	exchange(t, host, "*r20\r", "R20h47h\r\n")
	exchange(t, host, "*list\r", "M") // leaves the board blocked in a write
	cancel()
	if err := <-served; err != nil {
		t.Errorf("when cancelled, Serve gave %v", err)
	}
}
