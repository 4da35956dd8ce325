package chip

import (
	"context"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/part"
)

const bootTime = 20 * time.Millisecond // after a reset or a reboot

// origin is who wants a register written.
type origin int

const (
	fromDriver origin = iota
	fromUser
	fromFile
)

// Write sets a register as the user gave it. via is the sensor whose prefix
// carries the command.
func (c *Chip) Write(ctx context.Context, via part.Kind, reg, value byte) error {
	switch {
	case reg >= part.RegisterCount:
		return fault.Invalid.Errorf("register %02X is beyond the last one, 7F", reg)
	case c.page != 0:
	// The write could switch on a chip that has lost its settings, and so hide that.
	case c.loan != nil || slices.Contains(c.watched, reg):
		if _, err := c.Refresh(ctx); err != nil {
			return err
		}
	}
	if err := c.write(ctx, via, reg, value, fromUser); err != nil {
		return err
	}
	// The write has happened, so an interrupt must not make it look undone.
	return c.settle(context.WithoutCancel(ctx))
}

// WriteField changes one field as the user gave it, and no other bit.
func (c *Chip) WriteField(ctx context.Context, s part.Setting) error {
	if _, err := c.Refresh(ctx); err != nil {
		return err
	}
	r, err := c.present(ctx, s.Reg)
	if err != nil {
		return err
	}
	r.Put(s)
	if err := c.Spec.Allows(&r); err != nil {
		return err
	}
	if err := c.write(ctx, c.Kind, s.Reg, r[s.Reg], fromUser); err != nil {
		return err
	}
	return c.settle(context.WithoutCancel(ctx))
}

// Apply changes fields, with one write for each register that needs one.
// Registers are written in the order of their last setting.
func (c *Chip) Apply(ctx context.Context, settings ...part.Setting) error {
	return c.apply(ctx, c.present, settings)
}

// reader is Snapshot, or present where the chip has not been left out of step
// with the shadow on purpose.
type reader func(ctx context.Context, regs ...byte) (part.Registers, error)

func (c *Chip) apply(ctx context.Context, read reader, settings []part.Setting) error {
	settings, err := c.rescaled(settings)
	if err != nil {
		return err
	}
	err = c.eachChange(ctx, read, settings, func(reg, _, value byte) error { return c.write(ctx, c.Kind, reg, value, fromDriver) })
	if err != nil {
		c.Disturb()
		return err
	}
	return c.settle(ctx)
}

// Choose is Apply for a mode that the user chose for a sensor, starting from its
// Coming settings. The driver's own preferences then leave it alone.
func (c *Chip) Choose(ctx context.Context, sensor int, settings ...part.Setting) error {
	preferred := c.Spec.Sensors[sensor].Preferred
	if c.sensors[sensor].state.Hz == 0 && c.mayPrefer(sensor) {
		settings = append(slices.Clone(preferred), settings...)
	}
	err := c.Apply(ctx, settings...)
	for _, p := range preferred {
		c.byHand[p.Reg] = c.byHand[p.Reg] || err == nil
	}
	return err
}

// rescaled adds what keeps the detectors' thresholds and times as they are.
func (c *Chip) rescaled(settings []part.Setting) ([]part.Setting, error) {
	after := c.shadow
	after.Put(settings...)
	for i, s := range c.sensors {
		if state := c.Spec.Decode(i, &after); state.Hz != s.state.Hz || state.Span != s.state.Span {
			extra, err := c.Spec.Sensors[i].Events().Rescale(&c.shadow, &after, s.wishes)
			if err != nil {
				return nil, err
			}
			settings = append(extra, settings...)
		}
	}
	return settings, nil
}

// Nudge is Apply for a change that the caller undoes at once, and that nobody
// need hear of.
func (c *Chip) Nudge(ctx context.Context, settings ...part.Setting) error {
	return c.eachChange(ctx, c.Snapshot, settings, func(reg, _, value byte) error { return c.socket.Bus.Put(ctx, c.Kind, reg, value) })
}

// Adopt remembers registers that the firmware has written.
func (c *Chip) Adopt(ctx context.Context, r *part.Registers, regs ...byte) error {
	for _, reg := range regs {
		c.socket.journal.add(Step{Chip: c, Reg: reg, Value: r[reg]})
		c.shadow[reg] = r[reg]
	}
	c.Disturb()
	return c.settle(ctx)
}

