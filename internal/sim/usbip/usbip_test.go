package usbip

import (
	"bytes"
	"context"
	"encoding/binary"
	"io"
	"net"
	"sync"
	"syscall"
	"testing"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
)

// kernel plays vhci-hcd. The real one is in test/usb, but runs without the
// race detector.
type kernel struct {
	*testing.T
	conn net.Conn
}

func serve(t *testing.T, dfu *bootloader.Device) (attach func() kernel) {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	if err != nil {
		t.Fatal(err)
	}
	board := Board{Bootloader: dfu, Firmware: func(_ context.Context, line io.ReadWriteCloser) { _, _ = io.Copy(line, line) }}
	var server sync.WaitGroup
	t.Cleanup(server.Wait)
	server.Go(func() {
		if err := Serve(t.Context(), listener, board.Plug); err != nil {
			t.Error(err)
		}
	})
	return func() kernel {
		conn, err := net.Dial("tcp", listener.Addr().String())
		if err != nil {
			t.Fatal(err)
		}
		t.Cleanup(func() { conn.Close() })
		if _, err := importDevice(conn); err != nil {
			t.Fatal(err)
		}
		return kernel{t, conn}
	}
}

func (k kernel) send(m message, data string) {
	header, _ := binary.Append(nil, binary.BigEndian, m)
	if _, err := k.conn.Write(append(header, data...)); err != nil {
		k.Fatal(err)
	}
}

// receive returns the next reply. Odd sequence numbers are for IN transfers.
func (k kernel) receive() (m message, data []byte) {
	err := binary.Read(k.conn, binary.BigEndian, &m)
	if err == nil && m.Sequence%2 == 1 {
		data = make([]byte, m.Length)
		_, err = io.ReadFull(k.conn, data)
	}
	if err != nil {
		k.Fatal(err)
	}
	return m, data
}

func (k kernel) product() uint16 {
	k.send(message{Command: cmdSubmit, Sequence: 1, Direction: directionIn, Length: 64, Setup: [8]byte{0x80, 6, 0, 1}}, "")
	_, descriptor := k.receive()
	return binary.LittleEndian.Uint16(descriptor[10:])
}

func TestWhatIsInFlashDecidesWhatComesBackAfterAReset(t *testing.T) {
	for want, image := range map[uint16][]byte{0xDF11: nil, 0x5740: fixture.Application(1, 8)} {
		dfu := bootloader.New(bootloader.Options{Faults: bootloader.Faults{PowerCutAfter: 1}})
		dfu.Poke(bootloader.AppStart, image)
		attach := serve(t, dfu)
		k := attach()
		if got := k.product(); got != 0xDF11 {
			t.Errorf("before the reset: product %04x", got)
		}
		if _, err := k.conn.Read(make([]byte, 1)); err != io.EOF {
			t.Errorf("the reset left the connection with %v", err)
		}
		if got := attach().product(); got != want {
			t.Errorf("after the reset: product %04x, want %04x", got, want)
		}
	}
}

func TestAnUnlinkedURBGetsNoAnswerAndHoldsUpNoOther(t *testing.T) {
	k := serve(t, nil)()
	k.send(message{Command: cmdSubmit, Sequence: 3, Direction: directionIn, Endpoint: notifyIn &^ endpointIn, Length: 8}, "")
	k.send(message{Command: cmdSubmit, Sequence: 5, Direction: directionIn, Endpoint: dataIn &^ endpointIn, Length: 128}, "")
	k.send(message{Command: cmdUnlink, Sequence: 6, Argument: 3}, "")
	if reply, _ := k.receive(); reply.Command != retUnlink || reply.Argument != -int32(syscall.ECONNRESET) {
		t.Errorf("unlink: got %+v", reply)
	}
	k.send(message{Command: cmdSubmit, Sequence: 8, Endpoint: dataOut, Length: 4}, "*dev")
	for range 2 {
		reply, data := k.receive()
		if reply.Argument != 0 || reply.Length != 4 || reply.Sequence == 5 && !bytes.Equal(data, []byte("*dev")) {
			t.Errorf("echo: got %+v, %q", reply, data)
		}
	}
	k.send(message{Command: cmdSubmit, Sequence: 10, Setup: [8]byte{0x21, 0x7F}}, "")
	if reply, _ := k.receive(); reply.Sequence != 10 || reply.Argument != -int32(syscall.EPIPE) {
		t.Errorf("unknown request: got %+v", reply)
	}
}
