package fs

import (
	"errors"
	"path"
	"syscall"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

func (f *fileSystem) Lookup(_ <-chan struct{}, in *fuse.InHeader, name string, out *fuse.EntryOut) fuse.Status {
	parent := f.nodes.get(in.NodeId)
	name, lasting, err := parent.entry.Load().folder.resolve(name)
	if err != nil {
		return f.status(parent.path, err)
	}
	n := f.nodes.child(parent, name)
	if n == nil {
		return fuse.ENOENT
	}
	e := n.entry.Load()
	out.NodeId = n.id
	out.SetAttrTimeout(f.describe(n, &out.Attr))
	// A lookup at each open puts the kernel's size of a long text back to its bound.
	if lasting && !e.long() {
		out.SetEntryTimeout(cacheTime)
	}
	return fuse.OK
}

func (f *fileSystem) OpenDir(<-chan struct{}, *fuse.OpenIn, *fuse.OpenOut) fuse.Status {
	return fuse.OK
}

func (f *fileSystem) ReadDir(_ <-chan struct{}, in *fuse.ReadIn, out *fuse.DirEntryList) fuse.Status {
	parent := f.nodes.get(in.NodeId)
	names := parent.entry.Load().folder.names
	for i := in.Offset; i < uint64(len(names)); i++ {
		n := f.nodes.child(parent, names[i])
		if n != nil && !out.AddDirEntry(fuse.DirEntry{Name: names[i], Mode: f.mode(n.entry.Load()), Ino: n.id, Off: i + 1}) {
			break
		}
	}
	return fuse.OK
}

// StatFs gives pathconf a limit for names.
func (f *fileSystem) StatFs(_ <-chan struct{}, _ *fuse.InHeader, out *fuse.StatfsOut) fuse.Status {
	out.NameLen, out.Bsize = unix.NAME_MAX, pageSize
	return fuse.OK
}

// Create is what a shell's > comes to when the name is mistyped.
func (f *fileSystem) Create(_ <-chan struct{}, in *fuse.CreateIn, name string, _ *fuse.CreateOut) fuse.Status {
	name = path.Join(f.nodes.get(in.NodeId).path, name)
	return f.status(name, refusal{syscall.ENOENT, errors.New("there is no such file, and none can be made; ls shows those that there are")})
}

// The tree's names are not the user's to change.

func (f *fileSystem) Unlink(<-chan struct{}, *fuse.InHeader, string) fuse.Status { return fuse.EPERM }

func (f *fileSystem) Rmdir(<-chan struct{}, *fuse.InHeader, string) fuse.Status { return fuse.EPERM }

func (f *fileSystem) Rename(<-chan struct{}, *fuse.RenameIn, string, string) fuse.Status {
	return fuse.EPERM
}

func (f *fileSystem) Mkdir(<-chan struct{}, *fuse.MkdirIn, string, *fuse.EntryOut) fuse.Status {
	return fuse.EPERM
}

func (f *fileSystem) Mknod(<-chan struct{}, *fuse.MknodIn, string, *fuse.EntryOut) fuse.Status {
	return fuse.EPERM
}

func (f *fileSystem) Symlink(<-chan struct{}, *fuse.InHeader, string, string, *fuse.EntryOut) fuse.Status {
	return fuse.EPERM
}
