package part

import (
	"cmp"
	"math"
	"slices"
)

// Defaults, mostly those of ST's examples.
const (
	usualWakeUp   = 250 * mg
	usualShock    = 4000 * mg // wakes a high-g part, whose noise alone passes its lowest step
	usualFall     = 350 * mg
	usualFallTime = 0.03
	usualTap      = 562 * mg
	usualTilt     = 700 * mg // gravity puts no two axes clearly beyond this
)

// bit is one bit of a field, counted from its lowest.
func (f Field) bit(n int) Field { return Field{f.Reg, f.Is(1 << n).Insert(0)} }

// generator is a general comparator, which serves one kind at a time. Its
// source register follows its configuration register.
type generator struct {
	config     byte
	threshold  func(usual float64) quantity
	duration   Field
	highPass   Field
	filterMode Field // 0 is a plain high-pass filter
	fourD      Field
	latch      Field
	routes     []Setting
	taken      Setting
	cutOff     Field
	wakeUp     float64 // the default threshold, if not the usual one
}

// The bits of a generator's configuration. The lower six are the source's too.
const (
	allOf, sixD   = 0x80, 0x40
	highs, lows   = 0x2A, 0x15
	anyDirections = highs | lows
)

func (g generator) detectors(kinds ...EventKind) []detector {
	config := whole(g.config)
	var list []detector
	for _, kind := range kinds {
		d := detector{
			kind: kind, free: Field{g.config, anyDirections}, off: []Setting{config.Is(0)},
			source: Field{g.config + 1, 0x40}, latch: g.latch, routes: g.routes, taken: g.taken,
		}
		if !g.taken.Exists() { // otherwise both generators share the route
			d.off = append(d.off, g.routes[0].Is(0))
		}
		switch kind {
		case WakeUp:
			d.armed = func(r *Registers) bool { return r[g.config]&^highs == 0 && r[g.config] != 0 }
			d.on = []Setting{g.filterMode.Is(0), g.highPass.Is(1), g.latch.Set(), config.Is(highs)}
			d.threshold, d.period, d.cutOff = g.threshold(cmp.Or(g.wakeUp, usualWakeUp)), duration(1, 0, g.duration), g.cutOff
			d.axes = func(r *Registers, source byte) string { return flagged(source&r[g.config], "", "x", "", "y", "", "z") }
		case FreeFall:
			d.armed = func(r *Registers) bool { return r[g.config] == allOf|lows }
			d.on = []Setting{g.highPass.Is(0), g.latch.Set(), config.Is(allOf | lows)}
			d.threshold, d.period = g.threshold(usualFall), duration(1, usualFallTime, g.duration)
		case Orientation:
			d.armed = func(r *Registers) bool { return r[g.config]&sixD != 0 && r[g.config]&anyDirections != 0 }
			d.on = []Setting{g.highPass.Is(0), g.fourD.Is(0), g.latch.Set(), config.Is(sixD | anyDirections)}
			d.others, d.axes = []quantity{g.threshold(usualTilt), duration(1, 0, g.duration)}, faces
		}
		list = append(list, d)
	}
	return list
}

var generatorKinds = []EventKind{WakeUp, FreeFall, Orientation}

