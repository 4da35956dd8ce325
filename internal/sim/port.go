package sim

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"

	"github.com/creack/pty"
	"golang.org/x/sys/unix"
	"golang.org/x/term"
)

// A Port is a board's serial port on a pseudo-terminal.
type Port struct {
	path   string
	unplug func() error
}

// Plug serves the board on a new pseudo-terminal, which a host may open and
// close any number of times. Unless link is "", it becomes a symbolic link to
// the terminal; an older link of that name is replaced, any other file is not.
func (b *Board) Plug(link string) (*Port, error) {
	t, err := openTerminal()
	if err != nil {
		return nil, fmt.Errorf("opening a pseudo-terminal: %w", err)
	}
	path := t.host.Name()
	if err := b.attach(); err != nil {
		return nil, errors.Join(err, t.Close())
	}
	if err := makeLink(link, path); err != nil {
		b.detach()
		return nil, errors.Join(err, t.Close())
	}
	ctx, cancel := context.WithCancel(context.Background())
	served := make(chan error, 1)
	go func() { served <- b.serveAttached(ctx, t) }()
	return &Port{path, sync.OnceValue(func() error {
		// The link goes first, since the terminal's number is free for reuse at once.
		err := removeLink(link, path)
		cancel()
		return errors.Join(err, <-served)
	})}, nil
}

// Path returns the terminal's own name, such as /dev/pts/3.
func (p *Port) Path() string { return p.path }

// Close unplugs the board: the host's reads fail and the link goes. The board
// keeps its state, so follow it with [Board.PowerCycle] for a real unplugging.
func (p *Port) Close() error { return p.unplug() }

func makeLink(link, target string) error {
	if link == "" {
		return nil
	}
	if info, err := os.Lstat(link); err == nil && info.Mode()&fs.ModeSymlink != 0 {
		if err := os.Remove(link); err != nil {
			return err
		}
	}
	return os.Symlink(target, link)
}

func removeLink(link, target string) error {
	if current, err := os.Readlink(link); err != nil || current != target {
		return nil // there was none, or another board has taken the name
	}
	return os.Remove(link)
}

// A terminal is the board's end of a pseudo-terminal. It holds the host's end
// open too, or reads would fail whenever no host does.
type terminal struct {
	board, host *os.File
}

func openTerminal() (*terminal, error) {
	master, host, err := pty.Open()
	if err != nil {
		return nil, err
	}
	defer master.Close()
	if _, err := term.MakeRaw(int(host.Fd())); err != nil {
		return nil, errors.Join(err, host.Close())
	}
	// pty's file blocks, and Close cannot interrupt that. A non-blocking copy can be.
	fd, err := unix.FcntlInt(master.Fd(), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, errors.Join(err, host.Close())
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		return nil, errors.Join(err, unix.Close(fd), host.Close())
	}
	return &terminal{os.NewFile(uintptr(fd), master.Name()), host}, nil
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

func (t *terminal) Close() error { return errors.Join(t.board.Close(), t.host.Close()) }
