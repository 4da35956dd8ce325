package sim

import "slices"

func lis3lv02dl() chipModel {
	leftJustified, fullScale := field{0x21, 0x01}, field{0x21, 0x80}
	return chipModel{
		id: idRegister{0x0F, 0x3A}, defaults: registers{0x20: 0x07, 0x22: 0x08},
		selfClearing: []field{{0x21, 0x10}},
		sensors: []sensorModel{classic(sensorModel{
			kind:     Accel,
			rate:     when(field{0x20, 0xC0}, table(field{0x20, 0x30}, 40, 160, 640, 2560), off),
			scale:    when(leftJustified, table(fullScale, 1000./16384, 1000./5440), table(fullScale, 1000./1024, 1000./340)),
			width:    table(leftJustified, 12, 16),
			selfTest: table(field{0x20, 0x08}, 0, accelTest),
			bdu:      field{0x21, 0x40}, swap: field{0x21, 0x20}, axisEnable: axesIn20,
		})},
	}
}

func lis302dl() chipModel {
	return eightBit(chipModel{
		id: idRegister{0x0F, 0x3B}, defaults: registers{0x20: 0x07},
		threeWire: field{0x21, 0x80}, selfClearing: []field{{0x21, 0x40}}, sources: []field{{0x31, 0x40}, {0x35, 0x40}},
		sensors: []sensorModel{classic(sensorModel{
			kind:       Accel,
			rate:       when(field{0x20, 0x40}, table(field{0x20, 0x80}, 100, 400), off),
			scale:      table(field{0x20, 0x20}, 18, 72),
			selfTest:   table(field{0x20, 0x18}, 0, -accelTest, accelTest),
			axisEnable: axesIn20,
		})},
	})
}

// lis33de has no ID register that any source lists.
func lis33de() chipModel {
	c := lis302dl()
	c.id, c.readOnly, c.sources = idRegister{}, []span{{0x0F, 0x0F}}, c.sources[:1]
	return c
}

// ranges23 is the range field of the LIS331, LIS3DH and L3G families.
func ranges23(scales ...float64) setting { return table(field{0x23, 0x30}, scales...) }

func lis331(scale setting) chipModel {
	power := field{0x20, 0xE0}
	normal := when(field{0x20, 0x20}, table(field{0x20, 0x18}, 50, 100, 400, 1000), off)
	return chipModel{
		id: idRegister{0x0F, 0x32}, defaults: registers{0x20: 0x07},
		selfClearing: []field{{0x21, 0x80}}, sources: []field{{0x31, 0x40}, {0x35, 0x40}},
		detectors: lis331Detectors(false), activeLow: field{0x22, 0x80}, threeWire: field{0x23, 0x01},
		sensors: []sensorModel{classic(sensorModel{
			kind: Accel, highPass: lis331HighPass,
			rate:  when(field{0x20, 0xC0}, table(power, 0, 0, 0.5, 1, 2, 5, 10), normal),
			scale: scale, resolution: fixed(12),
			settling: settling{selfTest: 200 * ms},
			selfTest: table(field{0x23, 0x0E}, 0, accelTest, 0, 0, 0, -accelTest),
			bdu:      field{0x23, 0x80}, swap: field{0x23, 0x40}, axisEnable: axesIn20,
		})},
	}
}

func lis331dlh() chipModel { return lis331(ranges23(0.0625, 0.125, 0.125, 0.24375)) }

// automotive is the LIS331 family's branch with a stronger self-test.
func automotive(scale setting) chipModel {
	c := lis331(scale)
	c.sensors[0].selfTestAxes = vector{2.5, 2.5, 2}
	return c
}

// h3lis is the LIS331 family's high-g branch, which has no self-test.
func h3lis(scale setting) chipModel {
	c := lis331(scale)
	c.sensors[0].selfTest, c.detectors = nil, lis331Detectors(true)
	return c
}

// byMode picks a setting by the LIS3DH family's operating mode.
func byMode(highResolution, normal, lowPower setting) setting {
	return when(field{0x20, 0x08}, lowPower, when(field{0x23, 0x08}, highResolution, normal))
}

var lis3dhScale = ranges23(0.0625, 0.125, 0.25, 0.75)

