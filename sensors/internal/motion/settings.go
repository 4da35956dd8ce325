package motion

import (
	"context"
	"slices"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/part"
)

// The methods here need the chip's settings to be fresh.

// registers reads those of the detectors, whoever wrote them.
func (w *Watcher) registers(ctx context.Context) (*part.Registers, error) {
	r, err := w.chip.Snapshot(ctx, w.events.Registers()...)
	return &r, err
}

// Enabled tells whether a detector is armed for a kind.
func (w *Watcher) Enabled(ctx context.Context, kind part.EventKind) (bool, error) {
	r, err := w.registers(ctx)
	return w.events.Enabled(r, kind), err
}

// Enable sets up all that a kind needs, the sensor included. If it is refused,
// nothing has changed.
func (w *Watcher) Enable(ctx context.Context, kind part.EventKind) error {
	c, spec := w.chip, &w.chip.Spec.Sensors[w.sensor]
	tuning := c.Tuning(w.sensor)
	if tuning.FIFO != part.Bypass {
		return fault.Busy.Errorf("an event that fires would hang the firmware's FIFO command; set fifo/mode to %v first", part.Bypass)
	}
	rate, byDefault := spec.NearestRate(c.ComingRate(w.sensor)), false
	if w.events.CheckRate(kind, c.ComingRate(w.sensor)) != nil && (c.Unclaimed(w.sensor) || tuning.Hz == 0) {
		rate, byDefault = w.events.DefaultRate(kind), true
	}
	trial, err := w.registers(ctx)
	if err != nil {
		return err
	}
	if tuning.Hz == 0 || byDefault {
		trial.Put(spec.Start(rate)...)
	}
	if _, err := w.events.Enable(trial, kind, c.Wishes(w.sensor)); err != nil {
		return err
	}
	if byDefault {
		err = c.Default(ctx, w.sensor, rate.Hz)
	} else {
		err = c.SwitchOn(ctx, w.sensor)
	}
	if err != nil {
		return err
	}
	w.asked[kind] = true
	return w.change(ctx, func(r *part.Registers) ([]part.Setting, error) { return w.events.Enable(r, kind, c.Wishes(w.sensor)) })
}

// Disable stops a kind, and leaves the others working.
func (w *Watcher) Disable(ctx context.Context, kind part.EventKind) error {
	before := w.events.Sources(new(w.chip.Shadow()))
	if err := w.change(ctx, func(r *part.Registers) ([]part.Setting, error) { return w.events.Disable(r, kind), nil }); err != nil {
		return err
	}
	delete(w.asked, kind)
	// A latch that stayed set would hold the pin high.
	_, err := w.read(ctx, before)
	return err
}

// InUse tells whether a kind is enabled by way of Enable, rather than by hand.
func (w *Watcher) InUse() bool {
	r := w.chip.Shadow()
	return slices.ContainsFunc(w.events.Kinds(), func(k part.EventKind) bool { return w.asked[k] && w.events.Enabled(&r, k) })
}

// Value is a knob's, in SI units.
func (w *Watcher) Value(ctx context.Context, knob part.Knob) (float64, error) {
	r, err := w.registers(ctx)
	if err != nil {
		return 0, err
	}
	return w.events.Value(r, knob, w.chip.Wishes(w.sensor))
}

// Set takes the step that is nearest to a value.
func (w *Watcher) Set(ctx context.Context, knob part.Knob, value float64) error {
	err := w.change(ctx, func(r *part.Registers) ([]part.Setting, error) { return w.events.Set(r, knob, value) })
	if err == nil {
		w.chip.Wishes(w.sensor).Keep(knob, value)
	}
	return err
}

func (w *Watcher) change(ctx context.Context, plan func(*part.Registers) ([]part.Setting, error)) error {
	r, err := w.registers(ctx)
	if err != nil {
		return err
	}
	settings, err := plan(r)
	if err != nil {
		return err
	}
	return w.chip.Apply(ctx, settings...)
}
