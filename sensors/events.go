package sensors

import (
	"context"
	"fmt"
	"math"
	"time"

	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/part"
)

func (s *sensor) detects() bool { return len(s.Spec.Events().Kinds()) > 0 }

func (s *sensor) eventAttrs() (attrs []iio.Attr) {
	events := s.Spec.Events()
	for _, kind := range events.Kinds() {
		prefix := fmt.Sprintf("events/in_%s_%s_", s.Spec.Kind.Channel(), kind.Attribute())
		attrs = append(attrs, s.enableAttr(prefix+"en", kind))
		for _, knob := range events.Knobs(kind) {
			attrs = append(attrs, s.knobAttr(prefix+knob.Param.Attribute(), knob))
		}
	}
	return attrs
}

func (s *sensor) enableAttr(name string, kind part.EventKind) iio.Attr {
	return iio.Switch(name,
		func(ctx context.Context) (bool, error) {
			return acquire.Fetch(ctx, s.withSettings, func() (bool, error) { return s.motion.Enabled(ctx, kind) })
		},
		func(ctx context.Context, on bool) error {
			if !on {
				return s.withSettings(ctx, func() error { return s.motion.Disable(ctx, kind) })
			}
			if err := s.withSettings(ctx, func() error { return s.motion.Enable(ctx, kind) }); err != nil {
				return err
			}
			return s.arm(ctx)
		})
}

func (s *sensor) knobAttr(name string, knob part.Knob) iio.Attr {
	read := func(ctx context.Context) (string, error) {
		value, err := acquire.Fetch(ctx, s.withSettings, func() (float64, error) { return s.motion.Value(ctx, knob) })
		return iio.NewDecimal(math.Round(value*1e6) / 1e6).String(), err
	}
	write := func(ctx context.Context, text string) error {
		value, err := iio.ParseDecimal(text)
		if err != nil {
			return err
		}
		return s.withSettings(ctx, func() error { return s.motion.Set(ctx, knob, toFloat(value)) })
	}
	return iio.Attr{Name: name, Read: read, Write: write}
}

func toFloat(d iio.Decimal) float64 { return float64(d) / float64(iio.NewDecimal(1)) }

// arm returns once a motion would be reported.
func (s *sensor) arm(ctx context.Context) error {
	return persist(ctx, s.session, func() (time.Duration, error) { return s.motion.Arm(ctx) })
}

func (s *sensor) joinEvents(ctx context.Context) error {
	if err := s.withSettings(ctx, func() error { s.motion.Join(); return nil }); err != nil {
		return err
	}
	err := s.arm(ctx)
	if err != nil {
		s.motion.Leave()
	}
	return err
}

func (s *sensor) leaveEvents() { s.motion.Leave() }
