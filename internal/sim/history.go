package sim

import (
	"sort"
	"time"
)

// maxRuns is how many restarts of its clock a sensor remembers.
const maxRuns = 10_000

// A clock gives the times of evenly spaced samples.
type clock struct {
	hz    float64
	epoch time.Duration // tick n is at epoch + n/hz
	tick  int64         // the next one
}

func (c clock) nextSample() time.Duration {
	if c.hz == 0 {
		return never
	}
	return c.epoch + time.Duration(float64(c.tick)/c.hz*float64(time.Second))
}

// A run is a clock as it stood before the sample numbered first.
type run struct {
	first int64
	clock
}

// beginRun notes that the sensor's next samples follow c.
func (s *sensor) beginRun(c clock) {
	if last := len(s.runs) - 1; last >= 0 && s.runs[last].first == s.signal.count {
		s.runs = s.runs[:last]
	} else if len(s.runs) == maxRuns {
		s.runs = s.runs[1:]
	}
	s.runs = append(s.runs, run{s.signal.count, c})
}

// SampleCount returns how many samples a sensor has taken since [New], read or
// not and settled or not. That is also the number of its next one.
func (b *Board) SampleCount(k Kind) int64 {
	b.lock()
	defer b.unlock()
	if s := b.chip(k).sensor(k); s != nil {
		return s.signal.count
	}
	return 0
}

// SampleTime returns when a sensor took sample n, or the zero time if it has not.
func (b *Board) SampleTime(k Kind, n int64) time.Time {
	b.lock()
	defer b.unlock()
	s := b.chip(k).sensor(k)
	if s == nil || n >= s.signal.count {
		return time.Time{}
	}
	later := sort.Search(len(s.runs), func(i int) bool { return s.runs[i].first > n })
	if later == 0 {
		return time.Time{}
	}
	r := s.runs[later-1]
	r.tick += n - r.first
	return b.born.Add(r.nextSample())
}
