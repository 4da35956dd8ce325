// Package usbip serves a simulated board over USB/IP, so that a Linux kernel
// with vhci-hcd takes it for a real USB device and binds its own drivers.
//
// One TCP connection is one spell of being plugged in. The client imports the
// device, then hands the socket to its kernel, which sends each URB as a
// message. A device that drops off the bus closes the connection, and the next
// import finds whatever the [Board] has become.
//
// The wire format is that of the kernel's Documentation/usb/usbip_protocol.rst.
// Listing devices and isochronous transfers are left out.
package usbip

import (
	"context"
	"encoding/binary"
	"errors"
	"fmt"
	"io"
	"net"
)

// BusID is the name under which the one device is exported.
const BusID = "1-1"

// Device is what a connection talks to.
type Device interface {
	// Control answers a transfer on endpoint 0. An error is a stall.
	Control(requestType, request uint8, value, index uint16, data []byte) (int, error)
	// Gone is closed when the device drops off the bus.
	Gone() <-chan struct{}
}

// streamer is a Device with further endpoints, and firmware that runs behind
// them until it is unplugged.
type streamer interface {
	// transfer blocks until data has moved or ctx ends.
	transfer(ctx context.Context, endpoint uint8, data []byte) (int, error)
}

const (
	protocolVersion = 0x0111
	opRequestImport = 0x8003
	opReplyImport   = 0x0003

	busNumber, deviceNumber, fullSpeed = 1, 2, 2
)

type opHeader struct {
	Version, Code uint16
	Status        uint32
}

type importRequest struct {
	Header opHeader
	BusID  [32]byte
}

type exportedDevice struct {
	Path               [256]byte
	BusID              [32]byte
	Bus, Number, Speed uint32
	_                  [12]byte // ids and classes, which the kernel asks the device for
}

// Serve accepts one client at a time until ctx ends, then closes the listener.
// It calls plug for each import, with a context that ends on unplugging.
func Serve(ctx context.Context, listener net.Listener, plug func(context.Context) Device) error {
	defer listener.Close()
	defer context.AfterFunc(ctx, func() { listener.Close() })()
	for {
		conn, err := listener.Accept()
		if ctx.Err() != nil {
			if err == nil {
				conn.Close()
			}
			return nil
		}
		if err != nil {
			return fmt.Errorf("accepting a USB/IP client: %w", err)
		}
		serveClient(ctx, conn, plug)
	}
}

// serveClient has no error to return: however it ends, the cable is out.
func serveClient(ctx context.Context, conn net.Conn, plug func(context.Context) Device) {
	ctx, unplug := context.WithCancel(ctx)
	defer unplug()
	context.AfterFunc(ctx, func() { conn.Close() })
	if export(conn) != nil {
		return
	}
	device := plug(ctx)
	(&link{conn: conn, device: device, unplug: unplug}).run(ctx)
	if _, ok := device.(streamer); ok {
		<-device.Gone() // so that two runs of the firmware never overlap
	}
}

func export(conn io.ReadWriter) error {
	var header opHeader
	if err := binary.Read(conn, binary.BigEndian, &header); err != nil {
		return err
	}
	if header.Code != opRequestImport {
		return errors.ErrUnsupported
	}
	var busID [32]byte
	if _, err := io.ReadFull(conn, busID[:]); err != nil {
		return err
	}
	if busID != paddedBusID() {
		const noSuchDevice = 4
		return errors.Join(errors.New("no such bus id"),
			binary.Write(conn, binary.BigEndian, opHeader{protocolVersion, opReplyImport, noSuchDevice}))
	}
	return binary.Write(conn, binary.BigEndian, struct {
		Header opHeader
		Device exportedDevice
	}{
		opHeader{protocolVersion, opReplyImport, 0},
		exportedDevice{BusID: busID, Bus: busNumber, Number: deviceNumber, Speed: fullSpeed},
	})
}

func paddedBusID() (padded [32]byte) {
	copy(padded[:], BusID)
	return padded
}
