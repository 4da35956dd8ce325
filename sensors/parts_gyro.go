package sensors

import "slices"

// Gyroscopes and inertial modules. Gyroscope sensitivities are in mdps.

var (
	l3gODR   = field{0x20, 0xC0}
	l3gPower = field{0x20, 0x08}
)

func l3gFIFO(codes map[fifoMode]byte) *fifoSpec {
	return fifo32(field{0x24, 0x40}, 0x1F, codes, int1Active)
}

var l3gd20 = chipSpec{
	part: "L3GD20", id: whoAmI(0xD4), otherID: 0xD5,
	control: between(0x20, 0x24, 0x2E, 0x2E, 0x30, 0x30, 0x32, 0x38), strobes: []field{{0x24, 0x80}},
	sensors: []sensorSpec{{
		kind: gyro, out: xyz(0x28, 2, 0),
		rates: given(ladder(l3gODR, 0, 95, 190, 380, 760), l3gPower.is(1)), power: l3gPower, axes: xyzEnable,
		fullScale: field{0x23, 0x30}, ranges: spans(8.75, 17.5, 70),
		ready: xyzReady, bdu: field{0x23, 0x80}, swap: field{0x23, 0x40},
		// The datasheets' sign; ST's drivers have the opposite one.
		temp: &tempSpec{out: word(0x26, 1, 0), perDegree: -1, relative: true},
		fifo: l3gFIFO(map[fifoMode]byte{bypass: 0, fifoOnce: 1, stream: 2, streamToFIFO: 3, bypassToStream: 4}),
	}},
}

var (
	l3gd20h = l3gd20.variant("L3GD20H", func(c *chipSpec, s *sensorSpec) {
		c.id, c.otherID, c.reset = whoAmI(0xD7), 0, field{0x39, 0x04}
		c.control = slices.Concat(c.control, []byte{0x39})
		lowODR := field{0x39, 0x01}
		s.rates = given(slices.Concat(
			given(ladder(l3gODR, 0, 100, 200, 400, 800), lowODR.is(0)),
			given(ladder(l3gODR, 0, 12.5, 25, 50), lowODR.is(1))), l3gPower.is(1))
		s.selfTest = selfTest{field{0x23, 0x06}, 1, 3}
		s.fifo = l3gFIFO(map[fifoMode]byte{bypass: 0, fifoOnce: 1, stream: 2, streamToFIFO: 3, bypassToStream: 4, dynamicStream: 6, bypassToFIFO: 7})
	})
	// ST's sources disagree on whether these two have block data update.
	i3g4250d = l3gd20.variant("I3G4250D", func(c *chipSpec, s *sensorSpec) {
		c.id, c.otherID = whoAmI(0xD3), 0
		s.rates, s.bdu = given(ladder(l3gODR, 0, 100, 200, 400, 800), l3gPower.is(1)), field{}
		s.selfTest = selfTest{field{0x23, 0x06}, 1, 3}
		s.fifo = l3gFIFO(map[fifoMode]byte{bypass: 0, fifoOnce: 1, stream: 2})
	})
	a3g4250d = i3g4250d.variant("A3G4250D", func(_ *chipSpec, s *sensorSpec) {
		s.fullScale, s.ranges = field{}, spans(8.75)
	})
)

var lsm6Rates = []float64{12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660}

func lsm6FIFO(topBits byte) *fifoSpec {
	return &fifoSpec{
		mode: field{0x0A, 0x07}, codes: newerFIFOModes, ownPort: true, sources: []field{int1Active, {0x1B, 0x08}},
		watermark: [2]field{{0x06, 0xFF}, {0x07, topBits}}, level: [2]field{{0x3A, 0xFF}, {0x3B, topBits}},
	}
}

