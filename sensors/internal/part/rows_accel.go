package part

import "slices"

// Accelerometers. Sensitivities are in mg. A part for which ST has no self-test
// example gets the waits of its nearest sibling.

func lis3lv02dl(m *Map) Chip {
	odr, power, leftJustified := ladder(m.field("df"), 0, 40, 160, 640, 2560), m.field("pd"), m.field("das")
	return Chip{
		Control: m.settings(0x20, 0x22, 0x30, 0x30, 0x34, 0x36),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 0),
			Rates: slices.Concat(given(odr, power.Is(1)), given(odr, power.Is(2)), given(odr, power.Is(3))),
			Power: power, Axes: m.field("zen yen xen"), Preferred: []Setting{leftJustified.Is(1)},
			FullScale: m.field("fs"), Ranges: spans(1000.0/1024/16, 1000.0/340/16),
			Modes: []Mode{{[]Setting{leftJustified.Is(0)}, []float64{1000.0 / 1024, 1000.0 / 340}}},
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.field("st"), 1, 0}, settling: waits(200*ms, 200*ms),
		}},
	}
}

func lis302dl(m *Map) Chip {
	return Chip{
		Control: m.settings(0x20, 0x22, 0x30, 0x30, 0x32, 0x34, 0x36, 0x38, 0x3B, 0x3F),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x29, 1, 0),
			Rates: given(ladder(m.field("dr"), 0, 100, 400), m.field("pd").Is(1)),
			Power: m.field("pd"), Axes: m.field("zen yen xen"),
			FullScale: m.field("fs"), Ranges: spans(18, 72),
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.field("stp stm"), 2, 1}, settling: waits(200*ms, 200*ms),
		}},
	}
}

// lis331 is the LIS331DLH's family, whose power field also holds the low-power rates.
func lis331(gains ...float64) family {
	return func(m *Map) Chip {
		return Chip{
			Control: m.settings(0x20, 0x24, 0x26, 0x26, 0x30, 0x30, 0x32, 0x34, 0x36, 0x37),
			Sensors: []Sensor{{
				Kind: Accel, Out: xyz(0x28, 2, 4),
				Rates: lis331Rates(m, 50, 100, 400, 1000), Power: m.field("pm"), Axes: m.field("zen yen xen"),
				FullScale: m.optional("fs"), Ranges: coded([]byte{0, 1, 3}, gains...),
				Ready: m.field("zyxda"), SelfTest: SelfTest{m.optional("stsign st"), 1, 5},
				Choices: []Choice{olderHighPass(m)}, detectors: lis331Detectors(m), settling: waits(200*ms, 200*ms),
			}},
		}
	}
}

func lis331Rates(m *Map, normal ...float64) []Rate {
	power := m.field("pm")
	return slices.Concat(given(ladder(m.field("dr"), 0, normal...), power.Is(1)), ladder(power, 2, 0.5, 1, 2, 5, 10))
}

var h3lis200dl = lis331(780, 1560).with(func(_ *Map, _ *Chip, s *Sensor) { s.Out = xyz(0x29, 1, 0) })

var h3lis100dl = lis331(780).with(func(m *Map, _ *Chip, s *Sensor) {
	s.Out, s.Rates = xyz(0x29, 1, 0), lis331Rates(m, 50, 100, 400)
})

func lis3dsh(m *Map) Chip {
	return Chip{
		Control: m.settings(0x10, 0x15, 0x20, 0x25, 0x2E, 0x2E),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 0),
			Rates: ladder(m.field("odr"), 1, 3.125, 6.25, 12.5, 25, 50, 100, 400, 800, 1600), Axes: m.field("zen yen xen"),
			FullScale: m.field("fscale"), Ranges: spans(0.06, 0.12, 0.18, 0.24, 0.73),
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.field("st"), 1, 2},
			Temp:   &Temp{Out: word(0x0C, 1, 0), PerDegree: 1, Zero: 25},
			FIFO:   fifo32(m, olderFIFOModes, int1Active),
			tuning: m.present("bw"), settling: waits(200*ms, 200*ms),
		}},
	}
}

var lis2hh12 family = func(m *Map) Chip {
	return Chip{
		Control: m.settings(0x1E, 0x26, 0x2E, 0x2E, 0x30, 0x30, 0x32, 0x36, 0x38, 0x39),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 0),
			Rates: ladder(m.field("odr"), 1, 10, 50, 100, 200, 400, 800), Axes: m.field("zen yen xen"),
			FullScale: m.field("fs"), Ranges: coded([]byte{0, 2, 3}, 0.061, 0.122, 0.244),
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.field("st"), 1, 2},
			Temp:    temp25(0x0B, 5),
			FIFO:    fifo32(m, olderFIFOModes, m.field("31: ia"), m.field("37: ia")),
			Choices: lis2hh12Choices(m), detectors: lis2hh12Detectors(m),
			tuning: m.present("bw bw_scale_odr"), settling: waits(100*ms, 100*ms),
		}},
	}
}