func lis3dhDetectors(m *Map) detectors {
	all := detectors{activeLow: m.field("int_polarity|h_lactive"), zeroFilter: whole(0x26)}
	for i, n := range []string{"1", "2"} {
		config := byte(0x30 + 4*i)
		if _, ok := m.At(config); !ok {
			continue
		}
		all.list = append(all.list, generator{
			config: config, duration: m.only(config + 3),
			threshold: func(usual float64) quantity {
				return quantity{fields: []Field{m.only(config + 2)}, usual: usual, value: func(at scale, code int) float64 {
					return float64(code) * [...]float64{16, 32, 62, 186}[at.span] * mg
				}}
			},
			highPass: m.field("hp_ia" + n), filterMode: m.field("hpm"), fourD: m.field("d4d_int" + n),
			latch: m.field("lir_int" + n), routes: []Setting{m.field("i1_ia" + n + "|i1_aoi" + n).Set()},
		}.detectors(generatorKinds...)...)
	}
	deadTime, window := whole(0x3C), whole(0x3D)
	tap := func(kind EventKind, enables, source string, memory ...Field) detector {
		enable, route, latch := m.field(enables), m.field("i1_click"), m.optional("lir_click")
		return detector{
			kind: kind, armed: func(r *Registers) bool { return r.Get(enable) != 0 },
			on:  []Setting{m.field("hpm").Is(0), m.field("hpclick").Set(), latch.Set(), route.Set(), enable.Set()},
			off: []Setting{enable.Is(0)}, release: []Setting{route.Is(0)},
			threshold: fraction(128, usualTap, m.field("3A: ths")),
			others:    []quantity{duration(1, 0.08, m.field("tli")), duration(1, 0.08, deadTime), duration(1, 0.4, window)},
			source:    m.field(source), axes: axesAt(m.field("x"), m.field("y"), m.field("z"), m.field("sign")),
			latch: latch, routes: []Setting{route.Set()}, memory: memory,
		}
	}
	all.list = append(all.list, tap(SingleTap, "zs ys xs", "sclick", deadTime), tap(DoubleTap, "zd yd xd", "dclick", deadTime, window))
	return all
}

func lis331Detectors(m *Map) detectors {
	all := detectors{activeLow: m.field("ihl"), zeroFilter: whole(0x25)}
	kinds, wakeUp := generatorKinds, usualWakeUp
	if !m.optional("30: 6d").Exists() { // a high-g part, one step of which is about gravity
		kinds, wakeUp = []EventKind{WakeUp}, usualShock
	}
	pin := m.field("i1_cfg")
	for i, n := range []string{"1", "2"} {
		config := byte(0x30 + 4*i)
		all.list = append(all.list, generator{
			config: config, duration: m.only(config + 3),
			threshold: func(usual float64) quantity { return fraction(128, usual, m.only(config+2)) },
			highPass:  m.field("hpen" + n), filterMode: m.field("hpm"), latch: m.field("lir" + n), wakeUp: wakeUp,
			// 1 is either generator, 0 the first alone.
			routes: []Setting{pin.Is(1), pin.Is(0)}[:2-i], taken: pin.Is(2),
		}.detectors(kinds...)...)
	}
	return all
}

// ST has no example for the LIS2HH12, and its units are inferred.
func lis2hh12Detectors(m *Map) detectors {
	one := func(n string, config byte, highPass int, thresholds ...Field) []detector {
		return generator{
			config: config, duration: m.field("dur" + n),
			threshold: func(usual float64) quantity { return fraction(256, usual, thresholds...) },
			highPass:  m.field("hpis").bit(highPass), filterMode: m.field("hpm"), fourD: m.field("4d_ig" + n),
			latch: m.field("lir" + n), routes: []Setting{m.field("int1_ig" + n).Set()}, cutOff: m.field("dfc"),
		}.detectors(generatorKinds...)
	}
	return detectors{
		list:      slices.Concat(one("1", 0x30, 1, whole(0x32), whole(0x33), whole(0x34)), one("2", 0x36, 0, whole(0x38))),
		activeLow: m.field("h_lactive"),
	}
}

