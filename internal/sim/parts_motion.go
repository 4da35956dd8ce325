package sim

import (
	"slices"
	"time"
)

// Each function here returns a family's chip; its arguments are what tells the
// members apart. In a table of scales, a reserved code repeats a neighbour.

var (
	wordsAt28 = []byte{0x28, 0x2A, 0x2C}
	bytesAt29 = []byte{0x29, 0x2B, 0x2D}
	axesIn20  = [3]field{{0x20, 0x01}, {0x20, 0x02}, {0x20, 0x04}}
)

// The outputs' shift under self-test is plausible, not from a datasheet.
const (
	accelTest = 300     // mg
	gyroTest  = 130_000 // mdps
	magnTest  = 300     // mgauss
)

const ms = time.Millisecond

// classic adds the layout that most three-axis parts share.
func classic(s sensorModel) sensorModel {
	s.outputs, s.wordBytes = wordsAt28, 2
	s.ready, s.overrun, s.axisFlags = field{0x27, 0x08}, field{0x27, 0x80}, true
	return s
}

// eightBit makes the variant of a chip that has only the high output bytes.
func eightBit(c chipModel) chipModel {
	s := &c.sensors[0]
	s.outputs, s.wordBytes, s.resolution = bytesAt29, 1, nil
	s.settling.entering, s.prohibited = nil, prohibition{}
	s.bdu, s.swap = field{}, field{} // a lone byte neither tears nor swaps
	return c
}

// thermometer describes a temperature word that is 0 at origin °C.
func thermometer(reg byte, wordBytes int, bits, perDegree, origin float64, s sensorModel) sensorModel {
	s.kind, s.outputs, s.wordBytes = temperature, []byte{reg}, wordBytes
	s.resolution, s.scale, s.zero = fixed(bits), fixed(1/perDegree), -origin*perDegree
	return s
}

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
		selfClearing: []field{{0x21, 0x40}}, sources: []field{{0x31, 0x40}, {0x35, 0x40}},
		sensors: []sensorModel{classic(sensorModel{
			kind:       Accel,
			rate:       when(field{0x20, 0x40}, table(field{0x20, 0x80}, 100, 400), off),
			scale:      table(field{0x20, 0x20}, 18, 72),
			selfTest:   table(field{0x20, 0x18}, 0, -accelTest, accelTest),
			axisEnable: axesIn20,
		})},
	})
}

// ranges23 is the range field of the LIS331, LIS3DH and L3G families.
func ranges23(scales ...float64) setting { return table(field{0x23, 0x30}, scales...) }

func lis331(scale setting) chipModel {
	power := field{0x20, 0xE0}
	normal := when(field{0x20, 0x20}, table(field{0x20, 0x18}, 50, 100, 400, 1000), off)
	return chipModel{
		id: idRegister{0x0F, 0x32}, defaults: registers{0x20: 0x07},
		selfClearing: []field{{0x21, 0x80}}, sources: []field{{0x31, 0x40}, {0x35, 0x40}},
		sensors: []sensorModel{classic(sensorModel{
			kind:  Accel,
			rate:  when(field{0x20, 0xC0}, table(power, 0, 0, 0.5, 1, 2, 5, 10), normal),
			scale: scale, resolution: fixed(12),
			settling: settling{selfTest: 200 * ms},
			selfTest: table(field{0x23, 0x0E}, 0, accelTest, 0, 0, 0, -accelTest),
			bdu:      field{0x23, 0x80}, swap: field{0x23, 0x40}, axisEnable: axesIn20,
		})},
	}
}

