package sim

// rates20 is the L3G family's rate field.
func rates20(hz ...float64) setting { return table(field{0x20, 0xC0}, hz...) }

func l3g(id byte, rate setting, modes ...fifoMode) chipModel {
	return chipModel{
		id: idRegister{0x0F, id}, defaults: registers{0x20: 0x07},
		selfClearing: []field{{0x24, 0x80}}, sources: []field{{0x31, 0x40}}, threeWire: field{0x23, 0x01},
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

func lsm9ds0Gyro() chipModel {
	c := l3gd20()
	c.sensors = c.sensors[:1]
	c.sensors[0].selfTest = table(field{0x23, 0x06}, 0, gyroTest, 0, -gyroTest)
	return c
}

func l3gd20h() chipModel {
	rate := when(field{0x39, 0x01}, rates20(12.5, 25, 50, 50), rates20(100, 200, 400, 800))
	c := l3g(0xD7, rate, bypass, untilFull, continuous, streamToFIFO, bypassToStream, reserved, dynamicStream, bypassToFIFO)
	c.resets = []field{{0x39, 0x04}}
	c.sensors[0].settling = settling{powerUp: 300 * ms, selfTest: 300 * ms}
	return c
}

func x3g4250d(scale setting) chipModel {
	c := l3g(0xD3, rates20(100, 200, 400, 800), bypass, untilFull, continuous)
	c.sensors[0].scale, c.sensors[0].bdu = scale, field{}
	return c
}
