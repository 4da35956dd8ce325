package sensors

import (
	"context"
	"slices"
	"strings"
	"sync"
	"sync/atomic"

	"emotionfs/internal/board"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/part"
)

type analogSpec struct {
	kind part.Kind
	axes string // those that the part has, of "xyz"
}

func (s *analogSpec) labels() []string { return strings.Split(strings.ToUpper(s.axes), "") }

// analogTopRate bounds the buffer's length, since the ADC's rate is unknown.
const analogTopRate = 5000

var analogPins = []struct {
	name string
	pin  board.Pin
}{{"power_down", board.PowerDown}, {"self_test", board.SelfTest}, {"high_pass", board.HighPass}, {"full_scale", board.FullScale}}

// analogSensor shows a part that the board's ADC samples. Nothing says what a
// count is in volts, so there is no scale.
type analogSensor struct {
	session *acquire.Session
	adapter Adapter
	dropped *atomic.Uint64

	mu     sync.Mutex
	device *iio.Device // nil until the firmware's labels are known
}

func (a *analogSensor) devices() []*iio.Device {
	a.mu.Lock()
	defer a.mu.Unlock()
	if labels := a.session.Analog().Labels(); labels == nil {
		return nil
	} else if a.device == nil {
		a.device = a.newDevice(labels)
	}
	return []*iio.Device{a.device}
}

func (a *analogSensor) newDevice(labels []string) *iio.Device {
	outlet, prepare, spec := a.session.Analog().Outlet, a.session.ForAnalog(), a.adapter.analog
	channels := spec.channels(labels[:min(len(labels), iio.MaxValues)])
	for i := range channels {
		channels[i].Attrs = []iio.Attr{rawAttr(func(ctx context.Context) (iio.Sample, error) { return outlet.Current(ctx, prepare) }, i)}
	}
	return &iio.Device{
		Folder: spec.kind.Folder(), Name: strings.ToLower(a.adapter.Part), Channels: channels, Attrs: []iio.Attr{gapsAttr(outlet)},
		Buffer: newBuffer(outlet, prepare, iio.BufferConfig{
			Channels: channels, TopRate: analogTopRate, Dropped: a.dropped,
			Rate: func(context.Context) (float64, error) { return 0, nil },
		}),
	}
}

// channels gives a label an axis only if it plainly names one that the part
// has: X or aX, or P, R and Y for pitch, roll and yaw. Any other is a voltage
// under its own name.
func (s *analogSpec) channels(labels []string) []iio.Channel {
	byLetter := map[string]string{"x": "x", "y": "y", "z": "z", "p": "x", "r": "y"}
	if !strings.Contains(s.axes, "y") || slices.ContainsFunc(labels, func(l string) bool { return strings.EqualFold(l, "P") || strings.EqualFold(l, "R") }) {
		byLetter["y"] = "z"
	}
	var channels []iio.Channel
	taken := func(c iio.Channel) bool {
		return slices.ContainsFunc(channels, func(other iio.Channel) bool { return other.ID() == c.ID() })
	}
	for _, label := range labels {
		label = strings.ToLower(label)
		axis := byLetter[strings.TrimLeft(label, "ag")]
		c := iio.Channel{Type: s.kind.Channel(), Modifier: axis, Scan: iio.ScanType{Bits: 32, Storage: 32}}
		if axis == "" || !strings.Contains(s.axes, axis) || taken(c) {
			for c.Type, c.Modifier = "voltage", label; taken(c); {
				c.Modifier += "_"
			}
		}
		channels = append(channels, c)
	}
	return channels
}

func (a *analogSensor) pinAttrs() []iio.Attr {
	var attrs []iio.Attr
	for _, p := range analogPins {
		attrs = append(attrs, iio.Switch("pins/"+p.name,
			func(ctx context.Context) (bool, error) {
				return acquire.Fetch(ctx, a.session.WithBus, func() (bool, error) { return a.session.Analog().IsHigh(p.pin), nil })
			},
			func(ctx context.Context, high bool) error {
				return a.session.WithBus(ctx, func() error { return a.session.Analog().SetPin(ctx, p.pin, high) })
			}))
	}
	return attrs
}
