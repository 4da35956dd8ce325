package part

import "slices"

// The LIS3DH and its siblings. Sensitivities are in mg.

// The word is left-justified at 8, 10 and 12 bits alike, so one shift and one
// scale serve all three modes, and a mode change never alters a stream's layout.
var lis3dh family = func(m *Map) Chip {
	odr, lowPower, highResolution := m.field("odr"), m.field("lpen"), m.optional("hr")
	s := Sensor{
		Kind: Accel, Out: xyz(0x28, 2, 4),
		Rates: slices.Concat(
			ladder(odr, 1, 1, 10, 25, 50, 100, 200, 400),
			given(ladder(odr, 9, 1344), lowPower.Is(0)),
			given(ladder(odr, 8, 1620, 5376), lowPower.Is(1), highResolution.Is(0)),
			given(ladder(odr, 8, 1620, 5376), lowPower.Is(1))),
		Axes: m.field("zen yen xen"), Preferred: []Setting{lowPower.Is(0), highResolution.Is(1)},
		FullScale: m.field("fs"), Ranges: spans(0.0625, 0.125, 0.25, 0.75),
		Ready: m.field("zyxda"), SelfTest: SelfTest{m.optional("st"), 1, 2},
		FIFO:    fifo32(m, firstFIFOModes(4), m.present("31: ia", "35: ia")...),
		Choices: []Choice{olderHighPass(m)}, detectors: lis3dhDetectors(m), settling: waits(90*ms, 90*ms),
	}
	if enable := m.optional("adc_pd temp_en"); enable.Exists() {
		s.Temp = temp25(0x0C, 6)
		s.Temp.Enable = []Setting{enable.Set(), m.field("bdu").Set()}
	}
	if len(s.FIFO.Sources) > 1 {
		s.FIFO.Pick = m.field("tr")
	}
	c := Chip{Control: m.settings(0x1F, 0x25, 0x2E, 0x2E, 0x30, 0x30, 0x32, 0x34, 0x36, 0x38, 0x3A, 0x3D)}
	if highResolution.Exists() {
		c.never = []Setting{lowPower.Set(), highResolution.Set()}
		s.Choices = append(s.Choices, lis3dhPower(lowPower, highResolution))
		s.settling.slow = []slowMode{{[]Setting{highResolution.Set()}, 7}}
	}
	c.Sensors = []Sensor{s}
	return c
}

// byResolution is for the siblings whose sensitivities differ by mode.
func byResolution(m *Map, low, normal []float64) []Mode {
	return []Mode{{[]Setting{m.field("lpen").Is(1)}, low}, {[]Setting{m.field("hr").Is(0)}, normal}}
}

var iis2dh = lis3dh.with(func(m *Map, _ *Chip, s *Sensor) {
	s.Ranges = spans(0.98/16, 1.95/16, 3.91/16, 11.72/16)
	s.Modes = byResolution(m,
		[]float64{15.63 / 256, 31.25 / 256, 62.5 / 256, 188.68 / 256},
		[]float64{3.91 / 64, 7.81 / 64, 15.63 / 64, 46.95 / 64})
})

var lsm303agrAccel = lis3dh.with(func(m *Map, _ *Chip, s *Sensor) {
	s.Ranges = spans(0.98/16, 1.95/16, 3.9/16, 11.72/16)
	s.Modes = byResolution(m,
		[]float64{15.63 / 256, 31.26 / 256, 62.52 / 256, 187.58 / 256},
		[]float64{3.9 / 64, 7.82 / 64, 15.63 / 64, 46.9 / 64})
})

var lis2de12 = lis3dh.with(func(m *Map, _ *Chip, s *Sensor) {
	rates := ladder(m.field("odr"), 1, 1, 10, 25, 50, 100, 200, 400, 1620, 5376)
	s.Rates, s.Preferred = slices.Concat(given(rates, m.field("lpen").Is(1)), rates), nil
	s.Out, s.Ranges, s.Temp.Out.Shift = xyz(0x29, 1, 0), spans(15.6, 31.2, 62.5, 187.5), 8
})
