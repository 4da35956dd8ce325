package sensors

import (
	"context"
	"errors"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
)

func (s *sensor) stepsChannel() iio.Channel {
	return iio.Channel{Type: "steps", Attrs: []iio.Attr{
		iio.Count("input", 0, 0, s.readSteps, nil),
		iio.Switch("en", s.countsSteps, s.countSteps),
	}}
}

// withCounter is withSettings for a part that really has one.
func (s *sensor) withCounter(ctx context.Context, commands func() error) error {
	if absent := s.Spec.Steps.Absent; absent != "" {
		return fault.Invalid.Errorf("%s", absent)
	}
	return s.withSettings(ctx, commands)
}

func (s *sensor) countsSteps(ctx context.Context) (bool, error) {
	steps := s.Spec.Steps
	return acquire.Fetch(ctx, s.withCounter, func() (bool, error) {
		r, err := s.Chip.Snapshot(ctx, steps.Enable.Reg, steps.Needs.Reg)
		return r.Hold(steps.Enable.Set(), steps.Needs), err
	})
}

func (s *sensor) countSteps(ctx context.Context, on bool) error {
	steps := s.Spec.Steps
	return s.withCounter(ctx, func() error {
		if !on {
			return s.Chip.Apply(ctx, steps.Enable.Is(0))
		}
		if err := s.fastEnoughForSteps(); err != nil {
			return err
		}
		if err := s.SwitchOn(ctx); err != nil {
			return err
		}
		return s.Chip.Apply(ctx, steps.Needs, steps.Enable.Set())
	})
}

func (s *sensor) fastEnoughForSteps() error {
	if hz, least := s.Chip.ComingRate(s.Index), s.Spec.Steps.MinHz; hz < least {
		return fault.Busy.Errorf("at %v Hz the %s counts no steps; set sampling_frequency to %v or more", hz, s.Chip.Spec.Part, least)
	}
	return nil
}

// readSteps prefers the count in the frames, whose place the manual gives.
func (s *sensor) readSteps(ctx context.Context) (int, error) {
	counting, err := s.countsSteps(ctx)
	if err == nil && counting {
		err = s.withSettings(ctx, s.fastEnoughForSteps)
	}
	if err != nil {
		return 0, err
	}
	if signals, err := s.session.Signals(ctx); !errors.Is(err, acquire.ErrNoSignals) {
		return int(signals.Steps), err
	}
	return acquire.Fetch(ctx, s.withSettings, func() (int, error) {
		raw, err := s.ReadWord(ctx, s.Spec.Steps.Count, false)
		return int(uint16(raw)), err
	})
}
