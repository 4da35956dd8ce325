package sim

import "fmt"

// An analog part has no registers. It is modelled as a chip all the same, with
// its pins as bits and the board's ADC as its outputs, hidden from the host.
var (
	powerDownPin = field{0x20, 0x01}
	selfTestPin  = field{0x20, 0x02}
	highPassPin  = field{0x20, 0x04}
	fullScalePin = field{0x20, 0x08}
)

// The ADC is taken to have 12 bits, to span a 3.3 V supply and to run at 100 Hz.
const (
	adcCounts      = 4096
	adcHz          = 100
	countsPerMilli = adcCounts / 3300. // per millivolt
	gyroReference  = 1862              // 1.5 V
)

func analogChip(s sensorModel) chipModel {
	s.rate, s.width = fixed(adcHz), fixed(12)
	return chipModel{analog: true, sensors: []sensorModel{classic(s)}}
}

// analogAccel takes the shares of the supply that 1 g moves an output by, with
// the full-scale pin low and high.
func analogAccel(low, high float64) chipModel {
	return analogChip(sensorModel{
		kind: Accel, zero: adcCounts / 2,
		scale:    table(fullScalePin, 1000/(low*adcCounts), 1000/(high*adcCounts)),
		selfTest: table(selfTestPin, 0, accelTest),
	})
}

// analogGyro takes the sensitivity of the unamplified outputs.
func analogGyro(millivoltsPerDPS float64) chipModel {
	return analogChip(sensorModel{
		kind: Gyro, zero: gyroReference,
		scale:    fixed(1000 / (millivoltsPerDPS * countsPerMilli)),
		selfTest: table(selfTestPin, 0, gyroTest),
	})
}

// drivePin serves *PDON and its like.
func (b *Board) drivePin(word string) {
	if len(word) < 2 || word[2:] != "ON" && word[2:] != "OFF" {
		return
	}
	var pin field
	switch kind := b.handler.sensors[0].kind; {
	case word[:2] == "PD":
		pin = powerDownPin
	case word[:2] == "ST":
		pin = selfTestPin
	case word[:2] == "HP" && kind == Gyro:
		pin = highPassPin
	case word[:2] == "FS" && kind == Accel:
		pin = fullScalePin
	default:
		return
	}
	b.pins.flag(pin, word[2:] == "ON")
	b.applyPins()
}

func (b *Board) applyPins() {
	if c := b.chips[0]; c.analog {
		c.write(powerDownPin.reg, b.pins[powerDownPin.reg])
	}
}

// appendAnalogLine appends the counts of the outputs that the part has.
func (b *Board) appendAnalogLine(line []byte, s *sensorModel, counts words) []byte {
	dialect := b.options.Dialect
	pair := func(label string, count int32) {
		line = fmt.Appendf(line, "%s=%*d ", label, dialect.AnalogWidth, count)
	}
	if dialect.AnalogPinLabels && s.kind == Gyro {
		pair("VREF", gyroReference)
	}
	for _, letter := range b.handler.analogAxes {
		axis := letter - 'X'
		if !dialect.AnalogPinLabels {
			pair(string(letter), counts[axis])
			continue
		}
		pair(fmt.Sprint("OUT", axis+1), counts[axis])
		if s.kind == Gyro {
			amplified := gyroReference + 4*(counts[axis]-gyroReference)
			pair(fmt.Sprint("4OUT", axis+1), min(max(amplified, 0), adcCounts-1))
		}
	}
	return line
}
