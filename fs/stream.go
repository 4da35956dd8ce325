package fs

import (
	"context"
	"errors"
	"io"
	"math"
	"sync"
	"sync/atomic"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"emotionfs/internal/iio"
)

// rewindable is how far a reader may seek back, beyond its last read.
const rewindable = 16 << 10

// Events of poll.
const (
	readable = unix.EPOLLIN | unix.EPOLLRDNORM
	writable = unix.EPOLLOUT | unix.EPOLLWRNORM
)

// streamHandle is one reader of a stream.
//
// To the kernel it is a regular file, and head, a shell's read and C's stdio
// all read too much of those and then seek back. If that failed they would
// complain, and if it were ignored they would lose samples. So the handle keeps
// what it returned last.
type streamHandle struct {
	stream iio.Stream
	// eager is O_NONBLOCK at open: a read takes whatever is queued. Runtimes such
	// as Go's set that flag later, to build a blocking read from poll, and so
	// their reads keep to the watermark.
	eager bool
	room  atomic.Int32 // of the read that such a runtime is waiting to repeat

	mu     sync.Mutex
	end    uint64 // the offset of the next new byte
	recent []byte // what lies before end
}

func newStreamHandle(stream iio.Stream, flags uint32) *streamHandle {
	h := &streamHandle{stream: stream, eager: flags&syscall.O_NONBLOCK != 0}
	h.room.Store(math.MaxInt32)
	return h
}

// impatient is the context of a read that does not wait.
var impatient = func() context.Context {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	return ctx
}()

func (h *streamHandle) read(ctx context.Context, in *fuse.ReadIn, dest []byte) (int, error) {
	if n, err := h.reread(dest, in.Offset); n > 0 || err != nil {
		return n, err
	}
	if in.Flags&syscall.O_NONBLOCK != 0 {
		if ctx = impatient; !h.eager {
			h.room.Store(int32(len(dest)))
			if !h.stream.Ready(len(dest), nil) {
				return 0, errNothingYet
			}
		}
	}
	n, err := h.stream.Read(ctx, dest)
	switch {
	case ctx == impatient && errors.Is(err, context.Canceled):
		return 0, errNothingYet
	case err != nil && err != io.EOF:
		return 0, err
	}
	h.remember(dest[:n])
	return n, nil
}

// reread serves an offset other than the end.
func (h *streamHandle) reread(dest []byte, offset uint64) (int, error) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if offset > h.end || h.end-offset > uint64(len(h.recent)) {
		return 0, refusal{syscall.ESPIPE, errors.New("a stream has no end to seek to, and keeps only its last 16 KiB; read it in order, as cat and tail -n +1 do")}
	}
	return copy(dest, h.recent[len(h.recent)-int(h.end-offset):]), nil
}

func (h *streamHandle) remember(data []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	kept := h.recent[max(0, len(h.recent)-rewindable):]
	switch room := rewindable + max(rewindable, len(data)); {
	case room > cap(h.recent) || room < cap(h.recent)/2: // a reader that has caught up gives the rest back
		h.recent = append(make([]byte, 0, room), kept...)
	case len(h.recent)+len(data) > cap(h.recent):
		h.recent = append(h.recent[:0], kept...)
	}
	h.recent, h.end = append(h.recent, data...), h.end+uint64(len(data))
}

func (h *streamHandle) poll(wake func()) uint32 {
	if h.stream.Ready(int(h.room.Load()), wake) {
		return readable
	}
	return 0
}
