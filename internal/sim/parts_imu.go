package sim

import "slices"

// axesAbove are the enable bits of the six-axis parts.
func axesAbove(reg byte) [3]field { return [3]field{{reg, 0x08}, {reg, 0x10}, {reg, 0x20}} }

var lsm6Rates = []float64{0, 12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660}

// lsm6AccelRate adds the code whose rate depends on the power mode.
func lsm6AccelRate(rates []float64) setting {
	endingIn := func(hz float64) setting { return table(field{0x10, 0xF0}, slices.Concat(rates, []float64{hz})...) }
	return when(field{0x15, 0x10}, endingIn(1.6), endingIn(12.5))
}

// lsm6GyroRate gives no samples while the gyroscope sleeps.
func lsm6GyroRate(rates []float64) setting {
	return when(field{0x13, 0x40}, off, table(field{0x11, 0xF0}, rates...))
}

func lsm6dsl() chipModel {
	bdu, swap := field{0x12, 0x40}, field{0x12, 0x02}
	gyroDiscards := table(field{0x11, 0xF0}, 0, 2, 5, 7, 12, 20, 36, 36, 36, 36, 36)
	return chipModel{
		id: idRegister{0x0F, 0x6A}, defaults: registers{0x12: 0x04, 0x18: 0xE0},
		resets: []field{{0x12, 0x01}}, selfClearing: []field{{0x12, 0x80}},
		sources: []field{{0x1B, 0x08}, {0x1D, 0x40}}, readOnly: []span{{0x3A, 0x3F}, {0x49, 0x4C}},
		pageBits: field{0x01, 0xA0}, threeWire: field{0x12, 0x08}, fifo: wordFIFO(4096),
		pedometer: &pedometer{mainPage, stepCounter, field{0x19, 0x02}, []field{{0x19, 0x14}}},
		detectors: lsm6dslEvents().detectors(), activeLow: field{0x12, 0x20},
		sensors: []sensorModel{{
			kind: Accel, outputs: wordsAt28, wordBytes: 2,
			rate:     lsm6AccelRate(lsm6Rates),
			scale:    table(field{0x10, 0x0C}, 0.061, 0.488, 0.122, 0.244),
			settling: settling{selfTest: 100 * ms},
			highPass: filterModel{onOutputs: field{0x17, 0x04}, divisor: table(field{0x17, 0x60}, 4, 100, 9, 400)},
			selfTest: table(field{0x14, 0x03}, 0, accelTest, -accelTest),
			bdu:      bdu, swap: swap, ready: field{0x1E, 0x01}, fifoFeed: field{0x08, 0x07},
		}, {
			kind: Gyro, outputs: []byte{0x22, 0x24, 0x26}, wordBytes: 2,
			rate:     lsm6GyroRate(lsm6Rates),
			scale:    when(field{0x11, 0x02}, fixed(4.375), table(field{0x11, 0x0C}, 8.75, 17.5, 35, 70)),
			settling: settling{entering: gyroDiscards, retimed: gyroDiscards},
			highPass: filterModel{onOutputs: field{0x16, 0x40}, hz: table(field{0x16, 0x30}, 0.016, 0.065, 0.26, 1.04)},
			selfTest: table(field{0x14, 0x0C}, 0, gyroTest, 0, -gyroTest),
			bdu:      bdu, swap: swap, ready: field{0x1E, 0x02}, fifoFeed: field{0x08, 0x38},
		}, thermometer(0x20, 2, 16, 256, 25, sensorModel{bdu: bdu, ready: field{0x1E, 0x04}})},
	}
}

func ism330dlc() chipModel {
	c := lsm6dsl()
	c.pageBits.mask, c.pedometer = 0x80, nil
	return c
}

func lsm6ds3(fifoBytes int) chipModel {
	c := lsm6dsl()
	c.id.value, c.defaults, c.fifo = 0x69, registers{0x12: 0x04, 0x18: 0x38, 0x19: 0x38}, wordFIFO(fifoBytes)
	accel, gyro, temp := &c.sensors[0], &c.sensors[1], &c.sensors[2]
	accel.rate, accel.axisEnable = table(field{0x10, 0xF0}, lsm6Rates...), axesAbove(0x18)
	gyro.rate, gyro.axisEnable = lsm6GyroRate(lsm6Rates[:9]), axesAbove(0x19)
	accel.settling, gyro.settling = settling{selfTest: 200 * ms}, settling{selfTest: 60 * ms}
	gyro.highPass.hz = table(field{0x16, 0x30}, 0.0081, 0.0324, 2.07, 16.32)
	c.pageBits.mask, c.pedometer.needs = 0x80, []field{{0x19, 0x04}, {0x58, 0x40}}
	c.detectors = lsm6ds3Events().detectors()
	*temp = thermometer(0x20, 2, 16, 16, 25, *temp)
	return c
}

