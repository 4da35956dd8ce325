package chip

import (
	"context"
	"slices"

	"emotionfs/sensors/internal/part"
)

// loan is a change of settings for a moment only. Neither the shadow nor the
// journal hears of it, so a restore undoes it like a Return does.
type loan struct {
	purpose string
	undo    []Step // what each write replaced
	over    bool   // but not all of it is undone yet
}

// Borrow takes the chip out of service until Return. Its settings must be fresh.
func (c *Chip) Borrow(purpose string) {
	c.loan = &loan{purpose: purpose}
	c.suspend(false)
}

// Borrowed tells whether the loan still stands. A restore ends it.
func (c *Chip) Borrowed() bool { return c.loan != nil && !c.loan.over }

// Alter changes fields of a borrowed chip.
func (c *Chip) Alter(ctx context.Context, settings ...part.Setting) error {
	return c.eachChange(ctx, c.Snapshot, settings, func(reg, old, value byte) error {
		c.loan.undo = append(c.loan.undo, Step{Reg: reg, Value: old})
		if c.wiring.Exists() && reg == c.wiring.Reg {
			value = c.wiring.Insert(value)
		}
		return c.socket.Bus.Put(ctx, c.Kind, reg, value)
	})
}

// AlteredState is a sensor's, with what the loan has changed.
func (c *Chip) AlteredState(ctx context.Context, sensor int) (part.State, error) {
	r, err := c.Snapshot(ctx, c.watched...)
	return c.Spec.Decode(sensor, &r), err
}

// Forfeit ends the loan without a board at hand. The next Refresh or Restore
// puts the registers back.
func (c *Chip) Forfeit() {
	if c.loan != nil {
		c.loan.over = true
	}
}

// Return puts every register back as it was.
func (c *Chip) Return(ctx context.Context) error {
	if c.loan == nil {
		return nil
	}
	if err := c.repay(ctx); err != nil {
		return err
	}
	return c.settle(ctx)
}

// repay retraces the loan's steps, and so passes through no state that they did not.
func (c *Chip) repay(ctx context.Context) error {
	c.loan.over = true
	r, err := c.Snapshot(ctx, c.watched...)
	if err != nil {
		return err
	}
	c.noteRegisters(&r)
	for i, s := range slices.Backward(c.loan.undo) {
		if err := c.socket.Bus.Put(ctx, c.Kind, s.Reg, s.Value); err != nil {
			return err
		}
		r[s.Reg], c.loan.undo = s.Value, c.loan.undo[:i]
		c.noteRegisters(&r)
	}
	c.loan = nil
	c.note()
	return nil
}
