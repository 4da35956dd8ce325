package acquire

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/part"
)

// How each kind of reader makes ready for what it wants.

var errDebugging = fault.Busy.Errorf("board/debug is open and takes every sample; close it first")

func (s *Session) preparer(ready func(context.Context) error) Prepare {
	return func(ctx context.Context) (time.Duration, error) {
		return Fetch(ctx, s.WithBus, func() (time.Duration, error) {
			defer s.bell.ring()
			err := ready(ctx)
			return s.longestWait(), err
		})
	}
}

// longestWait bounds the time to the next sample: the sensors may have to settle
// twice, and every source may be tried.
func (s *Session) longestWait() time.Duration {
	if s.Analog() != nil {
		return analogPatience
	}
	var settling, silence time.Duration
	for _, sensor := range s.running() {
		m := sensor.current()
		settling = max(settling, time.Until(m.validFrom()), sensor.Spec.Settling(part.State{}, m.State))
		silence = max(silence, stallLimit(m.State))
	}
	return (2+proofRounds)*settling + (2+barrenLimit)*max(silence, stallTime)
}

// SwitchOn starts a sensor that is off. It needs the turn.
func (s *Sensor) SwitchOn(ctx context.Context) error {
	if _, err := s.Chip.Refresh(ctx); err != nil {
		return err
	}
	return s.Chip.SwitchOn(ctx, s.Index)
}

// ForSensor gives the Prepare of a sensor's outlet.
func (s *Session) ForSensor(sensor *Sensor) Prepare {
	return s.preparer(func(ctx context.Context) error {
		if s.sources.text.readers.Load() > 0 {
			return errDebugging
		}
		return sensor.SwitchOn(ctx)
	})
}

// ForPair gives that of the pair's, which switches a sensor that is off on at
// the other's rate.
func (s *Session) ForPair() Prepare {
	return s.preparer(func(ctx context.Context) error {
		if s.sources.text.readers.Load() > 0 {
			return errDebugging
		}
		c, first, second := s.pair.Accel.Chip, s.pair.Gyro, s.pair.Accel
		if _, err := c.Refresh(ctx); err != nil {
			return err
		}
		if !isOn(first) && isOn(second) {
			first, second = second, first
		}
		if err := c.SwitchOn(ctx, first.Index); err != nil {
			return err
		}
		hz := first.State().Hz
		if !isOn(second) && (second.Spec.NearestRate(hz).Hz == hz || c.Spec.Follows(first.Index, second.Index) || c.Spec.Follows(second.Index, first.Index)) {
			if err := c.Default(ctx, second.Index, hz); err != nil {
				return err
			}
		}
		if !s.pair.inStep() {
			return s.pair.Unequal()
		}
		return nil
	})
}

// Unequal is the error for a pair whose sensors differ in rate.
func (p *Pair) Unequal() error {
	return fault.Busy.Errorf("the accel runs at %v Hz and the gyro at %v Hz; write one rate to imu/sampling_frequency", p.Accel.State().Hz, p.Gyro.State().Hz)
}

// ForAnalog gives that of an analog adapter's.
func (s *Session) ForAnalog() Prepare {
	return s.preparer(func(ctx context.Context) error {
		if a := s.Analog(); a.IsHigh(board.PowerDown) {
			return a.SetPin(ctx, board.PowerDown, false)
		}
		// A silent board must not look like a slow one.
		return s.check(ctx)
	})
}

// prepareText readies every sensor, since the firmware's text has them all.
func (s *Session) prepareText(ctx context.Context) error {
	if a := s.Analog(); a != nil && a.IsHigh(board.PowerDown) {
		return a.SetPin(ctx, board.PowerDown, false)
	} else if a != nil {
		return s.check(ctx)
	}
	if slices.ContainsFunc(s.sources.outlets(), (*Outlet).Streaming) {
		return fault.Busy.Errorf("the firmware's text would take samples from an open stream; close that first")
	}
	for _, sensor := range s.sensors {
		if err := sensor.SwitchOn(ctx); err != nil {
			return err
		}
	}
	return nil
}

// JoinDebug keeps *debug running, until LeaveDebug.
func (s *Session) JoinDebug(ctx context.Context) error {
	return s.WithBus(ctx, func() error {
		err := s.prepareText(ctx)
		if err == nil {
			s.sources.text.readers.Add(+1)
			s.bell.ring()
		}
		return err
	})
}

// LeaveDebug undoes a JoinDebug that succeeded.
func (s *Session) LeaveDebug() {
	s.sources.text.readers.Add(-1)
	s.bell.ring()
}

var errUndocumented = errors.New("these are not")

// Signals returns those of a recent frame.
func (s *Session) Signals(ctx context.Context) (Signals, error) {
	if err := s.awaitFrames(ctx); err != nil {
		return Signals{}, err
	}
	signals, ok := s.sources.frames.signals.current()
	if !ok {
		return Signals{}, noSignals(errors.New("samples now come as " + s.Transport()))
	}
	return signals, nil
}

func noSignals(reason error) error { return fmt.Errorf("%w, but %v", ErrNoSignals, reason) }

// awaitFrames returns once a sample has shown whether frames are as documented.
func (s *Session) awaitFrames(ctx context.Context) error {
	frames := s.sources.frames
	if frames.manual == nil {
		return s.WithBus(ctx, func() error { return noSignals(errUndocumented) })
	}
	if _, err := s.sensors[0].Current(ctx, s.ForSensor(s.sensors[0])); err != nil {
		return err
	}
	return s.WithBus(ctx, func() error {
		if !frames.layout.documented || s.sources.active == source(s.sources.polling) {
			return noSignals(errors.New("samples now come as " + s.Transport()))
		}
		return nil
	})
}

// JoinSignals keeps frames coming for the sake of their signals, until LeaveSignals.
func (s *Session) JoinSignals(ctx context.Context) error {
	frames := s.sources.frames
	if frames.manual == nil {
		return s.awaitFrames(ctx)
	}
	first := s.sensors[0]
	frames.signals.forget()
	first.addHolders(+1)
	var err error
	if first.State().FIFO.Triggered() {
		_, err = s.ForSensor(first)(ctx) // no sample comes before the trigger
	} else {
		err = s.awaitFrames(ctx)
	}
	if err != nil {
		s.LeaveSignals()
	}
	return err
}

// LeaveSignals undoes a JoinSignals that succeeded.
func (s *Session) LeaveSignals() { s.sensors[0].addHolders(-1) }
