package fs

import (
	"errors"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
)

func request(cancel <-chan struct{}, in *fuse.InHeader) *fuse.Context {
	return &fuse.Context{Caller: in.Caller, Cancel: cancel}
}

func (f *fileSystem) Open(cancel <-chan struct{}, in *fuse.OpenIn, out *fuse.OpenOut) fuse.Status {
	n, ctx := f.nodes.get(in.NodeId), request(cancel, &in.InHeader)
	e := n.entry.Load()
	reads, writes := in.Flags&syscall.O_ACCMODE != syscall.O_WRONLY, in.Flags&syscall.O_ACCMODE != syscall.O_RDONLY
	// Without a flush, closing costs the caller no round trip.
	out.OpenFlags = fuse.FOPEN_DIRECT_IO | fuse.FOPEN_NOFLUSH
	switch {
	case n.gone.Load():
		return fuse.ENOENT
	case reads && !e.readable():
		return f.status(n.path, refusal{syscall.EACCES, errors.New("this file can only be written")})
	case writes && !e.writable():
		return f.status(n.path, refusal{syscall.EACCES, errors.New("this file can only be read")})
	case e.stream != nil:
		stream, err := e.stream(ctx)
		if err != nil {
			return f.status(n.path, err)
		}
		f.streams.Add(1)
		out.Fh = f.handles.add(newStreamHandle(stream, in.Flags))
		return fuse.OK
	}
	h := &attrHandle{node: n, entry: e, tree: f.tree, writes: &f.writes, seen: f.tree.Changes(n.path)}
	if writes && e.Upload != nil {
		h.upload = &upload{start: e.Upload, place: place{f.device, n.path}, opener: in.Pid}
		out.OpenFlags &^= fuse.FOPEN_NOFLUSH
	} else if reads && e.long() {
		h.opener = callerStatus(ctx)["Tgid"]
	}
	out.Fh = f.handles.add(h)
	return fuse.OK
}

func (f *fileSystem) Read(cancel <-chan struct{}, in *fuse.ReadIn, dest []byte) (fuse.ReadResult, fuse.Status) {
	// Only a read for the page cache has no owner. This errno is the one that
	// makes the users of sendfile and splice fall back to read.
	if in.ReadFlags&fuse.READ_LOCKOWNER == 0 {
		return nil, fuse.EINVAL
	}
	n, err := f.handles.get(in.Fh).read(request(cancel, &in.InHeader), in, dest)
	if err != nil {
		return nil, f.status(f.nodes.get(in.NodeId).path, err)
	}
	return fuse.ReadResultData(dest[:n]), fuse.OK
}

// Write ignores the offset, so that ">>" works like ">".
func (f *fileSystem) Write(cancel <-chan struct{}, in *fuse.WriteIn, data []byte) (uint32, fuse.Status) {
	h := f.handles.get(in.Fh).(*attrHandle) // nothing else opens for writing
	defer f.writes.Add(1)
	return uint32(len(data)), f.status(h.node.path, h.write(request(cancel, &in.InHeader), data))
}

func (f *fileSystem) Flush(cancel <-chan struct{}, in *fuse.FlushIn) fuse.Status {
	h, ok := f.handles.get(in.Fh).(*attrHandle)
	if !ok || h.upload == nil { // kernels before 5.16 flush every file
		return fuse.OK
	}
	defer f.writes.Add(1)
	return f.status(h.node.path, h.upload.flush(request(cancel, &in.InHeader)))
}

func (f *fileSystem) Release(_ <-chan struct{}, in *fuse.ReleaseIn) {
	if h, ok := f.handles.remove(in.Fh).(*streamHandle); ok {
		h.stream.Close()
		f.streams.Add(-1)
	}
}

func (f *fileSystem) Poll(handle uint64, wake func()) uint32 {
	if h := f.handles.get(handle); h != nil {
		return h.poll(wake)
	}
	return readable // go-fuse opens a hidden file of its own
}
