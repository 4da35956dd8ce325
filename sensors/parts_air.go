package sensors

import "slices"

// Pressure and humidity. Sensitivities are in hPa.

var (
	airPower          = field{0x20, 0x80}
	lps25ODR          = field{0x20, 0x70}
	pressureInterrupt = field{0x25, 0x04}
)

var lps25hb = chipSpec{
	part: "LPS25HB", id: whoAmI(0xBD),
	control: between(0x10, 0x10, 0x20, 0x24, 0x2E, 0x2E, 0x30, 0x31), reset: field{0x21, 0x04}, strobes: []field{{0x21, 0x81}},
	sensors: []sensorSpec{{
		kind: pressure, out: word(0x28, 3, 0),
		rates: given(ladder(lps25ODR, 1, 1, 7, 12.5, 25), airPower.is(1)), power: airPower,
		ranges: spans(1.0 / 4096), ready: field{0x27, 0x02}, bdu: field{0x20, 0x04},
		temp: &tempSpec{out: word(0x2B, 2, 0), perDegree: 480, zero: 42.5, inScan: true},
		fifo: fifo32(field{0x21, 0x40}, 0x1F, olderFIFOModes, pressureInterrupt),
	}},
}

var lps331ap = lps25hb.variant("LPS331AP", func(c *chipSpec, s *sensorSpec) {
	c.id, c.control, s.fifo = whoAmI(0xBB), between(0x10, 0x10, 0x20, 0x23, 0x25, 0x26), nil
	// Codes 2 to 4 are the same rates with the temperature at 1 Hz.
	s.rates = given(slices.Concat(ladder(lps25ODR, 5, 7, 12.5, 25), ladder(lps25ODR, 1, 1, 7, 12.5, 25)), airPower.is(1))
})

var lps22hb = chipSpec{
	part: "LPS22HB", id: whoAmI(0xB1),
	control: between(0x0B, 0x0D, 0x10, 0x12, 0x14, 0x14), reset: field{0x11, 0x04}, strobes: []field{{0x11, 0x81}},
	sensors: []sensorSpec{{
		kind: pressure, out: word(0x28, 3, 0),
		rates:  ladder(field{0x10, 0x70}, 1, 1, 10, 25, 50, 75),
		ranges: spans(1.0 / 4096), ready: field{0x27, 0x01}, bdu: field{0x10, 0x02},
		temp: &tempSpec{out: word(0x2B, 2, 0), perDegree: 100, inScan: true},
		fifo: &fifoSpec{
			enable: field{0x11, 0x40}, mode: field{0x14, 0xE0},
			codes:     map[fifoMode]byte{bypass: 0, fifoOnce: 1, stream: 2, streamToFIFO: 3, bypassToStream: 4, dynamicStream: 6, bypassToFIFO: 7},
			watermark: [2]field{{0x14, 0x1F}}, level: [2]field{{0x26, 0x3F}}, sources: []field{pressureInterrupt},
		},
	}},
}

var hts221 = chipSpec{
	part: "HTS221", id: whoAmI(0xBC), control: between(0x10, 0x10, 0x20, 0x22), strobes: []field{{0x21, 0x81}},
	sensors: []sensorSpec{{
		kind: humidity, out: word(0x28, 2, 0),
		rates: given(ladder(field{0x20, 0x03}, 1, 1, 7, 12.5), airPower.is(1)), power: airPower,
		curve: &curve{words: [2]byte{0x36, 0x3A}, values: [2]byte{0x30, 0x31}, perUnit: 2},
		ready: field{0x27, 0x02}, bdu: field{0x20, 0x04},
		temp: &tempSpec{out: word(0x2A, 2, 0), inScan: true, curve: &curve{
			words: [2]byte{0x3C, 0x3E}, values: [2]byte{0x32, 0x33}, topBits: [2]field{{0x35, 0x03}, {0x35, 0x0C}}, perUnit: 8,
		}},
	}},
}
