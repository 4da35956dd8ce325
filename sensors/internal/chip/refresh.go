package chip

import (
	"context"
	"slices"
	"time"

	"emotionfs/sensors/internal/part"
)

// Refresh reads the settings that give samples their meaning. If they have
// changed by themselves in the way that a reset changes them, it puts them back.
func (c *Chip) Refresh(ctx context.Context) (restored bool, err error) {
	if err := c.Available(); err != nil {
		return false, err
	}
	if c.loan != nil {
		if err := c.Return(ctx); err != nil {
			return false, err
		}
	}
	defer func() {
		if err == nil {
			c.dipsSeen = c.socket.dips
		}
	}()
	switch c.standing {
	case unseen:
		return false, Restore(ctx, c)
	case disturbed, unsure:
		return c.reconcile(ctx)
	}
	now, err := c.Snapshot(ctx, c.watched...)
	switch {
	case err != nil:
		return false, err
	case c.standing == lost || c.looksReset(&now):
		return c.putBack(ctx)
	case now != c.shadow:
		// An empty socket reads as settings too.
		if err := c.Identify(ctx); err != nil {
			return false, err
		}
		c.shadow = now
		c.note()
	}
	c.publish()
	return false, nil
}

func (c *Chip) putBack(ctx context.Context) (restored bool, err error) {
	if err := Restore(ctx, c); err != nil {
		return false, err
	}
	c.socket.dips++
	c.socket.Restores.Add(1)
	c.socket.Log.Warn("the " + c.Spec.Part + " lost its settings, as after a dip in its supply; they are restored")
	return true, nil
}

// present reads registers that are about to be changed in part. What a reset has
// just left in them must not be written back as a setting.
func (c *Chip) present(ctx context.Context, regs ...byte) (part.Registers, error) {
	r, err := c.Snapshot(ctx, regs...)
	changed := slices.ContainsFunc(c.watched, func(reg byte) bool { return r[reg] != c.shadow[reg] })
	if err != nil || !changed || c.standing != sure {
		return r, err
	}
	if _, err := c.Refresh(ctx); err != nil {
		return r, err
	}
	return c.Snapshot(ctx, regs...)
}

// Vouch tells whether the chip was there, and set up, all along. It is for
// samples that look like a bus with nothing on it.
func (c *Chip) Vouch(ctx context.Context) (bool, error) {
	if err := c.Identify(ctx); err != nil {
		return false, err
	}
	restored, err := c.Refresh(ctx)
	return err == nil && !restored, err
}

// Glance is Vouch for the price of reading what keeps a sensor on, while that is
// as it was.
func (c *Chip) Glance(ctx context.Context, sensor int) (bool, error) {
	now, err := c.Snapshot(ctx, writeOrder(c.Spec.Sensors[sensor].Off())...)
	if err != nil || now == c.shadow {
		return err == nil, err
	}
	return c.Vouch(ctx)
}

// Doubt tells that something else may have set the chip, and that this stands.
func (c *Chip) Doubt() {
	if c.standing == sure || c.standing == disturbed {
		c.standing = unsure
	}
}

// Disturb is Doubt for what switches no sensor off. If one is found off, the
// chip has lost its settings meanwhile.
func (c *Chip) Disturb() {
	if c.standing == sure {
		c.standing = disturbed
	}
}

// InDoubt tells whether the chip needs a Refresh: after an interrupted sequence
// of commands, or because a chip on the same supply has lost its settings.
func (c *Chip) InDoubt() bool {
	return c.Available() == nil && (c.standing != sure || c.loan != nil || c.dipsSeen != c.socket.dips)
}

// looksReset tells a loss of settings, after which a sensor is off, from a
// change that someone meant.
func (c *Chip) looksReset(now *part.Registers) bool {
	changed, running := false, false
	for i := range c.sensors {
		was, is := c.Spec.Decode(i, &c.shadow), c.Spec.Decode(i, now)
		changed, running = changed || was != is, running || is.Hz > 0
	}
	return c.stopped(now) || changed && !running
}

// stopped tells whether a sensor is off that the shadow has running.
func (c *Chip) stopped(now *part.Registers) bool {
	for i := range c.sensors {
		if c.Spec.Decode(i, &c.shadow).Hz > 0 && c.Spec.Decode(i, now).Hz == 0 {
			return true
		}
	}
	return false
}