func lis3dh(scale setting) chipModel {
	odr, bdu := field{0x20, 0xF0}, field{0x23, 0x80}
	normal := table(odr, 0, 1, 10, 25, 50, 100, 200, 400, 0, 1344)
	lowPower := table(odr, 0, 1, 10, 25, 50, 100, 200, 400, 1620, 5376)
	temp := thermometer(0x0C, 2, 10, 256, 25, sensorModel{needs: []field{{0x1F, 0xC0}, bdu}, bdu: bdu, ready: field{0x07, 0x04}})
	temp.resolution = byMode(fixed(10), fixed(10), fixed(8))
	return chipModel{
		id: idRegister{0x0F, 0x33}, defaults: registers{0x20: 0x07},
		selfClearing: []field{{0x24, 0x80}}, sources: []field{{0x31, 0x40}, {0x35, 0x40}},
		detectors: lis3dhDetectors(lis3dhTapLatch), activeLow: field{0x25, 0x02}, threeWire: field{0x23, 0x01},
		fifo: fifo32(field{0x24, 0x40}, 0xC0, fiveBitLevel, bypass, untilFull, continuous, streamToFIFO),
		sensors: []sensorModel{classic(sensorModel{
			kind: Accel, rate: byMode(normal, normal, lowPower), highPass: lis3dhHighPass,
			scale: scale, resolution: byMode(fixed(12), fixed(10), fixed(8)),
			settling: settling{entering: byMode(fixed(7), fixed(1), fixed(1)), selfTest: 90 * ms},
			prohibited: prohibition{"lpen and hr are both set", func(r *registers) bool {
				return r.isSet(field{0x20, 0x08}) && r.isSet(field{0x23, 0x08})
			}},
			selfTest: table(field{0x23, 0x06}, 0, accelTest, -accelTest),
			bdu:      bdu, swap: field{0x23, 0x40}, axisEnable: axesIn20,
		}), temp},
	}
}

// lis2dh is the branch of the family that cannot latch a tap.
func lis2dh(scale setting) chipModel {
	c := lis3dh(scale)
	c.detectors = lis3dhDetectors(field{})
	return c
}

func iis2dh() chipModel {
	return lis2dh(byMode(
		ranges23(0.98/16, 1.95/16, 3.91/16, 11.72/16),
		ranges23(3.91/64, 7.81/64, 15.63/64, 46.95/64),
		ranges23(15.63/256, 31.25/256, 62.5/256, 188.68/256)))
}

func lis2de12() chipModel {
	c := eightBit(lis3dh(ranges23(15.6, 31.2, 62.5, 187.5)))
	c.sensors[1].resolution = fixed(8)
	return c
}

func lsm303agrAccel() chipModel {
	c := lis2dh(byMode(
		ranges23(0.98/16, 1.95/16, 3.9/16, 11.72/16),
		ranges23(3.9/64, 7.82/64, 15.63/64, 46.9/64),
		ranges23(15.63/256, 31.26/256, 62.52/256, 187.58/256)))
	c.threeWireOnly = true
	return c
}

func lsm303dlhcAccel() chipModel {
	c := lis2dh(lis3dhScale)
	c.sensors = c.sensors[:1] // the thermometer is on the magnetometer's chip
	c.sensors[0].selfTest = nil
	return c
}

func lsm330dAccel() chipModel {
	c := lsm303dlhcAccel()
	c.detectors = slices.Delete(c.detectors, 1, 2) // the second generator
	return c
}

func lis3dsh() chipModel {
	return chipModel{
		id: idRegister{0x0F, 0x3F}, defaults: registers{0x0D: 0x21, 0x20: 0x07, 0x25: 0x10},
		resets: []field{{0x23, 0x01}}, selfClearing: []field{{0x25, 0x80}}, threeWire: field{0x24, 0x01},
		fifo: fifo32(field{0x25, 0x40}, 0xE0, fiveBitLevel, bypass, untilFull, continuous, streamToFIFO, bypassToStream, reserved, reserved, bypassToFIFO),
		sensors: []sensorModel{classic(sensorModel{
			kind:     Accel,
			rate:     table(field{0x20, 0xF0}, 0, 3.125, 6.25, 12.5, 25, 50, 100, 400, 800, 1600),
			scale:    table(field{0x24, 0x38}, 0.06, 0.12, 0.18, 0.24, 0.73, 0.73, 0.73, 0.73),
			settling: settling{selfTest: 200 * ms},
			selfTest: table(field{0x24, 0x06}, 0, accelTest, -accelTest),
			bdu:      field{0x20, 0x08}, axisEnable: axesIn20,
		}), thermometer(0x0C, 1, 8, 1, 25, sensorModel{})},
	}
}

