package sensors

import (
	"context"
	"slices"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/part"
)

// regsFolder is a chip as the user reaches it, through one sensor's prefix.
type regsFolder struct {
	chip *chip
	via  part.Kind
}

func (r regsFolder) ReadRegister(ctx context.Context, addr byte) (byte, error) {
	e := r.chip.engine
	return fetch(ctx, e.withBus, func() (byte, error) { return e.conn.ReadRegister(ctx, prefixes[r.via], addr) })
}

func (r regsFolder) WriteRegister(ctx context.Context, addr, value byte) error {
	if addr >= iio.RegisterCount {
		return fault.Invalid.Errorf("register %02X is beyond the last one, 7F", addr)
	}
	return r.chip.engine.withBus(ctx, func() error {
		defer r.chip.engine.nudge()
		// This write could switch on a chip that has lost its settings, and so hide that.
		if r.chip.bank == 0 && slices.Contains(r.chip.spec.Watched(), addr) {
			if err := r.chip.refresh(ctx); err != nil {
				return err
			}
		}
		if err := r.chip.write(ctx, r.via, addr, value, fromUser); err != nil {
			return err
		}
		// The write has happened, so an interrupt must not make it look undone.
		return r.chip.settle(context.WithoutCancel(ctx))
	})
}