// settle follows a sequence of writes: it lets samples flow again, with the
// settings that now hold.
func (c *Chip) settle(ctx context.Context) error {
	_, err := c.reconcile(ctx)
	return err
}

// reconcile is settle for a caller who must know of a loss of settings.
func (c *Chip) reconcile(ctx context.Context) (restored bool, err error) {
	if c.standing != sure && c.page == 0 {
		if err := c.Identify(ctx); err != nil {
			return false, err
		}
		now, err := c.Snapshot(ctx, c.Spec.Control...)
		if err != nil {
			return false, err
		}
		if c.standing == disturbed && c.stopped(&now) {
			return c.putBack(ctx)
		}
		if err := c.accept(ctx, &now); err != nil {
			return false, err
		}
	}
	for _, s := range c.sensors {
		s.listener.Expire()
	}
	c.publish()
	return false, nil
}

// accept takes the chip's word for all of its settings.
func (c *Chip) accept(ctx context.Context, now *part.Registers) error {
	first := c.standing == unseen
	c.shadow, c.standing = *now, sure
	c.note()
	if !first {
		return nil
	}
	for i := range c.sensors {
		c.sensors[i].onSince, c.sensors[i].settledAt = time.Time{}, time.Time{} // it has run since before it was mounted
	}
	if threeWire := c.Spec.ThreeWire; threeWire.Exists() && c.socket.Bus.SetsUpChips() {
		register, err := c.Read(ctx, threeWire.Reg)
		if err == nil && threeWire.Extract(register) != 0 {
			c.wiring = wiring{threeWire.Set(), register}
		}
		return err
	}
	return nil
}

// note follows every change of the shadow, so that a sensor that is taken away
// from a state and back again has to settle too.
func (c *Chip) note() { c.noteRegisters(&c.shadow) }

func (c *Chip) noteRegisters(r *part.Registers) {
	now := time.Now()
	for i := range c.sensors {
		s, spec, state := &c.sensors[i], &c.Spec.Sensors[i], c.Spec.Decode(i, r)
		settled := now.Add(spec.Settling(s.state, state))
		switch {
		case state == s.state:
		case state.Hz != s.state.Hz && now.Before(s.settledAt):
			// What was left of the wait was reckoned in periods of the old rate.
			s.settledAt = now.Add(max(settled.Sub(now), spec.Settling(part.State{}, state)))
		case settled.After(s.settledAt):
			s.settledAt = settled
		}
		if s.state.Hz == 0 && state.Hz > 0 {
			s.onSince = now
		}
		s.state = state
	}
}

// notePowerLoss makes every sensor settle as after switching on.
func (c *Chip) notePowerLoss() {
	for i := range c.sensors {
		c.sensors[i].state = part.State{}
	}
}

func (c *Chip) suspend(lost bool) {
	for _, s := range c.sensors {
		s.listener.Suspend(lost)
	}
}

// publish tells the listeners what the shadow means.
func (c *Chip) publish() {
	if c.page != 0 || c.loan != nil {
		return
	}
	for i := range c.sensors {
		s := &c.sensors[i]
		if hz := s.state.Hz; hz > 0 {
			s.defaulted, s.lastRate = s.defaulted && hz == s.lastRate, hz
		}
		s.listener.Retune(c.Tuning(i))
	}
}

// Tuning is that of a sensor, as of the last read or write.
func (c *Chip) Tuning(sensor int) Tuning {
	s, spec := &c.sensors[sensor], &c.Spec.Sensors[sensor]
	t := Tuning{State: s.state, OnSince: s.onSince, SettledAt: s.settledAt, HoldsWords: spec.Latches || spec.Out.Bytes == 1 || c.shadow.Get(spec.BDU) != 0}
	words := len(spec.Out.Regs)
	for axis := range words {
		if t.Units[axis] = s.calibration[0]; spec.Curve == nil {
			t.Units[axis].Scale = spec.Scale(s.state.Span, s.state.Mode, axis)
		}
	}
	if spec.Temp != nil {
		if t.Units[words] = s.calibration[1]; spec.Temp.Curve == nil {
			t.Units[words] = spec.TempConversion()
		}
	}
	return t
}
