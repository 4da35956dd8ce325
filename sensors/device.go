package sensors

import (
	"context"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/motion"
	"emotionfs/sensors/internal/part"
)

// sensor shows one quantity of a digital chip as a device.
type sensor struct {
	*acquire.Sensor
	session *acquire.Session
	motion  *motion.Watcher // of its chip; nil if that detects nothing
	testing *sync.Mutex     // held during a self-test of its chip
}

func digitalDevices(session *acquire.Session, adapter Adapter, dropped *atomic.Uint64) (devices []*iio.Device) {
	var sensors []*sensor
	for _, c := range session.Chips() {
		ofChip, stream := wireChip(session, c, dropped)
		for _, s := range ofChip {
			d := s.device(dropped)
			if s.detects() {
				d.Attrs, d.Feeds = append(d.Attrs, s.eventAttrs()...), []*iio.Feed{stream}
			}
			if s.Spec.FIFO == nil && adapter.allPrefixes {
				d.Attrs = append(d.Attrs, blindFIFOAttrs(session, c, s.Spec.Kind)...)
			}
			sensors, devices = append(sensors, s), append(devices, d)
		}
	}
	for i, s := range sensors {
		if slices.ContainsFunc(sensors, func(o *sensor) bool { return o != s && o.Chip.Spec.Part == s.Chip.Spec.Part }) {
			devices[i].Name += "_" + devices[i].Folder
		}
	}
	if pair := session.Pair(); pair != nil {
		find := func(half *acquire.Sensor) *sensor {
			return sensors[slices.IndexFunc(sensors, func(s *sensor) bool { return s.Sensor == half })]
		}
		devices = append(devices, imu{pair, find(pair.Accel), find(pair.Gyro)}.device(dropped))
	}
	for _, c := range session.Chips() {
		if c.Spec.Sensors == nil {
			devices = append(devices, &iio.Device{
				Folder: c.Kind.Folder(), Unlisted: sensors != nil,
				Registers: regsFolder{session: session, chip: c, via: c.Kind}, Attrs: blindFIFOAttrs(session, c, c.Kind),
			})
		}
	}
	return devices
}

// wireChip gives a chip's sensors, and the feed for its events.
func wireChip(session *acquire.Session, c *chip.Chip, dropped *atomic.Uint64) (sensors []*sensor, stream *iio.Feed) {
	var watcher *motion.Watcher
	testing := new(sync.Mutex)
	for _, of := range session.Sensors() {
		if of.Chip != c {
			continue
		}
		s := &sensor{Sensor: of, session: session, testing: testing}
		if sensors = append(sensors, s); s.detects() {
			stream = &iio.Feed{Name: "events/stream", Source: source{s.joinEvents, s.leaveEvents}, Dropped: dropped}
			watcher = motion.NewWatcher(c, of.Index, stream.Push)
			session.AddChore(watcher)
		}
	}
	for _, s := range sensors {
		s.motion = watcher
	}
	return sensors, stream
}

func (s *sensor) device(dropped *atomic.Uint64) *iio.Device {
	channels, rates := s.channels(), s.Spec.OfferedRates()
	regs := regsFolder{s.session, s.Chip, s.Spec.Kind, s.motion}
	return &iio.Device{
		Folder: s.Spec.Kind.Folder(), Name: strings.ToLower(s.Chip.Spec.Part),
		Channels: channels, Registers: regs, RegisterNames: regs.names(),
		Attrs: slices.Concat(s.rateAttrs(), s.choiceAttrs(), s.selfTestAttrs(), s.fifoAttrs(), regs.namedAttrs(), []iio.Attr{gapsAttr(s.Outlet)}),
		Buffer: newBuffer(s.Outlet, s.session.ForSensor(s.Sensor), iio.BufferConfig{
			Channels: channels, TopRate: rates[len(rates)-1].Hz, Dropped: dropped, Rate: s.readRate,
		}),
	}
}

// newBuffer returns one that an outlet feeds.
func newBuffer(o *acquire.Outlet, prepare acquire.Prepare, config iio.BufferConfig) *iio.Buffer {
	config.Source = source{func(ctx context.Context) error { return o.Join(ctx, prepare) }, o.Leave}
	buffer := iio.NewBuffer(config)
	o.Connect(buffer)
	return buffer
}

func gapsAttr(o *acquire.Outlet) iio.Attr {
	return iio.Attr{Name: "gaps", Long: true, Read: func(context.Context) (string, error) {
		var lines []string
		for _, gap := range o.Gaps() {
			lines = append(lines, gap.String())
		}
		return strings.Join(lines, "\n"), nil
	}}
}

// withSettings runs commands once the chip's settings have been read.
func (s *sensor) withSettings(ctx context.Context, commands func() error) error {
	return s.session.WithBus(ctx, func() error {
		if _, err := s.Chip.Refresh(ctx); err != nil {
			return err
		}
		return commands()
	})
}

func (s *sensor) readRate(ctx context.Context) (float64, error) {
	return acquire.Fetch(ctx, s.withSettings, func() (float64, error) { return s.State().Hz, nil })
}

func (s *sensor) channels() []iio.Channel {
	channels := s.axes()
	if s.Spec.Temp != nil {
		channels = append(channels, s.tempChannel(channels[0].Scan.Storage))
	}
	if s.Spec.Steps != nil {
		channels = append(channels, s.stepsChannel())
	}
	return channels
}

// axes are the channels of the sensor's own quantity.
func (s *sensor) axes() (channels []iio.Channel) {
	out := s.Spec.Out
	scan := iio.ScanType{Bits: 8*out.Bytes - out.Shift, Storage: 8 * (out.Bytes + out.Bytes/3), Shift: out.Shift}
	for axis := range out.Regs {
		c := iio.Channel{Type: s.Spec.Kind.Channel(), Scan: scan, Attrs: []iio.Attr{rawAttr(s.current, axis)}}
		if len(out.Regs) > 1 {
			c.Modifier = "xyz"[axis : axis+1]
		}
		switch {
		case s.Spec.Curve != nil:
			c.Shared = s.conversionAttrs(0)
		case axis == 2 && s.Spec.Ranges[0].Z != 0:
			c.Attrs = append(c.Attrs, s.scaleAttrs(axis)...)
		default:
			c.Shared = s.scaleAttrs(0)
		}
		channels = append(channels, c)
	}
	return channels
}

// current is the outlet's, unless a FIFO holds the samples back indefinitely.
func (s *sensor) current(ctx context.Context) (iio.Sample, error) {
	if mode := s.State().FIFO; mode.Triggered() {
		return iio.Sample{}, fault.Busy.Errorf("in FIFO mode %v samples come only after a trigger; read the buffer, or set fifo/mode to %v", mode, part.Bypass)
	}
	return s.Current(ctx, s.session.ForSensor(s.Sensor))
}

func rawAttr(current func(context.Context) (iio.Sample, error), index int) iio.Attr {
	return iio.Attr{Name: "raw", Read: func(ctx context.Context) (string, error) {
		sample, err := current(ctx)
		return strconv.Itoa(int(sample.Raw[index])), err
	}}
}
