package part

import "slices"

// The LSM6DS3 and its successors. Sensitivities are in mg and mdps.

// lsm6Accel has all but its rates.
func lsm6Accel(m *Map, sources byte) Sensor {
	return Sensor{
		Kind: Accel, Out: xyz(0x28, 2, 0), Preferred: []Setting{m.optional("device_conf").Set()},
		FullScale: m.field("fs_xl"), Ranges: coded([]byte{0, 2, 3, 1}, 0.061, 0.122, 0.244, 0.488),
		Ready: m.field("1E: xlda"), SelfTest: SelfTest{m.field("st_xl"), 1, 2}, Temp: temp25(0x20, 0),
		detectors: dedicatedDetectors(m, sources),
		tuning:    m.present("bw0_xl|bw_xl", "xl_bw_scal_odr"), settling: settling{samples: 2, start: 100 * ms, selfTest: 100 * ms},
	}
}

// lsm6Gyro has all but its rates.
func lsm6Gyro(m *Map) Sensor {
	s := Sensor{
		Kind: Gyro, Out: xyz(0x22, 2, 0), Preferred: []Setting{m.optional("device_conf").Set()},
		FullScale: m.field("fs_g fs_125 fs_4000"), Ranges: coded([]byte{1, 0, 2, 4, 6}, 4.375, 8.75, 17.5, 35, 70),
		Ready: m.field("1E: gda"), SelfTest: SelfTest{m.field("st_g"), 1, 3},
		tuning: m.present("13: sleep|sleep_g", "lpf1_sel_g|lpf1_g_en", "15: ftype|lpf1_g_bw"),
		// Linux discards 2, 5, 7, 12, 20 and 36 of the LSM6DSL's samples at 12.5 to
		// 416 Hz. Three samples and 90 ms cover each.
		settling: settling{samples: 3, change: 90 * ms, start: 150 * ms, selfTest: 100 * ms},
	}
	if m.optional("fs_4000").Exists() {
		s.Ranges = coded([]byte{2, 0, 4, 8, 12, 1}, 4.375, 8.75, 17.5, 35, 70, 140)
	}
	return s
}

// lsm6 takes the rates above 208 Hz, which each generation rounds in its own way.
func lsm6(m *Map, fifo *FIFO, fastest ...float64) Chip {
	a, g := lsm6Accel(m, 0x1B), lsm6Gyro(m)
	hz := append([]float64{12.5, 26, 52, 104, 208}, fastest...)
	a.Rates, g.Rates = ladder(m.field("odr_xl"), 1, hz...), ladder(m.field("odr_g"), 1, hz...)
	a.FIFO, g.FIFO = fifo, fifo
	a.Choices = lsm6Power(m.optional("xl_hm_mode"), m.optional("xl_ulp_en"))
	g.Choices = append(lsm6Power(m.optional("g_hm_mode"), Field{}), lsm6GyroHighPass(m, 0.016, 0.065, 0.26, 1.04))
	return Chip{Sensors: []Sensor{a, g}}
}

// addSlowestRate adds 1.6 Hz, whose code means 12.5 Hz in high-performance mode.
func addSlowestRate(m *Map, a *Sensor) {
	if odr, saving := m.field("odr_xl"), m.optional("xl_hm_mode"); saving.Exists() {
		a.Rates = slices.Concat(a.Rates, given(ladder(odr, 11, 1.6), saving.Is(1)), ladder(odr, 11, 12.5))
		a.Preferred = append(a.Preferred, saving.Is(0))
	}
}

// olderLSM6 is what the LSM6DS3 and the LSM6DSL have in common.
var olderLSM6 family = func(m *Map) Chip {
	c := lsm6(m, &FIFO{
		Mode: m.field("fifo_mode"), Codes: newerFIFOModes, OwnPort: true, Sources: []Field{int1Active, m.field("wu_ia")},
		Watermark: [2]Field{whole(0x06), m.field("07: fth")}, Level: [2]Field{whole(0x3A), m.field("diff_fifo")},
	}, 416, 833, 1660, 3330, 6660)
	c.Control = m.settings(0x06, 0x0A, 0x0D, 0x0E, 0x10, 0x19, 0x58, 0x5F)
	a, wide := &c.Sensors[0], off()
	if first := m.optional("lpf1_bw_sel"); first.Exists() {
		wide = divided(first, 0, []float64{2, 4})
	}
	a.Choices = append(a.Choices, lsm6Filters(m, []float64{50, 100, 9, 400}, []float64{4, 100, 9, 400}, wide)...)
	a.Steps = &Steps{Count: word(0x4B, 2, 0), Enable: m.optional("pedo_en"), Needs: m.field("func_en").Set(), MinHz: 26}
	return c
}

var lsm6ds3 = olderLSM6.with(func(m *Map, c *Chip, a *Sensor) {
	g := &c.Sensors[1]
	g.Rates, g.Choices[1] = g.Rates[:8], lsm6GyroHighPass(m, 0.0081, 0.0324, 2.07, 16.32)
	a.Axes, g.Axes = m.field("zen_xl yen_xl xen_xl"), m.field("zen_g yen_g xen_g")
	a.Temp.PerDegree = 16
	a.settling.start, a.settling.selfTest, g.settling.start = 200*ms, 200*ms, 800*ms
})

var lsm6dsl = olderLSM6.with(func(m *Map, _ *Chip, a *Sensor) { addSlowestRate(m, a) })

var ism330dlc = lsm6dsl.with(func(_ *Map, _ *Chip, a *Sensor) {
	a.Steps = &Steps{Absent: "the ISM330DLC has no step counter, though the board's frames have room for one"}
})

