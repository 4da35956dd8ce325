package sim

import (
	"errors"
	"os"
	"sync"

	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// A terminal is the board's end of a pseudo-terminal. It holds the host's end
// open too, or reads would fail whenever no host does.
type terminal struct {
	board, host *os.File
	stopWatch   func()
}

func openTerminal() (*terminal, error) {
	master, host, err := OpenPTY()
	if err != nil {
		return nil, err
	}
	if _, err := term.MakeRaw(int(host.Fd())); err != nil {
		return nil, errors.Join(err, host.Close(), master.Close())
	}
	return &terminal{master, host, releaseOnClose(host)}, nil
}

// releaseOnClose lifts TIOCEXCL whenever a host closes the terminal. A real
// port forgets the flag by itself, but a pseudo-terminal would stay locked
// after a host was killed. Where inotify is not to be had, it does stay locked.
func releaseOnClose(host *os.File) (stop func()) {
	fd, err := unix.InotifyInit1(unix.IN_CLOEXEC | unix.IN_NONBLOCK)
	if err != nil {
		return func() {}
	}
	events := os.NewFile(uintptr(fd), "inotify")
	var watcher sync.WaitGroup
	if _, err := unix.InotifyAddWatch(fd, host.Name(), unix.IN_CLOSE_WRITE); err == nil {
		watcher.Go(func() {
			buffer := make([]byte, 16*unix.SizeofInotifyEvent)
			for {
				if _, err := events.Read(buffer); err != nil {
					return
				}
				_ = unix.IoctlSetInt(int(host.Fd()), unix.TIOCNXCL, 0) // fails only once unplugged
			}
		})
	}
	return func() {
		events.Close()
		watcher.Wait()
	}
}

func (t *terminal) Read(p []byte) (int, error) { return t.board.Read(p) }

// Write first undoes any echo that a host has switched on, which would feed the
// board its own output.
func (t *terminal) Write(p []byte) (int, error) {
	conn, err := t.board.SyscallConn()
	if err != nil {
		return 0, err
	}
	if err := conn.Control(disableEcho); err != nil {
		return 0, err
	}
	return t.board.Write(p)
}

func disableEcho(fd uintptr) {
	const echo = unix.ECHO | unix.ECHONL
	if settings, err := unix.IoctlGetTermios(int(fd), unix.TCGETS); err == nil && settings.Lflag&echo != 0 {
		settings.Lflag &^= echo
		_ = unix.IoctlSetTermios(int(fd), unix.TCSETS, settings) // a dead terminal fails the write too
	}
}

func (t *terminal) Close() error {
	err := t.board.Close()
	t.stopWatch()
	return errors.Join(err, t.host.Close())
}
