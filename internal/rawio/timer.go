package rawio

import (
	"os"
	"syscall"
	"time"
	"unsafe"

	"golang.org/x/sys/unix"
)

// Timer lets one goroutine sleep. Each of the runtime's own timers wakes the
// monitor thread as well, several times over.
type Timer struct {
	file *os.File
	raw  syscall.RawConn
}

// NewTimer returns one that must be closed.
func NewTimer() (Timer, error) {
	fd, err := unix.TimerfdCreate(unix.CLOCK_MONOTONIC, unix.TFD_NONBLOCK|unix.TFD_CLOEXEC)
	if err != nil {
		return Timer{}, os.NewSyscallError("timerfd_create", err)
	}
	t := Timer{file: os.NewFile(uintptr(fd), "timer")}
	t.raw, err = t.file.SyscallConn()
	return t, err
}

// Sleep returns after d, or sooner if it is hurried.
func (t Timer) Sleep(d time.Duration) {
	started := false
	err := t.raw.Read(func(fd uintptr) (over bool) {
		if started {
			var expiries [8]byte
			_, err := Read(fd, expiries[:])
			return err != unix.EAGAIN
		}
		started = true
		when := unix.ItimerSpec{Value: unix.NsecToTimespec(max(1, d.Nanoseconds()))} // 0 is never
		_, _, errno := unix.RawSyscall6(unix.SYS_TIMERFD_SETTIME, fd, 0, uintptr(unsafe.Pointer(&when)), 0, 0, 0)
		return errno != 0
	})
	if err != nil {
		_ = t.file.SetReadDeadline(time.Time{}) // fails only once closed
	}
}

// Hurry ends the present Sleep, or else the next. On the zero Timer it does nothing.
func (t Timer) Hurry() { _ = t.file.SetReadDeadline(time.Unix(0, 1)) }

// Close ends every Sleep.
func (t Timer) Close() error { return t.file.Close() }
