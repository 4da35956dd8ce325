package sensors

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

// ErrWrongAdapter is wrapped by the error for a WHO_AM_I that is not the part's.
var ErrWrongAdapter = errors.New("wrong adapter")

// bootTime is what a chip gets after a reset or a reboot.
const bootTime = 20 * time.Millisecond

// registers is a copy of a chip's registers.
type registers [iio.RegisterCount]byte

func (r *registers) get(f field) byte { return f.extract(r[f.reg]) }

func (r *registers) hold(settings ...setting) bool {
	return !slices.ContainsFunc(settings, func(s setting) bool { return r.get(s.field) != s.value })
}

// chip is one device on the adapter's bus. All of it is guarded by the turn.
// An adapter without a row has chips with an empty spec.
type chip struct {
	engine  *Engine
	spec    *chipSpec
	kind    *kind // whose prefix reaches it
	sensors []*sensor

	shadow   registers               // the control registers, as last seen
	byHand   [iio.RegisterCount]bool // those that the user wrote directly
	bank     byte                    // the bank field, as last written
	surveyed bool                    // the shadow has been filled
	unsure   bool                    // the chip may differ from the shadow, and rightly so
	lost     bool                    // it differs wrongly, and is not yet restored
}

func (c *chip) read(ctx context.Context, reg byte) (byte, error) {
	return c.engine.conn.ReadRegister(ctx, c.kind.prefix, reg)
}

func (c *chip) readField(ctx context.Context, f field) (byte, error) {
	if !f.exists() {
		return 0, nil
	}
	register, err := c.read(ctx, f.reg)
	return f.extract(register), err
}

// readInto fills in those of r's registers that regs names.
func (c *chip) readInto(ctx context.Context, r *registers, regs []byte) error {
	for _, reg := range regs {
		value, err := c.read(ctx, reg)
		if err != nil {
			return err
		}
		r[reg] = c.lasting(reg, value)
	}
	return nil
}

// lasting clears the bits of a value that would start something if written again.
func (c *chip) lasting(reg, value byte) byte {
	for _, f := range append([]field{c.spec.reset}, c.spec.strobes...) {
		if f.reg == reg {
			value &^= f.mask
		}
	}
	return value
}

func (c *chip) identify(ctx context.Context) error {
	spec := c.spec
	if !spec.id.exists() || c.bank != 0 {
		return nil
	}
	id, err := c.read(ctx, spec.id.reg)
	empty := func() bool { return id == 0x00 || id == 0xFF }
	if err == nil && empty() && spec.bus.exists() {
		// Until this write the chip cannot be read, so nothing can be merged into it.
		if _, err = c.engine.conn.WriteRegister(ctx, c.kind.prefix, spec.bus.reg, spec.bus.insert(0)); err == nil {
			id, err = c.read(ctx, spec.id.reg)
		}
	}
	if err != nil || spec.answers(id) {
		return err
	}
	advice := "no known part does; check the name printed on the adapter"
	if parts := partsAnswering(spec.id.reg, id); len(parts) > 0 {
		advice = "that is the answer of " + strings.Join(parts, ", ") + "; name the one printed on the adapter"
	} else if empty() {
		advice = "so does an empty socket; check that the adapter is fitted, and the right way round"
	}
	return fmt.Errorf("%w: the %s has WHO_AM_I 0x%02X but this chip answers 0x%02X, and %s", ErrWrongAdapter, spec.part, spec.id.value, id, advice)
}

// write sets a register and remembers that. via is the sensor whose prefix
// carries the command.
func (c *chip) write(ctx context.Context, via *kind, reg, value byte, origin origin) error {
	e, spec := c.engine, c.spec
	banked := c.bank != 0 || spec.bank.exists() && reg == spec.bank.reg
	lasting := value
	if !banked {
		if spec.bus.exists() && reg == spec.bus.reg && spec.bus.insert(value) != value {
			value = spec.bus.insert(value)
			e.log.Warn(fmt.Sprintf("writing %02X to register %02X, since the board cannot read the chip without that bit", value, reg))
		}
		lasting = c.lasting(reg, value)
	}
	// Samples that follow this command must not be read with the old settings.
	after := c.shadow
	after[reg] = value
	for _, s := range c.sensors {
		if banked || lasting != value || s.spec.decode(c.spec, &after) != s.spec.decode(c.spec, &c.shadow) {
			s.suspend()
		}
	}
	echo, err := e.conn.WriteRegister(ctx, via.prefix, reg, value)
	if err != nil {
		c.unsure = true
		return err
	}
	// An empty socket echoes FF, and so does a chip that the write has cut off.
	if echo == 0xFF && value != 0xFF && lasting == value && !banked {
		if err := c.identify(ctx); err != nil {
			return err
		}
		echo = value
	}

	if !banked && spec.reset.reg == reg && spec.reset.extract(value) != 0 {
		e.journal.forget(c)
		c.byHand = [iio.RegisterCount]bool{}
	} else {
		e.journal.add(step{chip: c, bank: c.bank, reg: reg, value: lasting, ordered: banked || origin == fromFile || c.sensors == nil})
		c.byHand[reg] = c.byHand[reg] || origin != fromDriver && !banked
	}
	switch {
	case spec.bank.exists() && reg == spec.bank.reg:
		c.bank = spec.bank.extract(value)
	case lasting != value:
		c.unsure = true
		return e.conn.Sleep(context.WithoutCancel(ctx), bootTime)
	case !banked:
		c.shadow[reg] = c.lasting(reg, echo)
	}
	return nil
}

