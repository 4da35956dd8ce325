package sensors

import (
	"context"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

func (s *sensor) tempChannel(storage int) iio.Channel {
	t, index := s.Spec.Temp, len(s.Spec.Out.Regs)
	c := iio.Channel{Type: "temp", Shared: s.conversionAttrs(index)}
	if t.Relative {
		c.Shared = c.Shared[:1]
	}
	if t.InScan {
		// libiio 0.24 gets records wrong that end in a narrower word.
		c.Scan = iio.ScanType{Bits: 8 * t.Out.Bytes, Storage: storage}
		c.Attrs = []iio.Attr{rawAttr(s.current, index)}
	} else {
		c.Attrs = []iio.Attr{iio.Count("raw", 0, 0, (&thermometer{sensor: s}).read, nil)}
	}
	return c
}

// thermometer reads a temperature that is in no sample, and so in no stream.
type thermometer struct {
	*sensor
	enabledAt time.Time // by the driver; guarded by the turn
}

func (t *thermometer) read(ctx context.Context) (int, error) {
	var raw int32
	// At a slow rate the first conversion takes seconds.
	err := persist(ctx, t.session, func() (wait time.Duration, err error) {
		if err := t.enable(ctx); err != nil {
			return 0, err
		}
		tuning := t.Chip.Tuning(t.Index)
		conversion := 2*tuning.Period() + time.Millisecond
		if wait = max(time.Until(t.enabledAt.Add(conversion)), time.Until(tuning.OnSince.Add(conversion)), time.Until(tuning.SettledAt)); wait > 0 {
			return wait, nil
		}
		raw, err = t.ReadWord(ctx, t.Spec.Temp.Out, tuning.HoldsWords)
		return 0, err
	})
	return int(raw), err
}

func (t *thermometer) enable(ctx context.Context) error {
	spec := t.Spec.Temp
	if err := t.SwitchOn(ctx); err != nil {
		return err
	}
	if t.State().Swapped && spec.Out.Bytes > 1 {
		return fault.Busy.Errorf("it is not known whether the byte-swap bit of register %02X applies to the temperature; clear it", t.Spec.Swap.Reg)
	}
	for _, enable := range spec.Enable {
		value, err := t.Chip.ReadField(ctx, enable.Field)
		if err != nil {
			return err
		}
		if value != enable.Value {
			defer func() { t.enabledAt = time.Now() }()
			return t.Chip.Apply(ctx, spec.Enable...)
		}
	}
	return nil
}
