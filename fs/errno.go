package fs

import (
	"context"
	"errors"
	"syscall"
	"time"

	gofs "github.com/hanwen/go-fuse/v2/fs"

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

// errno turns an error into what the caller sees, and logs the rest of it.
func (s *Server) errno(node *gofs.Inode, err error) syscall.Errno {
	switch {
	case err == nil:
		return 0
	case errors.Is(err, context.Canceled):
		return syscall.EINTR
	}
	s.complain(node.Path(node.Root()), err)
	if kind, ok := errors.AsType[fault.Kind](err); ok {
		return errnos[kind]
	}
	return syscall.EIO
}

func (s *Server) complain(path string, err error) {
	last := &s.complaint
	last.Lock()
	defer last.Unlock()
	if text := (oneLine{err}).Error(); text != last.text || time.Since(last.at) > repeatTime {
		last.text, last.at = text, time.Now()
		s.options.Log.Warn(text, "file", path)
	}
}
