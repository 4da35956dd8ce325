package sensors

import "slices"

// Accelerometers. Sensitivities are in mg.

// Fields that several families have in the same place.
var (
	xyzEnable = field{0x20, 0x07}
	xyzReady  = field{0x27, 0x08}
	// The one firmware handler whose source is known waits for this bit.
	int1Active = field{0x31, 0x40}
)

func temp25(reg byte, shift int) *tempSpec {
	return &tempSpec{out: word(reg, 2, shift), perDegree: 256, zero: 25}
}

// fifo32 is the usual FIFO of 32 samples.
func fifo32(enable field, levelMask byte, codes map[fifoMode]byte, sources ...field) *fifoSpec {
	return &fifoSpec{
		enable: enable, mode: field{0x2E, 0xE0}, codes: codes, sources: sources,
		watermark: [2]field{{0x2E, 0x1F}}, level: [2]field{{0x2F, levelMask}},
	}
}

// The two numberings of FIFO modes.
var (
	olderFIFOModes = map[fifoMode]byte{bypass: 0, fifoOnce: 1, stream: 2, streamToFIFO: 3, bypassToStream: 4, bypassToFIFO: 7}
	newerFIFOModes = map[fifoMode]byte{bypass: 0, fifoOnce: 1, streamToFIFO: 3, bypassToStream: 4, stream: 6}
)

var lis3lv02dl = func() chipSpec {
	odr, power, leftJustified := ladder(field{0x20, 0x30}, 0, 40, 160, 640, 2560), field{0x20, 0xC0}, field{0x21, 0x01}
	return chipSpec{
		part: "LIS3LV02DL", id: whoAmI(0x3A),
		control: between(0x20, 0x22, 0x30, 0x30, 0x34, 0x36), strobes: []field{{0x21, 0x10}},
		sensors: []sensorSpec{{
			kind: accel, out: xyz(0x28, 2, 0),
			rates: slices.Concat(given(odr, power.is(1)), given(odr, power.is(2)), given(odr, power.is(3))),
			power: power, axes: xyzEnable, preferred: []setting{leftJustified.is(1)},
			fullScale: field{0x21, 0x80}, ranges: spans(1000.0/1024/16, 1000.0/340/16),
			modes: []mode{{[]setting{leftJustified.is(0)}, []float64{1000.0 / 1024, 1000.0 / 340}}},
			ready: xyzReady, bdu: field{0x21, 0x40}, swap: field{0x21, 0x20}, selfTest: selfTest{field{0x20, 0x08}, 1, 0},
		}},
	}
}()

var lis302dl = chipSpec{
	part: "LIS302DL", id: whoAmI(0x3B),
	control: between(0x20, 0x22, 0x30, 0x30, 0x32, 0x34, 0x36, 0x38, 0x3B, 0x3F), strobes: []field{{0x21, 0x40}},
	sensors: []sensorSpec{{
		kind: accel, out: xyz(0x29, 1, 0),
		rates: given(ladder(field{0x20, 0x80}, 0, 100, 400), field{0x20, 0x40}.is(1)),
		power: field{0x20, 0x40}, axes: xyzEnable,
		fullScale: field{0x20, 0x20}, ranges: spans(18, 72),
		ready: xyzReady, selfTest: selfTest{field{0x20, 0x18}, 2, 1},
	}},
}

// lis331 is a member of the LIS331DLH's family, whose power field also holds
// the low-power rates.
func lis331(part string, gains ...float64) chipSpec {
	return chipSpec{
		part: part, id: whoAmI(0x32),
		control: between(0x20, 0x24, 0x26, 0x26, 0x30, 0x30, 0x32, 0x34, 0x36, 0x37), strobes: []field{{0x21, 0x80}},
		sensors: []sensorSpec{{
			kind: accel, out: xyz(0x28, 2, 4),
			rates: lis331Rates(50, 100, 400, 1000), power: lis331Power, axes: xyzEnable,
			fullScale: field{0x23, 0x30}, ranges: coded([]byte{0, 1, 3}, gains...),
			ready: xyzReady, bdu: field{0x23, 0x80}, swap: field{0x23, 0x40}, selfTest: selfTest{field{0x23, 0x0E}, 1, 5},
		}},
	}
}

var lis331Power = field{0x20, 0xE0}

func lis331Rates(normal ...float64) []rate {
	return slices.Concat(given(ladder(field{0x20, 0x18}, 0, normal...), lis331Power.is(1)), ladder(lis331Power, 2, 0.5, 1, 2, 5, 10))
}

