package part

import (
	"math"
	"slices"

	"emotionfs/internal/fault"
)

// Param is something of an event that a user can set.
type Param int

const (
	Threshold Param = iota // m/s²
	Period                 // seconds for which it must be passed
)

// Attribute is IIO's name for the parameter.
func (p Param) Attribute() string { return [...]string{"value", "period"}[p] }

// Knob is a parameter of one kind of event.
type Knob struct {
	Kind  EventKind
	Param Param
}

// Wishes are the values that a user wrote. A kind that is not enabled may have
// no registers to keep them in, and registers round them anew at each range and
// rate. The nil Wishes can be read.
type Wishes map[Knob]float64

// Keep remembers a value that Events.Set accepted.
func (w Wishes) Keep(k Knob, value float64) { w[k.shared()] = value }

func (w Wishes) get(k Knob) (float64, bool) {
	value, ok := w[k.shared()]
	return value, ok
}

// Every family has one threshold for both kinds of tap.
func (k Knob) shared() Knob {
	if k.Kind == DoubleTap {
		k.Kind = SingleTap
	}
	return k
}

// scale is what gives a quantity's codes their meaning.
type scale struct {
	r         *Registers
	span      int
	fullScale float64 // m/s²
	hz        float64
}

// scaleIn takes a sensor that is off to be at the kind's default rate.
func (e Events) scaleIn(r *Registers, kind EventKind) (scale, error) {
	rate, on := e.sensor.RateIn(r)
	if !on {
		rate = e.DefaultRate(kind)
	}
	span := e.sensor.spanIn(r)
	if span < 0 {
		return scale{}, fault.Busy.Errorf("the registers hold no documented range, so thresholds have no unit; write a scale")
	}
	return scale{r, span, e.sensor.nominalRange(span, e.sensor.modeIn(r)) * gravity, rate.Hz}, nil
}

// nominalRange is an accelerometer's, in g, as its datasheet names it. On every
// part with detectors that is the smallest range times a power of two, though
// the word may span more: 24 g in the LIS3DH's 16 g.
func (s *Sensor) nominalRange(span, mode int) float64 {
	smallest := max(0.5, math.Round(math.Ldexp(s.Ranges[0].Gain/1000, 8*s.Out.Bytes-1)))
	const slack = 1.1 // for rounded sensitivities
	return math.Ldexp(smallest, math.Ilogb(slack*s.Scale(span, mode, 0)/s.Scale(0, mode, 0)))
}

// quantity is a threshold or a time, held in registers as a code. A detector
// that lacks one has the zero quantity.
type quantity struct {
	fields []Field // one for each axis, or one for all
	top    Field   // continues the code above the field's bits
	value  func(at scale, code int) float64
	usual  float64
}

// quantities has the threshold and the period at their Param's index.
func (d *detector) quantities() []quantity {
	return append([]quantity{Threshold: d.threshold, Period: d.period}, d.others...)
}

func (q quantity) exists() bool { return q.fields != nil }

func (q quantity) base() int { return int(q.fields[0].Max()) + 1 }

func (q quantity) last() int { return q.base()*(int(q.top.Max())+1) - 1 }

func (q quantity) read(r *Registers) int {
	return int(r.Get(q.top))*q.base() + int(r.Get(q.fields[0]))
}

func (q quantity) write(code int) []Setting {
	var settings []Setting
	for _, f := range q.fields {
		settings = append(settings, f.Is(byte(code%q.base())))
	}
	if q.top.Exists() {
		settings = append(settings, q.top.Is(byte(code/q.base())))
	}
	return settings
}

// nearest never rounds something to nothing: a threshold of 0 is always passed.
func (q quantity) nearest(at scale, value float64) int {
	if !q.exists() {
		return 0
	}
	best := 0
	for code := 1; code <= q.last(); code++ {
		held := q.value(at, best)
		if math.Abs(q.value(at, code)-value) < math.Abs(held-value) || held == 0 && value > 0 {
			best = code
		}
	}
	return best
}

// check refuses a value that is more than half a step beyond either end.
func (q quantity) check(at scale, k Knob, value float64) error {
	least, most := q.value(at, 0), q.value(at, q.last())
	below, above := (q.value(at, 1)-least)/2, (most-q.value(at, q.last()-1))/2
	if value >= max(0, least-below) && value <= most+above {
		return nil
	}
	if k.Param == Period {
		return fault.Invalid.Errorf("at %v Hz the %v period can be %.4g to %.4g s, not %.4g", at.hz, k.Kind, least, most, value)
	}
	return fault.Invalid.Errorf("in a range of %.4g g the %v threshold can be %.4g to %.4g m/s², not %.4g", at.fullScale/gravity, k.Kind, least, most, value)
}

