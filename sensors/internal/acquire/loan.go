package acquire

import (
	"context"
	"slices"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// Borrow takes a chip that has no readers from the sources, until Return.
func (s *Session) Borrow(ctx context.Context, c *chip.Chip, purpose string) error {
	return s.WithBus(ctx, func() error {
		streamed := slices.ContainsFunc(s.sensors, func(sensor *Sensor) bool { return sensor.Chip == c && sensor.Streaming() })
		if streamed || s.pair != nil && s.pair.Accel.Chip == c && s.pair.Streaming() || s.sources.text.readers.Load() > 0 {
			return fault.Busy.Errorf("the %s has readers, and %s would change their samples; close them first", c.Spec.Part, purpose)
		}
		if _, err := c.Refresh(ctx); err != nil {
			return err
		}
		// A frame would take its samples along with the others'.
		if err := s.link.stop(ctx, timeline.Settings); err != nil {
			return err
		}
		c.Borrow(purpose)
		s.bell.ring()
		return nil
	})
}

// Return puts a borrowed chip's registers back, now or once the board is back.
func (s *Session) Return(ctx context.Context, c *chip.Chip) error {
	defer s.bell.ring()
	err := s.WithBus(ctx, func() error { return c.Return(ctx) })
	if err != nil {
		s.turn <- struct{}{}
		defer s.release()
		c.Forfeit()
	}
	return err
}

// callInLoans precedes giving the board up.
func (s *Session) callInLoans() {
	const patience = 2 * time.Second
	ctx, cancel := context.WithTimeout(context.Background(), patience)
	defer cancel()
	for _, c := range s.chips {
		if c.Borrowed() && s.link.conn != nil && !s.tristate {
			// What this cannot undo, the next restore does.
			_ = c.Return(ctx)
		}
	}
}

// Take reads a borrowed sensor's sample in IIO's unit, if one is ready. It needs
// the turn.
func (s *Sensor) Take(ctx context.Context, state part.State) (values [3]float64, ready bool, err error) {
	status, err := s.read(ctx, s.Spec.Ready.Reg)
	if err != nil || s.Spec.Ready.Extract(status) == 0 {
		return values, false, err
	}
	bytes, err := readScan(ctx, s)
	sample := s.decode(&bytes, &meaning{Tuning: chip.Tuning{State: state}})
	for axis := range s.Spec.Out.Regs {
		values[axis] = float64(sample.Raw[axis]) * s.Spec.Scale(state.Span, state.Mode, axis)
	}
	return values, true, err
}