func lsm9ds1() chipModel {
	gyroODR, bdu, swap := field{0x10, 0xE0}, field{0x22, 0x40}, field{0x22, 0x02}
	gyroRate := table(gyroODR, 0, 14.9, 59.5, 119, 238, 476, 952)
	return chipModel{
		id: idRegister{0x0F, 0x68}, defaults: registers{0x1E: 0x38, 0x1F: 0x38, 0x22: 0x04},
		resets: []field{{0x22, 0x01}}, selfClearing: []field{{0x22, 0x80}}, sources: []field{{0x14, 0x40}, {0x26, 0x40}},
		fifo: fifo32(field{0x23, 0x02}, 0xE0, sixBitLevel, newerModes...), threeWire: field{0x22, 0x08},
		sensors: []sensorModel{{
			kind: Accel, outputs: wordsAt28, wordBytes: 2,
			rate:     when(gyroODR, gyroRate, table(field{0x20, 0xE0}, 0, 10, 50, 119, 238, 476, 952)),
			scale:    table(field{0x20, 0x18}, 0.061, 0.732, 0.122, 0.244),
			settling: settling{selfTest: 200 * ms},
			selfTest: table(field{0x24, 0x01}, 0, accelTest),
			bdu:      bdu, swap: swap, ready: field{0x17, 0x01}, axisEnable: axesAbove(0x1F),
		}, {
			kind: Gyro, outputs: []byte{0x18, 0x1A, 0x1C}, wordBytes: 2,
			rate: gyroRate, scale: table(field{0x10, 0x18}, 8.75, 17.5, 17.5, 70),
			settling: settling{powerUp: 800 * ms, selfTest: 800 * ms},
			selfTest: table(field{0x24, 0x04}, 0, gyroTest),
			bdu:      bdu, swap: swap, ready: field{0x17, 0x02}, axisEnable: axesAbove(0x1E),
		}, thermometer(0x15, 2, 16, 16, 25, sensorModel{bdu: bdu, ready: field{0x17, 0x04}})},
	}
}

// lsm9ds0 is the device that holds the accelerometer and the magnetometer.
func lsm9ds0() chipModel {
	bdu, accelODR, magnODR, magnMode := field{0x20, 0x08}, field{0x20, 0xF0}, field{0x24, 0x1C}, field{0x26, 0x03}
	return chipModel{
		id: idRegister{0x0F, 0x49}, defaults: registers{0x20: 0x07, 0x24: 0x18, 0x25: 0x20, 0x26: 0x02},
		selfClearing: []field{{0x1F, 0x80}}, sources: []field{{0x31, 0x40}, {0x35, 0x40}}, threeWire: field{0x21, 0x01},
		fifo: fifo32(field{0x1F, 0x40}, 0xE0, fiveBitLevel, bypass, untilFull, continuous, streamToFIFO, bypassToStream),
		sensors: []sensorModel{classic(sensorModel{
			kind:     Accel,
			rate:     table(accelODR, 0, 3.125, 6.25, 12.5, 25, 50, 100, 200, 400, 800, 1600),
			scale:    table(field{0x21, 0x38}, 0.061, 0.122, 0.183, 0.244, 0.732, 0.732, 0.732, 0.732),
			selfTest: table(field{0x21, 0x06}, 0, accelTest, -accelTest),
			bdu:      bdu, axisEnable: axesIn20,
		}), {
			kind: Magn, outputs: []byte{0x08, 0x0A, 0x0C}, wordBytes: 2,
			rate:  when(magnMode, off, table(magnODR, 3.125, 6.25, 12.5, 25, 50, 100)),
			scale: table(field{0x25, 0x60}, 0.08, 0.16, 0.32, 0.48),
			prohibited: prohibition{"the magnetometer has 100 Hz beside an accelerometer at 50 Hz or less", func(r *registers) bool {
				return !r.isSet(magnMode) && r.get(magnODR) == 5 && r.isSet(accelODR) && r.get(accelODR) <= 5
			}},
			bdu: bdu, ready: field{0x07, 0x08}, overrun: field{0x07, 0x80}, axisFlags: true,
		}, thermometer(0x05, 2, 12, 8, 25, sensorModel{width: fixed(12), needs: []field{{0x24, 0x80}}})},
	}
}
