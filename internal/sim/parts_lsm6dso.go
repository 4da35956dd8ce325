package sim

import "slices"

// The LSM6DSO and what came after it. Their FIFOs are not modelled.

var (
	lsm6dsoRates = []float64{0, 12.5, 26, 52, 104, 208, 417, 833, 1667, 3333, 6667}
	lsm6dsrRates = []float64{0, 12.5, 26, 52, 104, 208, 416, 833, 1666, 3332, 6667}
)

func lsm6dsoFamily(id byte, rates []float64, events dedicatedMap) chipModel {
	const embeddedPage = 0x80
	c := lsm6dsl()
	c.id.value, c.pageBits.mask, c.fifo, c.detectors = id, 0xC0, nil, events.detectors()
	c.readOnly = []span{{0x1A, 0x1D}, {0x35, 0x3B}, {0x40, 0x41}, {0x43, 0x43}, {0x63, 0x63}, {0x78, 0x7E}}
	c.pedometer = &pedometer{embeddedPage, 0x62, field{0x64, 0x80}, []field{{0x04, 0x08}}}
	accel, gyro := &c.sensors[0], &c.sensors[1]
	accel.rate, gyro.rate = lsm6AccelRate(rates), lsm6GyroRate(rates)
	accel.swap, gyro.swap = field{}, field{}
	accel.highPass.divisor = table(field{0x17, 0xE0}, 4, 10, 20, 45, 100, 200, 400, 800)
	gyro.settling.selfTest = 100 * ms
	return c
}

func lsm6dso() chipModel {
	c := lsm6dsoFamily(0x6C, lsm6dsoRates, lsm6dsoEvents())
	accel := &c.sensors[0]
	accel.scale = when(field{0x17, 0x02}, table(field{0x10, 0x0C}, 0.061, 0.061, 0.122, 0.244), accel.scale)
	accel.prohibited = prohibition{"ultra-low-power mode is on above 208 Hz or beside the gyroscope", func(r *registers) bool {
		return r.isSet(field{0x14, 0x80}) && (accel.rate(r) > 208 || r.isSet(field{0x11, 0xF0}))
	}}
	return c
}

func lsm6dso32() chipModel {
	c, events := lsm6dso(), lsm6dsoEvents()
	events.fallFactor = 2
	c.detectors, c.sensors[0].scale = events.detectors(), table(field{0x10, 0x0C}, 0.122, 0.976, 0.244, 0.488)
	return c
}

func lsm6dsr() chipModel {
	c := lsm6dsoFamily(0x6B, lsm6dsrRates, lsm6dsoEvents())
	c.sensors[1].scale = when(field{0x11, 0x01}, fixed(140), c.sensors[1].scale)
	return c
}

func asm330lhh() chipModel {
	c := lsm6dsr()
	c.pageBits, c.pedometer = field{}, nil
	c.detectors = lsm6dsoEvents().only(onWakeUp, onFreeFall, onOrientation).detectors()
	c.sensors[0].rate, c.sensors[1].rate = table(field{0x10, 0xF0}, lsm6dsoRates...), lsm6GyroRate(lsm6dsoRates)
	return c
}

// withoutGyro makes a member of the family that is an accelerometer alone.
func withoutGyro(id byte, rate setting, events dedicatedMap) chipModel {
	c := lsm6dsoFamily(id, nil, events)
	c.sensors, c.pedometer = slices.Delete(c.sensors, 1, 2), nil
	c.sensors[0].rate = rate
	return c
}

func iis3dwb() chipModel {
	events := lsm6dsoEvents().only(onWakeUp)
	events.promptClear = field{}
	c := withoutGyro(0x7B, table(field{0x10, 0xE0}, 0, 0, 0, 0, 0, 26_700), events)
	c.pageBits, c.defaults, c.sensors[0].selfTestAxes = field{}, registers{0x12: 0x04}, uniform(6)
	return c
}

func iis2iclx() chipModel {
	events := lsm6dsoEvents().only(onWakeUp, onSingleTap, onDoubleTap)
	events.tapAxes[2] = field{}
	c := withoutGyro(0x6B, table(field{0x10, 0xF0}, lsm6dsrRates[:8]...), events)
	c.sensors[0].outputs, c.sensors[0].scale = wordsAt28[:2], table(field{0x10, 0x0C}, 0.015, 0.122, 0.031, 0.061)
	return c
}

// lsm6dsvRate takes the control register of a sensor. The other sets of rates in
// high-accuracy mode are recalled.
func lsm6dsvRate(reg byte, slowestInLowPower float64) setting {
	const highAccuracy, firstLowPower, lastLowPower = 1, 4, 6
	odr := field{reg, 0x0F}
	usual := table(odr, 0, 0, 7.5, 15, 30, 60, 120, 240, 480, 960, 1920, 3840, 7680)
	return func(r *registers) float64 {
		switch mode := r.get(field{reg, 0x70}); {
		case mode == highAccuracy:
			return usual(r) * table(field{0x62, 0x03}, 1, 125./120, 100./120, 1)(r)
		case mode >= firstLowPower && mode <= lastLowPower && r.get(odr) == 1:
			return slowestInLowPower
		}
		return usual(r)
	}
}

func lsm6dsv() chipModel {
	c := lsm6dsoFamily(0x70, nil, lsm6dsvEvents())
	c.defaults, c.resets, c.pedometer = registers{0x12: 0x04}, []field{{0x12, 0x01}, {0x01, 0x04}}, nil
	c.threeWire, c.activeLow = field{0x03, 0x04}, field{0x03, 0x10}
	c.sources = []field{{0x45, 0x08}, {0x47, 0x40}}
	c.readOnly = []span{{0x1A, 0x1D}, {0x2E, 0x3B}, {0x40, 0x4B}, {0x4F, 0x4F}, {0x78, 0x7E}}
	accel, gyro := &c.sensors[0], &c.sensors[1]
	accel.rate, accel.scale = lsm6dsvRate(0x10, 1.875), table(field{0x17, 0x03}, 0.061, 0.122, 0.244, 0.488)
	accel.highPass.onOutputs, accel.selfTest = field{0x18, 0x10}, table(field{0x19, 0x03}, 0, accelTest, -accelTest)
	gyro.rate = lsm6dsvRate(0x11, 0)
	gyro.scale = when(field{0x15, 0x08}, fixed(140), table(field{0x15, 0x07}, 4.375, 8.75, 17.5, 35, 70, 70, 70, 70))
	gyro.highPass, gyro.selfTest = filterModel{}, table(field{0x19, 0x0C}, 0, gyroTest, -gyroTest)
	gyro.settling = settling{selfTest: 100 * ms}
	return c
}
