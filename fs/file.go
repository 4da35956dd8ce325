package fs

import (
	"context"
	"sync/atomic"
	"syscall"

	gofs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// attrSize is what sysfs gives as every attribute's size.
const attrSize = 4096

// file is an attribute or a stream. An open handle keeps the content that the
// file had then.
type file struct {
	gofs.Inode
	server  *Server
	content atomic.Pointer[content]
}

func (f *file) errno(err error) syscall.Errno { return f.server.errno(&f.Inode, err) }

func (s *Server) mode(c *content) uint32 {
	var mode uint32
	if c.readable() {
		mode = 0o444
	}
	if c.writable() {
		mode |= 0o200
		if s.options.AllowOther {
			mode |= 0o022
		}
	}
	return mode
}

var _ gofs.NodeGetattrer = (*file)(nil)

func (f *file) Getattr(_ context.Context, _ gofs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	c := f.content.Load()
	f.server.describe(&out.Attr, f.server.mode(c))
	if c.stream == nil {
		out.Size = attrSize
	}
	return 0
}

var _ gofs.NodeSetattrer = (*file)(nil)

// Setattr accepts the truncation of "echo >" and the times of "cp -p", and does nothing.
func (f *file) Setattr(ctx context.Context, handle gofs.FileHandle, in *fuse.SetAttrIn, out *fuse.AttrOut) syscall.Errno {
	if in.Valid&(fuse.FATTR_MODE|fuse.FATTR_UID|fuse.FATTR_GID) != 0 {
		return syscall.EPERM
	}
	return f.Getattr(ctx, handle, out)
}

var _ gofs.NodeAccesser = (*file)(nil)

// Access gives root, too, the answer that Open would.
func (f *file) Access(_ context.Context, mask uint32) syscall.Errno {
	c := f.content.Load()
	if mask&unix.R_OK != 0 && !c.readable() || mask&unix.W_OK != 0 && !c.writable() || mask&unix.X_OK != 0 {
		return syscall.EACCES
	}
	return 0
}

var _ gofs.NodeOpener = (*file)(nil)

func (f *file) Open(ctx context.Context, flags uint32) (gofs.FileHandle, uint32, syscall.Errno) {
	c := f.content.Load()
	reads, writes := flags&syscall.O_ACCMODE != syscall.O_WRONLY, flags&syscall.O_ACCMODE != syscall.O_RDONLY
	// Without a flush, closing costs the caller no round trip.
	const plain = fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NOFLUSH
	switch {
	case reads && !c.readable() || writes && !c.writable():
		return nil, 0, syscall.EACCES
	case writes && c.Upload != nil:
		return &uploadHandle{attrHandle: attrHandle{file: f, attr: c.Attr}}, fuse.FOPEN_DIRECT_IO, 0
	case c.stream == nil:
		return &attrHandle{file: f, attr: c.Attr}, plain, 0
	}
	stream, err := c.stream(ctx)
	if err != nil {
		return nil, 0, f.errno(err)
	}
	f.server.streams.Add(1)
	// Only the flag at open counts: Go sets it later on every file, and would
	// then wait for a poll that never comes.
	return &streamHandle{file: f, stream: stream, nonblocking: flags&syscall.O_NONBLOCK != 0}, plain, 0
}
