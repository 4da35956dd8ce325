package usbip

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"os"
)

// Attach plugs the device served at address into a port of this machine's
// vhci-hcd, counted from 0. It is "usbip attach", but with a choice of port: a
// real board keeps its port when it changes mode.
func Attach(address *net.TCPAddr, port int) error {
	conn, err := net.DialTCP("tcp", nil, address)
	if err != nil {
		return err
	}
	defer conn.Close() // the kernel keeps its own reference
	device, err := importDevice(conn)
	if err != nil {
		return fmt.Errorf("importing from %v: %w", address, err)
	}
	socket, err := conn.File()
	if err != nil {
		return err
	}
	defer socket.Close()
	request := fmt.Appendf(nil, "%d %d %d %d", port, socket.Fd(), device.Bus<<16|device.Number, device.Speed)
	return os.WriteFile("/sys/devices/platform/vhci_hcd.0/attach", request, 0)
}

func importDevice(conn io.ReadWriter) (device exportedDevice, err error) {
	request := importRequest{opHeader{protocolVersion, opRequestImport, 0}, paddedBusID()}
	if err := binary.Write(conn, binary.BigEndian, request); err != nil {
		return device, err
	}
	var reply opHeader
	if err := binary.Read(conn, binary.BigEndian, &reply); err != nil {
		return device, err
	}
	if reply.Status != 0 {
		return device, fmt.Errorf("refused with status %d", reply.Status)
	}
	err = binary.Read(conn, binary.BigEndian, &device)
	return device, err
}
