package acquire

import (
	"cmp"
	"slices"
	"sync"
	"time"

	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// maxScanBytes is the most output bytes that make one sample.
const maxScanBytes = 8

// maxSensors is the most that an adapter has: one of each kind.
const maxSensors = len(prefixes)

// scan is the output registers of one sample, word after word, each in address order.
type scan [maxScanBytes]byte

// word is one value of a sample.
type word struct {
	out   part.Output
	reg   byte // its first register
	start int  // its place in a scan
}

// Sensor is one quantity of a digital chip. It listens to the chip, so that
// sources know what its samples mean.
type Sensor struct {
	*Outlet
	Chip  *chip.Chip
	Index int // among the chip's sensors
	Spec  *part.Sensor
	nth   int    // among the adapter's
	words []word // in the order of a sample's values

	mu       sync.Mutex
	meaning  meaning
	newest   scan
	newestAt time.Time // zero unless a source is taking the samples
}

// meaning is what a sensor's samples mean for the time being.
type meaning struct {
	chip.Tuning
	units *iio.Units
	// suspended is why its samples cannot be used; empty if they can.
	suspended timeline.Cause
	// cause is why they last could not.
	cause   timeline.Cause
	version int // counts the changes
	since   time.Time
}

func (m *meaning) usable() bool { return m.Hz > 0 && m.suspended == "" }

// whyNot is the cause of a sample that cannot be used.
func (m *meaning) whyNot() timeline.Cause { return cmp.Or(m.suspended, m.cause) }

// validFrom is when the first sample that is good can arrive.
func (m *meaning) validFrom() time.Time {
	return later(m.SettledAt, m.since).Add(m.Period() + wireSlack)
}

func newSensor(outlet *Outlet, spec *part.Sensor, index, nth int) *Sensor {
	s := &Sensor{Outlet: outlet, Index: index, Spec: spec, nth: nth, meaning: meaning{suspended: timeline.Recovery}}
	size := 0
	add := func(out part.Output) {
		for _, reg := range out.Regs {
			s.words, size = append(s.words, word{out, reg, size}), size+out.Bytes
		}
	}
	if add(spec.Out); spec.Temp != nil && spec.Temp.InScan {
		add(spec.Temp.Out)
	}
	return s
}

func (s *Sensor) name() string { return s.Spec.Kind.Folder() }

func (s *Sensor) current() meaning {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.meaning
}

// State is as of the last read or write of the chip's settings. It needs no turn.
func (s *Sensor) State() part.State { return s.current().State }

// Suspend is chip.Listener's.
func (s *Sensor) Suspend(lost bool) {
	s.mu.Lock()
	if s.meaning.suspended == "" {
		if s.meaning.suspended = timeline.Settings; lost {
			s.meaning.suspended = timeline.Recovery
		}
	}
	s.mu.Unlock()
	s.forget()
	s.bell.ring()
}

// Retune is chip.Listener's.
func (s *Sensor) Retune(t chip.Tuning) {
	s.mu.Lock()
	m, now := &s.meaning, time.Now()
	if m.suspended == "" && t.State == m.State && t.SettledAt.Equal(m.SettledAt) {
		m.HoldsWords = t.HoldsWords
		s.mu.Unlock()
		return
	}
	units, cause := new(iio.Units), m.suspended
	for i, c := range t.Units {
		units[i] = iio.Conversion(c)
	}
	if cause == "" {
		cause = timeline.Settings
	}
	*m = meaning{Tuning: t, units: units, cause: cause, version: m.version + 1, since: now}
	s.mu.Unlock()

	s.track.Tune(t.Period(), now)
	s.tune(t.Period())
	s.expire()
	s.forget()
	s.bell.ring()
}

// Expire is chip.Listener's.
func (s *Sensor) Expire() { s.expire() }

// decode makes a sample of a scan.
func (s *Sensor) decode(bytes *scan, m *meaning) iio.Sample {
	sample := iio.Sample{Units: m.units}
	for i, w := range s.words {
		sample.Raw[i] = w.out.Value(bytes[w.start:w.start+w.out.Bytes], m.Swapped)
	}
	return sample
}

// remember keeps the scan that a source has just taken; a zero time forgets it.
func (s *Sensor) remember(bytes *scan, at time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.newest, s.newestAt = *bytes, at
}

// place finds an output register in a scan.
func (s *Sensor) place(reg byte) (int, bool) {
	i := slices.IndexFunc(s.words, func(w word) bool { return w.reg <= reg && reg < w.reg+byte(w.out.Bytes) })
	if i < 0 {
		return 0, false
	}
	return s.words[i].start + int(reg-s.words[i].reg), true
}

// recall gives a byte of the newest scan, unless the source has stalled.
func (s *Sensor) recall(place int) (byte, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.newest[place], !s.newestAt.IsZero() && time.Since(s.newestAt) < stallLimit(s.meaning.State)
}

// Pair is the accelerometer and the gyroscope of one chip, in one sample.
type Pair struct {
	*Outlet
	Accel, Gyro *Sensor
}

// inStep tells whether both run, and at one rate.
func (p *Pair) inStep() bool {
	hz := p.Accel.State().Hz
	return hz > 0 && hz == p.Gyro.State().Hz
}

// pairing joins the halves of a pair's samples.
type pairing struct {
	of    [2]*iio.Units
	units *iio.Units
}

func (p *pairing) join(accel, gyro *iio.Sample) iio.Sample {
	const axes = 3
	if of := [2]*iio.Units{accel.Units, gyro.Units}; of != p.of {
		p.of, p.units = of, new(*accel.Units)
		copy(p.units[axes:], gyro.Units[:axes])
	}
	sample := *accel
	sample.Units = p.units
	copy(sample.Raw[axes:], gyro.Raw[:axes])
	return sample
}

// pairListener passes a sensor's changes on to the pair that it is half of.
type pairListener struct {
	*Sensor
	pair *Pair
}

func (l pairListener) Retune(t chip.Tuning) {
	version := l.current().version
	if l.Sensor.Retune(t); l.current().version == version {
		return
	}
	defer l.pair.forget()
	defer l.pair.expire()
	period := part.PeriodOf(min(l.pair.Accel.State().Hz, l.pair.Gyro.State().Hz))
	l.pair.track.Tune(period, time.Now())
	l.pair.tune(period)
}

func (l pairListener) Suspend(lost bool) {
	l.Sensor.Suspend(lost)
	l.pair.forget()
}

func (l pairListener) Expire() {
	l.Sensor.Expire()
	l.pair.expire()
}
