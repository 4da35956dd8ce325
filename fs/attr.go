package fs

import (
	"context"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"

	gofs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

	"emotionfs/internal/iio"
)

// attrHandle is an open attribute.
type attrHandle struct {
	file    *file
	attr    iio.Attr
	text    atomic.Pointer[[]byte] // as of the last read at offset 0
	written atomic.Bool
}

var _ gofs.FileReader = (*attrHandle)(nil)

func (h *attrHandle) Read(ctx context.Context, dest []byte, offset int64) (fuse.ReadResult, syscall.Errno) {
	text := h.text.Load()
	if offset == 0 || text == nil {
		value, err := h.attr.Read(ctx)
		if err != nil {
			return nil, h.file.errno(err)
		}
		text = new([]byte(value + "\n"))
		h.text.Store(text)
	}
	rest := (*text)[min(offset, int64(len(*text))):]
	return fuse.ReadResultData(rest[:min(len(rest), len(dest))]), 0
}

var _ gofs.FileWriter = (*attrHandle)(nil)

// Write ignores the offset, so that ">>" works like ">".
func (h *attrHandle) Write(ctx context.Context, data []byte, _ int64) (uint32, syscall.Errno) {
	// Unbuffered programs send a value's line end in a write of its own.
	if text := string(data); !h.written.Load() || strings.Trim(text, "\r\n") != "" {
		if err := h.attr.Write(ctx, text); err != nil {
			return 0, h.file.errno(err)
		}
		h.written.Store(true)
	}
	return uint32(len(data)), 0
}

// uploadHandle is an attribute that is being given a file. The writes check
// it, since a shell loses an error at close; the close puts it into effect.
type uploadHandle struct {
	attrHandle

	mu     sync.Mutex
	upload iio.Upload // nil until a write, and again after a commit
	writer string     // the process that wrote last
	failed bool
}

func (h *uploadHandle) Write(ctx context.Context, data []byte, _ int64) (uint32, syscall.Errno) {
	h.mu.Lock()
	defer h.mu.Unlock()
	if h.upload == nil {
		h.upload = h.attr.Upload()
	}
	h.writer = callerStatus(ctx)["Tgid"]
	n, err := h.upload.Write(data)
	h.failed = h.failed || err != nil
	return uint32(n), h.file.errno(err)
}

var _ gofs.FileFlusher = (*uploadHandle)(nil)

// Flush comes at every close of every copy of the descriptor. Only the
// writer's counts: a child that it forked meanwhile closes one too.
func (h *uploadHandle) Flush(ctx context.Context) syscall.Errno {
	h.mu.Lock()
	upload := h.upload
	if upload == nil || h.failed || h.writer != callerStatus(ctx)["Tgid"] {
		h.mu.Unlock()
		return 0
	}
	h.upload = nil
	h.mu.Unlock()
	return h.file.errno(patiently(ctx, upload.Commit))
}
