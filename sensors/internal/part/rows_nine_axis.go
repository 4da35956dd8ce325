package part

// The nine-axis modules. Sensitivities are in mg, mdps and mgauss.

func lsm9ds1Inertial(m *Map) Chip {
	fifo := fifo32(m, newerFIFOModes, m.field("ia_xl"), m.field("ia_g"))
	return Chip{
		Control: m.settings(0x04, 0x0A, 0x0C, 0x0D, 0x10, 0x13, 0x1E, 0x24, 0x2E, 0x2E, 0x30, 0x37),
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

// The magnetometer shares the accelerometer's registers.
func lsm9ds0Compass(m *Map) Chip {
	power, slowest := m.field("md"), m.field("mlp")
	magnRates := append(given(ladder(m.field("m_odr"), 0, 3.125, 6.25, 12.5, 25, 50, 100), slowest.Is(0)), ladder(slowest, 1, 3.125)...)
	magnRates[5].foreign = true // 100 Hz is said to fail beside an accelerometer at 50 Hz or less
	return Chip{
		Control: m.settings(0x12, 0x3D),
		Sensors: []Sensor{{
			Kind: Accel, Out: xyz(0x28, 2, 0),
			Rates: ladder(m.field("aodr"), 1, 3.125, 6.25, 12.5, 25, 50, 100, 200, 400, 800, 1600), Axes: m.field("azen ayen axen"),
			FullScale: m.field("afs"), Ranges: spans(0.061, 0.122, 0.183, 0.244, 0.732),
			Ready: m.field("27: zyxda"), SelfTest: SelfTest{m.field("ast"), 1, 2},
			FIFO:   fifo32(m, firstFIFOModes(5), m.field("31: ia"), m.field("35: ia")),
			tuning: m.present("abw", "afds"), settling: waits(200*ms, 200*ms),
		}, {
			Kind: Magn, Out: xyz(0x08, 2, 0), Rates: given(magnRates, power.Is(0)), Power: power,
			FullScale: m.field("mfs"), Ranges: spans(0.08, 0.16, 0.32, 0.48), Ready: m.field("07: zyxda"),
			Temp: &Temp{
				Out:       Output{Regs: []byte{0x05}, Bytes: 2, spare: 4},
				PerDegree: 8, Zero: 25, Enable: []Setting{m.field("temp_en").Set()},
			},
			tuning: m.present("m_res"), settling: waits(60*ms, 0),
		}},
	}
}
