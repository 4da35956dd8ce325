// Package chip keeps one chip's registers, over a bus that reads and writes
// them. It knows nothing of streams or of the wire format.
//
// The chip is the truth. A Chip has a shadow of the settings, but only to
// notice that they changed; Refresh reads them first. What is written goes into
// a Journal, from which a replugged board, or a chip that lost its settings, is
// restored. Whoever reads samples is a Listener, and hears of every change
// before it is made.
//
// Nothing here is safe for concurrent use: the bus takes one command at a time,
// so its owner serializes the calls.
package chip

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/part"
)

// Bus reaches the chips of an adapter, each by way of a kind of sensor on it.
type Bus interface {
	Read(ctx context.Context, via part.Kind, reg byte) (byte, error)
	// Write returns what the register reads back as.
	Write(ctx context.Context, via part.Kind, reg, value byte) (byte, error)
	// Put is Write for a register that had better not be read back.
	Put(ctx context.Context, via part.Kind, reg, value byte) error
	Sleep(context.Context, time.Duration) error
	// SetsUpChips tells whether the firmware writes settings of its own.
	SetsUpChips() bool
}

// Listener follows one sensor.
type Listener interface {
	// Suspend precedes a change to what samples mean; lost tells that the chip
	// has lost its settings. It lasts until Retune.
	Suspend(lost bool)
	// Retune gives the present meaning, which need not be news.
	Retune(Tuning)
	// Expire follows any write, since any register may alter the values.
	Expire()
}

// Tuning is what a sensor's samples mean.
type Tuning struct {
	part.State
	Units      [4]part.Conversion // of its words, and then of its temperature
	HoldsWords bool               // a word cannot change between its bytes
	OnSince    time.Time          // zero if since before it was mounted
	SettledAt  time.Time          // what is measured before this is wrong
}

// Socket is what the chips of one adapter share.
type Socket struct {
	Bus      Bus
	Log      *slog.Logger
	Restores *atomic.Uint64 // counts lost settings put back
	journal  journal
	dips     int // how often one of its chips was found to have lost its settings
}

// ErrWrongAdapter is wrapped by the error for a WHO_AM_I that is not the part's.
var ErrWrongAdapter = errors.New("wrong adapter")

// ErrEmptySocket is wrapped as well where nothing seems to drive the bus.
var ErrEmptySocket = errors.New("so does an empty socket")

// Chip is one device on the adapter's bus. An adapter without a row has chips
// with an empty Spec.
type Chip struct {
	Spec *part.Chip
	Kind part.Kind // whose prefix reaches it

	socket  *Socket
	watched []byte
	sensors []sensor

	shadow   part.Registers           // the control registers, as last seen
	byHand   [part.RegisterCount]bool // those that the user wrote directly
	page     byte                     // the page field, as last written
	wiring   wiring
	standing standing
	dipsSeen int   // of the socket's, at the last Refresh
	loan     *loan // while settings are changed for a moment only
}

// sensor is what is known of one of the chip's sensors.
type sensor struct {
	listener    Listener
	state       part.State
	onSince     time.Time
	settledAt   time.Time
	wishes      part.Wishes
	calibration [2]part.Conversion // from the spec's curve, and its temperature's
	lastRate    float64            // while it last ran
	defaulted   bool               // the driver chose that rate, not the user
}

// standing is how the chip relates to the shadow.
type standing int

const (
	unseen standing = iota // the shadow has never been filled
	sure
	disturbed // it may differ, but nothing was meant to stop a sensor
	unsure    // it may differ, and rightly so
	lost      // it may differ wrongly, and is to be restored
)

// wiring is a bit without which the board cannot read the chip, and a whole
// value of its register to write while nothing can be read.
type wiring struct {
	part.Setting
	blind byte
}

// New returns a chip that has not been seen yet. It takes a listener for each
// of the spec's sensors.
func New(socket *Socket, spec *part.Chip, kind part.Kind, listeners ...Listener) *Chip {
	c := &Chip{Spec: spec, Kind: kind, socket: socket, watched: spec.Watched(), wiring: wiring{spec.Bus, spec.BlindBus()}}
	for _, l := range listeners {
		c.sensors = append(c.sensors, sensor{listener: l, wishes: part.Wishes{}})
	}
	return c
}

// Read asks the chip, with whatever side effect that has.
func (c *Chip) Read(ctx context.Context, reg byte) (byte, error) {
	return c.socket.Bus.Read(ctx, c.Kind, reg)
}

