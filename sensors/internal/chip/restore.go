package chip

import (
	"context"
	"errors"
	"slices"

	"emotionfs/sensors/internal/part"
)

// Restore checks that chips of one socket are the right ones, and gives them
// back their settings. Chips that have not been seen before are only read.
func Restore(ctx context.Context, chips ...*Chip) error {
	if len(chips) == 0 {
		return nil
	}
	for _, c := range chips {
		if c.standing == sure || c.standing == disturbed {
			c.standing = lost
		}
		c.suspend(true)
		if err := c.reclaim(ctx); err != nil {
			return err
		}
	}
	socket := chips[0].socket
	for _, s := range socket.journal.steps {
		var err error
		switch {
		case !slices.Contains(chips, s.Chip):
		case s.Wait > 0:
			err = socket.Bus.Sleep(ctx, s.Wait)
		default:
			err = socket.Bus.Put(ctx, s.Chip.Kind, s.Reg, s.Value)
		}
		if err != nil {
			return err
		}
	}
	for _, c := range chips {
		if err := c.complete(ctx); err != nil {
			return err
		}
	}
	return nil
}

// reclaim identifies the chip, which it can only do on the main page, and
// undoes what a loan has left. The journal ends by turning the page back.
func (c *Chip) reclaim(ctx context.Context) error {
	page := c.page
	defer func() { c.page = page }()
	c.page = 0
	var err error
	if page == 0 {
		err = c.Identify(ctx)
	}
	// A restore that was cut short may have left any page in place.
	if page != 0 || errors.Is(err, ErrWrongAdapter) && !errors.Is(err, ErrEmptySocket) && c.standing != unseen && c.Spec.Bank.Exists() {
		if err = c.socket.Bus.Put(ctx, c.Kind, c.Spec.Bank.Reg, 0); err == nil {
			err = c.Identify(ctx)
		}
	}
	if err != nil || c.loan == nil {
		return err
	}
	return c.repay(ctx)
}

// complete follows the journal's replay.
func (c *Chip) complete(ctx context.Context) error {
	if c.page != 0 {
		c.standing = unsure
		c.notePowerLoss()
		return nil
	}
	if c.standing == lost {
		// The journal does not cover what the chip held before it was mounted.
		// Backwards, because the register that starts a sensor comes first.
		var settings []part.Setting
		for _, reg := range slices.Backward(c.Spec.Control) {
			settings = append(settings, part.Field{Reg: reg, Mask: 0xFF}.Is(c.shadow[reg]))
		}
		if err := c.Nudge(ctx, settings...); err != nil {
			return err
		}
	}
	if err := c.calibrate(ctx); err != nil {
		return err
	}
	c.notePowerLoss()
	return c.settle(ctx)
}

// calibrate reads the curves that the factory stored in the chip.
func (c *Chip) calibrate(ctx context.Context) error {
	for i, spec := range c.Spec.Sensors {
		if spec.Curve == nil {
			continue
		}
		for j, curve := range []*part.Curve{spec.Curve, spec.Temp.Curve} {
			r, err := c.Snapshot(ctx, curve.Registers()...)
			if err != nil {
				return err
			}
			c.sensors[i].calibration[j] = curve.Conversion(&r)
		}
	}
	return nil
}
