package acquire

import (
	"math"
	"time"

	"emotionfs/sensors/internal/part"
)

// One frame carries every sensor of an adapter, and it is not known whose
// data-ready flag triggers it. So when their rates differ the frames are counted.

const (
	paceWindow = 150 * time.Millisecond
	paceFrames = 2
	// steadyCount is how many counts with a silence in them weigh as one without.
	steadyCount = 3
	// distinct is the least ratio at which two rates can be told apart, given
	// their oscillators' errors.
	distinct = 1.25
)

// pace is the rate of the frames.
type pace struct {
	of        rates
	hz        float64 // the nominal rate of the sensor that triggers them; 0 if unknown
	candidate float64 // what the last count gave
	evidence  int     // for that, from the counts in a row that gave it

	since, heard time.Time
	frames       int
	silence      time.Duration // the longest within this count
}

// interrupt keeps a count from spanning this moment.
func (p *pace) interrupt() { p.since = time.Time{} }

func (p *pace) beginCount(at time.Time) { p.since, p.heard, p.frames, p.silence = at, at, 0, 0 }

// observe counts a burst of frames, sent while the sensors had those rates.
func (p *pace) observe(running rates, frames int, arrived time.Time) {
	slowest, fastest := running.span()
	if running != p.of {
		*p = pace{of: running}
	}
	switch {
	case slowest == fastest:
		p.hz = fastest
		return
	case p.since.IsZero():
		p.beginCount(arrived)
		return
	}
	p.frames, p.silence, p.heard = p.frames+frames, max(p.silence, arrived.Sub(p.heard)), arrived
	elapsed := arrived.Sub(p.since)
	if elapsed < paceWindow || p.frames < paceFrames {
		return
	}
	counted, hz := float64(p.frames)/elapsed.Seconds(), fastest
	for _, rate := range running {
		if math.Abs(math.Log(rate/counted)) < math.Abs(math.Log(hz/counted)) {
			hz = rate
		}
	}
	if hz != p.candidate {
		p.candidate, p.evidence = hz, 0
	}
	// A silence is a hold-up or a loss. It makes the count tell less, but a host
	// that is always busy must get an answer too.
	if p.silence > 2*part.PeriodOf(hz)+maxAge {
		p.evidence++
	} else {
		p.evidence += steadyCount
	}
	// A busy host can spoil any count, and one that is too low would have a slow
	// sensor's samples repeated. So only the fastest rate is believed at once.
	if p.hz == 0 && hz == fastest || p.evidence >= 2*steadyCount {
		p.hz = hz
	}
	p.beginCount(arrived)
}

// share is a sensor's part of the frames.
type share struct {
	stride float64 // frames for each of its samples
	age    float64 // frames since the last one
	last   scan
	primed bool // last holds a sample
}

// isNew tells a frame with a new sample from one that repeats the last. Nominal
// rates are no exact multiples, so a change of value decides, and the count of
// frames only where the value stands still.
func (s *share) isNew(bytes *scan) bool {
	switch s.age++; {
	case s.stride < distinct:
	case !s.primed: // of unknown age
		s.age, s.last, s.primed = 0, *bytes, true
		return false
	case *bytes != s.last:
		s.age, s.last = 0, *bytes
	case s.age > s.stride+max(1, s.stride/2):
		s.age -= s.stride
	default:
		return false
	}
	return true
}
