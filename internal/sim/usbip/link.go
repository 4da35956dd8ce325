package usbip

import (
	"bufio"
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"sync"
	"syscall"
)

const (
	cmdSubmit = 1 + iota
	cmdUnlink
	retSubmit
	retUnlink

	directionIn = 1
	endpointIn  = 0x80
	maxURB      = 64 << 10
	maxQueued   = 64 // URBs on one endpoint; cdc-acm keeps 16
)

// message is the header that all four URB messages share.
type message struct {
	Command, Sequence, Device, Direction, Endpoint uint32

	Argument int32 // the flags of a submit, the victim of an unlink, the status of a reply
	Length   uint32
	_        [3]uint32 // for isochronous and interrupt timing
	Setup    [8]byte
}

type urb struct {
	message
	data []byte
	ctx  context.Context // ends when the URB is unlinked
}

// link carries the URBs of one connection. Each endpoint works through its
// own in order, so that a read with nothing to return holds up no other.
type link struct {
	conn   net.Conn
	device Device
	unplug context.CancelFunc

	mu      sync.Mutex // also keeps replies whole
	pending map[uint32]context.CancelFunc
}

func (l *link) run(ctx context.Context) {
	var workers sync.WaitGroup
	defer workers.Wait()
	defer l.unplug()
	l.pending = map[uint32]context.CancelFunc{}
	queues := map[uint8]chan urb{}
	for in := bufio.NewReader(l.conn); ; {
		next, err := readURB(in)
		if err != nil {
			return
		}
		if next.Command == cmdUnlink {
			l.unlink(next.message)
			continue
		}
		endpoint := next.endpoint()
		if queues[endpoint] == nil {
			queue := make(chan urb, maxQueued)
			queues[endpoint] = queue
			workers.Go(func() { l.work(ctx, queue) })
		}
		l.mu.Lock()
		next.ctx, l.pending[next.Sequence] = context.WithCancel(ctx)
		l.mu.Unlock()
		select {
		case queues[endpoint] <- next:
		case <-ctx.Done():
			return
		}
	}
}

func readURB(in io.Reader) (u urb, err error) {
	if err := binary.Read(in, binary.BigEndian, &u.message); err != nil || u.Command == cmdUnlink {
		return u, err
	}
	if u.Command != cmdSubmit || u.Length > maxURB {
		return u, errors.New("not a URB")
	}
	u.data = make([]byte, u.Length)
	if u.Direction != directionIn {
		_, err = io.ReadFull(in, u.data)
	}
	return u, err
}

// endpoint returns the address; both directions of endpoint 0 are one pipe.
func (m message) endpoint() uint8 {
	if m.Endpoint != 0 && m.Direction == directionIn {
		return uint8(m.Endpoint) | endpointIn
	}
	return uint8(m.Endpoint)
}

func (l *link) work(ctx context.Context, queue <-chan urb) {
	for {
		select {
		case u := <-queue:
			if u.ctx.Err() == nil {
				l.carryOut(u)
			}
		case <-ctx.Done():
			return
		}
	}
}

func (l *link) carryOut(u urb) {
	n, err := 0, errors.ErrUnsupported
	if setup := u.Setup[:]; u.Endpoint == 0 {
		n, err = l.device.Control(setup[0], setup[1], binary.LittleEndian.Uint16(setup[2:]), binary.LittleEndian.Uint16(setup[4:]), u.data)
	} else if device, ok := l.device.(streamer); ok {
		n, err = device.transfer(u.ctx, u.endpoint(), u.data)
	}
	select {
	case <-l.device.Gone():
		// A last answer still goes out, as it would before a reset.
		defer l.unplug()
		if err != nil {
			return
		}
	default:
	}
	reply := message{Command: retSubmit, Sequence: u.Sequence, Length: uint32(n)}
	if err != nil {
		reply.Argument = -int32(syscall.EPIPE)
	}
	if u.Direction != directionIn {
		n = 0
	}
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.retire(u.Sequence) {
		l.send(reply, u.data[:n])
	}
}

// unlink answers in place of the URB, unless that has been answered already.
func (l *link) unlink(request message) {
	l.mu.Lock()
	defer l.mu.Unlock()
	reply := message{Command: retUnlink, Sequence: request.Sequence}
	if l.retire(uint32(request.Argument)) {
		reply.Argument = -int32(syscall.ECONNRESET)
	}
	l.send(reply, nil)
}

// retire reports whether the URB was still waiting for its one reply.
func (l *link) retire(sequence uint32) bool {
	cancel, ok := l.pending[sequence]
	if ok {
		cancel()
		delete(l.pending, sequence)
	}
	return ok
}

func (l *link) send(reply message, data []byte) {
	header, _ := binary.Append(nil, binary.BigEndian, reply)
	if _, err := l.conn.Write(append(header, data...)); err != nil {
		l.unplug()
	}
}
