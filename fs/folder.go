package fs

import (
	"context"
	"maps"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"
	"time"

	gofs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

// folder is a directory. It outlives a change of adapter if its name does, so
// a shell that stands in it is not stranded.
type folder struct {
	gofs.Inode
	server *Server
	layout atomic.Pointer[layout]
}

// become makes the folder's children those of l.
func (f *folder) become(l *layout) {
	ctx := context.Background()
	for name, inner := range l.folders {
		child := f.GetChild(name)
		if child == nil {
			child = f.NewPersistentInode(ctx, &folder{server: f.server}, gofs.StableAttr{Mode: syscall.S_IFDIR})
		}
		child.Operations().(*folder).become(inner)
		f.AddChild(name, child, false)
	}
	for name, c := range l.files {
		child := f.GetChild(name)
		if child == nil {
			child = f.NewPersistentInode(ctx, &file{server: f.server}, gofs.StableAttr{})
		}
		old := child.Operations().(*file).content.Swap(c)
		f.AddChild(name, child, false)
		if old != nil && f.server.mode(old) != f.server.mode(c) {
			child.NotifyContent(-1, 0)
		}
	}
	old := f.layout.Swap(l)
	if old == nil {
		return
	}
	for _, name := range old.names() {
		if l.files[name] == nil && l.folders[name] == nil {
			child := f.GetChild(name)
			f.RmChild(name)
			child.RmAllChildren()
			child.ForgetPersistent()
			f.NotifyEntry(name)
		}
	}
}

func (l *layout) names() []string {
	names := slices.AppendSeq(slices.Collect(maps.Keys(l.files)), maps.Keys(l.folders))
	slices.Sort(names)
	return names
}

var _ gofs.NodeGetattrer = (*folder)(nil)

func (f *folder) Getattr(_ context.Context, _ gofs.FileHandle, out *fuse.AttrOut) syscall.Errno {
	f.server.describe(&out.Attr, 0o755)
	return 0
}

func (s *Server) describe(out *fuse.Attr, mode uint32) {
	out.Mode, out.Nlink = mode, 1
	out.SetTimes(&s.started, &s.started, &s.started)
}

var _ gofs.NodeStatfser = (*folder)(nil)

// Statfs gives pathconf a limit for names; go-fuse's own answer is 0.
func (f *folder) Statfs(_ context.Context, out *fuse.StatfsOut) syscall.Errno {
	out.NameLen, out.Bsize = unix.NAME_MAX, attrSize
	return 0
}

var _ gofs.NodeReaddirer = (*folder)(nil)

// Readdir follows the layout, since the children include every spelling of a
// register that was ever looked up.
func (f *folder) Readdir(context.Context) (gofs.DirStream, syscall.Errno) {
	var entries []fuse.DirEntry
	for _, name := range f.layout.Load().names() {
		if child := f.GetChild(name); child != nil {
			entries = append(entries, fuse.DirEntry{Name: name, Mode: child.Mode(), Ino: child.StableAttr().Ino})
		}
	}
	return gofs.NewListDirStream(entries), 0
}

var _ gofs.NodeLookuper = (*folder)(nil)

func (f *folder) Lookup(ctx context.Context, name string, out *fuse.EntryOut) (*gofs.Inode, syscall.Errno) {
	if l := f.layout.Load(); l.registers {
		addr, err := iio.ParseHexByte(name)
		if named, ok := l.aliases[strings.ToUpper(name)]; err != nil && ok {
			// The next adapter may have this name at another address. Zero would mean the default.
			out.SetEntryTimeout(time.Nanosecond)
			addr, err = named, nil
		}
		if err != nil || addr >= iio.RegisterCount || name != iio.Trim(name) {
			return nil, f.server.errno(&f.Inode, fault.Invalid.Errorf("%.40q is no register; they are named 00 to 7F, or as the file registers lists them", name))
		}
		name = registerName(addr)
	}
	child := f.GetChild(name)
	if child == nil {
		return nil, syscall.ENOENT
	}
	var attr fuse.AttrOut
	errno := child.Operations().(gofs.NodeGetattrer).Getattr(ctx, nil, &attr)
	out.Attr = attr.Attr
	return child, errno
}

// The tree's names are not the user's to change. Without these, go-fuse would
// let rm take a file away until the next mount.

var (
	_ gofs.NodeCreater  = (*folder)(nil)
	_ gofs.NodeUnlinker = (*folder)(nil)
	_ gofs.NodeRmdirer  = (*folder)(nil)
)

func (f *folder) Create(context.Context, string, uint32, uint32, *fuse.EntryOut) (*gofs.Inode, gofs.FileHandle, uint32, syscall.Errno) {
	return nil, nil, 0, syscall.EACCES
}

func (f *folder) Unlink(context.Context, string) syscall.Errno { return syscall.EPERM }

func (f *folder) Rmdir(context.Context, string) syscall.Errno { return syscall.EPERM }