func lis2hh12() chipModel {
	bdu := field{0x20, 0x08}
	return chipModel{
		id: idRegister{0x0F, 0x41}, defaults: registers{0x20: 0x07, 0x23: 0x04},
		resets: []field{{0x24, 0x40}}, selfClearing: []field{{0x25, 0x80}}, sources: []field{{0x31, 0x40}, {0x37, 0x40}},
		detectors: lis2hh12Detectors(), activeLow: field{0x24, 0x02}, threeWire: field{0x23, 0x01},
		fifo: fifo32(field{0x22, 0x80}, 0xE0, fiveBitLevel, bypass, untilFull, continuous, streamToFIFO, bypassToStream, reserved, reserved, bypassToFIFO),
		sensors: []sensorModel{classic(sensorModel{
			kind:     Accel,
			rate:     table(field{0x20, 0x70}, 0, 10, 50, 100, 200, 400, 800),
			scale:    ranges23(0.061, 0.061, 0.122, 0.244),
			settling: settling{selfTest: 100 * ms},
			highPass: lis2hh12HighPass,
			selfTest: table(field{0x24, 0x0C}, 0, accelTest, -accelTest),
			bdu:      bdu, axisEnable: axesIn20,
		}), thermometer(0x0B, 2, 11, 256, 25, sensorModel{bdu: bdu})},
	}
}

func lsm303cAccel() chipModel {
	c := lis2hh12()
	c.sensors, c.threeWireOnly = c.sensors[:1], true
	return c
}

// newerModes are the FIFO mode codes of the parts that keep stream at 6.
var newerModes = []fifoMode{bypass, untilFull, reserved, streamToFIFO, bypassToStream, reserved, continuous}

func lis2dw12() chipModel {
	odr, onDemand, highPerformance, bdu := field{0x20, 0xF0}, field{0x20, 0x08}, field{0x20, 0x04}, field{0x21, 0x08}
	return chipModel{
		id: idRegister{0x0F, 0x44}, defaults: registers{0x21: 0x04},
		resets: []field{{0x21, 0x40}}, selfClearing: []field{{0x21, 0x80}},
		sources:   []field{{0x38, 0x08}, {0x3A, 0x40}, {0x3B, 0x12}},
		detectors: lis2dw12Events.detectors(), activeLow: field{0x22, 0x08}, threeWire: field{0x21, 0x01},
		fifo: fifo32(field{}, 0xE0, sixBitLevel, newerModes...),
		sensors: []sensorModel{{
			kind: Accel, outputs: wordsAt28, wordBytes: 2,
			rate: when(onDemand, off, when(highPerformance,
				table(odr, 0, 12.5, 12.5, 25, 50, 100, 200, 400, 800, 1600),
				table(odr, 0, 1.6, 12.5, 25, 50, 100, 200, 200, 200, 200))),
			scale:      table(field{0x25, 0x30}, 0.061, 0.122, 0.244, 0.488),
			resolution: when(field{0x20, 0x07}, fixed(14), fixed(12)),
			settling:   settling{selfTest: 100 * ms},
			highPass:   filterModel{onOutputs: field{0x25, 0x08}, divisor: table(field{0x25, 0xC0}, 2, 4, 10, 20)},
			selfTest:   table(field{0x22, 0xC0}, 0, accelTest, -accelTest),
			bdu:        bdu, ready: field{0x27, 0x01},
		}, thermometer(0x0D, 2, 12, 256, 25, sensorModel{bdu: bdu, ready: field{0x37, 0x40}})},
	}
}

func lis3dhh() chipModel {
	bdu := field{0x20, 0x01}
	return chipModel{
		id: idRegister{0x0F, 0x11}, defaults: registers{0x20: 0x40},
		resets: []field{{0x20, 0x04}}, selfClearing: []field{{0x20, 0x08}},
		fifo: fifo32(field{0x23, 0x02}, 0xE0, sixBitLevel, newerModes...),
		sensors: []sensorModel{classic(sensorModel{
			kind: Accel, rate: table(field{0x20, 0x80}, 0, 1100), scale: fixed(0.076),
			selfTest: table(field{0x23, 0x30}, 0, accelTest, -accelTest), settling: settling{selfTest: 100 * ms}, bdu: bdu,
		}), thermometer(0x25, 2, 12, 256, 25, sensorModel{bdu: bdu})},
	}
}

