package usbip

import (
	"context"
	"encoding/binary"
	"errors"
	"io"
	"net"
	"unicode/utf16"
)

const (
	dataIn, notifyIn, dataOut = 0x81, 0x82, 0x03
	packetSize                = 64
)

var errStall = errors.New("stall")

// acm is the board in application mode: a CDC ACM serial port.
type acm struct {
	product, serial string
	lineCoding      [7]byte
	port            net.Conn    // the host's end of the firmware's line
	packets         chan []byte // from the firmware
	gone            chan struct{}
}

// newACM runs the firmware until ctx ends.
func newACM(ctx context.Context, product, serial string, firmware func(context.Context, io.ReadWriteCloser)) *acm {
	port, line := net.Pipe()
	a := &acm{product: product, serial: serial, port: port, packets: make(chan []byte), gone: make(chan struct{})}
	context.AfterFunc(ctx, func() { port.Close() })
	go func() {
		defer close(a.gone)
		defer line.Close()
		firmware(ctx, line)
	}()
	go a.packetize(ctx)
	return a
}

func (a *acm) packetize(ctx context.Context) {
	for {
		packet := make([]byte, packetSize)
		n, err := a.port.Read(packet)
		if err != nil {
			return
		}
		select {
		case a.packets <- packet[:n]:
		case <-ctx.Done():
			return
		}
	}
}

func (a *acm) Gone() <-chan struct{} { return a.gone }

func (a *acm) transfer(ctx context.Context, endpoint uint8, data []byte) (int, error) {
	var packets <-chan []byte
	switch endpoint {
	case dataOut:
		return a.port.Write(data)
	case dataIn:
		packets = a.packets
	case notifyIn: // never has anything to say
	default:
		return 0, errStall
	}
	select {
	case packet := <-packets:
		return copy(data, packet), nil
	case <-a.gone:
		return 0, io.EOF
	case <-ctx.Done():
		return 0, ctx.Err()
	}
}

func (a *acm) Control(_, request uint8, value, _ uint16, data []byte) (int, error) {
	const (
		getStatus, clearFeature, getDescriptor, setConfiguration = 0, 1, 6, 9
		setLineCoding, getLineCoding, setControlLineState        = 0x20, 0x21, 0x22
	)
	switch request {
	case getStatus:
		return copy(data, []byte{0, 0}), nil
	case getDescriptor:
		if descriptor := a.descriptor(uint8(value>>8), uint8(value)); descriptor != nil {
			return copy(data, descriptor), nil
		}
	case setLineCoding:
		return copy(a.lineCoding[:], data), nil
	case getLineCoding:
		return copy(data, a.lineCoding[:]), nil
	case clearFeature, setConfiguration, setControlLineState:
		return 0, nil
	}
	return 0, errStall
}

func (a *acm) descriptor(kind, index uint8) []byte {
	const device, configuration, text, iface, endpoint, functional = 1, 2, 3, 4, 5, 0x24
	const bulk, interrupt = 2, 3
	switch kind {
	case device:
		return []byte{
			18, device, 0x00, 0x02, 2, 0, 0, packetSize,
			0x83, 0x04, 0x40, 0x57, 0x00, 0x02, // 0483:5740, release 2.00
			1, 2, 3, 1,
		}
	case configuration:
		return []byte{
			9, configuration, 67, 0, 2, 1, 0, 0xC0, 50,
			9, iface, 0, 0, 1, 2, 2, 1, 0, // abstract control model
			5, functional, 0, 0x10, 0x01, // CDC 1.10
			5, functional, 1, 0, 1, // call management
			4, functional, 2, 2, // line coding and state
			5, functional, 6, 0, 1, // union of both interfaces
			7, endpoint, notifyIn, interrupt, 8, 0, 255,
			9, iface, 1, 0, 2, 10, 0, 0, 0, // data
			7, endpoint, dataOut, bulk, packetSize, 0, 0,
			7, endpoint, dataIn, bulk, packetSize, 0, 0,
		}
	case text:
		if texts := []string{"\u0409", "STMicroelectronics", a.product, a.serial}; int(index) < len(texts) {
			units := utf16.Encode([]rune(texts[index]))
			all, _ := binary.Append([]byte{byte(2 + 2*len(units)), text}, binary.LittleEndian, units)
			return all
		}
	}
	return nil
}
