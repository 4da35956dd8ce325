package record

import (
	"cmp"
	"math"

	"emotionfs/internal/recording"
)

// The causes that record adds to the daemon's.
const (
	causeDropped = "dropped" // record fell behind
	causeUnknown = "unknown" // the daemon's list no longer tells
	causeSilence = "silence" // the recording ended before the next sample came
)

const (
	// keptGaps is the length at which the daemon's list forgets its oldest.
	keptGaps = 1000
	// An interval is regular between these parts of the period.
	shortest, longest = 0.75, 1.5
	// A sensor in the frames of a faster one has their timestamps, so that its
	// intervals beat between these.
	shortestBeat, longestBeat = 0.45, 2.1
	// settledAfter is how many intervals give a better period than the nominal one.
	settledAfter = 16
)

// A witness is what the daemon tells of a stream, beside its samples.
type witness interface {
	counters() (counters, error)
	gaps() ([]recording.Gap, error)
	// rate may cost samples, where the firmware pauses a stream to read registers.
	rate() (hz float64, err error)
}

// counters are sums over all of a mount's sensors and readers.
type counters struct{ missed, dropped int64 }

// A lapse is what lies between two samples that are not a period apart.
type lapse struct {
	gaps  []recording.Gap
	newHz float64 // if the rate has changed
}

// A ledger finds the gaps in a stream. Those of the board are on the daemon's
// list. What a slow reader loses is only in a counter that all readers share, and
// a jump in the timestamps may also be a new rate, a sensor that was off or a step
// of the clock. So it takes both a jump and a rise of that counter.
type ledger struct {
	witness witness
	nominal float64 // in hertz
	period  float64 // in nanoseconds; 0 until known
	regular stretch // at this rate
	last    int64
	oddRun  int // intervals in a row that are too long, or if negative too short

	// What the witness last told.
	seen         counters
	accounted    int64           // of seen.dropped, what is booked or was another reader's
	listed       []recording.Gap // those that are still to come
	completeFrom int64           // the time from which listed has all
	latestHz     float64         // to a reader that is behind, that of samples yet to come
}

// A stretch is some intervals, added up.
type stretch struct{ intervals, ns, least, most int64 }

func (s *stretch) add(ns int64) {
	*s = stretch{s.intervals + 1, s.ns + ns, min(cmp.Or(s.least, ns), ns), max(s.most, ns)}
}

func (s stretch) period() float64 { return float64(s.ns) / float64(s.intervals) }

// newLedger takes the counters from before the stream was opened.
func newLedger(w witness, hz float64, before counters) ledger {
	l := ledger{witness: w, seen: before, accounted: before.dropped, latestHz: hz}
	l.tune(hz)
	return l
}

func (l *ledger) tune(hz float64) {
	if l.nominal, l.regular = hz, (stretch{}); hz > 0 {
		l.period = 1e9 / hz
	}
}

func isRegular(interval, period float64) bool {
	return period == 0 || shortest*period < interval && interval < longest*period
}

// isUsual also holds for an interval like those that were no gap before.
func (l *ledger) isUsual(ns int64) bool {
	return isRegular(float64(ns), l.period) || l.regular.least-l.regular.least/50 <= ns && ns <= l.regular.most+l.regular.most/50
}

func (l *ledger) measure(ns int64) {
	if l.regular.add(ns); l.regular.intervals >= settledAfter || l.nominal == 0 {
		l.period = l.regular.period()
	}
}

// annotate gives the samples of one read their lapses.
func (l *ledger) annotate(samples []sample) {
	earlier := l.seen
	if now, err := l.witness.counters(); err == nil {
		l.seen = now
	}
	asked := false
	for i := range samples {
		s, last := &samples[i], l.last
		if !asked && (l.seen.missed != earlier.missed || last != 0 && !l.isUsual(s.time-last)) {
			l.ask()
			asked = true
		}
		if l.last = s.time; last != 0 {
			s.lapse = l.explain(last, s.time)
		}
	}
	// A loss that was counted just after a read shows in the next, and no later.
	l.accounted = max(l.accounted, earlier.dropped)
}

func (l *ledger) ask() {
	var err error
	switch l.listed, err = l.witness.gaps(); {
	case err != nil:
		l.listed, l.completeFrom = nil, math.MaxInt64
	case len(l.listed) >= keptGaps:
		l.completeFrom = l.listed[0].AfterNs
	default:
		l.completeFrom = 0
	}
}

func (l *ledger) askRate() {
	if hz, err := l.witness.rate(); err == nil {
		l.latestHz = hz
	}
}

// explain is nil if nothing is amiss between the samples at those times.
func (l *ledger) explain(after, before int64) *lapse {
	var gaps []recording.Gap
	periods := int64(1)
	for ; len(l.listed) > 0 && l.listed[0].BeforeNs <= before; l.listed = l.listed[1:] {
		if gap := l.listed[0]; gap.AfterNs >= after {
			gaps, periods = append(gaps, gap), periods+gap.Samples
		}
	}
	interval := float64(before - after)
	if l.doubtsRate(after, before, gaps) {
		l.askRate()
	}
	switch {
	case l.showsNewRate(interval / float64(periods)):
		l.tune(l.latestHz)
		return &lapse{gaps, l.nominal}
	case len(gaps) == 0 && l.isUsual(before-after):
		l.measure(before - after)
		return nil
	case len(gaps) == 1 && gaps[0].AfterNs == after && gaps[0].BeforeNs == before, l.period == 0:
		return &lapse{gaps: gaps}
	}
	lost := recording.Gap{AfterNs: after, BeforeNs: before, Samples: int64(math.Round(interval/l.period)) - periods}
	if l.blame(&lost) {
		gaps = append([]recording.Gap{lost}, gaps...)
	} else if len(gaps) == 0 && shortestBeat*l.period < interval && interval < longestBeat*l.period {
		l.measure(before - after)
		return nil
	}
	return &lapse{gaps: gaps}
}

// doubtsRate never holds while all is well, nor for the gap that asking makes.
func (l *ledger) doubtsRate(after, before int64, gaps []recording.Gap) bool {
	const longerThanABeat = 3
	switch interval := float64(before - after); {
	case len(gaps) > 0:
		return gaps[0].Cause == "settings"
	case isRegular(interval, l.period):
		l.oddRun = 0
	case interval > l.period:
		l.oddRun = max(l.oddRun, 0) + 1
	default:
		l.oddRun = min(l.oddRun, 0) - 1
	}
	mayBeBlamed := !l.isUsual(before-after) && l.seen.dropped > l.accounted
	return mayBeBlamed || max(l.oddRun, -l.oddRun) == longerThanABeat
}

func (l *ledger) showsNewRate(interval float64) bool {
	if l.latestHz == l.nominal || l.latestHz == 0 {
		return false
	}
	period := 1e9 / l.latestHz
	return isRegular(interval, period) && math.Abs(interval-period) < math.Abs(interval-l.period)
}

// blame gives a jump in the timestamps its cause, if it is a loss.
func (l *ledger) blame(lost *recording.Gap) bool {
	dropped, listedAll := l.seen.dropped-l.accounted, lost.AfterNs >= l.completeFrom
	switch {
	case lost.Samples <= 0:
		return false
	case dropped > 0 && (listedAll || dropped >= lost.Samples):
		// The counter is exact, unless another reader has added to it.
		const estimateError = 0.02
		if float64(dropped) <= (1+estimateError)*float64(lost.Samples)+1 {
			lost.Samples = dropped
		}
		lost.Cause, l.accounted = causeDropped, l.accounted+lost.Samples
		return true
	}
	lost.Cause = causeUnknown
	return !listedAll
}
