package sim

// The older families have two general comparators, called generators.

// A generatorMap locates one. Its source register follows its configuration.
type generatorMap struct {
	config     byte
	thresholds [3]field
	duration   byte
	step       func(r *registers, fullScale float64) float64 // of a threshold, in mg
	highPass   field
	fourD      field
	lacksSixD  bool
}

func shareOfRange(steps float64) func(*registers, float64) float64 {
	return func(_ *registers, fullScale float64) float64 { return fullScale / steps }
}

func sameField(reg, mask byte) [3]field { return [3]field{{reg, mask}, {reg, mask}, {reg, mask}} }

func (r *registers) vector(fields [3]field, step float64) (v vector) {
	for axis, f := range fields {
		v[axis] = float64(r.get(f)) * step
	}
	return v
}

// filteredIf reads high-passed samples while a bit is set, and otherwise another input.
func (r *registers) filteredIf(bit field, otherwise input) reading {
	if r.isSet(bit) {
		return reading{highPassed}
	}
	return reading{otherwise}
}

func (g generatorMap) detector(latch field, routes func(*registers) (bool, bool)) detectorModel {
	return detectorModel{rule: g.rule, routes: routes, source: g.config + 1, latch: latch}
}

func (g generatorMap) rule(r *registers, fullScale float64) rule {
	const and, sixD = 0x80, 0x40
	config, from := r[g.config], r.filteredIf(g.highPass, unfiltered)
	enabled, duration := config&allDirections, int(r[g.duration]&0x7F)
	threshold := r.vector(g.thresholds, g.step(r, fullScale))
	switch {
	case enabled == 0:
		return nil
	case config&sixD != 0 && !g.lacksSixD:
		return orientation{from, threshold, enabled &^ maskIf(r.isSet(g.fourD), zDirections), duration, config&and != 0}
	}
	return comparison{from, threshold, enabled, config&and != 0, duration}
}

// plainGenerator is the layout of four registers in a row.
func plainGenerator(config byte, highPass field) generatorMap {
	return generatorMap{
		config: config, thresholds: sameField(config+2, 0x7F), duration: config + 3,
		step: shareOfRange(128), highPass: highPass,
	}
}

// byteReference is the reference that register 26 holds for all axes.
func byteReference(step func(*registers, float64) float64) func(*registers, float64) vector {
	return func(r *registers, fullScale float64) vector {
		return uniform(float64(int8(r[0x26])) * step(r, fullScale))
	}
}

// byRange23 is a step that the LIS3DH family's range picks.
func byRange23(steps ...float64) func(*registers, float64) float64 {
	return func(r *registers, _ float64) float64 { return ranges23(steps...)(r) }
}

var lis3dhHighPass = filterModel{
	onOutputs: field{0x21, 0x08}, divisor: table(field{0x21, 0x30}, 50, 100, 200, 400),
	resetAt: 0x26, mode: field{0x21, 0xC0}, reference: byteReference(byRange23(16, 31, 63, 127)),
}

var lis3dhTapLatch = field{0x3A, 0x80}

// lis3dhDetectors takes the latch of the taps, which some members lack.
func lis3dhDetectors(tapLatch field) []detectorModel {
	first, second := plainGenerator(0x30, field{0x21, 0x01}), plainGenerator(0x34, field{0x21, 0x02})
	first.step, first.fourD = byRange23(16, 32, 62, 186), field{0x24, 0x04}
	second.step, second.fourD = first.step, field{0x24, 0x01}
	routes := func(bit byte) func(*registers) (bool, bool) { return routedBy(field{0x22, bit}, field{0x25, bit}) }
	return []detectorModel{
		first.detector(field{0x24, 0x08}, routes(0x40)),
		second.detector(field{0x24, 0x02}, routes(0x20)),
		{rule: lis3dhTaps(0), routes: routes(0x80), source: 0x39, latch: tapLatch},
		{rule: lis3dhTaps(1), routes: routes(0x80), source: 0x39, latch: tapLatch},
	}
}

// lis3dhTaps takes 0 for single taps and 1 for double ones. Without the high-pass
// filter, gravity keeps an axis beyond a low threshold, and so deaf.
func lis3dhTaps(kind int) func(*registers, float64) rule {
	return func(r *registers, _ float64) rule {
		const doubles = 0x2A
		taps := tapping{
			reading:   r.filteredIf(field{0x21, 0x04}, unfiltered),
			threshold: r.vector(sameField(0x3A, 0x7F), ranges23(2000, 4000, 8000, 16000)(r)/128),
			flag:      0x10 << kind, pairs: r[0x38]&doubles != 0, second: kind == 1,
			longest: int(r[0x3B] & 0x7F), dead: int(r[0x3C]), window: int(r[0x3D]),
		}
		for axis := range taps.axisBits {
			taps.axisBits[axis] = maskIf(r[0x38]>>(2*axis+kind)&1 != 0, 1<<axis)
		}
		if taps.axisBits == [3]byte{} {
			return nil
		}
		return taps
	}
}

var lis331HighPass = filterModel{
	onOutputs: field{0x21, 0x10}, divisor: table(field{0x21, 0x03}, 50, 100, 200, 400),
	resetAt: 0x25, mode: field{0x21, 0x60}, reference: byteReference(shareOfRange(128)),
}

func lis331Detectors(lacksSixD bool) []detectorModel {
	first, second := plainGenerator(0x30, field{0x21, 0x04}), plainGenerator(0x34, field{0x21, 0x08})
	first.lacksSixD, second.lacksSixD = lacksSixD, lacksSixD
	// A pin's code 0 is its own generator, and 1 either of them.
	routes := func(own1, own2 bool) func(*registers) (bool, bool) {
		return func(r *registers) (bool, bool) {
			code1, code2 := r.get(field{0x22, 0x03}), r.get(field{0x22, 0x18})
			return code1 == 1 || code1 == 0 && own1, code2 == 1 || code2 == 0 && own2
		}
	}
	return []detectorModel{
		first.detector(field{0x22, 0x04}, routes(true, false)),
		second.detector(field{0x22, 0x20}, routes(false, true)),
	}
}

var lis2hh12HighPass = filterModel{
	onOutputs: field{0x21, 0x04}, divisor: table(field{0x21, 0x60}, 50, 100, 9, 400), mode: field{0x21, 0x18},
	reference: func(r *registers, fullScale float64) (v vector) {
		for axis := range v {
			v[axis] = float64(int16(r[0x3A+2*axis])|int16(r[0x3B+2*axis])<<8) * fullScale / (1 << 15)
		}
		return v
	},
}

func lis2hh12Detectors() []detectorModel {
	first := generatorMap{
		config: 0x30, thresholds: [3]field{{0x32, 0xFF}, {0x33, 0xFF}, {0x34, 0xFF}}, duration: 0x35,
		step: shareOfRange(256), highPass: field{0x21, 0x02}, fourD: field{0x26, 0x01},
	}
	second := generatorMap{
		config: 0x36, thresholds: sameField(0x38, 0xFF), duration: 0x39,
		step: shareOfRange(256), highPass: field{0x21, 0x01}, fourD: field{0x26, 0x02},
	}
	return []detectorModel{
		first.detector(field{0x26, 0x04}, routedBy(field{0x22, 0x08}, field{0x25, 0x08})),
		second.detector(field{0x26, 0x08}, routedBy(field{0x22, 0x10}, field{0x25, 0x10})),
	}
}
