package part

import "slices"

// An accelerometer and a gyroscope in one chip. Sensitivities are in mg and mdps.

var lsm6Rates = []float64{12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660}

// Linux discards 2, 5, 7, 12, 20 and 36 of the LSM6DSL gyroscope's samples at
// 12.5 to 416 Hz. Three samples and 90 ms cover each.
var lsm6GyroSettling = settling{samples: 3, change: 90 * ms, start: 150 * ms, selfTest: 100 * ms}

// lsm6 is what the LSM6DS3 and its successors have in common.
var lsm6 family = func(m *Map) Chip {
	return Chip{Sensors: []Sensor{{
		Kind: Accel, Out: xyz(0x28, 2, 0), Rates: ladder(m.field("odr_xl"), 1, lsm6Rates...),
		FullScale: m.field("fs_xl"), Ranges: coded([]byte{0, 2, 3, 1}, 0.061, 0.122, 0.244, 0.488),
		Ready: m.field("1E: xlda"), SelfTest: SelfTest{m.field("st_xl"), 1, 2}, Temp: temp25(0x20, 0),
		tuning: m.present("xl_hm_mode"), settling: settling{samples: 2, start: 100 * ms, selfTest: 100 * ms},
	}, {
		Kind: Gyro, Out: xyz(0x22, 2, 0), Rates: ladder(m.field("odr_g"), 1, lsm6Rates...),
		FullScale: m.field("fs_g fs_125"), Ranges: coded([]byte{1, 0, 2, 4, 6}, 4.375, 8.75, 17.5, 35, 70),
		Ready: m.field("1E: gda"), SelfTest: SelfTest{m.field("st_g"), 1, 3},
		tuning: m.present("g_hm_mode", "13: sleep|sleep_g", "lpf1_sel_g", "15: ftype"), settling: lsm6GyroSettling,
	}}}
}

// withSlowestRate adds 1.6 Hz, whose code means 12.5 Hz in high-performance mode.
func withSlowestRate(m *Map, a *Sensor) {
	odr, lowPower := m.field("odr_xl"), m.field("xl_hm_mode")
	a.Rates = slices.Concat(a.Rates, given(ladder(odr, 11, 1.6), lowPower.Is(1)), ladder(odr, 11, 12.5))
	a.Preferred = []Setting{lowPower.Is(0)}
}

var lsm6WithFIFO = lsm6.with(func(m *Map, c *Chip, a *Sensor) {
	c.Control = between(0x06, 0x0A, 0x0D, 0x0E, 0x10, 0x19, 0x58, 0x5F)
	a.FIFO = &FIFO{
		Mode: m.field("fifo_mode"), Codes: newerFIFOModes, OwnPort: true, Sources: []Field{int1Active, m.field("wu_ia")},
		Watermark: [2]Field{whole(0x06), m.field("07: fth")}, Level: [2]Field{whole(0x3A), m.field("diff_fifo")},
	}
	c.Sensors[1].FIFO = a.FIFO
	a.Steps = &Steps{Count: word(0x4B, 2, 0), Enable: m.optional("pedo_en"), Needs: m.field("func_en").Set(), MinHz: 26}
})

var lsm6dsl = lsm6WithFIFO.with(func(m *Map, _ *Chip, a *Sensor) { withSlowestRate(m, a) })

var ism330dlc = lsm6dsl.with(func(_ *Map, _ *Chip, a *Sensor) {
	a.Steps = &Steps{Absent: "the ISM330DLC has no step counter, though the board's frames have room for one"}
})

var lsm6ds3 = lsm6WithFIFO.with(func(m *Map, c *Chip, a *Sensor) {
	g := &c.Sensors[1]
	g.Rates = g.Rates[:8]
	a.Axes, g.Axes = m.field("zen_xl yen_xl xen_xl"), m.field("zen_g yen_g xen_g")
	a.Temp.PerDegree = 16
	a.settling.start, a.settling.selfTest, g.settling.start = 200*ms, 200*ms, 800*ms
})

func lsm9ds1Inertial(m *Map) Chip {
	fifo := fifo32(m, newerFIFOModes, m.field("ia_xl"), m.field("ia_g"))
	return Chip{
		Control: between(0x04, 0x0A, 0x0C, 0x0D, 0x10, 0x13, 0x1E, 0x24, 0x2E, 0x2E, 0x30, 0x37),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 0),
			Rates: ladder(m.field("odr_xl"), 1, 10, 50, 119, 238, 476, 952), Axes: m.field("zen_xl yen_xl xen_xl"), followsGyro: true,
			FullScale: m.field("fs_xl"), Ranges: coded([]byte{0, 2, 3, 1}, 0.061, 0.122, 0.244, 0.732),
			Ready: m.field("xlda"), SelfTest: SelfTest{m.field("st_xl"), 1, 0},
			Temp: &Temp{Out: word(0x15, 2, 0), PerDegree: 16, Zero: 25}, FIFO: fifo,
			tuning: m.present("bw_scal_odr bw_xl"), settling: waits(200*ms, 200*ms),
		}, {
			Kind: Gyro, Out: xyz(0x18, 2, 0),
			Rates: ladder(m.field("odr_g"), 1, 14.9, 59.5, 119, 238, 476, 952), Axes: m.field("zen_g yen_g xen_g"),
			FullScale: m.field("fs_g"), Ranges: coded([]byte{0, 1, 3}, 8.75, 17.5, 70),
			Ready: m.field("gda"), SelfTest: SelfTest{m.field("st_g"), 1, 0}, FIFO: fifo,
			tuning: m.present("bw_g"), settling: settling{samples: 3, start: 800 * ms, selfTest: 800 * ms},
		}},
	}
}