var (
	h3lis331dl = lis331("", 3.0625, 6.125, 12.1875).variant("H3LIS331DL", func(_ *chipSpec, s *sensorSpec) {
		s.selfTest = selfTest{}
	})
	h3lis200dl = h3lis331dl.variant("H3LIS200DL", func(_ *chipSpec, s *sensorSpec) {
		s.out, s.bdu, s.swap = xyz(0x29, 1, 0), field{}, field{}
		s.fullScale, s.ranges = field{0x23, 0x10}, spans(780, 1560)
	})
	h3lis100dl = h3lis200dl.variant("H3LIS100DL", func(_ *chipSpec, s *sensorSpec) {
		s.rates, s.fullScale, s.ranges = lis331Rates(50, 100, 400), field{}, spans(780)
	})
)

var (
	lis3dhODR      = field{0x20, 0xF0}
	lowPower       = field{0x20, 0x08}
	highResolution = field{0x23, 0x08}
	lis3dhBDU      = field{0x23, 0x80}
	lis3dhTempOn   = []setting{field{0x1F, 0xC0}.set(), lis3dhBDU.set()}
)

// The word is left-justified at 8, 10 and 12 bits alike, so one shift and one
// scale serve all three modes, and a mode change never alters a stream's layout.
var lis3dh = chipSpec{
	part: "LIS3DH", id: whoAmI(0x33),
	control: between(0x1F, 0x25, 0x2E, 0x2E, 0x30, 0x30, 0x32, 0x34, 0x36, 0x38, 0x3A, 0x3D), strobes: []field{{0x24, 0x80}},
	sensors: []sensorSpec{{
		kind: accel, out: xyz(0x28, 2, 4),
		rates: slices.Concat(
			ladder(lis3dhODR, 1, 1, 10, 25, 50, 100, 200, 400),
			given(ladder(lis3dhODR, 9, 1344), lowPower.is(0)),
			given(ladder(lis3dhODR, 8, 1620, 5376), lowPower.is(1), highResolution.is(0)),
			given(ladder(lis3dhODR, 8, 1620, 5376), lowPower.is(1))),
		axes: xyzEnable, preferred: []setting{lowPower.is(0), highResolution.is(1)},
		fullScale: field{0x23, 0x30}, ranges: spans(0.0625, 0.125, 0.25, 0.75),
		ready: xyzReady, bdu: lis3dhBDU, swap: field{0x23, 0x40}, selfTest: selfTest{field{0x23, 0x06}, 1, 2},
		temp: &tempSpec{out: word(0x0C, 2, 6), perDegree: 256, zero: 25, enable: lis3dhTempOn},
		fifo: &fifoSpec{
			enable: field{0x24, 0x40}, mode: field{0x2E, 0xC0},
			codes:     map[fifoMode]byte{bypass: 0, fifoOnce: 1, stream: 2, streamToFIFO: 3},
			watermark: [2]field{{0x2E, 0x1F}}, level: [2]field{{0x2F, 0x1F}},
			sources: []field{int1Active, {0x35, 0x40}}, pick: field{0x2E, 0x20},
		},
	}},
}

// byResolution is for the LIS3DH's siblings whose sensitivities differ by mode.
func byResolution(low, normal []float64) []mode {
	return []mode{{[]setting{lowPower.is(1)}, low}, {[]setting{highResolution.is(0)}, normal}}
}

var (
	iis2dh = lis3dh.variant("IIS2DH", func(_ *chipSpec, s *sensorSpec) {
		s.ranges = spans(0.98/16, 1.95/16, 3.91/16, 11.72/16)
		s.modes = byResolution(
			[]float64{15.63 / 256, 31.25 / 256, 62.5 / 256, 188.68 / 256},
			[]float64{3.91 / 64, 7.81 / 64, 15.63 / 64, 46.95 / 64})
	})
	lsm303agrAccel = lis3dh.variant("LSM303AGR", func(c *chipSpec, s *sensorSpec) {
		c.bus = field{0x23, 0x01}.set() // 3-wire SPI
		s.ranges = spans(0.98/16, 1.95/16, 3.9/16, 11.72/16)
		s.modes = byResolution(
			[]float64{15.63 / 256, 31.26 / 256, 62.52 / 256, 187.58 / 256},
			[]float64{3.9 / 64, 7.82 / 64, 15.63 / 64, 46.9 / 64})
	})
	lsm303dlhcAccel = lis3dh.variant("LSM303DLHC", func(c *chipSpec, s *sensorSpec) {
		c.control, s.temp, s.selfTest = c.control[1:], nil, selfTest{}
	})
	lis2de12 = lis3dh.variant("LIS2DE12", func(_ *chipSpec, s *sensorSpec) {
		rates := ladder(lis3dhODR, 1, 1, 10, 25, 50, 100, 200, 400, 1620, 5376)
		s.rates, s.preferred = slices.Concat(given(rates, lowPower.is(1)), rates), nil
		s.out, s.swap, s.ranges = xyz(0x29, 1, 0), field{}, spans(15.6, 31.2, 62.5, 187.5)
		s.temp = &tempSpec{out: word(0x0C, 2, 8), perDegree: 256, zero: 25, enable: lis3dhTempOn}
	})
)

