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
	t := s.spec.temp
	if t.curve != nil {
		return s.calibration[1]
	}
	countsPerDegree := math.Ldexp(t.perDegree, -t.out.shift)
	return iio.Conversion{Offset: t.zero * countsPerDegree, Scale: 1000 / countsPerDegree}
}

func (s *sensor) tempChannel(storage int) iio.Channel {
	t := s.spec.temp
	c := iio.Channel{Type: "temp", Shared: s.conversionAttrs(s.tempConversion)}
	if t.relative {
		c.Shared = c.Shared[:1]
	}
	if t.inScan {
		// libiio 0.24 gets records wrong that end in a narrower word.
		c.Scan = iio.ScanType{Bits: 8 * t.out.bytes, Storage: storage}
		c.Attrs = []iio.Attr{rawAttr(s.current, len(s.spec.out.regs))}
	} else {
		c.Attrs = []iio.Attr{iio.Count("raw", 0, 0, s.readTemp, nil)}
	}
	return c
}

// readTemp reads a temperature that is in no sample, and so in no stream.
func (s *sensor) readTemp(ctx context.Context) (int, error) {
	e, t := s.engine, s.spec.temp
	for {
		var wait time.Duration
		raw, err := fetch(ctx, e.withBus, func() (int, error) {
			if err := s.enableTemp(ctx); err != nil {
				return 0, err
			}
			if wait = time.Until(s.tempFrom); wait > 0 {
				return 0, nil
			}
			raw, err := s.readWord(ctx, t.out, t.out.regs[0], s.holdsWords(), false, math.MaxInt64)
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
	c, t := s.chip, s.spec.temp
	if err := s.switchOn(ctx); err != nil {
		return err
	}
	if s.state.swapped && t.out.bytes > 1 {
		return fault.Busy.Errorf("it is not known whether the byte-swap bit of register %02X applies to the temperature; clear it", s.spec.swap.reg)
	}
	for _, enable := range t.enable {
		value, err := c.readField(ctx, enable.field)
		if err != nil {
			return err
		}
		if value != enable.value {
			s.tempFrom = later(s.tempFrom, time.Now().Add(2*s.state.period()+wireSlack))
			return c.apply(ctx, t.enable...)
		}
	}
	return nil
}

func (s *sensor) stepsChannel() iio.Channel {
	steps := s.spec.steps
	enabled := func(ctx context.Context) (bool, error) {
		return fetch(ctx, s.withSettings, func() (bool, error) {
			var r registers
			err := s.chip.readInto(ctx, &r, []byte{steps.enable.reg, steps.needs.reg})
			return r.hold(steps.enable.set(), steps.needs), err
		})
	}
	enable := func(ctx context.Context, on bool) error {
		return s.withSettings(ctx, func() error {
			if !on {
				return s.chip.apply(ctx, steps.enable.is(0))
			}
			if err := s.switchOn(ctx); err != nil {
				return err
			}
			return s.chip.apply(ctx, steps.needs, steps.enable.set())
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
	count := s.spec.steps.count
	return fetch(ctx, s.withSettings, func() (int, error) {
		raw, err := s.readWord(ctx, count, count.regs[0], false, false, math.MaxInt64)
		return int(uint16(raw)), err
	})
}
