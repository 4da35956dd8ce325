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
	"emotionfs/sensors/internal/part"
)

// ErrWrongAdapter is wrapped by the error for a WHO_AM_I that is not the part's.
var ErrWrongAdapter = errors.New("wrong adapter")

// bootTime is what a chip gets after a reset or a reboot.
const bootTime = 20 * time.Millisecond

// chip is one device on the adapter's bus. All of it is guarded by the turn.
// An adapter without a row has chips with an empty spec.
type chip struct {
	engine  *Engine
	spec    *chipSpec
	kind    part.Kind // whose prefix reaches it
	sensors []*sensor

	shadow   registers               // the control registers, as last seen
	byHand   [iio.RegisterCount]bool // those that the user wrote directly
	bank     byte                    // the bank field, as last written
	surveyed bool                    // the shadow has been filled
	unsure   bool                    // the chip may differ from the shadow, and rightly so
	lost     bool                    // it differs wrongly, and is not yet restored
}

func (c *chip) read(ctx context.Context, reg byte) (byte, error) {
	return c.engine.conn.ReadRegister(ctx, prefixes[c.kind], reg)
}

func (c *chip) readField(ctx context.Context, f field) (byte, error) {
	if !f.Exists() {
		return 0, nil
	}
	register, err := c.read(ctx, f.Reg)
	return f.Extract(register), err
}

// readInto fills in those of r's registers that regs names.
func (c *chip) readInto(ctx context.Context, r *registers, regs []byte) error {
	for _, reg := range regs {
		value, err := c.read(ctx, reg)
		if err != nil {
			return err
		}
		r[reg] = c.spec.Lasting(reg, value)
	}
	return nil
}

func (c *chip) identify(ctx context.Context) error {
	spec := c.spec
	if !spec.ID.Exists() || c.bank != 0 {
		return nil
	}
	id, err := c.read(ctx, spec.ID.Reg)
	empty := func() bool { return id == 0x00 || id == 0xFF }
	if err == nil && empty() && spec.Bus.Exists() {
		// Until this write the chip cannot be read, so nothing can be merged into it.
		if _, err = c.engine.conn.WriteRegister(ctx, prefixes[c.kind], spec.Bus.Reg, spec.Bus.Insert(0)); err == nil {
			id, err = c.read(ctx, spec.ID.Reg)
		}
	}
	if err != nil || spec.Answers(id) {
		return err
	}
	advice := "no known part does; check the name printed on the adapter"
	if parts := partsAnswering(spec.ID.Reg, id); len(parts) > 0 {
		advice = "that is the answer of " + strings.Join(parts, ", ") + "; name the one printed on the adapter"
	} else if empty() {
		advice = "so does an empty socket; check that the adapter is fitted, and the right way round"
	}
	return fmt.Errorf("%w: the %s has WHO_AM_I 0x%02X but this chip answers 0x%02X, and %s", ErrWrongAdapter, spec.Part, spec.ID.Value, id, advice)
}

// write sets a register and remembers that. via is the sensor whose prefix
// carries the command.
func (c *chip) write(ctx context.Context, via part.Kind, reg, value byte, origin origin) error {
	e, spec := c.engine, c.spec
	banked := c.bank != 0 || spec.Bank.Exists() && reg == spec.Bank.Reg
	lasting := value
	if !banked {
		if spec.Bus.Exists() && reg == spec.Bus.Reg && spec.Bus.Insert(value) != value {
			value = spec.Bus.Insert(value)
			e.log.Warn(fmt.Sprintf("writing %02X to register %02X, since the board cannot read the chip without that bit", value, reg))
		}
		lasting = c.spec.Lasting(reg, value)
	}
	// Samples that follow this command must not be read with the old settings.
	after := c.shadow
	after[reg] = value
	for _, s := range c.sensors {
		if banked || lasting != value || c.spec.Decode(s.index(), &after) != c.spec.Decode(s.index(), &c.shadow) {
			s.suspend()
		}
	}
	echo, err := e.conn.WriteRegister(ctx, prefixes[via], reg, value)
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

	if !banked && spec.Reset.Reg == reg && spec.Reset.Extract(value) != 0 {
		e.journal.forget(c)
		c.byHand = [iio.RegisterCount]bool{}
	} else {
		e.journal.add(step{chip: c, bank: c.bank, reg: reg, value: lasting, ordered: banked || origin == fromFile || c.sensors == nil})
		c.byHand[reg] = c.byHand[reg] || origin != fromDriver && !banked
	}
	switch {
	case spec.Bank.Exists() && reg == spec.Bank.Reg:
		c.bank = spec.Bank.Extract(value)
	case lasting != value:
		c.unsure = true
		return e.conn.Sleep(context.WithoutCancel(ctx), bootTime)
	case !banked:
		c.shadow[reg] = c.spec.Lasting(reg, echo)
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
	if err := c.readInto(ctx, &c.shadow, c.spec.Control); err != nil {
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
		s.retune(c.spec.Decode(s.index(), &c.shadow))
	}
}

// refresh reads the settings that give samples their meaning. If they have
// changed by themselves in the way that a reset changes them, it puts them back.
func (c *chip) refresh(ctx context.Context) error {
	switch {
	case c.bank != 0:
		return fault.Busy.Errorf("register %02X selects another bank of registers; write 00 to it", c.spec.Bank.Reg)
	case !c.surveyed:
		return c.engine.restore(ctx, c)
	case c.unsure:
		return c.settle(ctx)
	}
	now := c.shadow
	if err := c.readInto(ctx, &now, c.spec.Watched()); err != nil {
		return err
	}
	if c.lost = c.lost || c.looksReset(&now); c.lost {
		if err := c.engine.restore(ctx, c); err != nil {
			return err
		}
		c.engine.stats.Restores.Add(1)
		c.engine.log.Warn("the " + c.spec.Part + " lost its settings, as after a dip in its supply; they are restored")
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
		was, is := c.spec.Decode(s.index(), &c.shadow), c.spec.Decode(s.index(), now)
		if was.Hz > 0 && is.Hz == 0 {
			return true
		}
		changed, running = changed || was != is, running || is.Hz > 0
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
	settings = slices.DeleteFunc(slices.Clone(settings), func(s setting) bool { return !s.Exists() })
	for i, last := range settings {
		if slices.ContainsFunc(settings[i+1:], func(s setting) bool { return s.Reg == last.Reg }) {
			continue
		}
		old, err := c.read(ctx, last.Reg)
		if err != nil {
			return err
		}
		old = c.spec.Lasting(last.Reg, old)
		value := old
		for _, s := range settings {
			if s.Reg == last.Reg {
				value = s.Insert(value)
			}
		}
		if value != old {
			if err := write(last.Reg, value); err != nil {
				return err
			}
		}
	}
	return nil
}
