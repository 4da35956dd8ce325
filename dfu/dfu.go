// Package dfu flashes STM32 firmware through ST's DfuSe bootloaders: the
// example that a STEVAL-MKI109V2 is assumed to run, and the ROM of a V3. It
// refuses to write to a D.
//
// [Load] reads and checks a firmware file, and [Flash] writes, verifies and
// starts it. [Open] gives the same steps one at a time. USB is reached through
// [Pipe] alone.
//
// # The bootloader cannot be trusted
//
// ST's example bootloader erases itself if asked to, reports success whatever
// the flash did, and starts anything whose first word looks like a stack
// pointer. So every check is made here, in this order:
//
//  1. The whole file is checked against the memory layout that the device
//     describes, which tells the boards apart, and compared with the flash.
//     Nothing has changed yet.
//  2. The pages that differ are erased, the vector table's first. From here on
//     a reset leaves a V2 in DFU mode, and a V3 halted until its buttons
//     bring that back.
//  3. Everything but the stack pointer is written and read back.
//  4. The stack pointer is written and read back. The board now starts.
//
// A power cut therefore leaves the old image, the new one, or a board in DFU
// mode that a second run completes. The exception is a file without the vector
// table's page: pages outside the file are never touched, so nothing holds the
// application back while it is written.
//
// # Speed
//
// Each erase, write and move of the address pointer costs a poll time, 50 ms
// in ST's example, while reading costs next to nothing. Hence pages that match
// are skipped, and blocks are addressed by number from one pointer.
//
// None of this has met a real board; it is tested against simulations of the
// loaders.
package dfu

import (
	"context"
	"errors"
	"fmt"
)

// Pipe is a USB device's control endpoint. The signature is gousb's.
type Pipe interface {
	Control(rType, request uint8, val, idx uint16, data []byte) (int, error)
}

// Kinds of failure, for errors.Is. The first four come before any erase.
var (
	ErrMalformed  = errors.New("the file is malformed")
	ErrTruncated  = errors.New("the file is cut short")
	ErrNoAddress  = errors.New("the file is neither DfuSe nor Intel HEX; a raw binary needs an address")
	ErrUnsuitable = errors.New("the file or address does not suit the device")
	ErrProtocol   = errors.New("the device broke the protocol")
	ErrMismatch   = errors.New("the flash differs from the file")
)

// failf is fmt.Errorf for an error of the given kind, which adds no text.
func failf(kind error, format string, args ...any) error {
	return failure{fmt.Errorf(format, args...), kind}
}

type failure struct {
	error
	kind error
}

func (f failure) Unwrap() []error { return []error{f.error, f.kind} }

// Phase is a stretch of work whose progress is counted in bytes.
type Phase string

const (
	Reading   Phase = "reading"
	Comparing Phase = "comparing"
	Erasing   Phase = "erasing"
	Writing   Phase = "writing"
	Verifying Phase = "verifying"
)

// Progress hears that done of a phase's total bytes are finished. Phases do
// not interleave, and one that succeeds ends with done == total. It may be nil.
type Progress func(phase Phase, done, total int)

// start begins a phase and returns the function that advances it.
func (p Progress) start(phase Phase, total int) (advance func(n int)) {
	if p == nil || total == 0 {
		return quietly
	}
	done := 0
	p(phase, done, total)
	return func(n int) {
		done += n
		p(phase, done, total)
	}
}

// Flash writes the firmware to the device behind pipe, verifies it and starts
// it. The plan that it returns says what had to change.
func Flash(ctx context.Context, pipe Pipe, firmware *Firmware, progress Progress) (*Plan, error) {
	device, err := Open(pipe)
	if err != nil {
		return nil, err
	}
	plan, err := device.Plan(ctx, firmware, progress)
	if err != nil {
		return nil, err
	}
	if err := plan.Apply(ctx, progress); err != nil {
		return nil, err
	}
	if err := device.Start(ctx); err != nil {
		return nil, err
	}
	return plan, nil
}
