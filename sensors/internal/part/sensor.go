package part

import (
	"cmp"
	"math"
	"slices"
)

// Kind is what a sensor measures.
type Kind int

const (
	Accel Kind = iota
	Gyro
	Magn
	Pressure
	Humidity
)

// Kinds lists them all.
var Kinds = []Kind{Accel, Gyro, Magn, Pressure, Humidity}

const gravity = 9.80665 // m/s²

var kinds = [...]struct {
	folder, channel string
	toIIO           float64 // from the unit of ST's sensitivities to IIO's
}{
	Accel:    {"accel", "accel", gravity / 1000},   // mg to m/s²
	Gyro:     {"gyro", "anglvel", math.Pi / 180e3}, // mdps to rad/s
	Magn:     {"magn", "magn", 1e-3},               // mgauss to gauss
	Pressure: {"pressure", "pressure", 0.1},        // hPa to kPa
	Humidity: {"humidity", "humidityrelative", 1e3},
}

// Folder is the kind's name in the tree.
func (k Kind) Folder() string { return kinds[k].folder }

// Channel is IIO's name for the kind.
func (k Kind) Channel() string { return kinds[k].channel }

// Sensor is one quantity that a chip measures. It becomes one IIO device.
type Sensor struct {
	Kind Kind
	Out  Output

	// Rates are tried in order. One that repeats an earlier frequency is
	// recognised in the registers but never written.
	Rates     []Rate
	Power     Field     // the part of a rate's settings that only switches the sensor on
	Axes      Field     // enable bits
	Preferred []Setting // the best mode, for a sensor that the driver switches on

	FullScale Field
	Ranges    []Span
	Modes     []Mode
	Curve     *Curve // a per-chip calibration, in place of Ranges

	Ready           Field
	UnreliableReady bool  // a read may leave Ready set, so it does not prove a new sample
	BDU             Field // block data update: a word cannot change between its bytes
	Latches         bool  // as if BDU were always set
	Swap            Field // exchanges each word's bytes
	SelfTest        SelfTest

	Temp  *Temp
	FIFO  *FIFO
	Steps *Steps

	Choices   []Choice
	Procedure *Procedure // nil without a self-test

	followsGyro bool    // while the chip's gyroscope runs, this runs at its rate
	tuning      []Field // other fields whose change unsettles samples
	settling    settling
	detectors   detectors
}

// Rate is a sampling frequency, and the settings that together give it. The
// first is the rate's own field.
type Rate struct {
	Hz   float64
	When []Setting
	also []Setting // made along with them, but no part of recognising the rate

	foreign bool // recognised, but not safe to write
}

// Span is one range: its code and ST's sensitivity for the whole, unshifted
// word. Z is set where that axis has a sensitivity of its own.
type Span struct {
	Code    byte
	Gain, Z float64
	alias   byte // a second code with the same meaning, or 0
}

// Mode replaces the ranges' sensitivities, in their order, while it holds.
type Mode struct {
	When  []Setting
	Gains []float64
}

// SelfTest holds the codes of the two directions; 0 is off, and stands for a
// direction that the part lacks.
type SelfTest struct {
	Field
	Positive, Negative byte
}

// Steps is a step counter.
type Steps struct {
	Count  Output
	Enable Field
	Needs  Setting // besides Enable
	MinHz  float64 // it counts nothing at a slower rate
	Absent string  // why there is none after all, on a part whose frames have room for one
}

// RateIn is the rate that the sensor's own fields give, if it is on.
func (s *Sensor) RateIn(r *Registers) (Rate, bool) {
	i := slices.IndexFunc(s.Rates, func(candidate Rate) bool { return r.Hold(candidate.When...) })
	if i < 0 {
		return Rate{}, false
	}
	return s.Rates[i], true
}

// DormantRate is the rate at which a sensor with a power switch would run.
func (s *Sensor) DormantRate(r Registers) (Rate, bool) {
	on, ok := s.switchIn(s.Rates[0])
	if !ok {
		return Rate{}, false
	}
	r.Put(on)
	return s.RateIn(&r)
}

func (s *Sensor) switchIn(r Rate) (Setting, bool) {
	for _, w := range r.When {
		if s.Power.Exists() && w.Field == s.Power {
			return w, true
		}
	}
	return Setting{}, false
}

// OfferedRates has each frequency once, rising.
func (s *Sensor) OfferedRates() []Rate {
	rates := slices.DeleteFunc(slices.Clone(s.Rates), func(r Rate) bool { return r.foreign })
	slices.SortStableFunc(rates, func(a, b Rate) int { return cmp.Compare(a.Hz, b.Hz) })
	return slices.CompactFunc(rates, func(a, b Rate) bool { return a.Hz == b.Hz })
}

// NearestRate is the offered rate that is closest to hz.
func (s *Sensor) NearestRate(hz float64) Rate {
	return slices.MinFunc(s.OfferedRates(), func(a, b Rate) int { return cmp.Compare(math.Abs(a.Hz-hz), math.Abs(b.Hz-hz)) })
}

// Start gives a rate's settings, with the one that starts the sensor last.
func (s *Sensor) Start(r Rate) []Setting {
	settings := slices.Concat(r.When, r.also)
	slices.Reverse(settings)
	if on, ok := s.switchIn(r); ok {
		settings = append(settings, on)
	}
	return settings
}

// Off gives the settings that switch the sensor off.
func (s *Sensor) Off() []Setting {
	on, ok := s.switchIn(s.Rates[0])
	if !ok {
		on = s.Rates[0].When[0]
	}
	if on.Value == 0 { // a magnetometer's mode: 0 is continuous, and the last code is idle
		return []Setting{on.Set()}
	}
	return []Setting{on.Is(0)}
}

// Scale is IIO's scale for an axis, in one range and mode. It is NaN for a
// range code that is not documented.
func (s *Sensor) Scale(span, mode, axis int) float64 {
	if span < 0 {
		return math.NaN()
	}
	gain := s.Ranges[span].Gain
	if z := s.Ranges[span].Z; axis == 2 && z != 0 {
		gain = z
	}
	if mode >= 0 {
		gain = s.Modes[mode].Gains[span]
	}
	return math.Ldexp(gain*kinds[s.Kind].toIIO, s.Out.Shift)
}

func (s *Sensor) spanIn(r *Registers) int {
	code := r.Get(s.FullScale)
	return slices.IndexFunc(s.Ranges, func(sp Span) bool { return sp.Code == code || sp.alias == code && code != 0 })
}

func (s *Sensor) modeIn(r *Registers) int {
	return slices.IndexFunc(s.Modes, func(m Mode) bool { return r.Hold(m.When...) })
}
