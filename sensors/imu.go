package sensors

import (
	"context"
	"slices"
	"strings"
	"sync/atomic"

	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/part"
)

// imu shows the accelerometer and the gyroscope of one chip in one scan.
type imu struct {
	*acquire.Pair
	accel, gyro *sensor
}

func (m imu) device(dropped *atomic.Uint64) *iio.Device {
	channels, rates := append(m.accel.axes(), m.gyro.axes()...), m.rates()
	return &iio.Device{
		Folder: "imu", Name: strings.ToLower(m.accel.Chip.Spec.Part) + "_imu",
		Channels: channels, Attrs: append(m.rateAttrs(rates), gapsAttr(m.Outlet)),
		Buffer: newBuffer(m.Outlet, m.accel.session.ForPair(), iio.BufferConfig{
			Channels: channels, TopRate: rates[len(rates)-1].Hz, Dropped: dropped,
			Rate: func(ctx context.Context) (float64, error) {
				return acquire.Fetch(ctx, m.accel.withSettings, func() (float64, error) { return m.rate(), nil })
			},
		}),
	}
}

// rates are those of the gyroscope that the accelerometer can have too.
func (m imu) rates() []part.Rate {
	follows := m.accel.Chip.Spec.Follows(m.accel.Index, m.gyro.Index)
	return slices.DeleteFunc(slices.Clone(m.gyro.Spec.OfferedRates()), func(r part.Rate) bool {
		return !follows && m.accel.Spec.NearestRate(r.Hz).Hz != r.Hz
	})
}

// rate is that of a stream opened now, where only one of the sensors runs.
func (m imu) rate() float64 { return max(m.accel.State().Hz, m.gyro.State().Hz) }

func (m imu) rateAttrs(rates []part.Rate) []iio.Attr {
	c := m.accel.Chip
	var items []item
	for _, r := range rates {
		// The gyroscope first, since the accelerometer may follow it.
		items = append(items, rateItem(r.Hz, func(ctx context.Context) error {
			if err := c.SetRate(ctx, m.gyro.Index, r); err != nil || c.Spec.Follows(m.accel.Index, m.gyro.Index) && m.accel.State().Hz == r.Hz {
				return err
			}
			return c.SetRate(ctx, m.accel.Index, m.accel.Spec.NearestRate(r.Hz))
		}))
	}
	off := func(ctx context.Context) error {
		if err := c.SwitchOff(ctx, m.gyro.Index); err != nil {
			return err
		}
		return c.SwitchOff(ctx, m.accel.Index)
	}
	return menu{
		name: "sampling_frequency",
		present: func() (string, error) {
			if slower := min(m.accel.State().Hz, m.gyro.State().Hz); slower != 0 && slower != m.rate() {
				return "", m.Unequal()
			}
			return iio.NewDecimal(m.rate()).String(), nil
		},
		items:    func() []item { return items },
		unlisted: []item{rateItem(0, off)},
	}.attrs(m.accel)
}
