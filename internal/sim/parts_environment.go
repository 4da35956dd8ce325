package sim

func lis3mdl(scales ...float64) chipModel {
	mode, bdu := field{0x22, 0x03}, field{0x24, 0x40}
	rate := when(field{0x20, 0x02},
		table(field{0x20, 0x60}, 1000, 560, 300, 155),
		table(field{0x20, 0x1C}, 0.625, 1.25, 2.5, 5, 10, 20, 40, 80))
	rate = when(field{0x22, 0x20}, fixed(0.625), rate)
	return chipModel{
		id: idRegister{0x0F, 0x3D}, defaults: registers{0x20: 0x10, 0x22: 0x03, 0x30: 0xE8},
		resets: []field{{0x21, 0x04}}, selfClearing: []field{{0x21, 0x08}},
		oneShot: oneShot{mode, 1, 3}, sources: []field{{0x31, 0x01}}, threeWire: field{0x22, 0x04},
		sensors: []sensorModel{classic(sensorModel{
			kind: Magn, rate: when(mode, off, rate), scale: table(field{0x21, 0x60}, scales...),
			settling: settling{selfTest: 60 * ms},
			prohibited: prohibition{"Z is not in the mode that the fast rate needs", func(r *registers) bool {
				return !r.isSet(mode) && r.isSet(field{0x20, 0x02}) && r.get(field{0x20, 0x60}) != r.get(field{0x23, 0x0C})
			}},
			selfTest: table(field{0x20, 0x01}, 0, magnTest), selfTestAxes: vector{6, 6, 2}, bdu: bdu, swap: field{0x23, 0x02},
		}), thermometer(0x2E, 2, 16, 8, 25, sensorModel{needs: []field{{0x20, 0x80}}, bdu: bdu})},
	}
}

var lis3mdlScales = []float64{1000. / 6842, 1000. / 3421, 1000. / 2281, 1000. / 1711}

func lsm303cMagn() chipModel {
	c := lis3mdl(lis3mdlScales...)
	c.threeWireOnly = true
	return c
}

func lsm9ds1Magn() chipModel {
	c := lis3mdl(0.14, 0.29, 0.43, 0.58)
	c.sensors = c.sensors[:1]
	return c
}

func lis2mdl() chipModel {
	mode, bdu := field{0x60, 0x03}, field{0x62, 0x10}
	return chipModel{
		id: idRegister{0x4F, 0x40}, defaults: registers{0x60: 0x03, 0x63: 0xE0},
		resets: []field{{0x60, 0x20}}, selfClearing: []field{{0x60, 0x40}},
		oneShot: oneShot{mode, 1, 3}, sources: []field{{0x64, 0x01}},
		sensors: []sensorModel{{
			kind: Magn, outputs: []byte{0x68, 0x6A, 0x6C}, wordBytes: 2,
			rate: when(mode, off, table(field{0x60, 0x0C}, 10, 20, 50, 100)), scale: fixed(1.5),
			settling: settling{selfTest: 60 * ms},
			selfTest: table(field{0x62, 0x02}, 0, magnTest), bdu: bdu, swap: field{0x62, 0x08},
			ready: field{0x67, 0x08}, overrun: field{0x67, 0x80}, axisFlags: true,
		}, thermometer(0x6E, 2, 16, 8, 25, sensorModel{bdu: bdu})},
	}
}

func lsm303agrMagn() chipModel {
	c := lis2mdl()
	c.sensors = c.sensors[:1]
	return c
}

// gains is the range field of the LSM303DLH and LSM303DLHC.
func gains(countsPerGauss ...float64) setting {
	gain := table(field{0x01, 0xE0}, countsPerGauss...)
	return func(r *registers) float64 { return 1000 / gain(r) }
}

