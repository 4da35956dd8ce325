package sensors

import (
	"context"
	"math"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

// The channels beside a sensor's own: its temperature and its step counter.

func (s *sensor) tempConversion() iio.Conversion {
	t := s.spec.Temp
	if t.Curve != nil {
		return s.calibration[1]
	}
	countsPerDegree := math.Ldexp(t.PerDegree, -t.Out.Shift)
	return iio.Conversion{Offset: t.Zero * countsPerDegree, Scale: 1000 / countsPerDegree}
}

func (s *sensor) tempChannel(storage int) iio.Channel {
	t := s.spec.Temp
	c := iio.Channel{Type: "temp", Shared: s.conversionAttrs(s.tempConversion)}
	if t.Relative {
		c.Shared = c.Shared[:1]
	}
	if t.InScan {
		// libiio 0.24 gets records wrong that end in a narrower word.
		c.Scan = iio.ScanType{Bits: 8 * t.Out.Bytes, Storage: storage}
		c.Attrs = []iio.Attr{rawAttr(s.current, len(s.spec.Out.Regs))}
	} else {
		c.Attrs = []iio.Attr{iio.Count("raw", 0, 0, s.readTemp, nil)}
	}
	return c
}

// readTemp reads a temperature that is in no sample, and so in no stream.
func (s *sensor) readTemp(ctx context.Context) (int, error) {
	e, t := s.engine, s.spec.Temp
	for {
		var wait time.Duration
		raw, err := fetch(ctx, e.withBus, func() (int, error) {
			if err := s.enableTemp(ctx); err != nil {
				return 0, err
			}
			if wait = time.Until(s.tempFrom); wait > 0 {
				return 0, nil
			}
			raw, err := s.readWord(ctx, t.Out, t.Out.Regs[0], s.holdsWords(), false, math.MaxInt64)
			return int(raw), err
		})
		if err != nil || wait <= 0 {
			return raw, err
		}
		// Without the turn: at a slow rate the first conversion takes seconds.
		select {
		case <-time.After(wait):
		case <-ctx.Done():
			return 0, ctx.Err()
		}
	}
}

func (s *sensor) enableTemp(ctx context.Context) error {
	c, t := s.chip, s.spec.Temp
	if err := s.switchOn(ctx); err != nil {
		return err
	}
	if s.state.Swapped && t.Out.Bytes > 1 {
		return fault.Busy.Errorf("it is not known whether the byte-swap bit of register %02X applies to the temperature; clear it", s.spec.Swap.Reg)
	}
	for _, enable := range t.Enable {
		value, err := c.readField(ctx, enable.Field)
		if err != nil {
			return err
		}
		if value != enable.Value {
			s.tempFrom = later(s.tempFrom, time.Now().Add(2*s.state.Period()+wireSlack))
			return c.apply(ctx, t.Enable...)
		}
	}
	return nil
}

func (s *sensor) stepsChannel() iio.Channel {
	steps := s.spec.Steps
	enabled := func(ctx context.Context) (bool, error) {
		return fetch(ctx, s.withSettings, func() (bool, error) {
			var r registers
			err := s.chip.readInto(ctx, &r, []byte{steps.Enable.Reg, steps.Needs.Reg})
			return r.Hold(steps.Enable.Set(), steps.Needs), err
		})
	}
	enable := func(ctx context.Context, on bool) error {
		return s.withSettings(ctx, func() error {
			if !on {
				return s.chip.apply(ctx, steps.Enable.Is(0))
			}
			if err := s.switchOn(ctx); err != nil {
				return err
			}
			return s.chip.apply(ctx, steps.Needs, steps.Enable.Set())
		})
	}
	return iio.Channel{Type: "steps", Attrs: []iio.Attr{
		iio.Count("input", 0, 0, s.readSteps, nil),
		iio.Switch("en", enabled, enable),
	}}
}

// readSteps prefers the count in the frames, whose place the manual gives.
func (s *sensor) readSteps(ctx context.Context) (int, error) {
	if signals, err := s.engine.currentSignals(ctx); err == nil || !isUnframed(err) {
		return int(signals.steps), err
	}
	count := s.spec.Steps.Count
	return fetch(ctx, s.withSettings, func() (int, error) {
		raw, err := s.readWord(ctx, count, count.Regs[0], false, false, math.MaxInt64)
		return int(uint16(raw)), err
	})
}