var lsm6dsl = func() chipSpec {
	bdu, swap, fifo := field{0x12, 0x40}, field{0x12, 0x02}, lsm6FIFO(0x07)
	accelODR, lowPowerOnly := field{0x10, 0xF0}, field{0x15, 0x10}.set()
	return chipSpec{
		part: "LSM6DSL", id: whoAmI(0x6A),
		control: between(0x06, 0x0A, 0x0D, 0x0E, 0x10, 0x19, 0x58, 0x5F),
		reset:   field{0x12, 0x01}, strobes: []field{{0x12, 0x80}}, bank: field{0x01, 0xE0},
		sensors: []sensorSpec{{
			kind: accel, out: xyz(0x28, 2, 0),
			rates:     slices.Concat(ladder(accelODR, 1, lsm6Rates...), given(ladder(accelODR, 11, 1.6), lowPowerOnly)),
			preferred: []setting{lowPowerOnly.is(0)}, unsettled: 2,
			fullScale: field{0x10, 0x0C}, ranges: coded([]byte{0, 2, 3, 1}, 0.061, 0.122, 0.244, 0.488),
			ready: field{0x1E, 0x01}, bdu: bdu, swap: swap, selfTest: selfTest{field{0x14, 0x03}, 1, 2},
			temp: temp25(0x20, 0), fifo: fifo,
			steps: &stepSpec{count: word(0x4B, 2, 0), enable: field{0x19, 0x10}, needs: field{0x19, 0x04}.set()},
		}, {
			kind: gyro, out: xyz(0x22, 2, 0),
			rates: ladder(field{0x11, 0xF0}, 1, lsm6Rates...), unsettled: 2,
			fullScale: field{0x11, 0x0E}, ranges: coded([]byte{1, 0, 2, 4, 6}, 4.375, 8.75, 17.5, 35, 70),
			ready: field{0x1E, 0x02}, bdu: bdu, swap: swap, selfTest: selfTest{field{0x14, 0x0C}, 1, 3},
			fifo: fifo,
		}},
	}
}()

var lsm6ds3 = lsm6dsl.variant("LSM6DS3", func(c *chipSpec, a *sensorSpec) {
	g := &c.sensors[1]
	c.id = whoAmI(0x69)
	a.rates, g.rates, a.preferred = a.rates[:10], g.rates[:8], nil
	a.axes, g.axes = field{0x18, 0x38}, field{0x19, 0x38}
	a.temp = &tempSpec{out: word(0x20, 2, 0), perDegree: 16, zero: 25}
	a.fifo = lsm6FIFO(0x0F)
	g.fifo = a.fifo
	a.steps = &stepSpec{count: a.steps.count, enable: field{0x58, 0x40}, needs: a.steps.needs}
})

var lsm9ds1Inertial = func() chipSpec {
	bdu, swap := field{0x22, 0x40}, field{0x22, 0x02}
	fifo := fifo32(field{0x23, 0x02}, 0x3F, newerFIFOModes, field{0x26, 0x40}, field{0x14, 0x40})
	return chipSpec{
		part: "LSM9DS1", id: whoAmI(0x68),
		control: between(0x04, 0x0D, 0x10, 0x13, 0x1E, 0x24, 0x2E, 0x2E, 0x30, 0x37),
		reset:   field{0x22, 0x01}, strobes: []field{{0x22, 0x80}},
		sensors: []sensorSpec{{
			kind: accel, out: xyz(0x28, 2, 0),
			rates: ladder(field{0x20, 0xE0}, 1, 10, 50, 119, 238, 476, 952), axes: field{0x1F, 0x38}, follows: gyro,
			fullScale: field{0x20, 0x18}, ranges: coded([]byte{0, 2, 3, 1}, 0.061, 0.122, 0.244, 0.732),
			ready: field{0x17, 0x01}, bdu: bdu, swap: swap, selfTest: selfTest{field{0x24, 0x01}, 1, 0},
			temp: &tempSpec{out: word(0x15, 2, 0), perDegree: 16, zero: 25}, fifo: fifo,
		}, {
			kind: gyro, out: xyz(0x18, 2, 0),
			rates: ladder(field{0x10, 0xE0}, 1, 14.9, 59.5, 119, 238, 476, 952), axes: field{0x1E, 0x38},
			fullScale: field{0x10, 0x18}, ranges: coded([]byte{0, 1, 3}, 8.75, 17.5, 70),
			ready: field{0x17, 0x02}, bdu: bdu, swap: swap, selfTest: selfTest{field{0x24, 0x04}, 1, 0},
			fifo: fifo,
		}},
	}
}()