// settle follows a sequence of writes, whether or not it succeeded: it lets
// samples flow again, with the settings that now hold.
func (c *chip) settle(ctx context.Context) error {
	defer c.engine.nudge()
	if c.unsure && c.bank == 0 {
		if err := c.survey(ctx); err != nil {
			return err
		}
	}
	for _, s := range c.sensors {
		s.expire()
	}
	c.publish()
	return nil
}

// survey takes the chip's word for all of its settings.
func (c *chip) survey(ctx context.Context) error {
	if err := c.identify(ctx); err != nil {
		return err
	}
	if err := c.readInto(ctx, &c.shadow, c.spec.control); err != nil {
		return err
	}
	c.surveyed, c.unsure = true, false
	return nil
}

// publish tells the sensors what the shadow means.
func (c *chip) publish() {
	if c.bank != 0 {
		return
	}
	for _, s := range c.sensors {
		s.retune(s.spec.decode(c.spec, &c.shadow))
	}
}

// refresh reads the settings that give samples their meaning. If they have
// changed by themselves in the way that a reset changes them, it puts them back.
func (c *chip) refresh(ctx context.Context) error {
	switch {
	case c.bank != 0:
		return fault.Busy.Errorf("register %02X selects another bank of registers; write 00 to it", c.spec.bank.reg)
	case !c.surveyed:
		return c.engine.restore(ctx, c)
	case c.unsure:
		return c.settle(ctx)
	}
	now := c.shadow
	if err := c.readInto(ctx, &now, c.spec.watched()); err != nil {
		return err
	}
	if c.lost = c.lost || c.looksReset(&now); c.lost {
		if err := c.engine.restore(ctx, c); err != nil {
			return err
		}
		c.engine.stats.Restores.Add(1)
		c.engine.log.Warn("the " + c.spec.part + " lost its settings, as after a dip in its supply; they are restored")
		return nil
	}
	if now != c.shadow {
		// An empty socket reads as settings too.
		if err := c.identify(ctx); err != nil {
			return err
		}
		c.shadow = now
	}
	c.publish()
	return nil
}

// vouch tells whether the chip was there, and set up, all along. It is for
// samples that look like a bus with nothing on it.
func (c *chip) vouch(ctx context.Context) (bool, error) {
	restores := c.engine.stats.Restores.Load()
	err := c.identify(ctx)
	if err == nil {
		err = c.refresh(ctx)
	}
	return err == nil && c.engine.stats.Restores.Load() == restores, err
}

// looksReset tells a loss of settings, after which a sensor is off, from a
// change that someone meant.
func (c *chip) looksReset(now *registers) bool {
	changed, running := false, false
	for _, s := range c.sensors {
		was, is := s.spec.decode(c.spec, &c.shadow), s.spec.decode(c.spec, now)
		if was.hz > 0 && is.hz == 0 {
			return true
		}
		changed, running = changed || was != is, running || is.hz > 0
	}
	return changed && !running
}

// apply changes fields, with one write for each register that needs one.
// Registers are written in the order of their last setting.
func (c *chip) apply(ctx context.Context, settings ...setting) error {
	err := c.eachChange(ctx, settings, func(reg, value byte) error { return c.write(ctx, c.kind, reg, value, fromDriver) })
	if err != nil {
		c.unsure = true
		c.engine.nudge()
		return err
	}
	return c.settle(ctx)
}

func (c *chip) eachChange(ctx context.Context, settings []setting, write func(reg, value byte) error) error {
	settings = slices.DeleteFunc(slices.Clone(settings), func(s setting) bool { return !s.exists() })
	for i, last := range settings {
		if slices.ContainsFunc(settings[i+1:], func(s setting) bool { return s.reg == last.reg }) {
			continue
		}
		old, err := c.read(ctx, last.reg)
		if err != nil {
			return err
		}
		old = c.lasting(last.reg, old)
		value := old
		for _, s := range settings {
			if s.reg == last.reg {
				value = s.insert(value)
			}
		}
		if value != old {
			if err := write(last.reg, value); err != nil {
				return err
			}
		}
	}
	return nil
}