func lsm303dlhcMagn() chipModel {
	mode := field{0x02, 0x03}
	return chipModel{
		id: idRegister{0x0F, 0x3C}, defaults: registers{0x00: 0x10, 0x01: 0x20, 0x02: 0x03, 0x0A: 'H', 0x0B: '4', 0x0C: '3'},
		oneShot: oneShot{mode, 1, 3}, readOnly: []span{{0x0A, 0x0C}},
		sensors: []sensorModel{{
			kind: Magn, outputs: []byte{0x03, 0x07, 0x05}, wordBytes: 2, bigEndian: true, width: fixed(12),
			rate:   when(mode, off, table(field{0x00, 0x1C}, 0.75, 1.5, 3, 7.5, 15, 30, 75, 220)),
			scale:  gains(1100, 1100, 855, 670, 450, 400, 330, 230),
			scaleZ: gains(980, 980, 760, 600, 400, 355, 295, 205),
			hold:   holdUntilAllRead, ready: field{0x09, 0x01}, stickyReady: true,
		}, thermometer(0x31, 2, 12, 128, 0, sensorModel{bigEndian: true, needs: []field{{0x00, 0x80}}})},
	}
}

func lsm303dlhMagn() chipModel {
	c := lsm303dlhcMagn()
	c.id, c.readOnly, c.sensors = idRegister{0x0A, 'H'}, []span{{0x0A, 0x0F}}, c.sensors[:1]
	s := &c.sensors[0]
	s.outputs = []byte{0x03, 0x05, 0x07}
	s.rate = when(field{0x02, 0x03}, off, table(field{0x00, 0x1C}, 0.75, 1.5, 3, 7.5, 15, 30, 75))
	s.scale, s.scaleZ = gains(1055, 1055, 795, 635, 430, 375, 320, 230), gains(950, 950, 710, 570, 385, 335, 285, 205)
	return c
}

func barometer(s sensorModel) sensorModel {
	s.kind, s.outputs, s.wordBytes, s.scale = Pressure, []byte{0x28}, 3, fixed(1./4096)
	return s
}

func lps(id byte, rates ...float64) chipModel {
	bdu := field{0x20, 0x04}
	return chipModel{
		id:     idRegister{0x0F, id},
		resets: []field{{0x21, 0x04}}, selfClearing: []field{{0x21, 0x80}},
		oneShot: oneShot{field{0x21, 0x01}, 1, 0},
		sensors: []sensorModel{
			barometer(sensorModel{
				rate: table(field{0x20, 0x70}, rates...), needs: []field{{0x20, 0x80}},
				bdu: bdu, ready: field{0x27, 0x02}, overrun: field{0x27, 0x20},
			}),
			thermometer(0x2B, 2, 16, 480, 42.5, sensorModel{
				needs: []field{{0x20, 0x80}}, bdu: bdu, ready: field{0x27, 0x01}, overrun: field{0x27, 0x10},
			}),
		},
	}
}

func lps331ap() chipModel {
	c := lps(0xBB, 0, 1, 7, 12.5, 25, 7, 12.5, 25)
	c.defaults, c.sources = registers{0x10: 0x7A}, []field{{0x24, 0x04}}
	tooMuchAveraging := prohibition{"RES_CONF is 7A at 25 Hz/25 Hz", func(r *registers) bool {
		return r[0x10]&0x7F == 0x7A && r.allows(field{0x20, 0xF0})
	}}
	c.sensors[0].prohibited, c.sensors[1].prohibited = tooMuchAveraging, tooMuchAveraging
	return c
}

func lps25hb() chipModel {
	c := lps(0xBD, 0, 1, 7, 12.5, 25)
	c.defaults, c.sources, c.threeWire = registers{0x10: 0x0F}, []field{{0x25, 0x04}}, field{0x20, 0x01}
	c.fifo = fifo32(field{0x21, 0x40}, 0xE0, fiveBitLevel, bypass, untilFull, continuous, streamToFIFO, bypassToStream, reserved, reserved, bypassToFIFO)
	return c
}

