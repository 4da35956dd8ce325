package dfu

import (
	"context"
	"errors"
	"fmt"
	"io"
	"math"
	"syscall"
	"time"
)

// Class requests of DFU 1.1.
const (
	classOut, classIn = 0x21, 0xA1

	requestDnload    = 1
	requestUpload    = 2
	requestGetStatus = 3
	requestClrStatus = 4
	requestAbort     = 6
)

// DfuSe gives the block number a meaning (UM0424, 10.5).
const (
	commandBlock = 0
	firstBlock   = 2 // the one at the address pointer

	commandSetPointer = 0x21
	commandErase      = 0x41
)

const (
	maxTransfer     = 4 << 10          // usbfs takes no more
	busyLimit       = 30 * time.Second // ten times the slowest erase in ST's example
	minRepoll       = 5 * time.Millisecond
	maxStalledPolls = 3 // the STM32L4 stalls GETSTATUS while it works
	maxRecoveries   = 5 // the worst state takes two CLRSTATUS to leave
)

type state uint8

const (
	stateIdle state = 2 + iota
	stateDnloadSync
	stateDnbusy
	stateDnloadIdle
	stateManifestSync
	stateManifest
	stateManifestWaitReset
	stateUploadIdle
	stateError
)

var (
	stateNames = []string{
		"appIDLE", "appDETACH", "dfuIDLE", "dfuDNLOAD-SYNC", "dfuDNBUSY", "dfuDNLOAD-IDLE",
		"dfuMANIFEST-SYNC", "dfuMANIFEST", "dfuMANIFEST-WAIT-RESET", "dfuUPLOAD-IDLE", "dfuERROR",
	}
	statusNames = []string{
		"OK", "errTARGET", "errFILE", "errWRITE", "errERASE", "errCHECK_ERASED", "errPROG", "errVERIFY",
		"errADDRESS", "errNOTDONE", "errFIRMWARE", "errVENDOR", "errUSBR", "errPOR", "errUNKNOWN", "errSTALLEDPKT",
	}
)

const statusVendor = 11

// status is the answer to GETSTATUS.
type status struct {
	code  uint8
	poll  time.Duration
	state state
}

func (s status) busy() bool { return s.state == stateDnbusy || s.state == stateDnloadSync }

func (s status) String() string {
	name := func(names []string, i uint8) string {
		if int(i) < len(names) {
			return names[i]
		}
		return fmt.Sprint(i)
	}
	return "state " + name(stateNames, uint8(s.state)) + ", status " + name(statusNames, s.code)
}

func (d *Device) send(request uint8, block uint16, data []byte) error {
	return d.transfer(classOut, request, block, data)
}

func (d *Device) transfer(direction, request uint8, block uint16, data []byte) error {
	n, err := d.pipe.Control(direction, request, block, uint16(d.Interface), data)
	if err == nil && n != len(data) {
		err = failf(ErrProtocol, "the device moved %d of %d bytes: %w", n, len(data), io.ErrUnexpectedEOF)
	}
	return err
}

func (d *Device) getStatus() (status, error) {
	var answer [6]byte
	if err := d.transfer(classIn, requestGetStatus, 0, answer[:]); err != nil {
		return status{}, err
	}
	return status{answer[0], time.Duration(le.Uint32(answer[:])>>8) * time.Millisecond, state(answer[4])}, nil
}

// settle polls until the device is no longer busy. The first poll after a
// DNLOAD is also what starts the work.
func (d *Device) settle(ctx context.Context) (status, error) {
	deadline := time.Now().Add(busyLimit)
	var pause time.Duration
	for polls, stalls := 0, 0; ; polls++ {
		status, err := d.getStatus()
		switch {
		case err != nil:
			if stalls++; polls == 0 || stalls > maxStalledPolls {
				return status, err
			}
		case !status.busy():
			d.state = status.state
			return status, nil
		default:
			pause = status.poll
		}
		if polls > 0 {
			pause = max(pause, minRepoll)
		}
		if time.Now().After(deadline) {
			return status, failf(ErrProtocol, "the device is still busy after %v", busyLimit)
		}
		select {
		case <-time.After(min(pause, busyLimit)):
		case <-ctx.Done():
			return status, context.Cause(ctx)
		}
	}
}

// selectMemory picks an alternate setting and brings the device to dfuIDLE
// from wherever it was left. ST's example starts in dfuERROR every time.
func (d *Device) selectMemory(ctx context.Context, alt uint8) error {
	const standardToInterface, setInterface = 0x01, 11
	if ctx.Err() != nil {
		return context.Cause(ctx)
	}
	if d.selected && d.alt == alt {
		return nil
	}
	d.selected, d.pointerKnown = false, false
	// A device with one setting is allowed to stall the request.
	if len(d.Memories) > 1 {
		if _, err := d.pipe.Control(standardToInterface, setInterface, uint16(alt), uint16(d.Interface), nil); err != nil {
			return fmt.Errorf("selecting alternate setting %d: %w", alt, err)
		}
	}
	for recoveries := 0; ; recoveries++ {
		status, err := d.settle(ctx)
		switch {
		case err != nil:
		case status.state == stateIdle:
			d.selected, d.alt = true, alt
			return nil
		case recoveries == maxRecoveries:
			return failf(ErrProtocol, "the bootloader is stuck in %v", status)
		case status.state == stateDnloadIdle || status.state == stateUploadIdle:
			err = d.abort()
		default:
			err = d.send(requestClrStatus, 0, nil)
		}
		if err != nil {
			return fmt.Errorf("waking the bootloader: %w", err)
		}
	}
}

