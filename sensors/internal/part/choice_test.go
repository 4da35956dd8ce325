package part

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
	"testing"
)

func (f *fixture) choice(name string) *Choice {
	return &f.Choices[slices.IndexFunc(f.Choices, func(c Choice) bool { return c.Name == name })]
}

func optionText(o Option) string { return cmp.Or(o.Label, fmt.Sprintf("%.4g", o.Hz)) }

func TestChoicesHaveSTsCodes(t *testing.T) {
	for _, c := range []struct {
		part            string
		kind            Kind
		registers, name string
		offered         string // with the chosen one in brackets
		pick, want      string
	}{
		{"LIS3DH", Accel, "20=57", HighPass, "[0] 0.25 0.5 1 2", "0.5", "21=28"},
		{"LIS3DH", Accel, "20=57 21=48", HighPass, "0 0.25 0.5 1 2", "2", "21=08"},
		{"LIS3DH", Accel, "20=57 23=08", PowerMode, "low_power normal [high_resolution]", "low_power", "20=5F 23=00"},
		{"LIS3DH", Accel, "20=97", PowerMode, "[normal] high_resolution", "high_resolution", "20=97 23=08"},
		{"LIS331DLH", Accel, "20=37 21=11", HighPass, "0 1 2 [4] 8", "0", "21=01"},
		{"LIS2HH12", Accel, "20=3F", LowPass, "[0] 0.25 1 2 11.11", "11.11", "20=BF 21=40"},
		{"LIS2HH12", Accel, "20=3F", HighPass, "[0] 0.25 1 2 11.11", "1", "21=24"},
		{"LIS2DW12", Accel, "20=54", LowPass, "5 10 25 [50]", "10", "25=80"},
		{"LIS2DW12", Accel, "20=54 25=C8", HighPass, "0 [5] 10 25", "0", "25=00"},
		{"LIS2DW12", Accel, "20=54", PowerMode, "low_power_1 low_power_2 low_power_3 low_power_4 [high_performance]", "low_power_3", "20=52"},
		{"LIS2DW12", Accel, "20=74", PowerMode, "[high_performance]", "high_performance", "20=74"},
		{"LSM6DSL", Accel, "10=40", LowPass, "0.26 1.04 2.08 11.56 26 [52]", "2.08", "17=80"},
		{"LSM6DSL", Accel, "10=40 17=80", HighPass, "[0] 0.26 1.04 11.56 26", "0.26", "17=64"},
		{"LSM6DSL", Accel, "10=30", PowerMode, "low_power [high_performance]", "low_power", "15=10"},
		{"LSM6DSL", Accel, "10=50 15=10", PowerMode, "[normal] high_performance", "high_performance", "15=00"},
		{"LSM6DSL", Accel, "10=60 15=10", PowerMode, "[high_performance]", "high_performance", "15=10"},
		{"LSM6DSL", Accel, "10=B0 15=10", PowerMode, "[low_power]", "low_power", "15=10"},
		{"LSM6DSL", Gyro, "11=40", PowerMode, "normal [high_performance]", "normal", "16=80"},
		{"LSM6DSL", Gyro, "11=40", HighPass, "[0] 0.016 0.065 0.26 1.04", "0.26", "16=60"},
		{"LSM6DS3", Gyro, "11=40", HighPass, "[0] 0.0081 0.0324 2.07 16.32", "16.32", "16=70"},
		{"LSM6DSO", Accel, "10=40", LowPass, "0.13 0.26 0.52 1.04 2.311 5.2 10.4 26 [52]", "5.2", "10=42 17=40"},
		{"LSM6DSO", Accel, "10=40 14=80", PowerMode, "normal high_performance [ultra_low_power]", "normal", "14=00 15=10"},
	} {
		f := newFixture(t, c.part, c.kind, c.registers)
		choice, hz := f.choice(c.name), f.state().Hz
		chosen, known := f.Chosen(choice, &f.r, hz)
		var offered []string
		for _, o := range f.Options(choice, &f.r, hz) {
			text := optionText(o)
			if text == c.pick {
				f.apply(o.Settings, nil)
			}
			if known && o.same(chosen) {
				text = "[" + text + "]"
			}
			offered = append(offered, text)
		}
		if got := strings.Join(offered, " "); got != c.offered {
			t.Errorf("%v offers %s", c, got)
		}
		f.expect(c.want)
	}
}

func TestEveryOptionReadsBackAtEveryRate(t *testing.T) {
	eachSensor(t, func(t *testing.T, c *Chip, i int, s *Sensor) {
		for _, rate := range s.OfferedRates() {
			// The choices are made on top of each other, since they share fields.
			f := &fixture{T: t, Sensor: s, chip: c, index: i}
			f.r.Put(slices.Concat([]Setting{s.Axes.Set()}, s.Preferred, s.Start(rate))...)
			for _, choice := range slices.Concat(s.Choices, s.Choices) {
				start, before := f.r, f.state()
				for _, o := range s.Options(&choice, &start, rate.Hz) {
					f.r = start
					f.apply(o.Settings, c.Allows(&f.r))
					got, _ := s.Chosen(&choice, &f.r, rate.Hz)
					if after := f.state(); !got.same(o) || after.Hz != rate.Hz || (after == before) != (o.Settings == nil) {
						t.Errorf("%s %s at %v Hz reads back as %s, in state %+v", choice.Name, optionText(o), rate.Hz, optionText(got), after)
					}
				}
			}
		}
	})
}

func TestLowPowerAndHighResolutionAreNeverSetTogether(t *testing.T) {
	for _, registers := range []string{"20=5F", "20=57 23=08"} {
		f := newFixture(t, "LIS3DH", Accel, registers)
		for _, o := range f.Options(f.choice(PowerMode), &f.r, 100) {
			r, reversed := f.r, slices.Clone(o.Settings)
			slices.Reverse(reversed)
			for _, s := range f.chip.Order(&r, reversed) {
				r.Put(s)
				if err := f.chip.Allows(&r); err != nil {
					t.Errorf("from %s to %s: %v", registers, o.Label, err)
				}
			}
		}
	}
	if f := newFixture(t, "LIS3DH", Accel, "20=5F 23=08"); f.chip.Allows(&f.r) == nil {
		t.Error("both together are allowed")
	}
}
