package fs

import (
	"cmp"
	"context"
	"errors"
	"syscall"
	"time"

	"github.com/hanwen/go-fuse/v2/fuse"

	"emotionfs/internal/fault"
)

// repeatTime keeps a script that retries in a loop from filling the log.
const repeatTime = 10 * time.Second

var errnos = map[fault.Kind]syscall.Errno{
	fault.Invalid: syscall.EINVAL,
	fault.Timeout: syscall.ETIMEDOUT,
	fault.Gone:    syscall.ENODEV,
	fault.Busy:    syscall.EBUSY,
}

// refusal is a failure that belongs to files, and so has no fault.Kind.
type refusal struct {
	errno syscall.Errno
	error
}

var errNothingYet = errors.New("nothing to read yet")

// status turns an error into what the caller sees, and keeps the rest of it for
// the log and board/last_error.
func (f *fileSystem) status(path string, err error) fuse.Status {
	switch {
	case err == nil:
		return fuse.OK
	case err == errNothingYet:
		return fuse.EAGAIN
	case errors.Is(err, context.Canceled):
		return fuse.EINTR
	}
	f.tree.NoteFailure(path, err)
	f.complain(path, err)
	if r, ok := err.(refusal); ok {
		return fuse.Status(r.errno)
	}
	if kind, ok := errors.AsType[fault.Kind](err); ok {
		return fuse.Status(cmp.Or(errnos[kind], syscall.EIO))
	}
	return fuse.EIO
}

func (f *fileSystem) complain(path string, err error) {
	last := &f.complaint
	last.Lock()
	defer last.Unlock()
	if text := (oneLine{err}).Error(); text != last.text || time.Since(last.at) > repeatTime {
		last.text, last.at = text, time.Now()
		f.options.Log.Warn(text, "file", path)
	}
}