// inUse tells whether an armed detector depends on a quantity's registers.
func (e Events) inUse(r *Registers, q quantity) bool {
	return q.exists() && slices.ContainsFunc(e.armed(r), func(d *detector) bool {
		return slices.ContainsFunc(d.quantities(), func(o quantity) bool { return slices.Equal(o.fields, q.fields) })
	})
}

// Knobs lists what can be set of a kind.
func (e Events) Knobs(kind EventKind) []Knob {
	var knobs []Knob
	for _, param := range []Param{Threshold, Period} {
		if e.find(kind, func(d *detector) bool { return d.quantities()[param].exists() }) != nil {
			knobs = append(knobs, Knob{kind, param})
		}
	}
	return knobs
}

// behind finds one of Knobs' quantities, and whether the registers hold it now.
func (e Events) behind(r *Registers, k Knob) (q quantity, at scale, live bool, err error) {
	at, err = e.scaleIn(r, k.Kind)
	if d := e.find(k.Kind, func(d *detector) bool { return d.armed(r) }); d != nil {
		return d.quantities()[k.Param], at, true, err
	}
	d, enabled := e.find(k.Kind, anyDetector), *r
	enabled.Put(d.on...)
	at.r, q = &enabled, d.quantities()[k.Param]
	return q, at, k.Kind.isTap() && e.inUse(r, q), err
}

// Value is what a knob's registers hold, or what enabling would put there.
func (e Events) Value(r *Registers, k Knob, wishes Wishes) (float64, error) {
	q, at, live, err := e.behind(r, k)
	if err != nil {
		return 0, err
	}
	if live {
		return q.value(at, q.read(r)), nil
	}
	value, wished := wishes.get(k)
	if !wished {
		value = q.usual
	}
	return q.value(at, q.nearest(at, value)), nil
}

// Set gives the settings for the step nearest to a value, which are none while
// the kind is not enabled. Either way the caller keeps the value in its Wishes.
func (e Events) Set(r *Registers, k Knob, value float64) ([]Setting, error) {
	q, at, live, err := e.behind(r, k)
	if err == nil {
		err = q.check(at, k, value)
	}
	if err != nil || !live {
		return nil, err
	}
	return q.write(q.nearest(at, value)), nil
}

// Rescale gives the settings that keep thresholds and times at their physical
// values through a change of range or rate. It refuses a change after which an
// enabled kind would not work, or its threshold would not fit. A time that no
// longer fits becomes the longest that does.
//
// Times are taken to be for the default rate while the sensor is off, so
// switching it off and on are changes of rate too.
func (e Events) Rescale(before, after *Registers, wishes Wishes) ([]Setting, error) {
	var settings []Setting
	for _, d := range e.armed(before) {
		from, err := e.scaleIn(before, d.kind)
		if err != nil {
			continue // there is no physical value to keep
		}
		to, err := e.scaleIn(after, d.kind)
		if err == nil && to.hz != from.hz {
			err = e.CheckRate(d.kind, to.hz)
		}
		if err != nil {
			return nil, err
		}
		for param, q := range d.quantities() {
			if !q.exists() {
				continue
			}
			knob, code := Knob{d.kind, Param(param)}, q.read(before)
			value, wished := wishes.get(knob)
			if !wished {
				value = q.usual
			}
			// The unrounded value is better, unless someone has overruled it.
			chosen := wished
			if q.nearest(from, value) != code {
				value, chosen = q.value(from, code), true
			}
			if chosen && knob.Param == Threshold {
				if err := q.check(to, knob, value); err != nil {
					return nil, err
				}
			}
			if now := q.nearest(to, value); now != code {
				settings = append(settings, q.write(now)...)
			}
		}
	}
	return settings, nil
}

// The helpers below make quantities.

const mg = gravity / 1000

// fraction is a threshold that counts in parts of the range.
func fraction(parts, usual float64, fields ...Field) quantity {
	return quantity{fields: fields, usual: usual, value: func(at scale, code int) float64 { return float64(code) * at.fullScale / parts }}
}

// duration is a time that counts in so many samples. Where that is more than
// one, a code of 0 stands for half a step.
func duration(samples, usual float64, f Field) quantity {
	return quantity{fields: []Field{f}, usual: usual, value: func(at scale, code int) float64 {
		if code == 0 && samples > 1 {
			return samples / 2 / at.hz
		}
		return float64(code) * samples / at.hz
	}}
}
