package timeline

import (
	"math"
	"slices"
)

// A firmware that was stopped or busy sends the sample that is waiting as soon
// as it can. That tick is out of step: it is late by up to a period, and may
// carry another sensor's sample that the next tick carries again.

// longestLapse is for how many periods the ticks' phase can be carried on.
const longestLapse = 20

// hiatus is such a stop. Its cause is empty if there was none.
type hiatus struct {
	cause Cause
	lost  bool // it has cost ticks
}

// Share tells whether ticks carry sensors beside the one that triggers them.
func (t *Timeline) Share(shared bool) { t.shared = shared }

// missingBefore is how many ticks a burst's arrival shows to have gone by unseen.
func (t *Timeline) missingBefore(b burst) float64 {
	// An arrival is seldom earlier than predicted, and may be most of a period later.
	const earliest = 0.15
	c := &t.clock
	unsteered := min(0, c.owed, c.least) // a stream that began with a late tick is dated late at first
	return math.Floor((c.lag(b)-unsteered)/c.rate.period + earliest)
}

// awaitsStep tells a lone tick after a pause that only the next one can explain.
func (t *Timeline) awaitsStep(b burst) bool {
	return t.lapse == Pause && t.clock.anchored && b.tick == t.clock.tick+1 && (t.shared || t.missingBefore(b) > 0)
}

// resume places the first bursts after a Restart or a Lapse, by the newest.
func (t *Timeline) resume(b burst) {
	c := &t.clock
	missing := t.missingBefore(b)
	switch {
	case !c.anchored || missing > longestLapse:
		c.anchor(b)
		t.breakTracks(t.lapse)
	case missing > 0:
		t.missTicks(t.lapse, int64(missing))
		c.skip(missing)
	}
	if t.lapse == Pause {
		t.hiatus = hiatus{Pause, missing > 0}
	}
	t.lapse, t.held = "", append(t.held[:0], b)
}

// lose books a lag as ticks that never came.
func (t *Timeline) lose(lag float64) {
	c := &t.clock
	c.skip(math.Round((lag - c.usual) / c.rate.period))
	t.breakTracks(t.usual)
	t.hiatus = hiatus{t.usual, true}
}

// dropStray makes a shared tick that follows a hiatus part of the gap, provided
// that the next has come. It opens a gap only if that one repeats a sample.
func (t *Timeline) dropStray() {
	h, first := t.hiatus, t.clock.tick+1
	t.hiatus = hiatus{}
	supersedes := func(l lane) bool {
		return len(l.samples) > 1 && l.samples[1].Time == first+1 && (h.lost || l.samples[0].Raw == l.samples[1].Raw)
	}
	if h.cause == "" || !t.shared || !slices.ContainsFunc(t.lanes, supersedes) {
		return
	}
	for i := range t.lanes {
		if l := &t.lanes[i]; len(l.samples) > 0 && l.samples[0].Time == first {
			l.samples = slices.Delete(l.samples, 0, 1)
			l.track.miss(h.cause, 1, &t.clock)
		}
	}
}
