// Package fs shows an IIO device tree as files, through FUSE. It knows nothing
// of parts or of the wire format, and is where errors become errnos.
//
// Each device is a folder. An attribute is a file like one in sysfs: a read at
// offset 0 takes a new value, and each write is a whole value whose error is
// that write's. A stream is a file without an end, and every open of it is a
// reader of its own.
//
// # Caching
//
// The kernel may cache names and modes for long, and is told when the tree
// changes. It never caches contents.
//
// # Sizes
//
// No file's length is known before it is read, yet programs go by sizes in two
// ways. Since Linux 6.5, sendfile and splice read through the page cache, and
// stop without a word at the size that the kernel holds. So that size is never
// small, and every read for the page cache is refused.
//
// Others trust stat. A value shows a page, which it never exceeds. A long text
// shows its exact length to a process that has it open for reading, and an
// upper bound to the rest, since measuring may need the board. A stream shows
// 0, which the kernel is kept from remembering.
//
// # Traps
//
// A request that is interrupted must return, or not even SIGKILL frees its
// caller. But any handled signal interrupts, and Go programs get those all the
// time, so an interrupted request must have consumed nothing. They also poll
// every file that they open, with their scheduler held, so poll must never wait
// for the board, and a process must not use its own mount.
package fs

import (
	"errors"
	"fmt"
	"log/slog"
	"os"
	"path"
	"sync"
	"sync/atomic"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"emotionfs/internal/fuseloop"
	"emotionfs/internal/iio"
)

const (
	cacheTime = time.Hour
	// drainTime is what readers get to finish an ended stream before an unmount.
	drainTime = 500 * time.Millisecond
)

// Options are those of a mount.
type Options struct {
	AllowOther bool         // every user may read and write
	Log        *slog.Logger // gets the cause behind each errno
}

// Server is a mounted tree.
type Server struct {
	dir   string
	files *fileSystem
}

// fileSystem answers the kernel's requests, each in the method of its name.
type fileSystem struct {
	fuse.RawFileSystem // ENOSYS for the rest

	tree    *iio.Tree
	options Options
	owner   fuse.Owner
	started time.Time
	conn    *fuseloop.Conn
	device  uint64

	nodes     *nodeTable
	handles   handleTable
	streams   atomic.Int32  // open ones
	writes    atomic.Uint64 // so far
	complaint struct {
		sync.Mutex
		text string
		at   time.Time
	}
}

// Mount shows tree at a folder that Prepare has returned.
func Mount(dir string, tree *iio.Tree, options Options) (*Server, error) {
	source, err := ownSource()
	if err != nil {
		return nil, err
	}
	f := &fileSystem{
		RawFileSystem: fuse.NewDefaultRawFileSystem(), tree: tree, options: options, nodes: newNodeTable(),
		owner: fuse.Owner{Uid: uint32(os.Getuid()), Gid: uint32(os.Getgid())}, started: time.Now(),
	}
	f.conn, err = fuseloop.Mount(dir, f, fuseloop.Options{
		Source: source, Subtype: subtype, AllowOther: options.AllowOther, Helper: fusermount,
		Log: slog.NewLogLogger(options.Log.Handler(), slog.LevelWarn),
	})
	if err != nil {
		if cause := Check(options.AllowOther); cause != nil {
			err = cause
		}
		return nil, fmt.Errorf("cannot mount %s: %w", dir, oneLine{err})
	}
	if f.device, err = deviceOf(dir); err != nil {
		return nil, fmt.Errorf("cannot mount %s: %w", dir, errors.Join(err, detach(dir)))
	}
	tree.Watch(f.show)
	tree.WatchValues(f.wakePollers)
	f.conn.Serve()
	return &Server{dir, f}, nil
}

func (f *fileSystem) show(devices []*iio.Device) {
	gone, changed := f.nodes.become(layOut(devices))
	for _, n := range gone {
		f.conn.ForgetName(n.parent, path.Base(n.path))
	}
	for _, n := range changed {
		f.conn.ForgetAttributes(n.id)
	}
}

func (f *fileSystem) wakePollers(path string) {
	for _, h := range f.handles.attrs(func(h *attrHandle) bool { return h.node.path == path }) {
		h.changed()
	}
}

// Done is closed once the tree is unmounted, by anyone, and no file is open.
func (s *Server) Done() <-chan struct{} { return s.files.conn.Done() }

// Unmount removes the mount even if it is in use. End the streams first.
func (s *Server) Unmount() error {
	for deadline := time.Now().Add(drainTime); s.files.streams.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(drainTime / 100)
	}
	// Someone may have detached this mount, and put another in its place.
	if owner, mounted, err := ownerOf(s.dir); err != nil || !mounted || owner.pid != os.Getpid() {
		return err
	}
	if err := detach(s.dir); err != nil {
		return err
	}
	// What still uses the tree keeps it alive, out of sight, until this process ends.
	select {
	case <-s.Done():
	case <-time.After(drainTime / 5):
	}
	return nil
}
