package dfu

import (
	"context"
	"fmt"
	"io"
	"slices"
	"strings"
	"unicode/utf16"
)

// Device is a DfuSe bootloader. Its fields are for reading. It is not safe for
// concurrent use.
type Device struct {
	Release       uint16 // bcdDevice
	Configuration uint8
	Interface     uint8
	TransferSize  int
	Memories      []Memory

	pipe          Pipe
	transferLimit int
	// What the bootloader is known to be doing; see selectMemory and seek.
	selected     bool
	alt          uint8
	state        state
	pointer      uint32
	pointerKnown bool
}

const (
	descriptorDevice        = 1
	descriptorConfiguration = 2
	descriptorString        = 3
	descriptorInterface     = 4
	descriptorDFU           = 0x21

	wordSize = 4 // the bootloader programs whole words
)

// Open reads the device's descriptors. It sends no DFU request, and so does
// not disturb a program that is flashing the device. The caller keeps the pipe
// and closes it.
func Open(pipe Pipe) (*Device, error) {
	d := &Device{pipe: pipe, transferLimit: maxTransfer}
	device, err := d.descriptor(descriptorDevice, 0, 0, 18, 18)
	if err != nil {
		return nil, err
	}
	d.Release = le.Uint16(device[12:])
	header, err := d.descriptor(descriptorConfiguration, 0, 0, 9, 9)
	if err != nil {
		return nil, err
	}
	d.Configuration = header[5]
	// ST's example stalls a direct request for the DFU descriptor.
	all, err := d.descriptor(descriptorConfiguration, 0, 0, 9, int(le.Uint16(header[2:])))
	if err != nil {
		return nil, err
	}
	for len(all) >= 2 && all[0] >= 2 && int(all[0]) <= len(all) {
		if err := d.learn(all[:all[0]]); err != nil {
			return nil, err
		}
		all = all[all[0]:]
	}
	if len(d.Memories) == 0 || d.TransferSize < 2*wordSize {
		return nil, failf(ErrProtocol, "the device describes no usable DFU interface, so it is not ST's bootloader")
	}
	return d, nil
}

// learn notes what one descriptor of the configuration says.
func (d *Device) learn(descriptor []byte) error {
	const classApplication, subclassDFU = 0xFE, 1 // the protocol varies among ST's bootloaders
	switch kind := descriptor[1]; {
	case kind == descriptorDFU && len(descriptor) >= 7 && len(d.Memories) > 0 && d.TransferSize == 0:
		d.TransferSize = int(le.Uint16(descriptor[5:]))
	case kind == descriptorInterface && len(descriptor) >= 9 && descriptor[5] == classApplication && descriptor[6] == subclassDFU:
		if len(d.Memories) > 0 && descriptor[2] != d.Interface {
			return nil
		}
		name, err := d.text(descriptor[8])
		if err != nil {
			return err
		}
		memory := Memory{Alt: descriptor[3], Name: name}
		memory.Regions, memory.layoutErr = parseLayout(name)
		d.Interface, d.Memories = descriptor[2], append(d.Memories, memory)
	}
	return nil
}

func (d *Device) descriptor(kind, index uint8, language uint16, atLeast, atMost int) ([]byte, error) {
	const standardIn, getDescriptor = 0x80, 6
	data := make([]byte, atMost)
	n, err := d.pipe.Control(standardIn, getDescriptor, uint16(kind)<<8|uint16(index), language, data)
	if err != nil {
		return nil, fmt.Errorf("cannot read the device's descriptors: %w; replug it in DFU mode", err)
	}
	if n < atLeast {
		return nil, failf(ErrProtocol, "the device's descriptor of type %d has only %d bytes; replug it in DFU mode", kind, n)
	}
	return data[:n], nil
}

// text reads a string descriptor. Some are padded with NULs, and some declare
// more bytes than they have.
func (d *Device) text(index uint8) (string, error) {
	const english = 0x0409 // ST's bootloaders have no other language
	if index == 0 {
		return "", nil
	}
	data, err := d.descriptor(descriptorString, index, english, 2, 255)
	if err != nil {
		return "", err
	}
	var units []uint16
	for i := 2; i+2 <= min(len(data), int(data[0])); i += 2 {
		units = append(units, le.Uint16(data[i:]))
	}
	text, _, _ := strings.Cut(string(utf16.Decode(units)), "\x00")
	return text, nil
}

// memory returns the memory of an alternate setting, if its layout is known.
func (d *Device) memory(alt uint8) (Memory, error) {
	i := slices.IndexFunc(d.Memories, func(m Memory) bool { return m.Alt == alt })
	if i < 0 {
		return Memory{}, failf(ErrUnsuitable, "the device has no alternate setting %d", alt)
	}
	if err := d.Memories[i].layoutErr; err != nil {
		return Memory{}, failf(ErrProtocol, "alternate setting %d cannot be used safely: %w", alt, err)
	}
	return d.Memories[i], nil
}

// Upload copies length bytes at address from a memory to w. The bootloader
// would answer for any address, so the range must be readable by its layout.
func (d *Device) Upload(ctx context.Context, w io.Writer, alt uint8, address uint32, length int, progress Progress) error {
	memory, err := d.memory(alt)
	if err != nil {
		return err
	}
	if length < 0 {
		return failf(ErrUnsuitable, "cannot read %d bytes", length)
	}
	for next := uint64(address); next < uint64(address)+uint64(length); {
		region, ok := memory.RegionAt(uint32(next))
		if !ok || !region.Readable || next == addressSpace {
			return failf(ErrUnsuitable, "address 0x%08X is not readable in %q; ask for less", next, memory.Name)
		}
		next = region.End()
	}
	advance := progress.start(Reading, length)
	for length > 0 {
		data, err := d.readBlock(ctx, alt, address, min(length, d.blockSize()))
		if err != nil {
			return err
		}
		if _, err := w.Write(data); err != nil {
			return fmt.Errorf("cannot save what was read: %w", err)
		}
		address, length = address+uint32(len(data)), length-len(data)
		advance(len(data))
	}
	return nil
}

// Start leaves DFU mode. The device drops off the bus, and comes back as its
// application if it has one.
func (d *Device) Start(ctx context.Context) error {
	first := d.Memories[0]
	if err := d.selectMemory(ctx, first.Alt); err != nil {
		return err
	}
	// ST's example resets, but its ROM bootloaders jump by way of the pointer.
	if application, ok := first.Application(); ok {
		if err := d.setPointer(ctx, application.Address); err != nil {
			return err
		}
	}
	if err := d.abort(); err != nil {
		return err
	}
	// The device may be gone before it answers either request, so the only
	// sign of failure is an answer that shows it staying.
	_ = d.send(requestDnload, firstBlock, nil)
	d.selected = false
	if status, err := d.getStatus(); err == nil && (status.state < stateManifestSync || status.state > stateManifestWaitReset) {
		return failf(ErrProtocol, "the bootloader will not start the application (%v); unplug and replug the board", status)
	}
	return nil
}
