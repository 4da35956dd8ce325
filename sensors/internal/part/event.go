package part

import (
	"slices"
	"time"

	"emotionfs/internal/fault"
)

// EventKind is a motion that an accelerometer can detect by itself.
type EventKind int

const (
	WakeUp EventKind = iota
	FreeFall
	SingleTap
	DoubleTap
	Orientation
)

// EventKinds lists them all.
var EventKinds = []EventKind{WakeUp, FreeFall, SingleTap, DoubleTap, Orientation}

// Taps need the rate that ST advises. Above their top rate the timing fields,
// which count samples, are too short for a finger.
var eventKinds = [...]struct {
	name, attribute         string
	minHz, defaultHz, maxHz float64
}{
	WakeUp:      {"wakeup", "thresh_either", 0, 100, anyHz},
	FreeFall:    {"freefall", "mag_falling", 25, 100, anyHz},
	SingleTap:   {"singletap", "gesture_singletap", 400, 400, 1700},
	DoubleTap:   {"doubletap", "gesture_doubletap", 400, 400, 1700},
	Orientation: {"orientation", "change", 0, 100, anyHz},
}

const anyHz = 1e9

func (k EventKind) String() string { return eventKinds[k].name }

// Attribute is IIO's name for the kind, as in in_accel_thresh_either_en.
func (k EventKind) Attribute() string { return eventKinds[k].attribute }

func (k EventKind) isTap() bool { return k == SingleTap || k == DoubleTap }

// detector is one way for a chip to detect one kind of event. A general
// comparator, which ST calls a generator, is one detector for each kind.
type detector struct {
	kind  EventKind
	armed func(*Registers) bool
	free  Field // must be 0, or its generator is serving something else

	on      []Setting // the last one arms it
	off     []Setting
	release []Setting // undoes more of on, unless another armed detector needs it

	// They are kept at their physical value. Users set the first two.
	threshold, period quantity
	others            []quantity

	source Field // the bit that says it fired, in the register that says how
	axes   func(r *Registers, source byte) string
	latch  Field
	routes []Setting // each puts it on INT1; the first is the one that is written
	taken  Setting   // INT1 carries data-ready, and so cannot carry this

	cutOff Field   // of its high-pass filter, if that cannot be zeroed
	memory []Field // together, for how many samples it remembers the jolt of zeroing one
}

// detectors is a sensor's.
type detectors struct {
	list       []detector
	activeLow  Field // INT1's polarity
	zeroFilter Field // a read of it makes the high-pass filter forget gravity
	consulted  []Field
}

// Events is a sensor's motion detectors. All of their state is in the
// registers, so it makes no difference who wrote them.
//
// To enable a kind: run the sensor at a rate that CheckRate accepts, and make
// Enable's settings. Then, as after any change of rate or range: let the sensor
// settle, read ZeroFilter, wait for Quiet, and read each source once for nothing.
type Events struct{ sensor *Sensor }

// Events gives the sensor's detectors, of which there may be none.
func (s *Sensor) Events() Events { return Events{s} }

// Kinds lists those that the sensor offers.
func (e Events) Kinds() []EventKind {
	return slices.DeleteFunc(slices.Clone(EventKinds), func(k EventKind) bool { return !e.Offers(k) })
}

// Offers tells whether the sensor can detect a kind.
func (e Events) Offers(kind EventKind) bool { return e.find(kind, anyDetector) != nil }

func anyDetector(*detector) bool { return true }

func (e Events) find(kind EventKind, match func(*detector) bool) *detector {
	for i := range e.sensor.detectors.list {
		if d := &e.sensor.detectors.list[i]; d.kind == kind && match(d) {
			return d
		}
	}
	return nil
}

func (e Events) armed(r *Registers) []*detector {
	var armed []*detector
	for i := range e.sensor.detectors.list {
		if d := &e.sensor.detectors.list[i]; d.armed(r) {
			armed = append(armed, d)
		}
	}
	return armed
}

// Registers lists those that the other methods read, beside Chip.Watched. All
// are control registers.
func (e Events) Registers() []byte {
	var regs addresses
	regs.add(e.sensor.detectors.activeLow)
	regs.add(e.sensor.detectors.consulted...)
	for _, d := range e.sensor.detectors.list {
		regs.add(fieldsOf(slices.Concat(d.on, d.off, d.routes))...)
		regs.add(d.cutOff)
		for _, q := range d.quantities() {
			regs.add(q.fields...)
			regs.add(q.top)
		}
	}
	return regs
}

// Enabled tells whether a detector is armed for a kind.
func (e Events) Enabled(r *Registers, kind EventKind) bool {
	return e.find(kind, func(d *detector) bool { return d.armed(r) }) != nil
}

