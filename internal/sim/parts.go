package sim

import "time"

// Each function in the parts files returns a family's chip; its arguments are what tells the
// members apart. In a table of scales, a reserved code repeats a neighbour.

var (
	wordsAt28 = []byte{0x28, 0x2A, 0x2C}
	bytesAt29 = []byte{0x29, 0x2B, 0x2D}
	axesIn20  = [3]field{{0x20, 0x01}, {0x20, 0x02}, {0x20, 0x04}}
)

// The outputs' shift under self-test is within the limits of ST's examples.
const (
	accelTest = 300     // mg
	gyroTest  = 300_000 // mdps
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
