package part

import (
	"cmp"
	"slices"
)

// The names of the choices, which are IIO's.
const (
	HighPass  = "filter_high_pass_3db_frequency"
	LowPass   = "filter_low_pass_3db_frequency"
	PowerMode = "power_mode"
)

// Choice is a filter or a power mode: a set of options, of which the registers
// hold one. Chip.Watched covers its registers. Choices may share a field, so
// that making one changes another.
type Choice struct {
	Name string
	// options are tried in order. One that repeats an earlier value is recognised
	// in the registers but never written.
	options []option
}

type option struct {
	label       string
	hz, divisor float64 // a cut-off, or the rate's ratio to it
	when, also  []Setting
	above, upTo float64 // the rates at which it exists, if upTo is set
	foreign     bool    // recognised, but not safe to write
}

// Option is a value of a choice: a power mode's Label, or else a filter's
// cut-off, which is 0 for off.
type Option struct {
	Label    string
	Hz       float64
	Settings []Setting // that lead to it; none if it holds already
}

func (o *option) at(hz float64) (value Option, exists bool) {
	value = Option{Label: o.label, Hz: o.hz}
	if o.divisor != 0 {
		value.Hz = hz / o.divisor
	}
	return value, o.upTo == 0 || o.above < hz && hz <= o.upTo
}

func (o Option) same(p Option) bool { return o.Label == p.Label && o.Hz == p.Hz }

// Chosen is the option that the registers hold, unless they hold none that is
// documented. hz is the rate at which the sensor runs, or would.
func (s *Sensor) Chosen(c *Choice, r *Registers, hz float64) (Option, bool) {
	for _, o := range c.options {
		if value, ok := o.at(hz); ok && r.Hold(o.when...) {
			return value, true
		}
	}
	return Option{}, false
}

// Options lists those that can be had without a change of rate, with cut-offs
// rising. Their settings go through Chip.Order.
func (s *Sensor) Options(c *Choice, r *Registers, hz float64) []Option {
	chosen, known := s.Chosen(c, r, hz)
	rate, _ := s.RateIn(r)
	var options []Option
	for _, o := range c.options {
		value, ok := o.at(hz)
		if !ok || slices.ContainsFunc(options, value.same) {
			continue
		}
		if !known || !value.same(chosen) {
			value.Settings = slices.Concat(o.also, o.when)
			after := *r
			after.Put(value.Settings...)
			if then, _ := s.RateIn(&after); o.foreign || then.Hz != rate.Hz {
				continue
			}
		}
		options = append(options, value)
	}
	slices.SortStableFunc(options, func(a, b Option) int { return cmp.Compare(a.Hz, b.Hz) })
	return options
}

// tuneByChoices makes a change of any choice unsettle the samples. A filter at
// 1/n of the rate needs about n samples, which is six time constants.
func (s *Sensor) tuneByChoices() {
	for _, c := range s.Choices {
		for _, o := range c.options {
			for _, f := range fieldsOf(o.when) {
				if f.Exists() && !slices.Contains(s.tuning, f) {
					s.tuning = append(s.tuning, f)
				}
			}
			if o.divisor > 4 {
				s.settling.slow = append(s.settling.slow, slowMode{o.when, int(o.divisor)})
			}
		}
	}
}

// The helpers and functions below make choices.

func filter(name string, options ...[]option) Choice {
	return Choice{name, slices.Concat(options...)}
}

// off is the option of no filter.
func off(when ...Setting) []option { return []option{{when: when}} }

// divided gives ratios to the rate consecutive codes from first on.
func divided(code Field, first byte, divisors []float64, when ...Setting) []option {
	options := make([]option, len(divisors))
	for i, divisor := range divisors {
		options[i] = option{divisor: divisor, when: append([]Setting{code.Is(first + byte(i))}, when...)}
	}
	return options
}

func labelled(label string, when ...Setting) option { return option{label: label, when: when} }

// olderHighPass is that of the LIS3DH and LIS331DLH families. Odd modes subtract
// a reference, or reset the filter at each interrupt.
func olderHighPass(m *Map) Choice {
	enable := m.field("fds")
	return filter(HighPass, off(enable.Is(0)),
		divided(m.field("hpcf"), 0, []float64{50, 100, 200, 400}, m.field("hpm").bit(0).Is(0), enable.Is(1)))
}

