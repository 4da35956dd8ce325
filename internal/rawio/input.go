package rawio

import (
	"errors"
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Input reads a descriptor through the runtime's poller, and costs nothing
// between reads.
//
// The poller wakes for all input to a file that it knows, even if no one is
// waiting, which would undo the gain of reading in batches. So it is given an
// epoll set instead, in which the descriptor is armed for one wait at a time.
type Input struct {
	fd  uintptr
	set *os.File
	raw syscall.RawConn
}

// NewInput watches fd, which must be non-blocking, and stay open until Close has returned.
func NewInput(fd int) (*Input, error) {
	set, err := unix.EpollCreate1(unix.EPOLL_CLOEXEC)
	if err != nil {
		return nil, err
	}
	err = errors.Join(unix.SetNonblock(set, true), unix.EpollCtl(set, unix.EPOLL_CTL_ADD, fd, &unix.EpollEvent{Events: unix.EPOLLONESHOT}))
	if err != nil {
		return nil, errors.Join(err, unix.Close(set))
	}
	in := &Input{fd: uintptr(fd), set: os.NewFile(uintptr(set), "input")}
	in.raw, err = in.set.SyscallConn()
	return in, err
}

// Read waits for input, and is then read(2). Once the deadline has passed, it
// fails with os.ErrDeadlineExceeded only if there is none.
func (in *Input) Read(p []byte) (n int, err error) {
	armed := false
	attempt := func(set uintptr) (done bool) {
		event := unix.EpollEvent{Events: unix.EPOLLIN | unix.EPOLLONESHOT}
		if armed { // taking the event is what disarms
			taken := event
			unix.RawSyscall6(unix.SYS_EPOLL_PWAIT, set, uintptr(unsafe.Pointer(&taken)), 1, 0, 0, 0)
		}
		if n, err = Read(in.fd, p); err != unix.EAGAIN {
			return true
		}
		_, _, errno := unix.RawSyscall6(unix.SYS_EPOLL_CTL, set, unix.EPOLL_CTL_MOD, in.fd, uintptr(unsafe.Pointer(&event)), 0, 0)
		if armed = errno == 0; !armed {
			err = errno
		}
		return !armed
	}
	ended := in.raw.Read(attempt)
	if errors.Is(ended, os.ErrDeadlineExceeded) {
		// A process that was held up must not take its own delay for silence.
		in.raw.Control(func(set uintptr) {
			if attempt(set) {
				ended = nil
			}
		})
	}
	if ended != nil {
		return 0, ended
	}
	return n, err
}

// SetDeadline bounds the wait of a Read. The zero time is never.
func (in *Input) SetDeadline(t time.Time) error { return in.set.SetReadDeadline(t) }

// Close ends a waiting Read, and returns once that has let go of the descriptor.
func (in *Input) Close() error { return in.set.Close() }
