package sim

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"sync"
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