// From the LSM6DSO on, the FIFO holds tagged samples and the step counter is on
// another page, where it is left alone.

func taggedFIFO(m *Map, level byte) *FIFO {
	return &FIFO{
		Mode: m.field("fifo_mode"), Codes: latestFIFOModes, OwnPort: true, Sources: m.present("1B: wu_ia", "45: wu_ia"),
		Watermark: [2]Field{whole(0x07), m.optional("08: wtm")}, Level: [2]Field{whole(level), m.field("diff_fifo")},
	}
}

func newerControl(m *Map) []byte { return m.settings(0x07, 0x0A, 0x0D, 0x19, 0x50, 0x5F, 0x73, 0x75) }

func newerFilters(m *Map) []Choice {
	divisors := []float64{4, 10, 20, 45, 100, 200, 400, 800}
	return lsm6Filters(m, divisors, divisors, []option{{divisor: 2}})
}

func newerLSM6(fastest ...float64) family {
	return func(m *Map) Chip {
		c := lsm6(m, taggedFIFO(m, 0x3A), fastest...)
		c.Control = newerControl(m)
		a := &c.Sensors[0]
		a.Choices = append(a.Choices, newerFilters(m)...)
		addSlowestRate(m, a)
		leaveUltraLowPower(m, &c)
		if independent := m.optional("xl_fs_mode"); independent.Exists() { // the code for 16 g is then 2 g
			a.Modes = []Mode{{[]Setting{independent.Set()}, []float64{0.061, 0.122, 0.244, 0.061}}}
		}
		return c
	}
}

// leaveUltraLowPower ends that mode for the rates that it cannot serve: the
// accelerometer's above 208 Hz, and all of the gyroscope's.
func leaveUltraLowPower(m *Map, c *Chip) {
	for _, s := range c.Sensors {
		for i, rate := range s.Rates {
			if s.Kind == Gyro || rate.Hz > 208 {
				s.Rates[i].also = []Setting{m.optional("xl_ulp_en").Is(0)}
			}
		}
	}
}

var (
	lsm6dso = newerLSM6(417, 833, 1667, 3333, 6667)
	lsm6dsr = newerLSM6(416, 833, 1666, 3332, 6667)
)

var lsm6dso32 = lsm6dso.with(func(_ *Map, _ *Chip, a *Sensor) {
	a.Ranges = coded([]byte{0, 2, 3, 1}, 0.122, 0.244, 0.488, 0.976)
	// Its free-fall thresholds are not its siblings', and are not known.
	a.detectors.list = slices.DeleteFunc(a.detectors.list, func(d detector) bool { return d.kind == FreeFall })
})

// The modes that are left out have other rates, or none of their own. A sensor
// in one of them counts as off.
func lsm6dsv(m *Map) Chip {
	a, g := lsm6Accel(m, 0x45), lsm6Gyro(m)
	hz := []float64{7.5, 15, 30, 60, 120, 240, 480, 960, 1920, 3840, 7680}
	odr, mode := m.field("odr_xl"), m.field("op_mode_xl")
	a.Rates = slices.Concat(
		given(ladder(odr, 2, hz...), mode.Is(0)), given(ladder(odr, 1, 1.875), mode.Is(4)),
		given(ladder(odr, 1, 1.875), mode.bit(2).Set()), given(ladder(odr, 2, hz[:9]...), mode.bit(2).Set())) // low-power and normal
	a.Ranges, a.Choices, a.tuning = spans(0.061, 0.122, 0.244, 0.488), newerFilters(m), []Field{mode}

	odr, mode = m.field("odr_g"), m.field("op_mode_g")
	g.Rates = slices.Concat(given(ladder(odr, 2, hz...), mode.Is(0)), given(ladder(odr, 2, hz[:6]...), mode.Is(5))) // low-power
	g.Ranges, g.SelfTest.Negative, g.tuning = coded([]byte{0, 1, 2, 3, 4, 12}, 4.375, 8.75, 17.5, 35, 70, 140), 2, append(g.tuning, mode)

	a.FIFO = taggedFIFO(m, 0x1B)
	g.FIFO = a.FIFO
	return Chip{Control: append([]byte{0x03}, newerControl(m)...), Sensors: []Sensor{a, g}}
}

// Two accelerometers have the LSM6DSO's registers.

func iis3dwb(m *Map) Chip {
	a := lsm6Accel(m, 0x1B)
	// With one axis selected the other two are not measured, which counts as off.
	a.Rates, a.FIFO = given(ladder(m.field("xl_en"), 5, 26700), m.field("xl_axis_sel").Is(0)), taggedFIFO(m, 0x3A)
	a.tuning, a.settling.samples = m.present("lpf2_xl_en", "hpcf_xl fds"), 800 // enough for its narrowest filter
	return Chip{Control: newerControl(m), Sensors: []Sensor{a}}
}

func iis2iclx(m *Map) Chip {
	a := lsm6Accel(m, 0x1B)
	a.Out.Regs, a.Ranges = a.Out.Regs[:2], coded([]byte{0, 2, 3, 1}, 0.015, 0.031, 0.061, 0.122)
	a.Rates, a.FIFO = ladder(m.field("odr_xl"), 1, 12.5, 26, 52, 104, 208, 416, 833), taggedFIFO(m, 0x3A)
	a.Choices, a.settling.samples = newerFilters(m), 3 // as in ST's Linux driver
	return Chip{Control: newerControl(m), Sensors: []Sensor{a}}
}
