package iiod

import (
	"context"
	"errors"
	"io"
	"syscall"

	"emotionfs/internal/fault"
)

// refusal is a failure of the request itself, with the errno that libiio
// expects for it. Clients provoke these in normal use, so they are not logged.
type refusal syscall.Errno

const (
	errSyntax    = refusal(syscall.EINVAL)
	errNoDevice  = refusal(syscall.ENODEV)
	errNoChannel = refusal(syscall.ENXIO)
	errNoAttr    = refusal(syscall.ENOENT)
	errNoTrigger = refusal(syscall.ENOENT)
	errConstant  = refusal(syscall.EACCES)
	errNotOpen   = refusal(syscall.EBADF)
	errOpen      = refusal(syscall.EBUSY)
)

func (r refusal) Error() string { return syscall.Errno(r).Error() }

var errReadOnly = errors.New("clients can only read on this address; mount with --iiod-writable to let them write")

// status is the number that reports err to a client.
func status(err error) int { return -int(errno(err)) }

func errno(err error) syscall.Errno {
	if r, ok := errors.AsType[refusal](err); ok {
		return syscall.Errno(r)
	}
	switch {
	case errors.Is(err, errReadOnly):
		return syscall.EACCES
	case errors.Is(err, fault.Invalid):
		return syscall.EINVAL
	case errors.Is(err, fault.Timeout), errors.Is(err, context.DeadlineExceeded):
		return syscall.ETIMEDOUT
	case errors.Is(err, fault.Gone), err == io.EOF:
		return syscall.ENODEV
	case errors.Is(err, fault.Busy):
		return syscall.EBUSY
	}
	return syscall.EIO
}

// isHangUp tells a client's leaving from its misbehaving. libiio 0.24 leaves
// in the middle of a reply.
func isHangUp(err error) bool {
	return errors.Is(err, io.EOF) || errors.Is(err, syscall.ECONNRESET) || errors.Is(err, syscall.EPIPE)
}
