// Package timeline owns time and loss. Sources tell it "these samples" or "this
// many are missing, for this cause", and it alone makes timestamps, gaps and
// the count of missed samples.
//
// A Timeline dates the ticks of one oscillator, such as a stream's frames. A
// tick may carry a sample for each of several Tracks, which thus share its
// timestamp. A Track is one stream as its readers see it: it outlives sources
// and connections, and turns every break in its timestamps into a Gap.
//
// # Late or lost
//
// Frames have no counter, so a loss that nobody announces shows only as
// lateness: what follows it arrives later than its number says. So does a frame
// that was merely delayed. The difference is that a delay is made up for. Late
// ticks are therefore held back until later ones have either caught up, or have
// kept the same lag for long enough to show a loss.
//
// Nothing here reads the monotonic clock; callers pass the time in.
package timeline

import (
	"slices"
	"time"

	"emotionfs/internal/iio"
)

// usualLag is what USB and the scheduler may add, even for long.
const usualLag = 5 * time.Millisecond

// Timeline dates the ticks of one source. Its owner serializes the calls.
type Timeline struct {
	wall  *Wall
	usual Cause // of a loss that nobody announced
	clock clock
	lanes []lane

	ticks int64   // so far, those known to be missing included
	holes []hole  // among the ticks that are not dated yet
	held  []burst // likewise
	lapse Cause   // why ticks may be missing before the next burst

	shared bool   // one sensor triggers ticks that carry others too
	hiatus hiatus // what came before the first undated tick, if that may be out of step
}

// lane holds a track's undated samples, each with its tick's number as Time.
type lane struct {
	track    *Track
	samples  []iio.Sample
	withheld bool // since its last sample
}

// hole is a place where samples are missing: n whole ticks, or those of one track.
type hole struct {
	after, n int64
	cause    Cause
	track    *Track
}

// New returns a timeline for those tracks. It is ready after a Restart.
func New(wall *Wall, usual Cause, tracks ...*Track) *Timeline {
	t := &Timeline{wall: wall, usual: usual}
	for _, track := range tracks {
		t.lanes = append(t.lanes, lane{track: track})
	}
	return t
}

// Restart announces ticks about nominal apart, out of step with earlier ones.
func (t *Timeline) Restart(nominal time.Duration, cause Cause) {
	t.Flush()
	t.clock.restart(nominal)
	t.lapse = ""
	t.breakTracks(cause)
}

// Lapse announces that the oscillator has run on, unobserved, since the last
// burst. The next one's arrival tells how many ticks that cost.
func (t *Timeline) Lapse(cause Cause) {
	t.Flush()
	if t.lapse == "" {
		t.lapse = cause
	}
}

// Missing announces that about n ticks were lost before the next one.
func (t *Timeline) Missing(n int, cause Cause) {
	t.holes = append(t.holes, hole{after: t.ticks, n: int64(n), cause: cause})
	t.ticks += int64(n)
	t.clock.rate.interrupt() // n is an estimate
}

// Tick begins the next tick.
func (t *Timeline) Tick() { t.ticks++ }

// Add gives the present tick a sample of the track at that index.
func (t *Timeline) Add(track int, sample *iio.Sample) {
	l := &t.lanes[track]
	l.samples, l.withheld = append(l.samples, *sample), false
	l.samples[len(l.samples)-1].Time = t.ticks
}

// Withhold announces that the present tick's sample of a track cannot be used.
func (t *Timeline) Withhold(track int, cause Cause) {
	if l := &t.lanes[track]; !l.withheld {
		l.withheld = true
		t.holes = append(t.holes, hole{after: t.ticks - 1, cause: cause, track: l.track})
	}
}

// Period is the measured time between ticks, and whether that has settled.
func (t *Timeline) Period() (period time.Duration, settled bool) {
	return time.Duration(t.clock.rate.period), t.clock.rate.settled()
}

// Arrived ends a burst, whose last tick reached the host at that time. backlog
// tells that newer ones may be waiting.
func (t *Timeline) Arrived(at time.Time, backlog bool) {
	c, b := &t.clock, burst{t.ticks, t.wall.since(at), backlog}
	if b.tick == c.tick || len(t.held) > 0 && b.tick == t.held[len(t.held)-1].tick {
		return
	}
	t.held = append(t.held, b)
	if t.lapse != "" || !c.anchored {
		if backlog && b.at-t.held[0].at < float64(usualLag) || t.awaitsStep(b) {
			return
		}
		t.resume(b)
	}
	c.rate.observe(b)
	if c.lag(b) > c.tolerance() {
		t.bookLosses(t.judgeable())
	}
	if c.lag(b) <= c.tolerance() {
		t.release(len(t.held))
	}
}

// Flush dates what is held back, by what has been seen so far.
func (t *Timeline) Flush() {
	if n := len(t.held); n > 0 && (t.lapse != "" || !t.clock.anchored) {
		t.resume(t.held[n-1])
	}
	t.closeBooks()
}

// release dates the oldest n bursts and hands their samples to the tracks.
func (t *Timeline) release(n int) {
	if n == 0 {
		return
	}
	t.dropStray()
	c, end := &t.clock, t.held[n-1]
	step, wall := c.plan(t.held[:n]), t.wall.read(end.at)
	arrived := t.wall.origin.Add(time.Duration(end.at))
	for len(t.holes) > 0 && t.holes[0].after < end.tick {
		h := t.holes[0]
		t.deliver(h.after, step, wall, arrived)
		c.advance(c.tick+h.n, min(step, c.rate.period))
		if h.track != nil {
			h.track.miss(h.cause, 1, c)
		} else {
			t.missTicks(h.cause, h.n)
		}
		t.holes = slices.Delete(t.holes, 0, 1)
	}
	t.deliver(end.tick, step, wall, arrived)
	t.held = slices.Delete(t.held, 0, n)
}

// deliver dates the ticks up to last.
func (t *Timeline) deliver(last int64, step float64, wall wallReading, arrived time.Time) {
	c := &t.clock
	for i := range t.lanes {
		l, n := &t.lanes[i], 0
		for ; n < len(l.samples) && l.samples[n].Time <= last; n++ {
			l.samples[n].Time = int64(c.time + float64(l.samples[n].Time-c.tick)*step)
		}
		l.track.deliver(l.samples[:n], c.rate.pace(), wall, arrived)
		l.samples = l.samples[:copy(l.samples, l.samples[n:])]
	}
	c.advance(last, step)
}

func (t *Timeline) breakTracks(cause Cause) {
	for _, l := range t.lanes {
		l.track.interrupt(cause)
	}
}

func (t *Timeline) missTicks(cause Cause, n int64) {
	for _, l := range t.lanes {
		l.track.miss(cause, n, &t.clock)
	}
}
