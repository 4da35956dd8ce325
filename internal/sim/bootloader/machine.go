package bootloader

import (
	"encoding/binary"
	"slices"
	"time"
)

const (
	requestDnload = 1 + iota
	requestUpload
	requestGetStatus
	requestClrStatus
	requestGetState
	requestAbort
)

const (
	stateIdle         = 2
	stateDnloadSync   = 3
	stateDnbusy       = 4
	stateDnloadIdle   = 5
	stateManifestSync = 6
	stateManifest     = 7
	stateUploadIdle   = 9
	stateError        = 10
	stateInvalid      = 15 // a status code, stored as the state by mistake

	statusOK       = 0
	statusTarget   = 1
	statusFirmware = 10
	statusVendor   = 11
	statusUnknown  = 14

	commandList       = 0x00
	commandSetPointer = 0x21
	commandErase      = 0x41
)

// machine is the bootloader's RAM.
type machine struct {
	state, status uint8
	pointer       uint32

	block   uint16 // of the DNLOAD that waits for its GETSTATUS
	payload []byte

	busyUntil               time.Time
	busyPolls, stalledPolls int
}

func (m *machine) in(states ...uint8) bool { return slices.Contains(states, m.state) }

func (d *Device) classOut(request uint8, value uint16, data []byte) (int, error) {
	m := &d.dfu
	switch request {
	case requestDnload:
		return d.dnload(value, data)
	case requestClrStatus:
		if m.state == stateError {
			m.state, m.status = stateIdle, statusOK
		} else {
			m.state, m.status = stateError, statusUnknown
		}
		return 0, nil
	case requestAbort:
		if m.in(stateIdle, stateDnloadSync, stateDnloadIdle, stateManifestSync, stateUploadIdle) {
			m.state, m.status = stateIdle, statusOK
		}
		return 0, nil
	}
	return 0, ErrStall
}

func (d *Device) classIn(request uint8, value uint16, data []byte) (int, error) {
	switch request {
	case requestUpload:
		return d.upload(value, data)
	case requestGetStatus:
		return d.getStatus(data)
	case requestGetState:
		return copy(data, []byte{d.dfu.state}), nil
	}
	return 0, ErrStall
}

func (d *Device) dnload(block uint16, data []byte) (int, error) {
	m := &d.dfu
	switch {
	case !m.in(stateIdle, stateDnloadIdle):
		return 0, ErrStall
	case len(data) > d.options.TransferSize: // overruns the buffer
		d.vanish()
		return 0, ErrGone
	case len(data) > 0:
		m.state, m.block, m.payload = stateDnloadSync, block, slices.Clone(data)
		return len(data), nil
	}
	if d.model.rom && m.pointer != d.model.appStart { // there is no vector table to jump through
		m.state, m.status = stateError, statusFirmware
		return 0, nil
	}
	m.state = stateManifestSync
	switch d.options.Leave {
	case RefuseToLeave:
		m.state = stateIdle
		return 0, ErrStall
	case ResetAtOnce:
		d.vanish()
		return 0, ErrGone
	case ResetBeforeStatus:
		d.vanish()
	}
	return 0, nil
}

func (d *Device) upload(block uint16, data []byte) (int, error) {
	m := &d.dfu
	switch {
	case len(data) == 0:
		m.state = stateIdle
		return 0, nil
	case !m.in(stateIdle, stateUploadIdle):
		return 0, ErrStall
	case block == 0:
		commands := []byte{commandList, commandSetPointer, commandErase}
		m.state = stateUploadIdle
		if len(data) > len(commands) {
			m.state = stateIdle
		}
		return copy(data, commands), nil
	case block == 1:
		m.state = stateInvalid
		return 0, ErrStall
	}
	address := d.blockAddress(block, len(data))
	if m.status = d.objection(address); m.status != statusOK {
		m.state = stateError
		return 0, ErrStall
	}
	m.state = stateUploadIdle
	d.read(address, data)
	return len(data), nil
}

func (d *Device) getStatus(data []byte) (int, error) {
	m := &d.dfu
	var poll time.Duration
	switch m.state {
	case stateDnloadSync:
		poll = d.options.PollTime
		m.state, m.busyUntil = stateDnbusy, time.Now().Add(poll)
		m.busyPolls, m.stalledPolls = d.options.BusyPolls, d.options.StalledPolls
		defer d.work()
	case stateDnbusy:
		switch {
		case m.stalledPolls > 0:
			m.stalledPolls--
			return 0, ErrStall
		case m.busyPolls != 0:
			m.busyPolls--
		case m.status != statusOK:
			m.state = stateError
		default:
			m.state = stateDnloadIdle
		}
	case stateManifestSync:
		m.state, poll = stateManifest, time.Millisecond
		defer d.vanish()
	}
	ms := poll.Milliseconds()
	return copy(data, []byte{m.status, byte(ms), byte(ms >> 8), byte(ms >> 16), m.state, 0}), nil
}

// work carries out the waiting DNLOAD. What it does not know, mass erase
// included, succeeds and does nothing.
func (d *Device) work() {
	m := &d.dfu
	switch {
	case m.block >= 2:
		address := d.blockAddress(m.block, len(m.payload))
		if m.status = d.objection(address); m.status == statusOK {
			d.program(address, m.payload)
		}
	case m.block == 1 || len(m.payload) != 5:
	case m.payload[0] == commandSetPointer:
		m.pointer = binary.LittleEndian.Uint32(m.payload[1:])
	case m.payload[0] == commandErase:
		m.pointer = binary.LittleEndian.Uint32(m.payload[1:])
		if m.status = d.objection(m.pointer); m.status == statusOK {
			m.status = d.options.ReportErase
			d.erase(m.pointer)
		}
	}
}

func (d *Device) blockAddress(block uint16, length int) uint32 {
	stride := d.options.TransferSize
	if d.options.ScaleByLength || d.model.rom {
		stride = length
	}
	return d.dfu.pointer + uint32(block-2)*uint32(stride)
}
