package sensors

import (
	"context"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

// Devices returns a device for each of the adapter's sensors. An analog
// adapter has none until its board has been attached.
func (e *Engine) Devices() []*iio.Device {
	if e.analog != nil {
		return e.analog.devices()
	}
	var devices []*iio.Device
	for _, s := range e.sensors {
		devices = append(devices, s.device())
	}
	for _, c := range e.chips {
		if c.sensors == nil {
			devices = append(devices, &iio.Device{Folder: c.kind.Folder(), Registers: regsFolder{c, c.kind}, Attrs: c.blindFIFOAttrs()})
		}
	}
	return devices
}

func (s *sensor) device() *iio.Device {
	d := &iio.Device{
		Folder: s.spec.Kind.Folder(), Name: strings.ToLower(s.chip.spec.Part),
		Channels: s.channels(), Registers: regsFolder{s.chip, s.spec.Kind}, Buffer: s.buffer,
		Attrs: slices.Concat(s.rateAttrs(), s.selfTestAttrs(), s.fifoAttrs()),
	}
	if slices.ContainsFunc(s.engine.sensors, func(o *sensor) bool { return o != s && o.chip.spec.Part == s.chip.spec.Part }) {
		d.Name += "_" + d.Folder
	}
	return d
}

func (s *sensor) channels() []iio.Channel {
	out := s.spec.Out
	scan := iio.ScanType{Bits: 8*out.Bytes - out.Shift, Storage: 8 * (out.Bytes + out.Bytes/3), Shift: out.Shift}
	var channels []iio.Channel
	for axis := range out.Regs {
		c := iio.Channel{Type: s.spec.Kind.Channel(), Scan: scan, Attrs: []iio.Attr{rawAttr(s.current, axis)}}
		if len(out.Regs) > 1 {
			c.Modifier = "xyz"[axis : axis+1]
		}
		switch {
		case s.spec.Curve != nil:
			c.Shared = s.conversionAttrs(func() iio.Conversion { return s.calibration[0] })
		case axis == 2 && s.spec.Ranges[0].Z != 0:
			c.Attrs = append(c.Attrs, s.scaleAttrs(axis)...)
		default:
			c.Shared = s.scaleAttrs(0)
		}
		channels = append(channels, c)
	}
	if s.spec.Temp != nil {
		channels = append(channels, s.tempChannel(scan.Storage))
	}
	if s.spec.Steps != nil {
		channels = append(channels, s.stepsChannel())
	}
	return channels
}

// current is the outlet's, unless a FIFO holds the samples back indefinitely.
func (s *sensor) current(ctx context.Context) (iio.Sample, error) {
	s.engine.mu.Lock()
	mode := s.state.FIFO
	s.engine.mu.Unlock()
	if mode.Triggered() {
		return iio.Sample{}, fault.Busy.Errorf("in FIFO mode %v samples come only after a trigger; read the buffer, or set fifo/mode to bypass", mode)
	}
	return s.outlet.current(ctx)
}

func rawAttr(current func(context.Context) (iio.Sample, error), index int) iio.Attr {
	return iio.Attr{Name: "raw", Read: func(ctx context.Context) (string, error) {
		sample, err := current(ctx)
		if err != nil {
			return "", err
		}
		return strconv.Itoa(int(sample.Raw[index])), nil
	}}
}

// choice is a numeric setting that takes one of a list of values.
type choice struct {
	name    string
	format  func(iio.Decimal) string
	present func() float64
	offered func() []float64
	choose  func(ctx context.Context, index int) error
}

func (c choice) list() string {
	var texts []string
	for _, value := range c.offered() {
		texts = append(texts, c.format(iio.NewDecimal(value)))
	}
	return strings.Join(texts, " ")
}

// attrs gives the setting and its list, which thus cannot disagree.
func (c choice) attrs(s *sensor) []iio.Attr {
	write := func(ctx context.Context, text string) error {
		wanted, err := iio.ParseDecimal(text)
		if err != nil {
			return err
		}
		return s.withSettings(ctx, func() error {
			i := slices.IndexFunc(c.offered(), func(value float64) bool { return iio.NewDecimal(value) == wanted })
			if i < 0 {
				return fault.Invalid.Errorf("%v is not among the values of %s: %s", wanted, c.name, c.list())
			}
			return c.choose(ctx, i)
		})
	}
	present := s.numberAttr(c.name, c.format, c.present)
	present.Write = write
	return []iio.Attr{present, {Name: c.name + "_available", Read: func(ctx context.Context) (string, error) {
		return fetch(ctx, s.withSettings, func() (string, error) { return c.list(), nil })
	}}}
}

// numberAttr shows a number that follows from the chip's registers.
func (s *sensor) numberAttr(name string, format func(iio.Decimal) string, get func() float64) iio.Attr {
	return iio.Attr{Name: name, Read: func(ctx context.Context) (string, error) {
		return fetch(ctx, s.withSettings, func() (string, error) {
			value := get()
			if math.IsNaN(value) {
				return "", fmt.Errorf("the %s's registers hold no documented %s; write one, or check the adapter", s.chip.spec.Part, name)
			}
			return format(iio.NewDecimal(value)), nil
		})
	}}
}

func (s *sensor) conversionAttrs(get func() iio.Conversion) []iio.Attr {
	return []iio.Attr{
		s.numberAttr("scale", iio.Decimal.Nano, func() float64 { return get().Scale }),
		s.numberAttr("offset", iio.Decimal.String, func() float64 { return get().Offset }),
	}
}

func (s *sensor) rateAttrs() []iio.Attr {
	rates := s.spec.OfferedRates()
	frequencies := make([]float64, len(rates))
	for i, r := range rates {
		frequencies[i] = r.Hz
	}
	return choice{
		name: "sampling_frequency", format: iio.Decimal.String,
		present: func() float64 { return s.state.Hz },
		offered: func() []float64 { return frequencies },
		choose:  func(ctx context.Context, i int) error { return s.setRate(ctx, rates[i]) },
	}.attrs(s)
}

func (s *sensor) scaleAttrs(axis int) []iio.Attr {
	spec := s.spec
	return choice{
		name: "scale", format: iio.Decimal.Nano,
		present: func() float64 { return spec.Scale(s.state.Span, s.comingMode(), axis) },
		offered: func() []float64 {
			scales := make([]float64, len(spec.Ranges))
			for i := range scales {
				scales[i] = spec.Scale(i, s.comingMode(), axis)
			}
			return scales
		},
		choose: func(ctx context.Context, i int) error {
			return s.chip.apply(ctx, spec.FullScale.Is(spec.Ranges[i].Code))
		},
	}.attrs(s)
}

// selfTestAttrs gives 0 for off, 1 for the positive and -1 for the negative test.
func (s *sensor) selfTestAttrs() []iio.Attr {
	test := s.spec.SelfTest
	if !test.Exists() {
		return nil
	}
	codes, lowest := []byte{test.Negative, 0, test.Positive}, -1
	if test.Negative == 0 {
		codes, lowest = codes[1:], 0
	}
	get := func(ctx context.Context) (int, error) {
		return fetch(ctx, s.withSettings, func() (int, error) {
			code, err := s.chip.readField(ctx, test.Field)
			i := slices.Index(codes, code)
			if err == nil && i < 0 {
				err = fmt.Errorf("register %02X holds the undocumented self-test code %d; write 0 to self_test", test.Reg, code)
			}
			return lowest + i, err
		})
	}
	set := func(ctx context.Context, direction int) error {
		return s.withSettings(ctx, func() error { return s.chip.apply(ctx, test.Is(codes[direction-lowest])) })
	}
	return []iio.Attr{iio.Count("self_test", lowest, 1, get, set)}
}
