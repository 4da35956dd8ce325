package analysis

import (
	"math"
	"slices"

	"emotionfs/internal/recording"
)

const (
	maxListedGaps = 1000

	// An interval is regular between these parts of the period.
	shortest, longest = 0.6, 1.5

	// The rate has changed after so many irregular intervals in a row, or when
	// a block of regular ones is off by that part.
	oddRunLimit, blockLength, rateTolerance = 64, 256, 0.12
)

// A timeline finds the rate and the gaps in the times of one channel.
type timeline struct {
	period float64 // in nanoseconds, to judge intervals by
	known  bool    // the period is not a guess, so no run of gaps casts doubt on it

	count       int64
	first, last int64

	regular, block stretch
	short, long    int64 // intervals
	oddRun         int
	changed        bool
	changedAt      int64

	missing, gapCount int64
	gaps              []recording.Gap
	owed              int64 // of the newest gap, what may yet turn out to be only late
}

// A stretch is some intervals, added up.
type stretch struct {
	intervals int64
	ns        float64
}

func (s *stretch) add(ns float64) { s.intervals, s.ns = s.intervals+1, s.ns+ns }

func (s stretch) period() float64 { return s.ns / float64(s.intervals) }

// usualInterval is the median, which gaps do not move.
func usualInterval(times []int64) float64 {
	if len(times) < 2 {
		return 0
	}
	intervals := make([]int64, len(times)-1)
	for i := range intervals {
		intervals[i] = times[i+1] - times[i]
	}
	slices.Sort(intervals)
	return float64(intervals[(len(intervals)-1)/2])
}

// follows takes the next time, and tells whether it is one period after the last.
func (t *timeline) follows(time int64) bool {
	last := t.last
	t.last = time
	if t.count++; t.count == 1 {
		t.first = time
		return true
	}
	interval := float64(time - last)
	if interval <= shortest*t.period || interval >= longest*t.period {
		t.irregular(last, interval)
		return false
	}
	t.oddRun, t.owed = 0, 0
	t.regular.add(interval)
	if t.block.add(interval); t.block.intervals == blockLength {
		if math.Abs(t.block.period()/t.period-1) > rateTolerance {
			t.change(time - int64(t.block.ns))
		}
		t.block = stretch{}
	}
	return true
}

func (t *timeline) irregular(last int64, interval float64) {
	isLong := interval > t.period
	if !isLong || !t.known {
		if t.oddRun++; t.oddRun == oddRunLimit {
			t.change(last - int64(oddRunLimit*interval))
		}
	}
	if !isLong {
		t.short++
		t.catchUp()
		return
	}
	t.long++
	t.owed = max(1, int64(math.Round(interval/t.measuredPeriod()))-1)
	t.missing += t.owed
	if t.gapCount++; len(t.gaps) < maxListedGaps {
		t.gaps = append(t.gaps, recording.Gap{AfterNs: last, BeforeNs: t.last, Samples: t.owed})
	}
}

// catchUp takes back a sample of the newest gap: a short interval straight after
// a long one shows that it came late, and was not lost.
func (t *timeline) catchUp() {
	if t.owed == 0 {
		return
	}
	t.owed, t.missing = t.owed-1, t.missing-1
	if listed := int64(len(t.gaps)) == t.gapCount; listed && t.owed == 0 {
		t.gaps = t.gaps[:len(t.gaps)-1]
	} else if listed {
		t.gaps[len(t.gaps)-1].Samples--
	}
	if t.owed == 0 {
		t.gapCount--
	}
}

func (t *timeline) change(at int64) {
	if !t.changed {
		t.changed, t.changedAt = true, max(at, t.first)
	}
}

func (t *timeline) measuredPeriod() float64 {
	if t.regular.intervals == 0 || t.known && t.regular.intervals < t.long {
		return t.period
	}
	return t.regular.period()
}

// uneven tells that jitter cannot be told from loss. Times of arrival do not get
// the benefit of the doubt: a program that looks every 50 ms for samples that
// are 67 ms apart seems to lose every fourth.
func (t *timeline) uneven(hostTimes bool) bool {
	odd := t.short
	if hostTimes {
		odd += t.long
	}
	return odd > max(2, t.count/20)
}

func (t *timeline) equals(other *timeline) bool {
	return t.count == other.count && t.first == other.first && t.last == other.last && slices.Equal(t.gaps, other.gaps)
}
