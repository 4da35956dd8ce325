package part

import (
	"math"
	"slices"
)

// Output says where signed words are. An IIO raw value is the word >> Shift.
type Output struct {
	Regs      []byte // the first of each word: X, Y, Z, or the only one
	Bytes     int
	Shift     int
	BigEndian bool

	spare int // top bits that may or may not repeat the sign
}

// Value makes a raw value of a word's bytes, which are in address order.
func (o Output) Value(bytes []byte, swapped bool) int32 {
	var word uint32
	for i, b := range bytes {
		if o.BigEndian != swapped {
			i = len(bytes) - 1 - i
		}
		word |= uint32(b) << (8 * i)
	}
	unused := 32 - 8*len(bytes) + o.spare
	return int32(word<<unused) >> (unused + o.Shift)
}

func (o Output) covers(addr byte) bool {
	return slices.ContainsFunc(o.Regs, func(first byte) bool { return first <= addr && addr < first+byte(o.Bytes) })
}

// Conversion gives IIO's unit: (raw + Offset) × Scale.
type Conversion struct{ Offset, Scale float64 }

// Temp is a sensor's thermometer.
type Temp struct {
	Out       Output
	PerDegree float64 // of the whole word
	Zero      float64 // the temperature in °C at a word of 0
	Relative  bool    // Zero is not known
	Curve     *Curve  // in place of those three
	Enable    []Setting
	InScan    bool // sampled with the sensor's own value, and part of its stream
}

// TempConversion is for a thermometer without a Curve.
func (s *Sensor) TempConversion() Conversion {
	countsPerDegree := math.Ldexp(s.Temp.PerDegree, -s.Temp.Out.Shift)
	return Conversion{Offset: s.Temp.Zero * countsPerDegree, Scale: 1000 / countsPerDegree}
}

// Curve is a line through two points that the factory stored in the chip.
type Curve struct {
	words   [2]byte  // where the two 16-bit output words are
	values  [2]byte  // where the low bytes of the matching values are
	topBits [2]Field // their bits 8 and up
	perUnit float64
}

// Registers lists those that Conversion reads.
func (c *Curve) Registers() []byte {
	regs := addresses{c.words[0], c.words[0] + 1, c.words[1], c.words[1] + 1, c.values[0], c.values[1]}
	regs.add(c.topBits[:]...)
	return regs
}

// Conversion gives thousandths of the curve's unit, as IIO has it for both
// humidity and temperature. The scale is NaN if the two points make no line.
func (c *Curve) Conversion(r *Registers) Conversion {
	var x, y [2]float64
	for i := range 2 {
		x[i] = float64(Output{}.Value(r[c.words[i]:c.words[i]+2], false))
		y[i] = 1000 * float64(int(r.Get(c.topBits[i]))<<8|int(r[c.values[i]])) / c.perUnit
	}
	if x[0] == x[1] || y[0] == y[1] {
		return Conversion{Scale: math.NaN()}
	}
	scale := (y[1] - y[0]) / (x[1] - x[0])
	return Conversion{Offset: y[0]/scale - x[0], Scale: scale}
}