func lis3dhPower(lowPower, highResolution Field) Choice {
	return Choice{PowerMode, []option{
		labelled("low_power", highResolution.Is(0), lowPower.Is(1)),
		labelled("normal", lowPower.Is(0), highResolution.Is(0)),
		labelled("high_resolution", lowPower.Is(0), highResolution.Is(1)),
	}}
}

func lis2hh12Choices(m *Map) []Choice {
	code, divisors, high, low := m.field("dfc"), []float64{50, 100, 9, 400}, m.field("fds"), m.field("hr")
	return []Choice{
		filter(HighPass, off(high.Is(0)), divided(code, 0, divisors, m.field("hpm").Is(0), high.Is(1))),
		filter(LowPass, off(low.Is(0)), divided(code, 0, divisors, low.Is(1))),
	}
}

func lis2dw12Choices(m *Map) []Choice {
	code, high, mode := m.field("bw_filt"), m.field("fds"), m.field("mode")
	filtering := []Setting{m.field("hp_ref_mode").Is(0), high.Is(1)}
	power := Choice{Name: PowerMode}
	for i, label := range []string{"low_power_1", "low_power_2", "low_power_3", "low_power_4"} {
		power.options = append(power.options, labelled(label, mode.Is(0), m.field("lp_mode").Is(byte(i))))
	}
	power.options = append(power.options, labelled("high_performance", mode.Is(1)))
	return []Choice{
		filter(HighPass, []option{{when: []Setting{high.Is(0)}, also: []Setting{code.Is(0)}}},
			divided(code, 1, []float64{4, 10, 20}, filtering...), divided(code, 0, []float64{4}, filtering...)),
		filter(LowPass, divided(code, 0, []float64{2, 4, 10, 20}, high.Is(0)), divided(high, 1, []float64{2})),
		power,
	}
}

// lsm6Filters is for an accelerometer whose second filter is either a low-pass
// or a high-pass. wide is the low-pass without it.
func lsm6Filters(m *Map, lowDivisors, highDivisors []float64, wide []option) []Choice {
	code, low, high := m.field("hpcf_xl|hp_lpf2_xl_bw"), m.field("lpf2_xl_en"), m.field("hp_slope_xl_en")
	highPass := divided(code, 0, highDivisors, m.optional("hp_ref_mode|hp_ref_mode_xl").Is(0), high.Is(1))
	for i := range highPass {
		highPass[i].also = []Setting{low.Is(0)}
	}
	unless := func(other Setting) []option {
		options := slices.Clone(wide)
		for i := range options {
			options[i].when = append([]Setting{other}, options[i].when...)
		}
		return options
	}
	return []Choice{
		filter(HighPass, off(high.Is(0)), highPass),
		filter(LowPass, unless(low.Is(0)), divided(code, 0, lowDivisors, high.Is(0), low.Is(1)), unless(high.Is(1))),
	}
}

func lsm6GyroHighPass(m *Map, hz ...float64) Choice {
	enable, code := m.field("hp_en_g|hp_g_en"), m.field("hpm_g|hpcf_g")
	c := filter(HighPass, off(enable.Is(0)))
	for i := range hz {
		c.options = append(c.options, option{hz: hz[i], when: []Setting{code.Is(byte(i)), enable.Is(1)}})
	}
	return c
}

// lsm6Power is for a bit that turns high performance off, which leaves the mode
// to the rate. A part without the bit has no choice.
func lsm6Power(saving, ultra Field) []Choice {
	if !saving.Exists() {
		return nil
	}
	options := []option{
		{label: "low_power", when: []Setting{ultra.Is(0), saving.Is(1)}, upTo: 52},
		{label: "normal", when: []Setting{ultra.Is(0), saving.Is(1)}, above: 52, upTo: 208},
		labelled("high_performance", ultra.Is(0), saving.Is(0)),
		{label: "high_performance", when: []Setting{ultra.Is(0), saving.Is(1)}, above: 208, upTo: anyHz},
	}
	if ultra.Exists() { // it needs the gyroscope to stay off
		options = append(options, option{label: "ultra_low_power", when: []Setting{ultra.Is(1)}, foreign: true})
	}
	return []Choice{{PowerMode, options}}
}
