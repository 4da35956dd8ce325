// Package rawio reads and writes descriptors that never block, without telling
// the scheduler. An ordinary system call from an idle process wakes the
// runtime's monitor thread, which costs several times what the call does.
package rawio

import (
	"unsafe"

	"golang.org/x/sys/unix"
)

// Read is read(2).
func Read(fd uintptr, p []byte) (int, error) { return transfer(unix.SYS_READ, fd, p) }

// Write is write(2).
func Write(fd uintptr, p []byte) (int, error) { return transfer(unix.SYS_WRITE, fd, p) }

func transfer(call, fd uintptr, p []byte) (int, error) {
	for {
		switch n, _, errno := unix.RawSyscall(call, fd, uintptr(unsafe.Pointer(unsafe.SliceData(p))), uintptr(len(p))); errno {
		case 0:
			return int(n), nil
		case unix.EINTR:
		default:
			return 0, errno
		}
	}
}