// DefaultRate is a good rate for a kind, for a sensor whose rate nobody chose.
func (e Events) DefaultRate(kind EventKind) Rate {
	rates := e.sensor.OfferedRates()
	return rates[slices.IndexFunc(rates, func(r Rate) bool { return r.Hz >= eventKinds[kind].defaultHz })]
}

// CheckRate refuses a rate at which a kind cannot be detected.
func (e Events) CheckRate(kind EventKind, hz float64) error {
	switch k := eventKinds[kind]; {
	case hz == 0:
		return fault.Busy.Errorf("%v events need the sensor to be on", kind)
	case hz < k.minHz:
		return fault.Busy.Errorf("%v events need a sampling frequency of %v Hz or more, not %v", kind, k.minHz, hz)
	case hz > k.maxHz:
		return fault.Busy.Errorf("%v events need a sampling frequency of %v Hz or less, not %v", kind, k.maxHz, hz)
	}
	return nil
}

// Enable gives the settings that detect, latch and route a kind at the rate and
// range in r. For one that is enabled already, it only adds latch and route.
func (e Events) Enable(r *Registers, kind EventKind, wishes Wishes) ([]Setting, error) {
	if d := e.find(kind, func(d *detector) bool { return d.armed(r) }); d != nil {
		return append(d.route(r), d.latch.Set()), nil
	}
	d := e.find(kind, func(d *detector) bool { return r.Get(d.free) == 0 })
	if d == nil {
		return nil, e.shortage(r, kind)
	}
	at, err := e.scaleIn(r, kind)
	if err != nil {
		return nil, err
	}
	if rate, _ := e.sensor.RateIn(r); e.CheckRate(kind, rate.Hz) != nil {
		return nil, e.CheckRate(kind, rate.Hz)
	}
	after := *r
	after.Put(d.on...)
	at.r = &after
	var settings []Setting
	for param, q := range d.quantities() {
		if e.inUse(r, q) {
			continue // the other kind of tap has set it
		}
		value, wished := wishes.get(Knob{kind, Param(param)})
		if !wished {
			value = q.usual
		} else if err := q.check(at, Knob{kind, Param(param)}, value); err != nil && Param(param) == Threshold {
			return nil, err
		}
		settings = append(settings, q.write(q.nearest(at, value))...)
	}
	return slices.Concat(settings, d.route(r), d.on), nil
}

func (d *detector) route(r *Registers) []Setting {
	if d.taken.Exists() && r.Hold(d.taken) {
		return nil
	}
	return d.routes[:1:1]
}

func (e Events) shortage(r *Registers, kind EventKind) error {
	if !e.Offers(kind) {
		return fault.Invalid.Errorf("this part cannot detect %v events", kind)
	}
	var busy []EventKind
	for _, d := range e.armed(r) {
		if d.free.Exists() {
			busy = append(busy, d.kind)
		}
	}
	if busy == nil {
		return fault.Busy.Errorf("%v events need an interrupt generator, and all were set up through the registers; clear one", kind)
	}
	return fault.Busy.Errorf("%v events need an interrupt generator, and none is free; disable one of %v", kind, busy)
}

// Disable gives the settings that stop a kind and leave the others working.
func (e Events) Disable(r *Registers, kind EventKind) []Setting {
	var settings, needed []Setting
	armed := e.armed(r)
	for _, d := range armed {
		if d.kind != kind {
			needed = append(needed, d.on...)
		}
	}
	for _, d := range armed {
		if d.kind != kind {
			continue
		}
		settings = append(settings, d.off...)
		for _, s := range d.release {
			if !slices.Contains(fieldsOf(needed), s.Field) {
				settings = append(settings, s)
			}
		}
	}
	return settings
}

// ZeroFilter is the register whose reading makes the detectors' high-pass
// filter forget gravity at once, if the part has one.
func (e Events) ZeroFilter() (reg byte, ok bool) {
	return e.sensor.detectors.zeroFilter.Reg, e.sensor.detectors.zeroFilter.Exists()
}

// Quiet is how long the armed detectors may fire falsely after a change, once
// the sensor has settled.
func (e Events) Quiet(r *Registers) time.Duration {
	samples := 0
	for _, d := range e.armed(r) {
		own := 2 + decaySamples(r, d.cutOff)
		for _, f := range d.memory {
			own += int(r.Get(f))
		}
		samples = max(samples, own)
	}
	rate, _ := e.sensor.RateIn(r)
	return time.Duration(samples) * PeriodOf(rate.Hz)
}

// decaySamples lets gravity die away to 2% in a high-pass filter. The rate's
// ratio to the cut-off is taken as 50 or more, since the sources leave open what
// the detectors make of the codes for less.
func decaySamples(r *Registers, cutOff Field) int {
	divisors := []int{50, 100, 50, 400}
	switch cutOff.Max() {
	case 0:
		return 0
	case 7:
		divisors = []int{50, 50, 50, 50, 100, 200, 400, 800}
	}
	return divisors[r.Get(cutOff)] * 3 / 5
}
