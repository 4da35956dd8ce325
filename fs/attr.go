package fs

import (
	"context"
	"fmt"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"emotionfs/internal/iio"
)

// measuredLife is how long the text that a stat measured waits for its read.
const measuredLife = 100 * time.Millisecond

// attrHandle is an open attribute.
type attrHandle struct {
	node   *node
	entry  *entry
	tree   *iio.Tree
	writes *atomic.Uint64 // counts those to any file
	opener string         // the process that opened a long text to read it
	upload *upload        // if the attribute is being given a file

	mu      sync.Mutex
	text    *snapshot // as of the last read at offset 0, or of a stat before that
	begun   bool      // there has been such a read
	written bool
	seen    uint64 // the attribute's changes that the reader knows of
	wake    func() // of a poll that waits for the next
}

// snapshot is an attribute's text at one moment.
type snapshot struct {
	text    string
	taken   time.Time
	writes  uint64
	changes uint64
}

func (h *attrHandle) take(ctx context.Context) (*snapshot, error) {
	s := &snapshot{writes: h.writes.Load(), changes: h.tree.Changes(h.node.path)}
	text, err := h.entry.Read(ctx)
	if err != nil {
		return nil, err
	}
	if text != "" || !h.entry.long() { // a list of nothing has no line
		text += "\n"
	}
	s.text, s.taken = text, time.Now()
	h.mu.Lock()
	defer h.mu.Unlock()
	h.text = s
	return s, nil
}

// held returns the handle's text, if it has one. It is fresh if a stat has just
// taken it, so that it can stand for a new one.
func (h *attrHandle) held() (s *snapshot, begun, fresh bool) {
	h.mu.Lock()
	defer h.mu.Unlock()
	s = h.text
	return s, h.begun, s != nil && !h.begun && s.writes == h.writes.Load() && time.Since(s.taken) < measuredLife
}

// measure gives the length of the text that is being read, or is about to be.
// If there is none to be had, the read will say why.
func (h *attrHandle) measure(ctx context.Context) int {
	s, begun, fresh := h.held()
	if !begun && !fresh && h.upload == nil {
		_ = patiently(ctx, func(ctx context.Context) (err error) {
			s, err = h.take(ctx)
			return err
		})
	}
	if s == nil {
		return longSize
	}
	return len(s.text)
}

func (h *attrHandle) read(ctx context.Context, in *fuse.ReadIn, dest []byte) (n int, err error) {
	s, _, fresh := h.held()
	if s == nil || in.Offset == 0 && !fresh {
		if s, err = h.take(ctx); err != nil {
			return 0, err
		}
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.begun, h.seen = true, s.changes
	// A program that went by the size would take "nothing" for the text's end.
	if in.Offset > uint64(len(s.text)) && s.text != "" && !h.written {
		return 0, refusal{syscall.ESPIPE, fmt.Errorf("offset %d is beyond the text's %d bytes; read it from its start, as cat does", in.Offset, len(s.text))}
	}
	return copy(dest, s.text[min(in.Offset, uint64(len(s.text))):]), nil
}

func (h *attrHandle) write(ctx context.Context, data []byte) error {
	if h.upload != nil {
		return h.upload.write(ctx, data)
	}
	h.mu.Lock()
	written := h.written
	h.mu.Unlock()
	// Unbuffered programs send a value's line end in a write of its own.
	text := string(data)
	if written && strings.Trim(text, "\r\n") == "" {
		return nil
	}
	// A write may start seconds of work, which a caller's routine signals must not start over.
	if err := patiently(ctx, func(ctx context.Context) error { return h.entry.Write(ctx, text) }); err != nil {
		return err
	}
	h.mu.Lock()
	defer h.mu.Unlock()
	h.written = true
	return nil
}

// poll is sysfs's: always ready, and exceptional from a change until a new read.
func (h *attrHandle) poll(wake func()) uint32 {
	h.mu.Lock()
	defer h.mu.Unlock()
	if wake != nil {
		h.wake = wake
	}
	if h.seen != h.tree.Changes(h.node.path) {
		return readable | writable | unix.POLLPRI | unix.POLLERR
	}
	return readable | writable
}

func (h *attrHandle) changed() {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.wake != nil {
		h.wake()
		h.wake = nil
	}
}
