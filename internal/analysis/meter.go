package analysis

import (
	"math"

	"emotionfs/internal/spectrum"
)

const (
	// leadLength is how many samples a meter looks at before it chooses the
	// period and the length of a segment.
	leadLength = 1 << 16

	minSegment, maxSegment = 32, 1 << 14
	minSegments            = 5
)

// timing is what is known of a channel's times beforehand.
type timing struct {
	timed, hostTimes bool
	givenHz          float64 // by the user, for want of usable times
	vouched          *testimony
}

// A meter takes one channel's samples, and holds few of them.
type meter struct {
	timing
	times  []int64 // not measured yet
	values []float64

	started   bool
	even      bool // the times are made up, from givenHz
	untrusted bool // the times are of no use, and no rate was given

	timeline timeline
	moments  moments
	welch    *spectrum.Welch
	segment  int
	allan    allan
	trace    trace
}

// add takes a column of rows, with NaN where it has no sample.
func (m *meter) add(times []int64, values []float64) {
	for i, value := range values {
		if !math.IsNaN(value) {
			m.times, m.values = append(m.times, times[i]), append(m.values, value)
		}
	}
	if m.started || len(m.times) >= leadLength {
		m.flush()
	}
}

func (m *meter) flush() {
	if len(m.times) == 0 {
		return
	}
	if !m.started {
		m.start()
	}
	if m.even {
		for i := range m.times {
			m.times[i] = evenTime(m.moments.count+int64(i), m.givenHz)
		}
	}
	m.moments.add(m.values)
	from, afterGap := 0, false
	for i, time := range m.times {
		if !m.timeline.follows(time) && !m.untrusted {
			m.measure(from, i, afterGap)
			m.welch.Break()
			m.allan.gap()
			from, afterGap = i, true
		}
	}
	m.measure(from, len(m.times), afterGap)
	m.times, m.values = m.times[:0], m.values[:0]
}

func evenTime(sample int64, hz float64) int64 { return int64(math.Round(float64(sample) * 1e9 / hz)) }

func (m *meter) measure(from, to int, afterGap bool) {
	if from < to {
		m.trace.add(m.times[from:to], m.values[from:to], afterGap)
		m.welch.Add(m.values[from:to])
		m.allan.add(m.values[from:to])
	}
}

// start tries the times of the lead, to see how they are best taken.
func (m *meter) start() {
	m.started = true
	m.timeline = timeline{period: usualInterval(m.times)}
	if m.vouched != nil {
		m.timeline = timeline{period: 1e9 / m.vouched.hz, vouched: m.vouched}
	}
	runs := []int{len(m.times)}
	if !m.timed {
		m.timeline.period = 1e9 / m.givenHz
	} else if m.timeline.period <= 0 {
		m.untrusted = true
	} else {
		trial := m.timeline
		runs = []int{0}
		for _, time := range m.times {
			if !trial.follows(time) {
				runs = append(runs, 0)
			}
			runs[len(runs)-1]++
		}
		m.untrusted = trial.uneven(m.hostTimes && m.vouched == nil) && !trial.changed || trial.beats(runs)
		if !trial.changed {
			m.timeline.period = trial.measuredPeriod()
		}
	}
	if m.untrusted && m.givenHz > 0 {
		m.untrusted, m.even = false, true
		m.timeline, runs = timeline{period: 1e9 / m.givenHz}, []int{len(m.times)}
	}
	m.segment = chooseSegment(runs)
	m.welch = spectrum.NewWelch(m.segment)
}

// chooseSegment takes the longest of which the runs between gaps hold several,
// and which leaves no more than half of the samples unused.
func chooseSegment(runs []int) int {
	segment := maxSegment
	for ; segment > minSegment; segment /= 2 {
		var segments, used, all int
		for _, run := range runs {
			if all += run; run >= segment {
				segments += 2*run/segment - 1
				used += run
			}
		}
		if segments >= minSegments && 2*used >= all {
			break
		}
	}
	return segment
}

// moments sums batches about their own means, so that a small noise on a large
// level keeps its digits.
type moments struct {
	count         int64
	mean, squares float64
	min, max      float64
	fractions     bool // some value is not a whole number
}

func (m *moments) add(values []float64) {
	if m.count == 0 {
		m.min, m.max = values[0], values[0]
	}
	var sum, squares float64
	for _, value := range values {
		sum += value - values[0]
		if value < m.min {
			m.min = value
		} else if value > m.max {
			m.max = value
		}
		m.fractions = m.fractions || value != math.Trunc(value)
	}
	n, before := float64(len(values)), float64(m.count)
	mean := values[0] + sum/n
	for _, value := range values {
		squares += (value - mean) * (value - mean)
	}
	shift := mean - m.mean
	m.count += int64(len(values))
	m.mean += shift * (n / (before + n))
	m.squares += squares + shift*shift*before*n/(before+n)
}
