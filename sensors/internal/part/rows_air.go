package part

import "slices"

// Pressure and humidity. Sensitivities are in hPa. Each sample is a conversion
// of its own, so none but the one under way is unsettled.

var lps25 family = func(m *Map) Chip {
	return Chip{
		Control: between(0x10, 0x10, 0x20, 0x24, 0x2E, 0x2E, 0x30, 0x31),
		Sensors: []Sensor{{
			Kind: Pressure, Out: word(0x28, 3, 0),
			Rates: given(ladder(m.field("odr"), 1, 1, 7, 12.5, 25), m.field("pd").Is(1)), Power: m.field("pd"),
			Ranges: spans(1.0 / 4096), Ready: m.field("p_da"),
			Temp: &Temp{Out: word(0x2B, 2, 0), PerDegree: 480, Zero: 42.5, InScan: true},
		}},
	}
}

var lps25hb = lps25.with(func(m *Map, _ *Chip, s *Sensor) { s.FIFO = fifo32(m, olderFIFOModes, m.field("ia")) })

var lps331ap = lps25.with(func(m *Map, c *Chip, s *Sensor) {
	c.Control = between(0x10, 0x10, 0x20, 0x23, 0x25, 0x26)
	// Codes 2 to 4 are the same rates as these, with the temperature at 1 Hz.
	both := given(ladder(m.field("odr"), 5, 7, 12.5, 25), s.Power.Is(1))
	// The averaging that it powers up with is not allowed with both at 25 Hz.
	both[2].also = []Setting{m.field("avgt").Is(6), m.field("avgp").Is(10)}
	s.Rates = slices.Concat(both, s.Rates)
})

func lps22hb(m *Map) Chip {
	return Chip{
		Control: between(0x0B, 0x0D, 0x10, 0x12, 0x14, 0x14), Strobes: m.present("autozero reset_az"),
		Sensors: []Sensor{{
			Kind: Pressure, Out: word(0x28, 3, 0),
			Rates:  ladder(m.field("odr"), 1, 1, 10, 25, 50, 75),
			Ranges: spans(1.0 / 4096), Ready: m.field("p_da"),
			Temp: &Temp{Out: word(0x2B, 2, 0), PerDegree: 100, InScan: true},
			FIFO: &FIFO{
				Enable: m.field("fifo_en"), Mode: m.field("f_mode"), Codes: everyFIFOMode, Sources: m.present("ia"),
				Watermark: [2]Field{m.field("wtm")}, Level: [2]Field{m.field("fss")},
			},
		}},
	}
}

func hts221(m *Map) Chip {
	return Chip{
		Control: between(0x10, 0x10, 0x20, 0x22),
		Sensors: []Sensor{{
			Kind: Humidity, Out: word(0x28, 2, 0),
			Rates: given(ladder(m.field("odr"), 1, 1, 7, 12.5), m.field("pd").Is(1)), Power: m.field("pd"),
			Curve: &Curve{words: [2]byte{0x36, 0x3A}, values: [2]byte{0x30, 0x31}, perUnit: 2},
			Ready: m.field("h_da"),
			Temp: &Temp{Out: word(0x2A, 2, 0), InScan: true, Curve: &Curve{
				words: [2]byte{0x3C, 0x3E}, values: [2]byte{0x32, 0x33}, topBits: [2]Field{m.field("t0_msb"), m.field("t1_msb")}, perUnit: 8,
			}},
		}},
	}
}