// dedicatedDetectors is for the LIS2DW12 and the LSM6 families, which have a
// detector for each kind. None has an enable of its own: one counts as armed
// while it is routed to a pin. wakeUp is the first of three source registers.
func dedicatedDetectors(m *Map, wakeUp byte) detectors {
	all := detectors{activeLow: m.field("h_lactive")}
	master, latch := m.optional("interrupts_enable"), m.field("lir")
	add := func(d detector, int1, int2, source string, sourceReg byte) {
		first, second := m.optional(int1), m.optional(int2)
		if !first.Exists() {
			return
		}
		needs := d.armed
		d.armed = func(r *Registers) bool {
			return r.Hold(master.Set()) && r.Get(first)|r.Get(second) != 0 && (needs == nil || needs(r))
		}
		d.on = append(d.on, m.optional("int_clr_on_read").Set(), latch.Set(), master.Set(), first.Set())
		d.off, d.release = append(d.off, first.Is(0), second.Is(0)), append(d.release, master.Is(0))
		d.source, d.latch, d.routes = m.in(sourceReg, source), latch, []Setting{first.Set()}
		all.list = append(all.list, d)
	}
	add(wakeUpDetector(m, &all), "int1_wu", "int2_wu", "wu_ia", wakeUp)
	if m.optional("ff_ths").Exists() {
		add(freeFallDetector(m), "int1_ff", "int2_ff", "ff_ia", wakeUp)
	}
	if m.optional("shock").Exists() {
		add(tapDetector(m, SingleTap), "int1_single_tap", "int2_single_tap", "single_tap", wakeUp+1)
		add(tapDetector(m, DoubleTap), "int1_double_tap|int1_tap", "int2_double_tap", "double_tap", wakeUp+1)
	}
	const sixtyDegrees = 2
	add(detector{
		kind: Orientation, axes: faces,
		on: []Setting{m.optional("d4d_en|4d_en").Is(0), m.optional("sixd_ths|6d_ths").Is(sixtyDegrees)},
	}, "int1_6d", "int2_6d", "d6d_ia|6d_ia", wakeUp+2)
	return all
}

func wakeUpDetector(m *Map, all *detectors) detector {
	d := detector{
		kind: WakeUp, threshold: fraction(64, usualWakeUp, m.field("wk_ths")), period: duration(1, 0, m.field("wake_dur")),
		axes: axesAt(m.field("x_wu"), m.field("y_wu"), m.optional("z_wu"), Field{}),
	}
	// The other filter takes the slope between two samples, which shrinks as the rate grows.
	if highPass := m.optional("slope_fds"); highPass.Exists() {
		d.on, d.cutOff = []Setting{highPass.Set()}, m.field("hpcf_xl|hp_lpf2_xl_bw")
	}
	finer, weight := m.optional("wake_ths_w"), m.optional("wu_inact_ths_w")
	all.consulted = append(all.consulted, finer)
	d.threshold.value = func(at scale, code int) float64 {
		return math.Ldexp(float64(code)*at.fullScale/64, -2*int(at.r.Get(finer)))
	}
	if weight.Exists() { // the LSM6DSV's step does not depend on the range
		d.on = append(d.on, weight.Is(2))
		d.threshold.value = func(at scale, code int) float64 {
			return math.Ldexp(float64(code)*7.8125*mg, int(min(at.r.Get(weight), 5)))
		}
	}
	return d
}

func freeFallDetector(m *Map) detector {
	threshold := m.field("ff_ths")
	d := detector{kind: FreeFall, period: duration(1, usualFallTime, m.in(threshold.Reg, "ff_dur"))}
	d.period.top = m.in(threshold.Reg-1, "ff_dur")
	d.threshold = quantity{fields: []Field{threshold}, usual: usualFall, value: func(_ scale, code int) float64 {
		return [...]float64{156, 219, 250, 312, 344, 406, 469, 500}[code] * mg
	}}
	return d
}

func tapDetector(m *Map, kind EventKind) detector {
	axes, double := m.field("tap_x_en tap_y_en tap_z_en"), m.field("single_double_tap")
	d := detector{
		kind: kind, on: []Setting{axes.Set()}, release: []Setting{axes.Is(0)},
		armed:     func(r *Registers) bool { return r.Get(axes) != 0 && (kind == SingleTap || r.Hold(double.Set())) },
		threshold: fraction(32, usualTap, m.present("tap_ths|tap_ths_x|tap_thsx", "tap_ths_y|tap_thsy", "tap_ths_z|tap_thsz")...),
		others:    []quantity{duration(8, 0.058, m.field("shock")), duration(4, 0.029, m.field("quiet")), duration(32, 0.54, m.field("dur|latency"))},
		axes:      axesAt(m.field("x_tap"), m.field("y_tap"), m.optional("z_tap"), m.field("tap_sign")),
	}
	if kind == DoubleTap {
		d.on, d.off = append(d.on, double.Set()), []Setting{double.Is(0)}
	}
	return d
}
