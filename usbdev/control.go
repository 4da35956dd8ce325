package usbdev

import (
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"syscall"
	"unsafe"

	"golang.org/x/sys/unix"
)

// ctrlTransfer is struct usbdevfs_ctrltransfer of linux/usbdevice_fs.h.
type ctrlTransfer struct {
	requestType, request uint8
	value, index, length uint16
	timeoutMillis        uint32
	data                 unsafe.Pointer
}

// Request numbers in the generic encoding, which x86, arm and riscv share. The
// size of ctrlTransfer, and so its number, depends on the size of a pointer.
const (
	iocWrite, iocRead = 1 << 30, 2 << 30

	usbdevfsControl        = iocRead | iocWrite | unsafe.Sizeof(ctrlTransfer{})<<16 | 'U'<<8 // number 0
	usbdevfsClaimInterface = iocRead | unsafe.Sizeof(uint32(0))<<16 | 'U'<<8 | 15
)

const (
	controlTimeoutMillis = 5000

	recipientMask      = 0x1F
	recipientInterface = 0x01
)

// ControlPipe is a board's endpoint 0. It is safe for concurrent use.
type ControlPipe struct {
	node *os.File
	conn syscall.RawConn
}

// OpenControl opens the board's usbfs node, which the caller must close. It
// sends nothing to the board.
func OpenControl(b Board) (*ControlPipe, error) {
	node, err := os.OpenFile(fmt.Sprintf("/dev/bus/usb/%03d/%03d", b.Bus, b.Address), os.O_RDWR, 0)
	if errors.Is(err, fs.ErrPermission) {
		return nil, fmt.Errorf("%w; install the udev rule 60-emotionfs.rules in /etc/udev/rules.d and the package acl, join the group plugdev and replug the board", err)
	}
	if err != nil {
		return nil, fmt.Errorf("cannot reach board %v: %w", b, err)
	}
	conn, err := node.SyscallConn()
	if err != nil {
		node.Close()
		return nil, fmt.Errorf("cannot reach board %v: %w", b, err)
	}
	return &ControlPipe{node, conn}, nil
}

// Control makes one control transfer and returns the length of its data stage.
// The top bit of rType says whether data is filled or sent. A stall is EPIPE,
// an unplugged board ENODEV, and five seconds of silence ETIMEDOUT.
//
// A request to an interface claims it until Close, which keeps two programs
// from talking to it at once.
func (p *ControlPipe) Control(rType, request uint8, val, idx uint16, data []byte) (int, error) {
	if len(data) > math.MaxUint16 {
		return 0, fmt.Errorf("%d bytes do not fit a control transfer", len(data))
	}
	if rType&recipientMask == recipientInterface {
		if err := p.claim(uint8(idx)); err != nil {
			return 0, err
		}
	}
	n, err := p.ioctl(usbdevfsControl, unsafe.Pointer(&ctrlTransfer{
		requestType: rType, request: request, value: val, index: idx,
		length: uint16(len(data)), data: unsafe.Pointer(unsafe.SliceData(data)),
		timeoutMillis: controlTimeoutMillis,
	}))
	if errors.Is(err, unix.EPIPE) {
		return 0, stall{}
	}
	return n, err
}

// stall is EPIPE without the words "broken pipe", which mislead here.
type stall struct{}

func (stall) Error() string { return "the device refused the request" }
func (stall) Unwrap() error { return unix.EPIPE }

// claim costs no USB traffic, and nothing if the interface is ours already.
func (p *ControlPipe) claim(number uint8) error {
	_, err := p.ioctl(usbdevfsClaimInterface, unsafe.Pointer(new(uint32(number))))
	if errors.Is(err, unix.EBUSY) {
		return fmt.Errorf("another program or driver is using the board (%w)", err)
	}
	return err
}

func (p *ControlPipe) ioctl(request uintptr, argument unsafe.Pointer) (int, error) {
	var result uintptr
	var errno syscall.Errno
	if err := p.conn.Control(func(fd uintptr) {
		result, _, errno = unix.Syscall(unix.SYS_IOCTL, fd, request, uintptr(argument))
	}); err != nil {
		return 0, err
	}
	if errno != 0 {
		return 0, errno
	}
	return int(result), nil
}

// Close releases the claimed interfaces and the node.
func (p *ControlPipe) Close() error { return p.node.Close() }