// eachChange reads every register first, since a safe order depends on them all.
func (c *Chip) eachChange(ctx context.Context, read reader, settings []part.Setting, write func(reg, old, value byte) error) error {
	settings = slices.DeleteFunc(slices.Clone(settings), func(s part.Setting) bool { return !s.Exists() })
	old, err := read(ctx, writeOrder(settings)...)
	if err != nil {
		return err
	}
	wanted := old
	wanted.Put(settings...)
	for _, reg := range writeOrder(c.Spec.Order(&old, settings)) {
		if wanted[reg] != old[reg] {
			if err := write(reg, old[reg], wanted[reg]); err != nil {
				return err
			}
		}
	}
	return nil
}

// writeOrder lists the settings' registers in the order of their last mention.
func writeOrder(settings []part.Setting) (regs []byte) {
	for _, s := range settings {
		regs = append(slices.DeleteFunc(regs, func(reg byte) bool { return reg == s.Reg }), s.Reg)
	}
	return regs
}

// write sets a register and remembers that.
func (c *Chip) write(ctx context.Context, via part.Kind, reg, value byte, origin origin) error {
	spec, turnsPage := c.Spec, c.Spec.Bank.Exists() && reg == c.Spec.Bank.Reg && (c.page != 0 || c.Spec.Bank.Extract(value) != 0)
	step := Step{Chip: c, Reg: reg, Value: value, page: c.page, ordered: c.page != 0 || turnsPage || origin == fromFile || c.sensors == nil}
	if c.page != 0 && !turnsPage {
		if err := c.socket.Bus.Put(ctx, via, reg, value); err != nil {
			return err
		}
		c.socket.journal.add(step)
		return nil
	}
	value = c.keepWiring(reg, value)
	step.Value = spec.Lasting(reg, value)
	starts, resets := step.Value != value, spec.Reset.Reg == reg && spec.Reset.Extract(value) != 0

	// Samples that follow this command must not be read with the old settings.
	after := c.shadow
	after[reg] = value
	for i, s := range c.sensors {
		if turnsPage || starts || spec.Decode(i, &after) != s.state {
			s.listener.Suspend(false)
		}
	}
	echo, err := c.send(ctx, via, reg, value, turnsPage || starts)
	if err != nil {
		c.Disturb()
		return err
	}
	if resets {
		c.socket.journal.forget(c)
		c.byHand = [part.RegisterCount]bool{}
		c.notePowerLoss()
	} else {
		c.socket.journal.add(step)
		c.byHand[reg] = c.byHand[reg] || origin != fromDriver && !turnsPage
	}
	if turnsPage {
		c.page = spec.Bank.Extract(value)
	}
	if starts {
		return c.awaitBoot(context.WithoutCancel(ctx))
	}
	if c.page == 0 {
		c.shadow[reg] = spec.Lasting(reg, echo)
		c.note()
	}
	return nil
}

// send returns what the register now holds, unless it is written blind.
func (c *Chip) send(ctx context.Context, via part.Kind, reg, value byte, blind bool) (byte, error) {
	if blind {
		return value, c.socket.Bus.Put(ctx, via, reg, value)
	}
	echo, err := c.socket.Bus.Write(ctx, via, reg, value)
	// An empty socket echoes FF, and so does a chip that the write has cut off.
	if err == nil && echo == 0xFF && value != 0xFF {
		return value, c.Identify(ctx)
	}
	return echo, err
}

func (c *Chip) keepWiring(reg, value byte) byte {
	if !c.wiring.Exists() || reg != c.wiring.Reg || c.wiring.Insert(value) == value {
		return value
	}
	value = c.wiring.Insert(value)
	c.socket.Log.Warn(fmt.Sprintf("writing %02X to register %02X, since the board cannot read the chip without that bit", value, reg))
	return value
}

// awaitBoot follows a write that may have changed any register, the wiring's too.
func (c *Chip) awaitBoot(ctx context.Context) error {
	c.Doubt()
	if err := c.socket.Bus.Sleep(ctx, bootTime); err != nil || !c.wiring.Exists() && c.Spec.Wake == nil {
		return err
	}
	return c.Identify(ctx)
}
