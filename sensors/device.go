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
			devices = append(devices, &iio.Device{Folder: c.kind.folder, Registers: regsFolder{c, c.kind}, Attrs: c.blindFIFOAttrs()})
		}
	}
	return devices
}

func (s *sensor) device() *iio.Device {
	d := &iio.Device{
		Folder: s.spec.kind.folder, Name: strings.ToLower(s.chip.spec.part),
		Channels: s.channels(), Registers: regsFolder{s.chip, s.spec.kind}, Buffer: s.buffer,
		Attrs: slices.Concat(s.rateAttrs(), s.selfTestAttrs(), s.fifoAttrs()),
	}
	if slices.ContainsFunc(s.engine.sensors, func(o *sensor) bool { return o != s && o.chip.spec.part == s.chip.spec.part }) {
		d.Name += "_" + d.Folder
	}
	return d
}

func (s *sensor) channels() []iio.Channel {
	out := s.spec.out
	scan := iio.ScanType{Bits: 8*out.bytes - out.shift, Storage: 8 * (out.bytes + out.bytes/3), Shift: out.shift}
	var channels []iio.Channel
	for axis := range out.regs {
		c := iio.Channel{Type: s.spec.kind.channel, Scan: scan, Attrs: []iio.Attr{rawAttr(s.current, axis)}}
		if len(out.regs) > 1 {
			c.Modifier = "xyz"[axis : axis+1]
		}
		switch {
		case s.spec.curve != nil:
			c.Shared = s.conversionAttrs(func() iio.Conversion { return s.calibration[0] })
		case axis == 2 && s.spec.ranges[0].z != 0:
			c.Attrs = append(c.Attrs, s.scaleAttrs(axis)...)
		default:
			c.Shared = s.scaleAttrs(0)
		}
		channels = append(channels, c)
	}
	if s.spec.temp != nil {
		channels = append(channels, s.tempChannel(scan.Storage))
	}
	if s.spec.steps != nil {
		channels = append(channels, s.stepsChannel())
	}
	return channels
}

// current is the outlet's, unless a FIFO holds the samples back indefinitely.
func (s *sensor) current(ctx context.Context) (iio.Sample, error) {
	s.engine.mu.Lock()
	mode := s.state.fifo
	s.engine.mu.Unlock()
	if mode.triggered() {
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
				return "", fmt.Errorf("the %s's registers hold no documented %s; write one, or check the adapter", s.chip.spec.part, name)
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
	rates := s.spec.offeredRates()
	frequencies := make([]float64, len(rates))
	for i, r := range rates {
		frequencies[i] = r.hz
	}
	return choice{
		name: "sampling_frequency", format: iio.Decimal.String,
		present: func() float64 { return s.state.hz },
		offered: func() []float64 { return frequencies },
		choose:  func(ctx context.Context, i int) error { return s.setRate(ctx, rates[i]) },
	}.attrs(s)
}

func (s *sensor) scaleAttrs(axis int) []iio.Attr {
	spec := s.spec
	return choice{
		name: "scale", format: iio.Decimal.Nano,
		present: func() float64 { return spec.scale(s.state.span, s.comingMode(), axis) },
		offered: func() []float64 {
			scales := make([]float64, len(spec.ranges))
			for i := range scales {
				scales[i] = spec.scale(i, s.comingMode(), axis)
			}
			return scales
		},
		choose: func(ctx context.Context, i int) error {
			return s.chip.apply(ctx, spec.fullScale.is(spec.ranges[i].code))
		},
	}.attrs(s)
}

// selfTestAttrs gives 0 for off, 1 for the positive and -1 for the negative test.
func (s *sensor) selfTestAttrs() []iio.Attr {
	test := s.spec.selfTest
	if !test.exists() {
		return nil
	}
	codes, lowest := []byte{test.negative, 0, test.positive}, -1
	if test.negative == 0 {
		codes, lowest = codes[1:], 0
	}
	get := func(ctx context.Context) (int, error) {
		return fetch(ctx, s.withSettings, func() (int, error) {
			code, err := s.chip.readField(ctx, test.field)
			i := slices.Index(codes, code)
			if err == nil && i < 0 {
				err = fmt.Errorf("register %02X holds the undocumented self-test code %d; write 0 to self_test", test.reg, code)
			}
			return lowest + i, err
		})
	}
	set := func(ctx context.Context, direction int) error {
		return s.withSettings(ctx, func() error { return s.chip.apply(ctx, test.is(codes[direction-lowest])) })
	}
	return []iio.Attr{iio.Count("self_test", lowest, 1, get, set)}
}
