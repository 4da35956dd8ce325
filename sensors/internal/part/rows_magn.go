package part

import "slices"

// Magnetometers. Sensitivities are in mgauss.

var lis3mdl family = func(m *Map) Chip {
	fast, slowest, power := m.optional("fast_odr"), m.field("lp"), m.field("md")
	// Above 80 Hz the mode of X and Y gives the rate, and Z's must match it.
	fastRates := given(ladder(m.field("om"), 0, 1000, 560, 300, 155), fast.Is(1))
	for i := range fastRates {
		fastRates[i].also = []Setting{m.field("omz").Is(byte(i))}
	}
	rates := given(ladder(m.field("do"), 0, 0.625, 1.25, 2.5, 5, 10, 20, 40, 80), fast.Is(0))
	if fast.Exists() {
		rates = append(rates, fastRates...)
	}
	return Chip{
		Control: m.settings(0x20, 0x24, 0x30, 0x30, 0x32, 0x33),
		Sensors: []Sensor{{
			Kind: Magn, Out: xyz(0x28, 2, 0),
			Rates: given(slices.Concat(given(rates, slowest.Is(0)), ladder(slowest, 1, 0.625)), power.Is(0)), Power: power,
			FullScale: m.field("fs"), Ranges: spans(1000.0/6842, 1000.0/3421, 1000.0/2281, 1000.0/1711),
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.field("st"), 1, 0},
			Temp:   &Temp{Out: word(0x2E, 2, 0), PerDegree: 8, Zero: 25, Enable: []Setting{m.optional("temp_en").Set()}},
			tuning: m.present("om", "omz"), settling: waits(60*ms, 60*ms),
		}},
	}
}

var lsm9ds1Magn = lis3mdl.with(func(m *Map, _ *Chip, s *Sensor) {
	s.Preferred = []Setting{m.field("temp_comp").Set()}
	s.Ranges, s.Temp = spans(0.14, 0.29, 0.43, 0.58), nil
})

// Of its range codes only the last is documented.
var lsm303cMagn = lis3mdl.with(func(_ *Map, _ *Chip, s *Sensor) {
	s.Ranges, s.Preferred = s.Ranges[3:], []Setting{s.FullScale.Is(3)}
})

var lis2mdl family = func(m *Map) Chip {
	power := m.field("md")
	return Chip{
		Control: m.settings(0x45, 0x4A, 0x60, 0x63, 0x65, 0x66),
		Sensors: []Sensor{{
			Kind: Magn, Out: xyz(0x68, 2, 0),
			Rates: given(ladder(m.field("odr"), 0, 10, 20, 50, 100), power.Is(0)), Power: power,
			Preferred: []Setting{m.field("comp_temp_en").Set()}, Ranges: spans(1.5),
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.field("self_test"), 1, 0},
			Temp:   &Temp{Out: word(0x6E, 2, 0), PerDegree: 8, Zero: 25},
			tuning: m.present("lp", "off_canc lpf"), settling: waits(20*ms, 60*ms),
		}},
	}
}

var lsm303dlhcMagn family = func(m *Map) Chip {
	power := m.field("md")
	return Chip{
		Control: m.settings(0x00, 0x02),
		Sensors: []Sensor{{
			Kind: Magn, Out: Output{Regs: []byte{0x03, 0x07, 0x05}, Bytes: 2, BigEndian: true},
			Rates: given(ladder(m.field("do"), 0, 0.75, 1.5, 3, 7.5, 15, 30, 75, 220), power.Is(0)), Power: power,
			FullScale: m.field("gn"),
			Ranges:    perGauss([]float64{1100, 855, 670, 450, 400, 330, 230}, []float64{980, 760, 600, 400, 355, 295, 205}),
			Ready:     m.field("drdy|rdy"), UnreliableReady: true, Latches: true,
			Temp: &Temp{
				Out:       Output{Regs: []byte{0x31}, Bytes: 2, Shift: 4, BigEndian: true},
				PerDegree: 128, Relative: true, Enable: []Setting{m.optional("temp_en").Set()},
			},
			settling: waits(20*ms, 0),
		}},
	}
}

var lsm303dlhMagn = lsm303dlhcMagn.with(func(m *Map, c *Chip, s *Sensor) {
	c.ID = whole(0x0A).Is('H')
	s.Out.Regs, s.Rates, s.Temp, s.tuning = []byte{0x03, 0x05, 0x07}, s.Rates[:7], nil, m.present("ms")
	s.Ranges = perGauss([]float64{1055, 795, 635, 430, 375, 320, 230}, []float64{950, 710, 570, 385, 335, 285, 205})
})

// perGauss makes ranges, with codes from 1 on, of counts per gauss.
func perGauss(xy, z []float64) []Span {
	ranges := make([]Span, len(xy))
	for i := range ranges {
		ranges[i] = Span{Code: byte(i + 1), Gain: 1000 / xy[i], Z: 1000 / z[i]}
	}
	return ranges
}
