package fs

import (
	"context"
	"errors"
	"io"
	"sync"
	"syscall"
	"time"

	gofs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"emotionfs/internal/iio"
)

const (
	// briefWait precedes EAGAIN. Poll always reports these files as readable,
	// so without it a non-blocking reader would spin.
	briefWait = 5 * time.Millisecond
	// rewindable is how far a reader may seek back, beyond its last read.
	rewindable = 16 << 10
)

// streamHandle is one reader of a stream.
//
// To the kernel it is a regular file, and head, a shell's read and C's stdio
// all read too much of those and then seek back. If that failed they would
// complain, and if it were ignored they would lose samples. So the handle keeps
// what it returned last.
type streamHandle struct {
	file        *file
	stream      iio.Stream
	nonblocking bool

	mu     sync.Mutex
	end    int64  // the offset of the next new byte
	recent []byte // what lies before end
}

var _ gofs.FileReader = (*streamHandle)(nil)

func (h *streamHandle) Read(ctx context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	if n, errno := h.reread(dest, offset); n > 0 || errno != 0 {
		return fuse.ReadResultData(dest[:n]), errno
	}
	if h.nonblocking {
		var cancel context.CancelFunc
		ctx, cancel = context.WithTimeout(ctx, briefWait)
		defer cancel()
	}
	n, err := h.stream.Read(ctx, dest)
	switch {
	case errors.Is(err, context.DeadlineExceeded):
		return nil, syscall.EAGAIN
	case err != nil && err != io.EOF:
		return nil, h.file.errno(err)
	}
	h.remember(dest[:n])
	return fuse.ReadResultData(dest[:n]), 0
}

// reread serves an offset other than the end.
func (h *streamHandle) reread(dest []byte, offset int64) (int, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	back := h.end - offset
	if back < 0 || back > int64(len(h.recent)) {
		return 0, syscall.ESPIPE
	}
	return copy(dest, h.recent[len(h.recent)-int(back):]), 0
}

func (h *streamHandle) remember(data []byte) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if excess := len(h.recent) - rewindable; excess > rewindable {
		h.recent = h.recent[:copy(h.recent, h.recent[excess:])]
	}
	h.recent, h.end = append(h.recent, data...), h.end+int64(len(data))
}

var _ gofs.FileReleaser = (*streamHandle)(nil)

func (h *streamHandle) Release(context.Context) syscall.Errno {
	h.stream.Close()
	h.file.server.streams.Add(-1)
	return 0
}
