package fuseloop

import (
	"encoding/binary"
	"unsafe"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// The numbers are those of the kernel's include/uapi/linux/fuse.h.

type opcode uint32

const (
	opRead    opcode = 15
	opReaddir opcode = 28
	opIoctl   opcode = 39
	opPoll    opcode = 40
)

// Messages that answer no request have these in place of an error.
const notifyPoll, notifyInode, notifyEntry = 1, 2, 3

const (
	inHeaderSize  = int(unsafe.Sizeof(fuse.InHeader{}))
	outHeaderSize = 16
	maxTransfer   = 128 << 10 // of one read or write
)

// replySizes has the requests that go-fuse is given, and the size of each one's
// reply apart from its header and any data. The kernel takes ENOSYS for any
// other as a reason not to ask again.
var replySizes = map[opcode]uintptr{
	1:         unsafe.Sizeof(fuse.EntryOut{}), // LOOKUP
	2:         0,                              // FORGET
	3:         unsafe.Sizeof(fuse.AttrOut{}),  // GETATTR
	4:         unsafe.Sizeof(fuse.AttrOut{}),  // SETATTR
	6:         unsafe.Sizeof(fuse.EntryOut{}), // SYMLINK
	8:         unsafe.Sizeof(fuse.EntryOut{}), // MKNOD
	9:         unsafe.Sizeof(fuse.EntryOut{}), // MKDIR
	10:        0,                              // UNLINK
	11:        0,                              // RMDIR
	12:        0,                              // RENAME
	14:        unsafe.Sizeof(fuse.OpenOut{}),  // OPEN
	opRead:    0,
	16:        unsafe.Sizeof(fuse.WriteOut{}),  // WRITE
	17:        unsafe.Sizeof(fuse.StatfsOut{}), // STATFS
	18:        0,                               // RELEASE
	25:        0,                               // FLUSH
	26:        unsafe.Sizeof(fuse.InitOut{}),   // INIT
	27:        unsafe.Sizeof(fuse.OpenOut{}),   // OPENDIR
	opReaddir: 0,
	29:        0,                               // RELEASEDIR
	34:        0,                               // ACCESS
	35:        unsafe.Sizeof(fuse.CreateOut{}), // CREATE
	36:        0,                               // INTERRUPT
	38:        0,                               // DESTROY
	42:        0,                               // BATCH_FORGET
}

var native = binary.NativeEndian

func headerOf(request []byte) *fuse.InHeader { return (*fuse.InHeader)(unsafe.Pointer(&request[0])) }

// message puts a header before body.
func message(status int32, unique uint64, body []byte) []byte {
	out := make([]byte, outHeaderSize, outHeaderSize+len(body))
	native.PutUint32(out, uint32(cap(out)))
	native.PutUint32(out[4:], uint32(status))
	native.PutUint64(out[8:], unique)
	return append(out, body...)
}
