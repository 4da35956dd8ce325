package timeline

import (
	"slices"
	"time"
)

const (
	// A lag is a loss once it has stood still for this long. A busy host can keep
	// up a small one, so that takes longer.
	plainLag, plainProof, smallProof = 100 * time.Millisecond, 250 * time.Millisecond, time.Second
	// So many bursts show a live stream. A backlog may be released in a few.
	liveBursts, fewestBursts = 8, 3
	// finalLag is the most that a stream may end with, and still be dated as whole.
	finalLag = 20 * time.Millisecond
	// longestHold bounds the wait for a lag to stand still.
	longestHold = 2 * time.Second
)

// judgeable tells how many of the held bursts have been followed by enough
// others to show that their lag will not be made up for.
func (t *Timeline) judgeable() int {
	c, newest := &t.clock, t.held[len(t.held)-1]
	overdue := newest.at-t.held[0].at > max(float64(longestHold), 6*c.rate.period)
	proof, witnesses := smallProof, liveBursts
	if c.lag(newest) > float64(plainLag) {
		proof = plainProof
	}
	if overdue {
		witnesses = fewestBursts
	}
	last := len(t.held) - witnesses
	for last >= 0 && newest.at-t.held[last].at < float64(proof) {
		last--
	}
	if last < 0 {
		return 0
	}
	half := (last + len(t.held) + 1) / 2
	drift := c.leastLag(t.held[half:]) - c.leastLag(t.held[last:half])
	if drift < -c.tolerance()/2 || !overdue && (drift > c.tolerance()/2 || !c.rate.measured) {
		return 0
	}
	return last + 1
}

// bookLosses releases the oldest n bursts, with a gap wherever the lag steps up.
func (t *Timeline) bookLosses(n int) {
	c := &t.clock
	// A full buffer drops what is newest, so the loss follows the rush that empties it.
	if rush := slices.IndexFunc(t.held, func(b burst) bool { return !b.backlog }); rush >= n {
		return
	} else if rush > 0 {
		t.release(rush + 1)
		n -= rush + 1
	}
	for range n {
		if lag := c.leastLag(t.held); lag > c.tolerance() && t.isLevel(lag) {
			t.lose(lag)
		}
		t.release(1)
	}
}

// isLevel tells a lag that the stream has kept from that of one slow burst.
func (t *Timeline) isLevel(lag float64) bool {
	near := 0
	for _, b := range t.held {
		if t.clock.lag(b)-lag <= max(t.clock.tolerance(), lag/4) {
			near++
		}
	}
	return near >= fewestBursts
}

// closeBooks releases every burst. Late ones will not be made up for now: if
// they have kept their lag it is a loss, and if they are too few to show that,
// they cannot be dated and are lost themselves.
func (t *Timeline) closeBooks() {
	c := &t.clock
	limit := c.tolerance() + max(float64(finalLag), c.rate.period/4)
	for len(t.held) > 0 {
		lag := c.leastLag(t.held)
		if lag > limit && t.isLevel(lag) && !t.held[0].backlog {
			t.lose(lag)
		} else if lag > limit {
			for i := range t.lanes {
				t.lanes[i].samples = t.lanes[i].samples[:0]
			}
			t.breakTracks(t.usual)
			t.release(len(t.held))
			return
		}
		t.release(1)
	}
}