func lis2dw12(m *Map) Chip {
	odr, mode := m.field("odr"), m.field("mode")
	low, high := mode.Is(0), mode.Is(1)
	onDemand := mode.bit(1)
	return Chip{
		Control: m.settings(0x20, 0x25, 0x2E, 0x2E, 0x30, 0x36, 0x3C, 0x3F),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 2),
			Rates: slices.Concat(
				given(ladder(odr, 1, 1.6), low),
				given(ladder(odr, 2, 12.5, 25, 50, 100, 200), onDemand.Is(0)),
				given(ladder(odr, 7, 400, 800, 1600), high),
				given(ladder(odr, 1, 12.5), high),
				given(ladder(odr, 7, 200, 200, 200), low)),
			Preferred: []Setting{high},
			FullScale: m.field("fs"), Ranges: spans(0.061, 0.122, 0.244, 0.488),
			Ready: m.field("27: drdy"), SelfTest: SelfTest{m.field("st"), 1, 2},
			Temp:    temp25(0x0D, 4),
			FIFO:    fifo32(m, newerFIFOModes, m.field("38: wu_ia")),
			Choices: lis2dw12Choices(m), detectors: dedicatedDetectors(m, 0x38),
			tuning: m.present("low_noise"), settling: waits(100*ms, 100*ms),
		}},
	}
}

// ST's driver for the IIS3DHHC scales its temperature 16 times larger than
// that for the LIS3DHH does; the latter is taken for both.
func lis3dhh(m *Map) Chip {
	return Chip{
		Control: m.settings(0x20, 0x24, 0x2E, 0x2E),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 0),
			Rates: ladder(m.field("norm_mod_en"), 1, 1100), Ranges: spans(0.076),
			Ready: m.field("zyxda"), SelfTest: SelfTest{m.field("st"), 1, 2},
			Temp:   temp25(0x25, 4),
			FIFO:   fifo32(m, newerFIFOModes, int1Active),
			tuning: m.present("dsp_lp_type dsp_bw_sel"), settling: waits(100*ms, 100*ms),
		}},
	}
}

func lis2ds12(m *Map) Chip {
	odr, fast := m.field("odr"), m.field("hf_odr")
	return Chip{
		Control: m.settings(0x20, 0x35),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 2),
			Rates: slices.Concat(
				given(ladder(odr, 1, 12.5, 25, 50, 100, 200, 400, 800), fast.Is(0)),
				given(ladder(odr, 5, 1600, 3200, 6400), fast.Is(1)),
				ladder(odr, 1, 12.5, 25, 50, 100),
				ladder(odr, 8, 1, 12.5, 25, 50, 100, 200, 400, 800)), // low-power
			FullScale: m.field("fs"), Ranges: coded([]byte{0, 2, 3, 1}, 0.061, 0.122, 0.244, 0.488),
			Ready: m.field("27: drdy"), SelfTest: SelfTest{m.field("st"), 1, 2},
			Temp: &Temp{Out: word(0x26, 1, 0), PerDegree: 1, Zero: 25},
			FIFO: &FIFO{
				Mode: m.field("fmode"), Codes: newerFIFOModes, Sources: m.present("37: wu_ia"),
				Watermark: [2]Field{whole(0x2E)}, Level: [2]Field{whole(0x30), m.field("diff")},
			},
			tuning: []Field{odr}, settling: waits(200*ms, 200*ms),
		}},
	}
}

// Its self-test has two states and a sign, and so is only a Procedure.
var lis2du12 family = func(m *Map) Chip {
	odr := m.field("odr")
	return Chip{
		Control: m.settings(0x10, 0x20, 0x32, 0x32, 0x58, 0x58),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 4),
			// The first three codes are ultra-low-power.
			Rates:     slices.Concat(ladder(odr, 4, 6, 12.5, 25, 50, 100, 200, 400, 800), ladder(odr, 1, 1.6, 3, 6)),
			Preferred: []Setting{m.field("if_add_inc").Set()},
			FullScale: m.field("fs"), Ranges: spans(0.061, 0.122, 0.244, 0.488), Ready: m.field("drdy"),
			Temp: &Temp{Out: word(0x30, 2, 4), PerDegree: 355.5, Zero: 25},
			FIFO: &FIFO{
				Enable: m.optional("fifo_en"), Mode: m.field("f_mode|fifo_mode"), Codes: latestFIFOModes, Sources: m.present("wu_ia"),
				Watermark: [2]Field{m.field("16: fth")}, Level: [2]Field{whole(0x27)},
			},
			tuning: m.present("odr bw", "st", "hp_en"), settling: waits(100*ms, 100*ms),
		}},
	}
}

// How many of its bits count is not confirmed, so none is dropped.
var lis2dux12 = lis2du12.with(func(m *Map, c *Chip, s *Sensor) {
	c.Wake = []Setting{m.field("soft_pd").Set()}
	s.Rates[len(s.Rates)-1].Hz = 25
	s.Out.Shift, s.Temp.Out, s.FIFO.OwnPort = 0, word(0x2E, 2, 0), true
})
