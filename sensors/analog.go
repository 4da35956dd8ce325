package sensors

import (
	"context"
	"errors"
	"slices"
	"strings"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/part"
)

type analogSpec struct {
	kind part.Kind
	axes string // those that the part has, of "xyz"
}

const (
	// The ADC's rate is unknown. The clock needs a first guess, and the
	// buffer's length a bound.
	analogPeriod   = 10 * time.Millisecond
	analogTopRate  = 5000
	analogPatience = 2 * time.Second // for a line, until their rate is known
)

var analogPins = []struct {
	name string
	pin  board.Pin
}{{"power_down", board.PowerDown}, {"self_test", board.SelfTest}, {"high_pass", board.HighPass}, {"full_scale", board.FullScale}}

// analogSensor is a part that the board's ADC samples. Its values are the
// counts in the firmware's text lines. Nothing says what a count is in volts,
// so there is no scale; nor what the labels are, so the first line tells.
type analogSensor struct {
	outlet
	spec *analogSpec
	high map[board.Pin]bool // guarded by the turn

	// Set once, with the turn and engine.mu, before any stream starts.
	labels []string
	device *iio.Device

	pairs []board.Pair // scratch for the goroutine that reads the port
}

func newAnalogSensor(e *Engine, spec *analogSpec) *analogSensor {
	a := &analogSensor{spec: spec, high: map[board.Pin]bool{}, outlet: outlet{engine: e, period: analogPeriod}}
	a.prepare = func(ctx context.Context) (time.Duration, error) {
		if a.high[board.PowerDown] {
			return analogPatience, a.setPin(ctx, board.PowerDown, false)
		}
		// A silent board must not look like a slow one.
		return analogPatience, e.check(ctx)
	}
	return a
}

// initialize drives every pin, since none can be read, and learns the labels.
func (a *analogSensor) initialize(ctx context.Context) error {
	e := a.engine
	for _, p := range analogPins {
		if err := e.conn.SetPin(ctx, p.pin, a.high[p.pin]); err != nil {
			return err
		}
	}
	if a.labels != nil {
		return nil
	}
	line, err := e.single(ctx, 0)
	if err != nil && !errors.Is(err, fault.Timeout) {
		return err
	}
	pairs, ok := board.AppendPairs(nil, []byte(line))
	var labels []string
	for _, p := range pairs {
		labels = append(labels, string(p.Label))
	}
	if !ok {
		e.log.Warn("the firmware gave no line of label=number pairs; expecting one value for each axis", "line", line)
		labels = strings.Split(strings.ToUpper(a.spec.axes), "")
	}
	a.adopt(labels)
	return nil
}

func (a *analogSensor) adopt(labels []string) {
	e := a.engine
	channels := a.spec.channels(labels[:min(len(labels), iio.MaxValues)])
	for i := range channels {
		channels[i].Attrs = []iio.Attr{rawAttr(a.current, i)}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	a.labels = labels
	a.buffer = iio.NewBuffer(iio.BufferConfig{
		Source: a, Channels: channels, TopRate: analogTopRate, Dropped: &e.stats.Dropped,
		Rate: func(context.Context) (float64, error) { return 0, nil },
	})
	a.device = &iio.Device{Folder: a.spec.kind.Folder(), Name: strings.ToLower(e.adapter.Part), Channels: channels, Buffer: a.buffer}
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

func (a *analogSensor) devices() []*iio.Device {
	a.engine.mu.Lock()
	defer a.engine.mu.Unlock()
	if a.device == nil {
		return nil
	}
	return []*iio.Device{a.device}
}

// parse reads a line, which must have the labels of the first.
func (a *analogSensor) parse(line []byte) (sample iio.Sample, ok bool) {
	a.pairs, _ = board.AppendPairs(a.pairs[:0], line)
	if !slices.EqualFunc(a.pairs, a.labels, func(p board.Pair, label string) bool { return string(p.Label) == label }) {
		return sample, false
	}
	for i, p := range a.pairs[:min(len(a.pairs), iio.MaxValues)] {
		sample.Raw[i] = p.Value
	}
	return sample, true
}

func (a *analogSensor) stallLimit() time.Duration {
	if period, settled := a.clock.Period(); settled {
		return max(stallTime, stallPeriods*period)
	}
	return analogPatience
}

func (a *analogSensor) setPin(ctx context.Context, pin board.Pin, high bool) error {
	e := a.engine
	if err := e.conn.SetPin(ctx, pin, high); err != nil {
		return err
	}
	a.high[pin] = high
	e.mu.Lock()
	defer e.mu.Unlock()
	a.valueFrom = time.Now().Add(a.period)
	return nil
}

func (a *analogSensor) pinAttrs() []iio.Attr {
	var attrs []iio.Attr
	for _, p := range analogPins {
		attrs = append(attrs, iio.Switch("pins/"+p.name,
			func(ctx context.Context) (bool, error) {
				return fetch(ctx, a.engine.withBus, func() (bool, error) { return a.high[p.pin], nil })
			},
			func(ctx context.Context, high bool) error {
				return a.engine.withBus(ctx, func() error { return a.setPin(ctx, p.pin, high) })
			}))
	}
	return attrs
}
