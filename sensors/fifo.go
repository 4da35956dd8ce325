package sensors

import (
	"context"
	"fmt"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
)

func modeNames(modes []part.FIFOMode) string { return strings.Trim(fmt.Sprint(modes), "[]") }

// modeWriter is the Write of a fifo/mode that offers those modes.
func modeWriter(offered []part.FIFOMode, set func(context.Context, part.FIFOMode) error) func(context.Context, string) error {
	return func(ctx context.Context, text string) error {
		for _, mode := range offered {
			if strings.EqualFold(mode.String(), iio.Trim(text)) {
				return set(ctx, mode)
			}
		}
		return fault.Invalid.Errorf("%.40q is not among the FIFO's modes: %s", iio.Trim(text), modeNames(offered))
	}
}

func (s *sensor) fifoAttrs() []iio.Attr {
	f := s.Spec.FIFO
	if f == nil {
		return nil
	}
	count := func(fields [2]part.Field) func(context.Context) (int, error) {
		return func(ctx context.Context) (int, error) {
			return acquire.Fetch(ctx, s.withSettings, func() (int, error) { return s.Chip.ReadCount(ctx, fields) })
		}
	}
	readMode := func(ctx context.Context) (string, error) {
		return acquire.Fetch(ctx, s.withSettings, func() (string, error) {
			r, err := s.Chip.Snapshot(ctx, f.Registers()...)
			return f.Decode(&r).String(), err
		})
	}
	top := int(f.Watermark[1].Max())<<8 | int(f.Watermark[0].Max())
	return []iio.Attr{
		{Name: "fifo/mode", Read: readMode, Write: modeWriter(f.Offered(), s.setFIFOMode)},
		iio.Constant("fifo/mode_available", modeNames(f.Offered())),
		iio.Count("fifo/watermark", 0, top, count(f.Watermark), func(ctx context.Context, n int) error {
			return s.withSettings(ctx, func() error { return s.Chip.Apply(ctx, f.Watermark[0].Is(byte(n)), f.Watermark[1].Is(byte(n>>8))) })
		}),
		iio.Count("fifo/level", 0, 0, count(f.Level), nil),
	}
}

func (s *sensor) setFIFOMode(ctx context.Context, mode part.FIFOMode) error {
	return s.withSettings(ctx, func() error {
		switch f := s.Spec.FIFO; {
		case s.motion == nil || !s.motion.InUse():
			return s.session.SetFIFOMode(context.WithoutCancel(ctx), s.Sensor, mode)
		case mode == part.Bypass:
			return s.Chip.Apply(ctx, f.Mode.Is(f.Codes[mode]))
		}
		return fault.Busy.Errorf("an event is enabled, and one that fires would hang the firmware's FIFO command; write 0 to its _en first")
	})
}

// blindFIFOAttrs gives the firmware's FIFO commands where no row describes a FIFO.
func blindFIFOAttrs(session *acquire.Session, c *chip.Chip, via part.Kind) []iio.Attr {
	if via == part.Humidity {
		return nil
	}
	write := modeWriter(part.FIFOModes, func(ctx context.Context, mode part.FIFOMode) error {
		return session.WithBus(ctx, func() error { return session.PokeFIFO(ctx, c, via, mode) })
	})
	return []iio.Attr{{Name: "fifo/mode", Write: write}, iio.Constant("fifo/mode_available", modeNames(part.FIFOModes))}
}
