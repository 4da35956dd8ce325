// Package fuseloop mounts a FUSE file system and reads the kernel's requests.
// It exists for poll, which go-fuse's own server refuses: POLL is answered
// here, and go-fuse decodes and dispatches the rest.
//
// The device is read through the runtime's poller, so a request that waits
// costs a goroutine and no thread.
//
// # Traps
//
// Package os adds every file to an epoll set, in a system call that the
// runtime takes to be instant. On a file that the same process serves, that
// call waits for this loop, and can deadlock with the scheduler.
package fuseloop

import (
	"bytes"
	"encoding/binary"
	"os"
	"syscall"
	"unsafe"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"

	"emotionfs/internal/rawio"
)

// FileSystem is go-fuse's interface, and poll.
type FileSystem interface {
	fuse.RawFileSystem
	// Poll returns an open file's events, and must not wait. Unless wake is nil,
	// it has it called once when there may be new ones.
	Poll(handle uint64, wake func()) (events uint32)
}

// Conn is the kernel's connection to one mount.
type Conn struct {
	files    FileSystem
	protocol *fuse.ProtocolServer
	device   *os.File
	raw      syscall.RawConn
	idle     chan []byte // gives a request to a worker that has none
	done     chan struct{}
}

// Done is closed once the file system is unmounted and no file of it is open.
// Requests that are waiting then are not cancelled; their replies go nowhere.
func (c *Conn) Done() <-chan struct{} { return c.done }

func (c *Conn) serve() {
	defer close(c.done)
	defer close(c.idle)
	defer c.device.Close()
	input := make([]byte, maxTransfer+os.Getpagesize())
	// Whichever way this ends, the connection has.
	_ = c.raw.Read(func(fd uintptr) (ended bool) {
		for {
			switch n, err := rawio.Read(fd, input); err {
			case nil:
				c.dispatch(input[:n])
			case unix.ENOENT: // the request was withdrawn
			default:
				return err != unix.EAGAIN
			}
		}
	})
}

func (c *Conn) dispatch(request []byte) {
	header := headerOf(request)
	op := opcode(header.Opcode)
	_, known := replySizes[op]
	switch {
	case op == opPoll:
		c.poll(header.Unique, request[inHeaderSize:])
	case op == opIoctl:
		c.refuse(request, unix.ENOTTY)
	case !known:
		c.refuse(request, unix.ENOSYS)
	default:
		request = bytes.Clone(request)
		select {
		case c.idle <- request:
		default:
			go c.work(request)
		}
	}
}

// work stays for later requests, since growing a new stack costs more than most of them.
func (c *Conn) work(request []byte) {
	// Every waiting read holds this much room, and most fill little of it.
	// Outside the heap, only what they fill takes memory.
	room, err := unix.Mmap(-1, 0, outHeaderSize+maxTransfer, unix.PROT_READ|unix.PROT_WRITE, unix.MAP_PRIVATE|unix.MAP_ANONYMOUS)
	if err != nil {
		c.refuse(request, unix.ENOMEM)
		return
	}
	defer unix.Munmap(room)
	for more := true; more; request, more = <-c.idle {
		c.handle(request, room)
	}
}

// handle has go-fuse fill in a reply, which it wants cut into its parts.
func (c *Conn) handle(request, room []byte) {
	op := opcode(headerOf(request).Opcode)
	reply := room[:outHeaderSize+replySizes[op]]
	clear(reply)
	if op == opRead || op == opReaddir {
		reply = room[:outHeaderSize+(*fuse.ReadIn)(unsafe.Pointer(&request[0])).Size]
	}
	parts := [][]byte{reply[:outHeaderSize], reply[outHeaderSize:]}
	if _, status := c.protocol.HandleRequest([][]byte{request}, parts); !status.Ok() {
		c.refuse(request, unix.Errno(status))
	} else if length := native.Uint32(reply); length > 0 { // some requests get no reply
		c.send(reply[:length])
	}
}

func (c *Conn) poll(unique uint64, in []byte) {
	handle, waiter, flags := native.Uint64(in), native.Uint64(in[8:]), native.Uint32(in[16:])
	var wake func()
	if flags&fuse.FUSE_POLL_SCHEDULE_NOTIFY != 0 {
		wake = func() { c.send(message(notifyPoll, 0, native.AppendUint64(nil, waiter))) }
	}
	var out [8]byte
	native.PutUint32(out[:], c.files.Poll(handle, wake))
	c.send(message(0, unique, out[:]))
}

func (c *Conn) refuse(request []byte, errno unix.Errno) {
	c.send(message(-int32(errno), headerOf(request).Unique, nil))
}

// send has no error to give: the kernel refuses only what it no longer waits for.
func (c *Conn) send(message []byte) {
	_ = c.raw.Control(func(fd uintptr) { _, _ = rawio.Write(fd, message) })
}

// ForgetAttributes makes the kernel ask for a node's mode and size again. It
// then also keeps nothing from a GETATTR that is still to be answered.
func (c *Conn) ForgetAttributes(node uint64) {
	body, _ := binary.Append(nil, native, fuse.NotifyInvalInodeOut{Ino: node, Off: -1})
	c.send(message(notifyInode, 0, body))
}

// ForgetName makes the kernel look a name up again. It waits for the lookups
// that are under way in that folder, so the caller must not hold those up.
func (c *Conn) ForgetName(folder uint64, name string) {
	body, _ := binary.Append(nil, native, fuse.NotifyInvalEntryOut{Parent: folder, NameLen: uint32(len(name))})
	notice := message(notifyEntry, 0, append(body, name+"\x00"...))
	_ = c.raw.Control(func(fd uintptr) { _, _ = unix.Write(int(fd), notice) })
}
