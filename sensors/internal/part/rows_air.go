package part

import "slices"

// Pressure and humidity. Sensitivities are in hPa. Each sample is a conversion
// of its own, so without a filter none but the one under way is unsettled.

var lps25 family = func(m *Map) Chip {
	return Chip{
		Control: m.settings(0x10, 0x10, 0x20, 0x24, 0x2E, 0x2E, 0x30, 0x31),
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
	c.Control = m.settings(0x10, 0x10, 0x20, 0x23, 0x25, 0x26)
	// Codes 2 to 4 are the same rates as these, with the temperature at 1 Hz.
	both := given(ladder(m.field("odr"), 5, 7, 12.5, 25), s.Power.Is(1))
	// The averaging that it powers up with is not allowed with both at 25 Hz.
	both[2].also = []Setting{m.field("avgt").Is(6), m.field("avgp").Is(10)}
	s.Rates = slices.Concat(both, s.Rates)
})

// lps22 has all but its FIFO.
func lps22(hz ...float64) family {
	return func(m *Map) Chip {
		return Chip{
			Control: m.settings(0x0B, 0x14), Strobes: m.present("autozero reset_az"),
			Sensors: []Sensor{{
				Kind: Pressure, Out: word(0x28, 3, 0), Rates: ladder(m.field("odr"), 1, hz...),
				Ranges: spans(1.0 / 4096), Ready: m.field("p_da"),
				Temp:   &Temp{Out: word(0x2B, 2, 0), PerDegree: 100, InScan: true},
				tuning: m.present("en_lpfp lpfp_cfg lfpf_cfg"), settling: settling{slow: []slowMode{{[]Setting{m.field("en_lpfp").Set()}, 2}}},
			}},
		}
	}
}

var lps22hb = lps22(1, 10, 25, 50, 75).with(func(m *Map, _ *Chip, s *Sensor) {
	s.FIFO = &FIFO{
		Enable: m.field("fifo_en"), Mode: m.field("f_mode"), Codes: everyFIFOMode, Sources: m.present("ia"),
		Watermark: [2]Field{m.field("wtm")}, Level: [2]Field{m.field("fss")},
	}
})

func lps22FIFO(m *Map) *FIFO {
	return &FIFO{
		Mode: m.field("trig_modes f_mode"), OwnPort: true, Sources: m.present("ia"),
		Codes:     map[FIFOMode]byte{Bypass: 0, FIFOOnce: 1, Stream: 2, BypassToFIFO: 5, BypassToStream: 6, StreamToFIFO: 7},
		Watermark: [2]Field{m.field("wtm")}, Level: [2]Field{whole(0x25)},
	}
}

var lps22hh = lps22(1, 10, 25, 50, 75, 100, 200).with(func(m *Map, _ *Chip, s *Sensor) {
	s.FIFO = lps22FIFO(m)
	s.FIFO.Codes[DynamicStream] = 3
	for i := 5; i < len(s.Rates); i++ { // low-noise mode ends at 75 Hz
		s.Rates[i].also = []Setting{m.field("low_noise_en").Is(0)}
	}
})

var lps22df = lps22(1, 4, 10, 25, 50, 75, 100, 200).with(func(m *Map, c *Chip, s *Sensor) {
	c.Control, s.FIFO = m.settings(0x0B, 0x15), lps22FIFO(m)
})

var lps28dfw = lps22df.with(func(m *Map, _ *Chip, s *Sensor) {
	s.FullScale, s.Ranges = m.field("fs_mode"), spans(1.0/4096, 1.0/2048)
})

func hts221(m *Map) Chip {
	return Chip{
		Control: m.settings(0x10, 0x10, 0x20, 0x22),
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
