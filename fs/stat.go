package fs

import (
	"math"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// Sizes that the kernel holds; the package comment has the reasons.
const (
	pageSize   = 4096          // of a value, as in sysfs
	longSize   = 16 << 20      // the most that a long text can have
	streamSize = math.MaxInt32 // any more, and 32-bit programs could not open it
)

func (f *fileSystem) mode(e *entry) uint32 {
	if e.folder != nil {
		return syscall.S_IFDIR | 0o755
	}
	var mode uint32 = syscall.S_IFREG
	if e.readable() {
		mode |= 0o444
	}
	if e.writable() {
		mode |= 0o200
		if f.options.AllowOther {
			mode |= 0o022
		}
	}
	return mode
}

// describe gives the attributes that the kernel is to hold, and for how long it
// may answer stat from them.
func (f *fileSystem) describe(n *node, out *fuse.Attr) time.Duration {
	e := n.entry.Load()
	*out = fuse.Attr{Ino: n.id, Mode: f.mode(e), Nlink: 1, Owner: f.owner, Blksize: pageSize}
	out.SetTimes(&f.started, &f.started, &f.started)
	switch {
	case e.folder != nil:
	case e.stream != nil:
		out.Size = streamSize
		return 0
	case e.long():
		setSize(out, longSize)
		return 0
	default:
		setSize(out, pageSize)
	}
	return cacheTime
}

// setSize counts blocks too, or cp and tar would look for holes.
func setSize(out *fuse.Attr, size int) { out.Size, out.Blocks = uint64(size), uint64(size+511)/512 }

func (f *fileSystem) GetAttr(cancel <-chan struct{}, in *fuse.GetAttrIn, out *fuse.AttrOut) fuse.Status {
	n := f.nodes.get(in.NodeId)
	out.SetTimeout(f.describe(n, &out.Attr))
	e := n.entry.Load()
	switch ctx := request(cancel, &in.InHeader); {
	case e.stream != nil:
		// A file that is always changing makes tar say that its copy is not whole.
		now := time.Now()
		out.Size = 0
		out.SetTimes(&now, &now, &now)
	case e.long():
		if h := f.textOfCaller(ctx, n, in.Fh()); h != nil {
			setSize(&out.Attr, h.measure(ctx))
		}
	}
	// The caller gets this reply, and the kernel keeps the size that it had.
	if e.folder == nil && out.Size == 0 {
		f.conn.ForgetAttributes(n.id)
	}
	return fuse.OK
}

// textOfCaller finds the open file that a stat is about, if any. The kernel
// names it for lseek, but not for fstat.
func (f *fileSystem) textOfCaller(ctx *fuse.Context, n *node, named uint64) *attrHandle {
	if h, ok := f.handles.get(named).(*attrHandle); ok {
		return h
	}
	texts := f.handles.attrs(func(h *attrHandle) bool { return h.node == n && h.opener != "" })
	if len(texts) == 0 {
		return nil
	}
	caller := callerStatus(ctx)
	var inherited *attrHandle
	for _, h := range texts {
		if h.opener == caller["Tgid"] {
			return h
		}
		if h.opener == caller["PPid"] && inherited == nil && (place{f.device, n.path}).heldBy(caller["Tgid"], unix.S_IRUSR) {
			inherited = h
		}
	}
	return inherited
}

// SetAttr accepts the truncation of "echo >" and the times of "cp -p", and
// changes nothing. Left to truncate by itself, the kernel would hold a size of 0.
func (f *fileSystem) SetAttr(_ <-chan struct{}, in *fuse.SetAttrIn, out *fuse.AttrOut) fuse.Status {
	if in.Valid&(fuse.FATTR_MODE|fuse.FATTR_UID|fuse.FATTR_GID) != 0 {
		return fuse.EPERM
	}
	n := f.nodes.get(in.NodeId)
	if _, truncates := in.GetSize(); truncates {
		// The kernel does not name the file that an open truncates.
		opened := f.handles.attrs(func(h *attrHandle) bool { return h.node == n && h.upload != nil && h.upload.opener == in.Pid })
		if len(opened) > 0 {
			opened[0].upload.truncate()
		}
	}
	out.SetTimeout(f.describe(n, &out.Attr))
	return fuse.OK
}

// Access gives root, too, the answer that Open would.
func (f *fileSystem) Access(_ <-chan struct{}, in *fuse.AccessIn) fuse.Status {
	e := f.nodes.get(in.NodeId).entry.Load()
	if e.folder == nil && (in.Mask&unix.R_OK != 0 && !e.readable() || in.Mask&unix.W_OK != 0 && !e.writable() || in.Mask&unix.X_OK != 0) {
		return fuse.EACCES
	}
	return fuse.OK
}
