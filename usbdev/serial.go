package usbdev

import (
	"cmp"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"strings"
	"sync"
	"time"

	"go.bug.st/serial"
	"golang.org/x/sys/unix"

	"emotionfs/internal/holders"
	"emotionfs/internal/rawio"
)

// SerialPort is a board's serial port, held by this process alone.
type SerialPort struct {
	port serial.Port // sets the terminal up

	input   *rawio.Input
	timeout time.Duration

	// A second descriptor holds the lock and carries the data. The library's
	// would block for ever on a board that has stopped reading, and its every
	// read wakes several threads.
	mu sync.Mutex
	fd int
}

// OpenSerial opens the terminal at path, which may be a symlink, in raw mode.
// Its errors wrap fs.ErrNotExist or fs.ErrPermission where they apply.
func OpenSerial(path string) (*SerialPort, error) {
	fd, err := unix.Open(path, unix.O_RDWR|unix.O_NOCTTY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		return nil, explainOpen(path, err)
	}
	port, err := claimSerial(path, fd)
	if err != nil {
		unix.Close(fd)
		return nil, explainOpen(path, err)
	}
	input, err := rawio.NewInput(fd)
	if err != nil {
		return nil, errors.Join(explainOpen(path, err), port.Close(), unix.Close(fd))
	}
	return &SerialPort{port: port, input: input, timeout: -1, fd: fd}, nil
}

func claimSerial(path string, fd int) (serial.Port, error) {
	if _, err := unix.IoctlGetTermios(fd, unix.TCGETS); err != nil {
		return nil, err
	}
	// A terminal's exclusive mode does not keep root out; a lock does.
	if err := unix.Flock(fd, unix.LOCK_EX|unix.LOCK_NB); err != nil {
		return nil, err
	}
	if exclusive, err := unix.IoctlGetUint32(fd, unix.TIOCGEXCL); err == nil && exclusive != 0 {
		return nil, unix.EBUSY
	}
	// Most terminal programs claim nothing, yet would take replies meant for us.
	// Whatever made a pseudo-terminal may keep it open without reading it, but
	// its number may also have passed to someone's shell.
	pseudo := isPseudoTerminal(fd)
	if pseudo && holders.AsInput(path) != nil || !pseudo && holders.Of(path) != nil {
		return nil, unix.EBUSY
	}
	port, err := serial.Open(path, &serial.Mode{BaudRate: 115200})
	if err != nil {
		return nil, err
	}
	// The library set exclusive mode. On a pseudo-terminal that would outlive
	// this process if it were killed, and shut out the next one.
	if pseudo {
		if err := unix.IoctlSetInt(fd, unix.TIOCNXCL, 0); err != nil {
			return nil, errors.Join(err, port.Close())
		}
	}
	return port, nil
}

func isPseudoTerminal(fd int) bool {
	const firstMajor, lastMajor = 136, 143
	var stat unix.Stat_t
	if unix.Fstat(fd, &stat) != nil {
		return false
	}
	major := unix.Major(uint64(stat.Rdev))
	return firstMajor <= major && major <= lastMajor
}

func explainOpen(path string, err error) error {
	switch {
	case errors.Is(err, fs.ErrNotExist):
		return fmt.Errorf("port %s: %w; plug the board in, or see emotionfs list", path, err)
	case errors.Is(err, fs.ErrPermission):
		return fmt.Errorf("port %s: %w; join the port's group (usually dialout), or install the udev rules 60-emotionfs.rules, join plugdev and replug the board", path, err)
	case errors.Is(err, unix.EBUSY), errors.Is(err, unix.EWOULDBLOCK):
		who := cmp.Or(strings.Join(holders.Of(path), ", "), "another program")
		return fmt.Errorf("port %s is in use by %s; unmount or close that first", path, who)
	case errors.Is(err, unix.ENOTTY), errors.Is(err, unix.EISDIR):
		return fmt.Errorf("%s is not a serial port; give one such as /dev/ttyACM0, or see emotionfs list", path)
	}
	return fmt.Errorf("port %s: %w; replug the board", path, err)
}

// Read waits for input. It returns 0, nil when the read timeout passes, and an
// error once the port is closed or the board has gone.
func (p *SerialPort) Read(data []byte) (int, error) {
	if p.timeout >= 0 {
		// Only a closed port refuses these, and the read says so.
		_ = p.input.SetDeadline(time.Now().Add(p.timeout))
		defer p.input.SetDeadline(time.Time{})
	}
	switch n, err := p.input.Read(data); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		return 0, nil
	case err == nil && n == 0 && len(data) > 0:
		return 0, errHungUp
	default:
		return n, err
	}
}

var errHungUp = errors.New("the port has hung up")

// SetReadTimeout bounds later reads; -1 lets them wait for ever. It is for the
// goroutine that reads.
func (p *SerialPort) SetReadTimeout(timeout time.Duration) error {
	p.timeout = timeout
	return nil
}

// Write never blocks: it fails with EAGAIN when the board takes no more.
func (p *SerialPort) Write(data []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	n, err := rawio.Write(uintptr(p.fd), data)
	if err == nil && n < len(data) {
		err = unix.EAGAIN
	}
	return n, err
}

// Close ends a waiting Read and releases the port.
func (p *SerialPort) Close() error {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.fd < 0 {
		return fs.ErrClosed
	}
	// The kernel would wait 30 s for a stuck board to take what is queued.
	// Both calls fail, harmlessly, on a board that has gone.
	if queued, _ := unix.IoctlGetUint32(p.fd, unix.TIOCOUTQ); queued > 0 {
		_ = p.port.ResetOutputBuffer()
	}
	err := errors.Join(p.input.Close(), p.port.Close(), unix.Close(p.fd))
	p.fd = -1
	return err
}