// h3lis is the LIS331 family's high-g branch, which has no self-test.
func h3lis(scale setting) chipModel {
	c := lis331(scale)
	c.sensors[0].selfTest = nil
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
		fifo: fifo32(field{0x24, 0x40}, 0xC0, fiveBitLevel, bypass, untilFull, continuous, streamToFIFO),
		sensors: []sensorModel{classic(sensorModel{
			kind: Accel, rate: byMode(normal, normal, lowPower),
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

func iis2dh() chipModel {
	return lis3dh(byMode(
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
	c := lis3dh(byMode(
		ranges23(0.98/16, 1.95/16, 3.9/16, 11.72/16),
		ranges23(3.9/64, 7.82/64, 15.63/64, 46.9/64),
		ranges23(15.63/256, 31.26/256, 62.52/256, 187.58/256)))
	c.threeWire = field{0x23, 0x01}
	return c
}

func lsm303dlhcAccel() chipModel {
	c := lis3dh(lis3dhScale)
	c.sensors = c.sensors[:1] // the thermometer is on the magnetometer's chip
	c.sensors[0].selfTest = nil
	return c
}

func lis3dsh() chipModel {
	return chipModel{
		id: idRegister{0x0F, 0x3F}, defaults: registers{0x0D: 0x21, 0x20: 0x07, 0x25: 0x10},
		softReset: field{0x23, 0x01}, selfClearing: []field{{0x25, 0x80}},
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
		softReset: field{0x24, 0x40}, selfClearing: []field{{0x25, 0x80}}, sources: []field{{0x31, 0x40}, {0x37, 0x40}},
		fifo: fifo32(field{0x22, 0x80}, 0xE0, fiveBitLevel, bypass, untilFull, continuous, streamToFIFO, bypassToStream, reserved, reserved, bypassToFIFO),
		sensors: []sensorModel{classic(sensorModel{
			kind:     Accel,
			rate:     table(field{0x20, 0x70}, 0, 10, 50, 100, 200, 400, 800),
			scale:    ranges23(0.061, 0.061, 0.122, 0.244),
			settling: settling{selfTest: 100 * ms},
			selfTest: table(field{0x24, 0x0C}, 0, accelTest, -accelTest),
			bdu:      bdu, axisEnable: axesIn20,
		}), thermometer(0x0B, 2, 11, 256, 25, sensorModel{bdu: bdu})},
	}
}

// newerModes are the FIFO mode codes of the parts that keep stream at 6.
var newerModes = []fifoMode{bypass, untilFull, reserved, streamToFIFO, bypassToStream, reserved, continuous}

func lis2dw12() chipModel {
	odr, highPerformance, bdu := field{0x20, 0xF0}, field{0x20, 0x04}, field{0x21, 0x08}
	return chipModel{
		id: idRegister{0x0F, 0x44}, defaults: registers{0x21: 0x04},
		softReset: field{0x21, 0x40}, selfClearing: []field{{0x21, 0x80}},
		sources: []field{{0x38, 0x08}, {0x3A, 0x40}, {0x3B, 0x12}},
		fifo:    fifo32(field{}, 0xE0, sixBitLevel, newerModes...),
		sensors: []sensorModel{{
			kind: Accel, outputs: wordsAt28, wordBytes: 2,
			rate: when(highPerformance,
				table(odr, 0, 12.5, 12.5, 25, 50, 100, 200, 400, 800, 1600),
				table(odr, 0, 1.6, 12.5, 25, 50, 100, 200, 200, 200, 200)),
			scale:      table(field{0x25, 0x30}, 0.061, 0.122, 0.244, 0.488),
			resolution: when(field{0x20, 0x07}, fixed(14), fixed(12)),
			settling:   settling{selfTest: 100 * ms},
			selfTest:   table(field{0x22, 0xC0}, 0, accelTest, -accelTest),
			bdu:        bdu, ready: field{0x27, 0x01},
		}, thermometer(0x0D, 2, 12, 256, 25, sensorModel{bdu: bdu, ready: field{0x37, 0x40}})},
	}
}

func lis3dhh() chipModel {
	bdu := field{0x20, 0x01}
	return chipModel{
		id: idRegister{0x0F, 0x11}, defaults: registers{0x20: 0x40},
		softReset: field{0x20, 0x04}, selfClearing: []field{{0x20, 0x08}},
		fifo: fifo32(field{0x23, 0x02}, 0xE0, sixBitLevel, newerModes...),
		sensors: []sensorModel{classic(sensorModel{
			kind: Accel, rate: table(field{0x20, 0x80}, 0, 1100), scale: fixed(0.076),
			selfTest: table(field{0x23, 0x30}, 0, accelTest, -accelTest), settling: settling{selfTest: 100 * ms}, bdu: bdu,
		}), thermometer(0x25, 2, 12, 256, 25, sensorModel{bdu: bdu})},
	}
}

// rates20 is the L3G family's rate field.
func rates20(hz ...float64) setting { return table(field{0x20, 0xC0}, hz...) }

func l3g(id byte, rate setting, modes ...fifoMode) chipModel {
	return chipModel{
		id: idRegister{0x0F, id}, defaults: registers{0x20: 0x07},
		selfClearing: []field{{0x24, 0x80}}, sources: []field{{0x31, 0x40}},
		fifo: fifo32(field{0x24, 0x40}, 0xE0, fiveBitLevel, modes...),
		sensors: []sensorModel{classic(sensorModel{
			kind: Gyro, rate: when(field{0x20, 0x08}, rate, off), scale: ranges23(8.75, 17.5, 70, 70),
			selfTest: table(field{0x23, 0x06}, 0, gyroTest, 0, -gyroTest),
			bdu:      field{0x23, 0x80}, swap: field{0x23, 0x40}, axisEnable: axesIn20,
		}), thermometer(0x26, 1, 8, -1, 0, sensorModel{})},
	}
}

func l3gd20() chipModel {
	c := l3g(0xD4, rates20(95, 190, 380, 760), bypass, untilFull, continuous, streamToFIFO, bypassToStream)
	c.sensors[0].selfTest = nil
	c.sensors[0].axisEnable = [3]field{{0x20, 0x02}, {0x20, 0x01}, {0x20, 0x04}}
	return c
}

func l3gd20h() chipModel {
	rate := when(field{0x39, 0x01}, rates20(12.5, 25, 50, 50), rates20(100, 200, 400, 800))
	c := l3g(0xD7, rate, bypass, untilFull, continuous, streamToFIFO, bypassToStream, reserved, dynamicStream, bypassToFIFO)
	c.softReset = field{0x39, 0x04}
	c.sensors[0].settling = settling{powerUp: 300 * ms, selfTest: 300 * ms}
	return c
}

func x3g4250d(scale setting) chipModel {
	c := l3g(0xD3, rates20(100, 200, 400, 800), bypass, untilFull, continuous)
	c.sensors[0].scale, c.sensors[0].bdu = scale, field{}
	return c
}

// axesAbove are the enable bits of the six-axis parts.
func axesAbove(reg byte) [3]field { return [3]field{{reg, 0x08}, {reg, 0x10}, {reg, 0x20}} }

var lsm6Rates = []float64{0, 12.5, 26, 52, 104, 208, 416, 833, 1660, 3330, 6660}

func lsm6dsl() chipModel {
	bdu, swap, accelODR := field{0x12, 0x40}, field{0x12, 0x02}, field{0x10, 0xF0}
	gyroDiscards := table(field{0x11, 0xF0}, 0, 2, 5, 7, 12, 20, 36, 36, 36, 36, 36)
	return chipModel{
		id: idRegister{0x0F, 0x6A}, defaults: registers{0x12: 0x04, 0x18: 0xE0},
		softReset: field{0x12, 0x01}, selfClearing: []field{{0x12, 0x80}},
		sources: []field{{0x1B, 0x08}, {0x1D, 0x40}}, readOnly: []span{{0x3A, 0x3F}, {0x49, 0x4C}},
		bank: field{0x01, 0x80}, stepReset: field{0x19, 0x02}, pedometer: []field{{0x19, 0x14}}, fifo: wordFIFO(4096),
		sensors: []sensorModel{{
			kind: Accel, outputs: wordsAt28, wordBytes: 2,
			rate: when(field{0x15, 0x10},
				table(accelODR, slices.Concat(lsm6Rates, []float64{1.6})...),
				table(accelODR, slices.Concat(lsm6Rates, []float64{12.5})...)),
			scale:    table(field{0x10, 0x0C}, 0.061, 0.488, 0.122, 0.244),
			settling: settling{selfTest: 100 * ms},
			selfTest: table(field{0x14, 0x03}, 0, accelTest, -accelTest),
			bdu:      bdu, swap: swap, ready: field{0x1E, 0x01}, fifoFeed: field{0x08, 0x07},
		}, {
			kind: Gyro, outputs: []byte{0x22, 0x24, 0x26}, wordBytes: 2,
			rate:     table(field{0x11, 0xF0}, lsm6Rates...),
			scale:    when(field{0x11, 0x02}, fixed(4.375), table(field{0x11, 0x0C}, 8.75, 17.5, 35, 70)),
			settling: settling{entering: gyroDiscards, retimed: gyroDiscards},
			selfTest: table(field{0x14, 0x0C}, 0, gyroTest, 0, -gyroTest),
			bdu:      bdu, swap: swap, ready: field{0x1E, 0x02}, fifoFeed: field{0x08, 0x38},
		}, thermometer(0x20, 2, 16, 256, 25, sensorModel{bdu: bdu, ready: field{0x1E, 0x04}})},
	}
}

func ism330dlc() chipModel {
	c := lsm6dsl()
	c.stepReset, c.pedometer = field{}, nil
	return c
}

func lsm6ds3(fifoBytes int) chipModel {
	c := lsm6dsl()
	c.id.value, c.defaults, c.fifo = 0x69, registers{0x12: 0x04, 0x18: 0x38, 0x19: 0x38}, wordFIFO(fifoBytes)
	accel, gyro, temp := &c.sensors[0], &c.sensors[1], &c.sensors[2]
	accel.rate, accel.axisEnable = table(field{0x10, 0xF0}, lsm6Rates...), axesAbove(0x18)
	gyro.rate, gyro.axisEnable = table(field{0x11, 0xF0}, lsm6Rates[:9]...), axesAbove(0x19)
	accel.settling, gyro.settling = settling{selfTest: 200 * ms}, settling{selfTest: 60 * ms}
	c.pedometer = []field{{0x19, 0x04}, {0x58, 0x40}}
	*temp = thermometer(0x20, 2, 16, 16, 25, *temp)
	return c
}

func lsm9ds1() chipModel {
	gyroODR, bdu, swap := field{0x10, 0xE0}, field{0x22, 0x40}, field{0x22, 0x02}
	gyroRate := table(gyroODR, 0, 14.9, 59.5, 119, 238, 476, 952)
	return chipModel{
		id: idRegister{0x0F, 0x68}, defaults: registers{0x1E: 0x38, 0x1F: 0x38, 0x22: 0x04},
		softReset: field{0x22, 0x01}, selfClearing: []field{{0x22, 0x80}}, sources: []field{{0x14, 0x40}, {0x26, 0x40}},
		fifo: fifo32(field{0x23, 0x02}, 0xE0, sixBitLevel, newerModes...),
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