func lps22hb() chipModel {
	bdu := field{0x10, 0x02}
	fifo := fifo32(field{0x11, 0x40}, 0xE0, sixBitLevel, bypass, untilFull, continuous, streamToFIFO, bypassToStream, reserved, dynamicStream, bypassToFIFO)
	fifo.mode.reg, fifo.watermark.reg, fifo.source = 0x14, 0x14, 0x26
	return chipModel{
		id: idRegister{0x0F, 0xB1}, defaults: registers{0x11: 0x10},
		resets: []field{{0x11, 0x04}}, selfClearing: []field{{0x11, 0x80}, {0x0B, 0x30}},
		autozero: autozero{field{0x0B, 0x20}, field{0x0B, 0x10}, span{0x15, 0x17}}, threeWire: field{0x10, 0x01},
		oneShot: oneShot{field{0x11, 0x01}, 1, 0}, sources: []field{{0x25, 0x04}}, fifo: fifo,
		sensors: []sensorModel{
			barometer(sensorModel{
				rate: table(field{0x10, 0x70}, 0, 1, 10, 25, 50, 75),
				bdu:  bdu, hold: holdUntilPressure, ready: field{0x27, 0x01}, overrun: field{0x27, 0x10},
			}),
			thermometer(0x2B, 2, 16, 100, 0, sensorModel{
				bdu: bdu, hold: holdUntilPressure, ready: field{0x27, 0x02}, overrun: field{0x27, 0x20},
			}),
		},
	}
}

func lps22hh() chipModel {
	odr := field{0x10, 0x70}
	c := lps22hb()
	c.id.value, c.fifo, c.autozero.reference = 0xB3, nil, span{0x15, 0x16}
	c.sources, c.readOnly = []field{{0x24, 0x04}}, []span{{0x25, 0x26}, {0x78, 0x7C}}
	c.sensors[0].rate = table(odr, 0, 1, 10, 25, 50, 75, 100, 200)
	c.sensors[0].prohibited = prohibition{"low-noise mode is on above 75 Hz", func(r *registers) bool {
		return r.isSet(field{0x11, 0x02}) && r.get(odr) > 5
	}}
	return c
}

func lps22df() chipModel {
	c := lps22hh()
	c.id.value, c.defaults, c.threeWire = 0xB4, registers{0x12: 0x01}, field{0x0E, 0x20}
	c.autozero.reference = span{0x16, 0x17}
	c.readOnly = append(c.readOnly, c.autozero.reference)
	pressure, temp := &c.sensors[0], &c.sensors[1]
	pressure.rate, pressure.prohibited = table(field{0x10, 0x78}, 0, 1, 4, 10, 25, 50, 75, 100, 200), prohibition{}
	pressure.bdu, temp.bdu = field{0x11, 0x08}, field{0x11, 0x08}
	return c
}

func lps28dfw() chipModel {
	c := lps22df()
	c.threeWire, c.sensors[0].scale = field{}, table(field{0x11, 0x40}, 1./4096, 1./2048)
	return c
}

// hts221 is calibrated so that careless arithmetic shows: the humidity slope
// is negative, and the upper temperature needs its ninth bit.
func hts221() chipModel {
	power, bdu := []field{{0x20, 0x80}}, field{0x20, 0x04}
	return chipModel{
		id: idRegister{0x0F, 0xBC},
		defaults: registers{
			0x10: 0x1B,
			0x30: 0x42, 0x36: 0x06, 0x37: 0x00, // 33 %RH is word 6
			0x31: 0x96, 0x3A: 0x02, 0x3B: 0xD7, // 75 %RH is word -10494
			0x32: 0xA0, 0x3C: 0xFE, 0x3D: 0xFF, // 20 °C is word -2
			0x33: 0x18, 0x35: 0xC4, 0x3E: 0x0A, 0x3F: 0x03, // 35 °C is word 778
		},
		selfClearing: []field{{0x21, 0x80}}, oneShot: oneShot{field{0x21, 0x01}, 1, 0}, readOnly: []span{{0x30, 0x3F}},
		sensors: []sensorModel{{
			kind: Humidity, outputs: []byte{0x28}, wordBytes: 2,
			rate: table(field{0x20, 0x03}, 0, 1, 7, 12.5), scale: fixed(-1. / 250), zero: 6 + 33*250,
			needs: power, bdu: bdu, ready: field{0x27, 0x02},
		}, thermometer(0x2A, 2, 16, 52, 20+2./52, sensorModel{needs: power, bdu: bdu, ready: field{0x27, 0x01}})},
	}
}
