package sensors

import (
	"context"
	"slices"
)

// restore checks that the chips are the right ones and gives them back their
// settings. Chips that have not been seen before are only read.
func (e *Engine) restore(ctx context.Context, chips ...*chip) error {
	for _, c := range chips {
		for _, s := range c.sensors {
			s.suspend()
		}
		if err := c.leaveBank(ctx); err != nil {
			return err
		}
	}
	for _, s := range e.journal.steps {
		if !slices.Contains(chips, s.chip) {
			continue
		}
		var err error
		if s.wait > 0 {
			err = e.conn.Sleep(ctx, s.wait)
		} else {
			_, err = e.conn.WriteRegister(ctx, prefixes[s.chip.kind], s.reg, s.value)
		}
		if err != nil {
			return err
		}
	}
	for _, c := range chips {
		if err := c.matchShadow(ctx); err != nil {
			return err
		}
		for _, s := range c.sensors {
			if err := s.calibrate(ctx); err != nil {
				return err
			}
		}
		c.lost, c.unsure = false, true
		if err := c.settle(ctx); err != nil {
			return err
		}
	}
	return nil
}

// leaveBank identifies the chip, which it can only do in the main bank. The
// journal ends by switching back.
func (c *chip) leaveBank(ctx context.Context) error {
	if bank := c.bank; bank != 0 {
		if _, err := c.engine.conn.WriteRegister(ctx, prefixes[c.kind], c.spec.Bank.Reg, 0); err != nil {
			return err
		}
		c.bank = 0
		defer func() { c.bank = bank }()
	}
	return c.identify(ctx)
}

// matchShadow writes back the settings that the journal does not cover, such
// as those that the chip had before it was mounted.
func (c *chip) matchShadow(ctx context.Context) error {
	if !c.surveyed || c.unsure || c.bank != 0 {
		return nil
	}
	var settings []setting
	// Backwards, because the register that starts a sensor comes first.
	for _, reg := range slices.Backward(c.spec.Control) {
		settings = append(settings, field{reg, 0xFF}.Is(c.shadow[reg]))
	}
	return c.applyQuietly(ctx, settings...)
}

// applyQuietly is apply for a change that is not to be remembered.
func (c *chip) applyQuietly(ctx context.Context, settings ...setting) error {
	return c.eachChange(ctx, settings, func(reg, value byte) error {
		_, err := c.engine.conn.WriteRegister(ctx, prefixes[c.kind], reg, value)
		return err
	})
}
