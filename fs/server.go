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
// # Traps
//
// A request that is interrupted must return, or not even SIGKILL frees its
// caller. But any handled signal interrupts, and Go programs get those all the
// time, so an interrupted request must have consumed nothing. FUSE's poll is not
// available, so reads block unless the file was opened with O_NONBLOCK. A
// process that uses its own mount can deadlock when it forks.
package fs

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os"
	"sync"
	"sync/atomic"
	"time"

	gofs "github.com/hanwen/go-fuse/v2/fs"
	"github.com/hanwen/go-fuse/v2/fuse"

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
	dir       string
	options   Options
	fuse      *fuse.Server
	started   time.Time
	done      chan struct{}
	streams   atomic.Int32 // open ones
	complaint struct {
		sync.Mutex
		text string
		at   time.Time
	}
}

// Mount shows tree at a folder that Prepare has returned.
func Mount(dir string, tree *iio.Tree, options Options) (*Server, error) {
	s := &Server{dir: dir, options: options, started: time.Now(), done: make(chan struct{})}
	root := &folder{server: s}
	source, err := ownSource()
	if err != nil {
		return nil, err
	}
	timeout := cacheTime
	s.fuse, err = gofs.Mount(dir, root, &gofs.Options{
		MountOptions: fuse.MountOptions{
			Name: subtype, FsName: source, AllowOther: options.AllowOther,
			DirectMount:       true, // root needs no fusermount3
			DisableSplice:     true, // replies come from memory, so a pipe only adds system calls
			DisableXAttrs:     true,
			ExtraCapabilities: fuse.CAP_ATOMIC_O_TRUNC,
			Logger:            slog.NewLogLogger(options.Log.Handler(), slog.LevelWarn),
		},
		EntryTimeout: &timeout, AttrTimeout: &timeout,
		UID: uint32(os.Getuid()), GID: uint32(os.Getgid()),
		// So that no one sees the tree half built.
		OnAdd: func(context.Context) { root.become(layOut(tree.Devices())) },
	})
	if err != nil {
		if cause := Check(options.AllowOther); cause != nil {
			err = cause
		}
		return nil, fmt.Errorf("cannot mount %s: %w", dir, oneLine{err})
	}
	go func() {
		s.fuse.Wait()
		close(s.done)
	}()
	tree.Watch(func(devices []*iio.Device) {
		select {
		case <-s.done:
		default:
			root.become(layOut(devices))
		}
	})
	return s, nil
}

// Done is closed once the tree is unmounted, by anyone, and no file is open.
func (s *Server) Done() <-chan struct{} { return s.done }

// Unmount removes the mount even if it is in use. End the streams first.
func (s *Server) Unmount() error {
	for deadline := time.Now().Add(drainTime); s.streams.Load() > 0 && time.Now().Before(deadline); {
		time.Sleep(drainTime / 100)
	}
	// Someone may have detached this mount, and put another in its place.
	if owner, mounted, err := ownerOf(s.dir); err != nil || !mounted || owner.pid != os.Getpid() {
		return err
	}
	if err := detach(s.dir); err != nil {
		return errors.Join(err, s.fuse.Unmount())
	}
	// What still uses the tree keeps it alive, out of sight, until this process ends.
	select {
	case <-s.done:
	case <-time.After(drainTime / 5):
	}
	return nil
}