func lis2ds12() chipModel {
	odr, lowPower, highFrequency := field{0x20, 0xF0}, field{0x20, 0x80}, field{0x20, 0x02}
	usual := table(odr, 0, 12.5, 25, 50, 100, 200, 400, 800, 1, 12.5, 25, 50, 100, 200, 400, 800)
	return chipModel{
		id: idRegister{0x0F, 0x43}, defaults: registers{0x21: 0x04},
		resets: []field{{0x21, 0x40}}, selfClearing: []field{{0x21, 0x80}},
		sources: []field{{0x37, 0x08}, {0x39, 0x40}}, readOnly: []span{{0x30, 0x30}, {0x36, 0x39}, {0x3B, 0x3C}},
		pageBits: field{0x21, 0x10}, threeWire: field{0x21, 0x01},
		fifo: &fifoModel{
			mode: field{0x25, 0xE0}, modes: newerModes, watermark: field{0x2E, 0xFF},
			source: 0x2F, level: nineBitLevel, depth: 256,
		},
		sensors: []sensorModel{{
			kind: Accel, outputs: wordsAt28, wordBytes: 2,
			rate:       when(lowPower, usual, when(highFrequency, table(odr, 0, 12.5, 25, 50, 100, 1600, 3200, 6400), usual)),
			scale:      table(field{0x20, 0x0C}, 0.061, 0.488, 0.122, 0.244),
			resolution: when(lowPower, fixed(10), when(highFrequency, table(odr, 14, 14, 14, 14, 14, 12, 12, 12), fixed(14))),
			settling:   settling{selfTest: 200 * ms},
			selfTest:   table(field{0x22, 0xC0}, 0, accelTest, -accelTest),
			bdu:        field{0x20, 0x01}, ready: field{0x27, 0x01},
		}, thermometer(0x26, 1, 8, 1, 25, sensorModel{})},
	}
}

func ism303dacAccel() chipModel {
	c := lis2ds12()
	c.pageBits = field{}
	return c
}

// twoStepTest shifts the outputs one way in the step with code 2, and the other in that with code 1.
func twoStepTest(step field, sign setting) setting {
	shift := table(step, 0, accelTest, -accelTest)
	return func(r *registers) float64 { return shift(r) * sign(r) }
}

func lis2du(thirdRate float64) chipModel {
	bdu := field{0x13, 0x20}
	return chipModel{
		resets: []field{{0x10, 0x20}}, selfClearing: []field{{0x13, 0x01}},
		oneShot: oneShot{field{0x13, 0x02}, 1, 0}, readOnly: []span{{0x21, 0x27}},
		sensors: []sensorModel{{
			kind: Accel, outputs: wordsAt28, wordBytes: 2,
			rate:  table(field{0x14, 0xF0}, 0, 1.6, 3, thirdRate, 6, 12.5, 25, 50, 100, 200, 400, 800),
			scale: table(field{0x14, 0x03}, 0.061, 0.122, 0.244, 0.488), resolution: fixed(12),
			settling: settling{selfTest: 50 * ms, offForSelfTest: true},
			bdu:      bdu, ready: field{0x25, 0x01},
		}, thermometer(0x2E, 2, 12, 355.5, 25, sensorModel{bdu: bdu})},
	}
}

func lis2du12() chipModel {
	c := lis2du(6)
	c.id, c.threeWire = idRegister{0x43, 0x45}, field{0x10, 0x40}
	c.sensors = append(c.sensors, thermometer(0x30, 2, 12, 355.5, 25, c.sensors[1]))
	c.sensors[0].selfTest = twoStepTest(field{0x12, 0x03}, table(field{0x58, 0xE0}, 0, -1, 0, 0, 0, 0, 1))
	c.sensors[0].settling.selfTest = 100 * ms
	return c
}

// lis2dux12 is left on four wires: a firmware that chose three would have to wake it.
func lis2dux12() chipModel {
	c := lis2du(25)
	c.id, c.pageBits = idRegister{0x0F, 0x47}, field{0x3F, 0x80}
	c.deepSleep = deepSleep{enter: field{0x3D, 0x01}, leave: field{0x3E, 0x01}, waking: 25 * ms}
	c.selfClearing = append(c.selfClearing, c.deepSleep.leave)
	c.readOnly = append(c.readOnly, span{0x34, 0x36}, span{0x40, 0x46}, span{0x7A, 0x7D})
	signXY := field{0x12, 0x03}
	c.sensors[0].selfTest = twoStepTest(field{0x32, 0x30}, when(field{0x1D, 0x10}, table(signXY, -1), table(signXY, 0, 0, 0, 1)))
	return c
}