// abort returns to dfuIDLE, the only way between reading and writing.
func (d *Device) abort() error {
	if d.state == stateIdle {
		return nil
	}
	d.state = stateIdle
	return d.send(requestAbort, 0, nil)
}

// download sends a command or a block, and waits until it is carried out.
func (d *Device) download(ctx context.Context, block uint16, data []byte) error {
	if d.state == stateUploadIdle {
		if err := d.abort(); err != nil {
			return err
		}
	}
	if err := d.send(requestDnload, block, data); err != nil {
		return err
	}
	status, err := d.settle(ctx)
	switch {
	case err != nil:
	case status.code == statusVendor:
		err = failf(ErrProtocol, "%w", errProtected)
	case status.state != stateDnloadIdle || status.code != 0:
		err = failf(ErrProtocol, "the bootloader answered with %v", status)
	}
	return err
}

func (d *Device) setPointer(ctx context.Context, address uint32) error {
	if d.pointerKnown && d.pointer == address {
		return nil
	}
	err := d.download(ctx, commandBlock, le.AppendUint32([]byte{commandSetPointer}, address))
	d.pointer, d.pointerKnown = address, err == nil
	return err
}

// seek returns the number of the block at address, and moves the pointer only
// if it must. Bootloaders multiply the number by the transfer size or by the
// request's length, so only a full block can be numbered from afar.
func (d *Device) seek(ctx context.Context, alt uint8, address uint32, length int) (uint16, error) {
	if err := d.selectMemory(ctx, alt); err != nil {
		return 0, err
	}
	if d.pointerKnown && address >= d.pointer && length == d.TransferSize {
		offset, size := address-d.pointer, uint32(length)
		if block := firstBlock + offset/size; offset%size == 0 && block <= math.MaxUint16 {
			return uint16(block), nil
		}
	}
	return firstBlock, d.setPointer(ctx, address)
}

// LimitTransfers keeps every block to at most size bytes, or 8 if that is more.
// Below the device's TransferSize each block costs a move of the pointer.
func (d *Device) LimitTransfers(size int) { d.transferLimit = min(max(size, vectorsSize), maxTransfer) }

func (d *Device) blockSize() int { return min(d.TransferSize, d.transferLimit) &^ (wordSize - 1) }

func (d *Device) erasePage(ctx context.Context, page Segment) error {
	err := d.selectMemory(ctx, page.Alt)
	if err == nil {
		d.pointerKnown = false // some bootloaders move it, and some do not
		err = d.download(ctx, commandBlock, le.AppendUint32([]byte{commandErase}, page.Address))
	}
	return d.failed(Erasing, page.Address, err)
}

func (d *Device) writeBlock(ctx context.Context, block Segment) error {
	number, err := d.seek(ctx, block.Alt, block.Address, len(block.Data))
	if err == nil {
		err = d.download(ctx, number, block.Data)
	}
	return d.failed(Writing, block.Address, err)
}

func (d *Device) readBlock(ctx context.Context, alt uint8, address uint32, length int) ([]byte, error) {
	data := make([]byte, length)
	number, err := d.seek(ctx, alt, address, length)
	if err == nil && d.state != stateUploadIdle {
		err = d.abort()
	}
	if err == nil {
		d.state = stateUploadIdle
		if err = d.transfer(classIn, requestUpload, number, data); err != nil {
			err = d.explainRefusal(err)
		}
	}
	return data, d.failed(Reading, address, err)
}

// failed words an operation's error, if any, and makes the next operation
// start by finding out the device's state.
func (d *Device) failed(phase Phase, address uint32, err error) error {
	if err == nil {
		return nil
	}
	d.selected = false
	if errors.Is(err, errProtected) {
		return fmt.Errorf("stopped while %s 0x%08X: %w", phase, address, err)
	}
	return fmt.Errorf("stopped while %s 0x%08X: %w; %s", phase, address, err, d.remedy())
}

// A reset is part of the remedy because ST's example never clears the flash's
// error flags, and skips all erases and writes while one is set.
func (d *Device) remedy() string { return d.model().enterDFU + ", then try again" }

var errProtected = errors.New("the chip is read-protected, so its flash can be neither read nor written; " +
	"lifting that erases all of the flash, and takes STM32CubeProgrammer or dfu-util's :unprotect:force")

// explainRefusal asks why a read has failed. ST's ROM loaders stall it on a
// protected chip, and then report errVENDOR.
func (d *Device) explainRefusal(err error) error {
	switch status, statusErr := d.getStatus(); {
	case statusErr != nil:
	case status.code == statusVendor:
		return errProtected
	case errors.Is(err, syscall.EPIPE):
		return fmt.Errorf("%w, as a read-protected chip does (%v)", err, status)
	}
	return err
}