// ReadVia is Read by way of another of the chip's sensors.
func (c *Chip) ReadVia(ctx context.Context, via part.Kind, reg byte) (byte, error) {
	return c.socket.Bus.Read(ctx, via, reg)
}

// ReadMapped is Read for a register that must mean what the chip's map says.
func (c *Chip) ReadMapped(ctx context.Context, reg byte) (byte, error) {
	if err := c.Available(); err != nil {
		return 0, err
	}
	value, err := c.Read(ctx, reg)
	if err == nil && value == 0xFF {
		err = c.Identify(ctx)
	}
	return value, err
}

// ReadCount reads a number whose bits 8 and up, if any, are in a second field.
func (c *Chip) ReadCount(ctx context.Context, fields [2]part.Field) (int, error) {
	low, err := c.ReadField(ctx, fields[0])
	if err != nil {
		return 0, err
	}
	high, err := c.ReadField(ctx, fields[1])
	return int(high)<<8 | int(low), err
}

// ReadField gives 0 for a field that the part lacks.
func (c *Chip) ReadField(ctx context.Context, f part.Field) (byte, error) {
	if !f.Exists() {
		return 0, nil
	}
	register, err := c.Read(ctx, f.Reg)
	return f.Extract(register), err
}

// Snapshot is the shadow, with those registers read afresh.
func (c *Chip) Snapshot(ctx context.Context, regs ...byte) (part.Registers, error) {
	r := c.shadow
	for _, reg := range regs {
		value, err := c.Read(ctx, reg)
		if err != nil {
			return r, err
		}
		r[reg] = c.Spec.Lasting(reg, value)
	}
	return r, nil
}

// Shadow is the control registers as last read or written.
func (c *Chip) Shadow() part.Registers { return c.shadow }

// Wishes are what the user asked of a sensor's detectors, before rounding.
func (c *Chip) Wishes(sensor int) part.Wishes { return c.sensors[sensor].wishes }

// Available tells why the chip's settings cannot be used now, or is nil.
func (c *Chip) Available() error {
	switch {
	case c.page != 0:
		return fault.Busy.Errorf("register %02X selects another bank of registers; write 00 to it", c.Spec.Bank.Reg)
	case c.loan != nil && !c.loan.over:
		return fault.Busy.Errorf("the %s is busy with %s; try again when that is over", c.Spec.Part, c.loan.purpose)
	}
	return nil
}

// Identify checks the chip's WHO_AM_I.
func (c *Chip) Identify(ctx context.Context) error {
	spec := c.Spec
	if !spec.ID.Exists() || c.page != 0 {
		return nil
	}
	id, err := c.Read(ctx, spec.ID.Reg)
	if err == nil && isFloating(id) && (c.wiring.Exists() || spec.Wake != nil) {
		if err = c.rouse(ctx); err == nil {
			id, err = c.Read(ctx, spec.ID.Reg)
		}
	}
	if err != nil || spec.Answers(id) {
		return err
	}
	advice := errors.New("no known part does; check the name printed on the adapter")
	if parts := partsAnswering(spec.ID.Reg, id); len(parts) > 0 {
		advice = fmt.Errorf("that is the answer of %s; name the one printed on the adapter", strings.Join(parts, ", "))
	} else if isFloating(id) {
		advice = fmt.Errorf("%w; check that the adapter is fitted, and the right way round", ErrEmptySocket)
	}
	return fmt.Errorf("%w: the %s has WHO_AM_I 0x%02X but this chip answers 0x%02X, and %w", ErrWrongAdapter, spec.Part, spec.ID.Value, id, advice)
}

func isFloating(value byte) bool { return value == 0x00 || value == 0xFF }

// rouse makes the writes without which the chip cannot be read. Nothing can be
// merged into them.
func (c *Chip) rouse(ctx context.Context) error {
	bus := c.socket.Bus
	for _, s := range c.Spec.Wake {
		if err := errors.Join(bus.Put(ctx, c.Kind, s.Reg, s.Insert(0)), bus.Sleep(ctx, part.WakeTime)); err != nil {
			return err
		}
	}
	if !c.wiring.Exists() {
		return nil
	}
	return bus.Put(ctx, c.Kind, c.wiring.Reg, c.wiring.blind)
}

// partsAnswering lists the parts that would give that WHO_AM_I.
func partsAnswering(reg, value byte) []string {
	return slices.DeleteFunc(part.Names(), func(name string) bool {
		return !slices.ContainsFunc(part.Chips(name), func(c part.Chip) bool { return c.ID.Reg == reg && c.Answers(value) })
	})
}