var lis3dsh = chipSpec{
	part: "LIS3DSH", id: whoAmI(0x3F),
	control: between(0x10, 0x15, 0x20, 0x25, 0x2E, 0x2E), reset: field{0x23, 0x01}, strobes: []field{{0x25, 0x80}},
	sensors: []sensorSpec{{
		kind: accel, out: xyz(0x28, 2, 0),
		rates: ladder(field{0x20, 0xF0}, 1, 3.125, 6.25, 12.5, 25, 50, 100, 400, 800, 1600), axes: xyzEnable,
		fullScale: field{0x24, 0x38}, ranges: spans(0.06, 0.12, 0.18, 0.24, 0.73),
		ready: xyzReady, bdu: field{0x20, 0x08}, selfTest: selfTest{field{0x24, 0x06}, 1, 2},
		temp: &tempSpec{out: word(0x0C, 1, 0), perDegree: 1, zero: 25},
		fifo: fifo32(field{0x25, 0x40}, 0x1F, olderFIFOModes, int1Active),
	}},
}

var lis2hh12 = chipSpec{
	part: "LIS2HH12", id: whoAmI(0x41),
	control: between(0x1E, 0x26, 0x2E, 0x2E, 0x30, 0x30, 0x32, 0x36, 0x38, 0x39), reset: field{0x24, 0x40}, strobes: []field{{0x25, 0x80}},
	sensors: []sensorSpec{{
		kind: accel, out: xyz(0x28, 2, 0),
		rates: ladder(field{0x20, 0x70}, 1, 10, 50, 100, 200, 400, 800), axes: xyzEnable,
		fullScale: field{0x23, 0x30}, ranges: coded([]byte{0, 2, 3}, 0.061, 0.122, 0.244),
		ready: xyzReady, bdu: field{0x20, 0x08}, selfTest: selfTest{field{0x24, 0x0C}, 1, 2},
		temp: temp25(0x0B, 5),
		fifo: fifo32(field{0x22, 0x80}, 0x1F, olderFIFOModes, int1Active, field{0x37, 0x40}),
	}},
}

var lis2dw12 = func() chipSpec {
	odr, mode, onDemand := field{0x20, 0xF0}, field{0x20, 0x0C}, field{0x20, 0x08}
	low, high := mode.is(0), mode.is(1)
	return chipSpec{
		part: "LIS2DW12", id: whoAmI(0x44),
		control: between(0x20, 0x25, 0x2E, 0x2E, 0x30, 0x36, 0x3C, 0x3F), reset: field{0x21, 0x40}, strobes: []field{{0x21, 0x80}},
		sensors: []sensorSpec{{
			kind: accel, out: xyz(0x28, 2, 2),
			rates: slices.Concat(
				given(ladder(odr, 1, 1.6), low),
				given(ladder(odr, 2, 12.5, 25, 50, 100, 200), onDemand.is(0)),
				given(ladder(odr, 7, 400, 800, 1600), high),
				given(ladder(odr, 1, 12.5), high),
				given(ladder(odr, 7, 200, 200, 200), low)),
			preferred: []setting{high},
			fullScale: field{0x25, 0x30}, ranges: spans(0.061, 0.122, 0.244, 0.488),
			ready: field{0x27, 0x01}, bdu: field{0x21, 0x08}, selfTest: selfTest{field{0x22, 0xC0}, 1, 2},
			temp: temp25(0x0D, 4),
			fifo: fifo32(field{}, 0x3F, newerFIFOModes, int1Active, field{0x38, 0x08}),
		}},
	}
}()

// ST's driver for the IIS3DHHC scales its temperature 16 times larger than
// that for the LIS3DHH does; the latter is taken for both.
var lis3dhh = chipSpec{
	part: "LIS3DHH", id: whoAmI(0x11),
	control: between(0x20, 0x24, 0x2E, 0x2E), reset: field{0x20, 0x04}, strobes: []field{{0x20, 0x08}},
	sensors: []sensorSpec{{
		kind: accel, out: xyz(0x28, 2, 0),
		rates: ladder(field{0x20, 0x80}, 1, 1100), ranges: spans(0.076),
		ready: xyzReady, bdu: field{0x20, 0x01}, selfTest: selfTest{field{0x23, 0x30}, 1, 2},
		temp: temp25(0x25, 4),
		fifo: fifo32(field{0x23, 0x02}, 0x3F, newerFIFOModes, int1Active),
	}},
}
