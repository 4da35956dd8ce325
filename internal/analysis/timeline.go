package analysis

import (
	"cmp"
	"math"
	"slices"

	"emotionfs/internal/recording"
)

const (
	maxListedGaps = 1000

	// An interval is regular between these parts of the period.
	// A sensor in the frames of a faster one has their timestamps, and may take 2 or 3
	// of them, or 1 or 2. Only a manifest can tell the second from loss.
	shortest, longest, shortestBeat = 0.6, 1.55, 0.45

	// The rate has changed after so many irregular intervals in a row, or when
	// a block of regular ones is off by that part.
	oddRunLimit, blockLength, rateTolerance = 64, 256, 0.12
)

// A timeline finds the rate and the gaps in the times of one channel.
type timeline struct {
	period  float64    // in nanoseconds, to judge intervals by
	vouched *testimony // nil without a manifest

	count       int64
	first, last int64

	regular, block      stretch
	short, long, single int64 // intervals; the last are the long ones that lack one sample
	oddRun              int
	changed             bool
	changedAt           int64

	missing, gapCount int64
	gaps              []recording.Gap
	owed              int64 // of the newest gap, what may yet turn out to be only late
}

// A testimony is what record found. Where most samples are lost, or the intervals
// beat, the times alone do not show it.
type testimony struct {
	hz      float64
	longest float64         // interval that is no gap
	gaps    map[int64]int64 // their samples, by the time before each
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
	if !t.isRegular(last, interval) {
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

func (t *timeline) isRegular(last int64, interval float64) bool {
	v := t.vouched
	switch {
	case v != nil && v.gaps[last] > 0 && interval > t.period:
		return false
	case v != nil && v.longest > 1.1*t.period:
		return shortestBeat*t.period < interval && interval < max(longest*t.period, 1.02*v.longest)
	}
	return shortest*t.period < interval && interval < longest*t.period
}

func (t *timeline) irregular(last int64, interval float64) {
	isLong := interval > t.period
	if !isLong || t.vouched == nil {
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
	if t.vouched != nil {
		t.owed = cmp.Or(t.vouched.gaps[last], t.owed)
	}
	if t.missing += t.owed; t.owed == 1 {
		t.single++
	}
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
	if t.regular.intervals == 0 || t.vouched != nil && t.regular.intervals < t.long {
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

// beats tells that the gaps come as evenly as those of one clock seen through
// another: of one sample each, and after runs of two neighbouring lengths.
func (t *timeline) beats(runs []int) bool {
	const fewest = 10
	if t.vouched != nil || t.single < fewest || 10*t.single < 9*t.long {
		return false
	}
	lengths := map[int]int{}
	for _, run := range runs[1 : len(runs)-1] {
		lengths[run]++
	}
	for length, n := range lengths {
		if next := lengths[length+1]; next > 0 && 10*(n+next) >= 9*(len(runs)-2) {
			return true
		}
	}
	return false
}

func (t *timeline) equals(other *timeline) bool {
	return t.count == other.count && t.first == other.first && t.last == other.last && slices.Equal(t.gaps, other.gaps)
}
