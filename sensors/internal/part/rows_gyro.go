package part

import "slices"

// Gyroscopes. Sensitivities are in mdps.

func l3gRates(m *Map, hz ...float64) []Rate {
	return given(ladder(m.field("dr"), 0, hz...), m.field("pd").Is(1))
}

// The waits are ST's for the L3GD20H.
var l3g family = func(m *Map) Chip {
	return Chip{
		Control: m.settings(0x20, 0x24, 0x2E, 0x2E, 0x30, 0x30, 0x32, 0x38),
		Sensors: []Sensor{{
			Kind: Gyro, Out: xyz(0x28, 2, 0),
			Rates: l3gRates(m, 95, 190, 380, 760), Power: m.field("pd"), Axes: m.field("zen yen xen"),
			FullScale: m.optional("fs"), Ranges: []Span{{Gain: 8.75}, {Code: 1, Gain: 17.5}, {Code: 2, Gain: 70, alias: 3}},
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.optional("st"), 1, 3},
			// The datasheets' sign; ST's drivers have the opposite one.
			Temp:   &Temp{Out: word(0x26, 1, 0), PerDegree: -1, Relative: true},
			FIFO:   fifo32(m, firstFIFOModes(5), m.field("31: ia")),
			tuning: m.present("bw", "hpen out_sel"), settling: waits(300*ms, 300*ms),
		}},
	}
}

var l3gd20 = l3g.with(func(_ *Map, c *Chip, _ *Sensor) { c.OtherID = 0xD5 })

var l3gd20h = l3g.with(func(m *Map, c *Chip, s *Sensor) {
	slow := m.field("low_odr")
	c.Control = append(c.Control, slow.Reg)
	s.Rates = slices.Concat(given(l3gRates(m, 100, 200, 400, 800), slow.Is(0)), given(l3gRates(m, 12.5, 25, 50, 50), slow.Is(1)))
	s.FIFO.Codes = everyFIFOMode
})

// ST's sources disagree on whether these two have block data update.
var i3g4250d = l3g.with(func(m *Map, _ *Chip, s *Sensor) {
	s.Rates, s.Ranges, s.FIFO.Codes = l3gRates(m, 100, 200, 400, 800), spans(8.75, 17.5, 70), firstFIFOModes(3)
})

var a3g4250d = i3g4250d.with(func(_ *Map, _ *Chip, s *Sensor) { s.FullScale, s.Ranges = Field{}, spans(8.75) })

var lsm9ds0Gyro = l3g.with(withoutTemp)
