package sensors

import (
	"context"
	"math"

	"emotionfs/internal/iio"
)

// calibrate reads the curves that the factory stored in the chip.
func (s *sensor) calibrate(ctx context.Context) error {
	if s.spec.curve == nil {
		return nil
	}
	for i, c := range []*curve{s.spec.curve, s.spec.temp.curve} {
		var r registers
		regs := []byte{c.words[0], c.words[0] + 1, c.words[1], c.words[1] + 1, c.values[0], c.values[1]}
		if c.topBits[0].exists() {
			regs = append(regs, c.topBits[0].reg)
		}
		if err := s.chip.readInto(ctx, &r, regs); err != nil {
			return err
		}
		s.calibration[i] = c.conversion(&r)
	}
	return nil
}

// conversion gives thousandths of the curve's unit, as IIO has it for both
// humidity and temperature. The scale is NaN if the two points make no line.
func (c *curve) conversion(r *registers) iio.Conversion {
	var x, y [2]float64
	for i := range 2 {
		x[i] = float64(output{}.value(r[c.words[i]:c.words[i]+2], false))
		y[i] = 1000 * float64(int(r.get(c.topBits[i]))<<8|int(r[c.values[i]])) / c.perUnit
	}
	if x[0] == x[1] || y[0] == y[1] {
		return iio.Conversion{Scale: math.NaN()}
	}
	scale := (y[1] - y[0]) / (x[1] - x[0])
	return iio.Conversion{Offset: y[0]/scale - x[0], Scale: scale}
}
