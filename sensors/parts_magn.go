package sensors

import "slices"

// Magnetometers. Sensitivities are in mgauss.

var lis3mdl = func() chipSpec {
	fast, power := field{0x20, 0x02}, field{0x22, 0x03}
	return chipSpec{
		part: "LIS3MDL", id: whoAmI(0x3D),
		control: between(0x20, 0x24, 0x30, 0x30, 0x32, 0x33), reset: field{0x21, 0x04}, strobes: []field{{0x21, 0x08}},
		sensors: []sensorSpec{{
			kind: magn, out: xyz(0x28, 2, 0),
			rates: given(slices.Concat(
				given(ladder(field{0x20, 0x1C}, 0, 0.625, 1.25, 2.5, 5, 10, 20, 40, 80), fast.is(0)),
				given(ladder(field{0x20, 0x60}, 0, 1000, 560, 300, 155), fast.is(1))), power.is(0)),
			power:     power,
			fullScale: field{0x21, 0x60}, ranges: spans(1000.0/6842, 1000.0/3421, 1000.0/2281, 1000.0/1711),
			ready: xyzReady, bdu: field{0x24, 0x40}, swap: field{0x23, 0x02}, selfTest: selfTest{field{0x20, 0x01}, 1, 0},
			temp: &tempSpec{out: word(0x2E, 2, 0), perDegree: 8, zero: 25, enable: []setting{field{0x20, 0x80}.set()}},
		}},
	}
}()

var lsm9ds1Magn = lis3mdl.variant("LSM9DS1", func(_ *chipSpec, s *sensorSpec) {
	s.preferred = []setting{field{0x20, 0x80}.set()} // temperature compensation
	s.ranges, s.temp = spans(0.14, 0.29, 0.43, 0.58), nil
})

var lis2mdl = chipSpec{
	part: "LIS2MDL", id: field{0x4F, 0xFF}.is(0x40),
	control: between(0x45, 0x4A, 0x60, 0x63, 0x65, 0x66), reset: field{0x60, 0x20}, strobes: []field{{0x60, 0x40}},
	sensors: []sensorSpec{{
		kind: magn, out: xyz(0x68, 2, 0),
		rates: given(ladder(field{0x60, 0x0C}, 0, 10, 20, 50, 100), field{0x60, 0x03}.is(0)), power: field{0x60, 0x03},
		preferred: []setting{field{0x60, 0x80}.set()}, // temperature compensation
		ranges:    spans(1.5),
		ready:     field{0x67, 0x08}, bdu: field{0x62, 0x10}, swap: field{0x62, 0x08}, selfTest: selfTest{field{0x62, 0x02}, 1, 0},
		temp: &tempSpec{out: word(0x6E, 2, 0), perDegree: 8, zero: 25},
	}},
}

var lsm303agrMagn = lis2mdl.variant("LSM303AGR", func(_ *chipSpec, s *sensorSpec) { s.temp = nil })

var lsm303dlhcMagn = chipSpec{
	part: "LSM303DLHC", id: whoAmI(0x3C), control: between(0x00, 0x02),
	sensors: []sensorSpec{{
		kind: magn, out: output{regs: []byte{0x03, 0x07, 0x05}, bytes: 2, bigEndian: true},
		rates: given(ladder(field{0x00, 0x1C}, 0, 0.75, 1.5, 3, 7.5, 15, 30, 75, 220), field{0x02, 0x03}.is(0)), power: field{0x02, 0x03},
		fullScale: field{0x01, 0xE0}, ranges: []span{
			{1, 1000.0 / 1100, 1000.0 / 980}, {2, 1000.0 / 855, 1000.0 / 760}, {3, 1000.0 / 670, 1000.0 / 600},
			{4, 1000.0 / 450, 1000.0 / 400}, {5, 1000.0 / 400, 1000.0 / 355}, {6, 1000.0 / 330, 1000.0 / 295},
			{7, 1000.0 / 230, 1000.0 / 205},
		},
		ready: field{0x09, 0x01}, latches: true,
		temp: &tempSpec{
			out:       output{regs: []byte{0x31}, bytes: 2, shift: 4, bigEndian: true},
			perDegree: 128, relative: true, enable: []setting{field{0x00, 0x80}.set()},
		},
	}},
}
