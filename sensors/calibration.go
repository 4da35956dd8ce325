package sensors

import (
	"context"

	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/part"
)

// calibrate reads the curves that the factory stored in the chip.
func (s *sensor) calibrate(ctx context.Context) error {
	if s.spec.Curve == nil {
		return nil
	}
	for i, c := range []*part.Curve{s.spec.Curve, s.spec.Temp.Curve} {
		var r registers
		if err := s.chip.readInto(ctx, &r, c.Registers()); err != nil {
			return err
		}
		s.calibration[i] = iio.Conversion(c.Conversion(&r))
	}
	return nil
}
