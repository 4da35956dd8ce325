// Package bootloader simulates ST's example DfuSe bootloader on an STM32F103
// with 512 KiB of flash, which is what the eMotion board is assumed to run,
// and the ROM loaders of a V3's STM32F401 and a D's STM32H563.
//
// The example is as careless as the original. It erases its own pages on request,
// reports success whatever the flash did, and after one failed half-word skips
// every erase and write until the chip is reset. A request does no work until
// the GETSTATUS that follows it. [Faults] adds what users of other bootloaders
// have met.
//
// The ROM loaders share that machine, and start in its error state too, as a
// V3's owner has seen. Their strings are those that these chips report.
//
// The package shares no code with the client in package dfu, so that a
// misreading of the protocol on one side shows up as a failure on the other.
package bootloader

import (
	"cmp"
	"errors"
	"sync"
	"time"
)

var (
	// ErrStall is the device refusing a request.
	ErrStall = errors.New("stall")
	// ErrGone is the answer from a reset or a power cut until PowerOn.
	ErrGone = errors.New("no such device")
)

// Options describe a bootloader. The zero value is ST's, but for the poll time.
type Options struct {
	Model        Model
	Serial       string
	PollTime     time.Duration // that each erase, write and set-pointer takes; ST's is 50 ms
	TransferSize int           // default: the model's
	Layout       string        // what alternate setting 0 claims; the flash stays as it is
	Faults
}

// Faults are departures from ST's example on a healthy chip.
type Faults struct {
	StuckCell       uint32 // the address of a byte that always reads 0
	WeakCell        uint32 // the address of a byte that stays 0xFF, and raises no error flag
	PowerCutAfter   int    // this many requests
	PowerCutWriting int    // after this many half-words, in the middle of a block if need be
	BusyPolls       int    // further dfuDNBUSY answers after the poll time; negative for ever
	StalledPolls    int    // stalls of the GETSTATUS that should end each operation
	ReportErase     uint8  // a status other than OK with which every erase ends
	ReadProtected   bool   // reads stall, and they, erases and writes end in errVENDOR
	ScaleByLength   bool   // block addresses use the request's length, not the transfer size
	Leave           Leave
}

// Leave is a way to take the request to start the application.
type Leave int

const (
	AnswerThenReset Leave = iota
	ResetBeforeStatus
	ResetAtOnce
	RefuseToLeave
)

// Counts tally what the host has asked for since PowerOn.
type Counts struct {
	Requests, Erases, Writes, HalfWords int
}

// Device is the bootloader and its flash. It is safe for concurrent use.
type Device struct {
	mu      sync.Mutex
	options Options
	model   *traits
	flash   flash
	counts  Counts
	gone    chan struct{}
	dfu     machine
}

// New returns a board in DFU mode that holds a bootloader and no application.
func New(options Options) *Device {
	options.Serial = cmp.Or(options.Serial, "48EF6A583433")
	model := &models[options.Model]
	options.TransferSize = cmp.Or(options.TransferSize, model.transferSize)
	options.Layout = cmp.Or(options.Layout, model.layouts[0])
	d := &Device{options: options, model: model, flash: newFlash(model.appStart)}
	d.PowerOn(options.Faults)
	return d
}

// PowerOn resets the chip into DFU mode, with the given faults from now on.
func (d *Device) PowerOn(faults Faults) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.options.Faults = faults
	d.counts = Counts{}
	d.gone = make(chan struct{})
	d.flash.failed = false
	d.dfu = machine{state: stateError, status: statusFirmware, pointer: d.model.appStart}
}

// Gone is closed when the device drops off the bus.
func (d *Device) Gone() <-chan struct{} {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.gone
}

// Counts returns the tally so far.
func (d *Device) Counts() Counts {
	d.mu.Lock()
	defer d.mu.Unlock()
	return d.counts
}

// Control answers one control transfer, standard or DFU.
func (d *Device) Control(requestType, request uint8, value, index uint16, data []byte) (int, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.isGone() {
		return 0, ErrGone
	}
	if d.counts.Requests++; d.counts.Requests == d.options.PowerCutAfter {
		defer d.vanish()
	}
	// The work runs in the USB interrupt, so an early request waits for it.
	time.Sleep(time.Until(d.dfu.busyUntil))

	const typeMask, standard, classOut, classIn = 0x60, 0x00, 0x21, 0xA1
	switch {
	case requestType&typeMask == standard:
		return d.standardRequest(request, value, data)
	case requestType == classOut && index == 0:
		return d.classOut(request, value, data)
	case requestType == classIn && index == 0:
		return d.classIn(request, value, data)
	}
	return 0, ErrStall
}

func (d *Device) vanish() {
	if !d.isGone() {
		close(d.gone)
	}
}

func (d *Device) isGone() bool {
	select {
	case <-d.gone:
		return true
	default:
		return false
	}
}
