package iio

import (
	"math"
	"slices"
	"time"
)

// Clock dates the samples of a sensor that has an oscillator of its own and
// whose samples reach the host late and in bursts.
//
// A sample cannot arrive before it is taken, so within a window of time the
// burst with the least delay says the most. The slopes between those bursts,
// outliers left out, give the real period. Timestamps advance by that period,
// steered gently towards the least-delayed arrivals so that they neither jump
// nor drift. Only a real gap makes them jump.
//
// The zero Clock is ready for Restart.
type Clock struct {
	epoch   time.Time // all times below are nanoseconds of monotonic time since
	unix    float64   // what the wall clock has gained on that time
	nominal time.Duration
	period  float64
	slopes  []slope // the newest windows' measurements of the period

	anchored bool
	count    int64   // samples so far, lost ones included
	lost     int     // those of count that last does not cover yet
	last     float64 // the time of the newest sample
	step     float64 // the period, plus steering
	issued   int64   // the newest timestamp

	windowEnd      float64
	best, previous burst // of this window and of the one before
	lateWindows    int
}

// burst is the arrival of sample number count.
type burst struct {
	count   int64
	arrival float64
}

type slope struct{ samples, elapsed float64 }

func (s slope) period() float64 { return s.elapsed / s.samples }

const (
	firstWindow  = 60 * time.Millisecond // windows start short, to learn fast
	fullWindow   = 400 * time.Millisecond
	settledAfter = 6  // windows
	keptSlopes   = 32 // windows

	// Steering changes an interval by at most this part of the period.
	settledSteering, earlySteering = 0.01, 0.1

	// A burst this much later than predicted follows a gap, not a busy host.
	plainGap = 100 * time.Millisecond
	// A lag this small may be USB's, even if it lasts.
	usualLag = 5 * time.Millisecond
	// A timestamp may be this far ahead of its arrival before it is forced back.
	lead = 2 * time.Millisecond
)

// Restart announces a gap of unknown length, after which samples come about
// nominal apart. What was learnt of the same nominal period is kept.
func (c *Clock) Restart(nominal time.Duration) {
	if nominal != c.nominal {
		c.nominal, c.period, c.slopes = nominal, float64(nominal), c.slopes[:0]
	}
	c.anchored = false
}

// Skip announces that about n samples were lost before the next ones.
func (c *Clock) Skip(n int) {
	c.count += int64(n)
	c.lost += n
	// The count is an estimate, so no slope may span it.
	c.best, c.previous = burst{}, burst{}
}

// Overdue is how many samples were taken after the newest one that was
// stamped, not counting the one that is current at now.
func (c *Clock) Overdue(now time.Time) int {
	if !c.anchored {
		return 0
	}
	return max(0, int((float64(now.Sub(c.epoch))-c.last)/c.period+0.25)-1-c.lost)
}

// Period is the measured time between samples, and whether it has settled.
func (c *Clock) Period() (period time.Duration, settled bool) {
	return time.Duration(c.period), len(c.slopes) >= settledAfter
}

// Stamp dates consecutive samples, the last of which arrived at the given
// time. backlog tells that newer ones may be waiting, so that lateness proves
// no gap. It returns how many samples fit into a gap that it found before them.
func (c *Clock) Stamp(samples []Sample, arrived time.Time, backlog bool) (missed int) {
	if c.epoch.IsZero() {
		c.epoch = arrived
	}
	now, n := float64(arrived.Sub(c.epoch)), float64(len(samples))
	c.followWallClock(arrived, now, n)
	if !c.anchored {
		c.anchor(now, n)
	}
	c.last += float64(c.lost) * c.period
	c.lost = 0

	step := c.step
	lag := now - (c.last + n*step)
	switch {
	case lag < -float64(lead):
		c.last = min(c.last, now)
		step = (now + float64(lead) - c.last) / n
	case !backlog && lag > max(float64(plainGap), 3*c.period):
		// Before any measurement, the nominal period may simply be wrong.
		missed = c.jump(lag) * min(len(c.slopes), 1)
	}
	base := c.epoch.UnixNano()
	for i := range samples {
		c.last += step
		c.issued = max(c.issued+1, base+int64(c.last+c.unix))
		samples[i].Time = c.issued
	}
	c.count += int64(len(samples))
	return missed + c.learn(now)
}

// followWallClock takes a forward step of the system's time at once, and
// spreads out a backward one so that timestamps keep rising.
func (c *Clock) followWallClock(arrived time.Time, now, n float64) {
	gain := float64(arrived.UnixNano()-c.epoch.UnixNano()) - now
	// The two clocks are not read in the same instant; that noise is no step.
	if math.Abs(gain-c.unix) > float64(usualLag) {
		c.unix = max(gain, c.unix-n*c.period*settledSteering/2)
	}
}

func (c *Clock) anchor(now, n float64) {
	start := now - n*c.period
	if c.count > 0 {
		start = max(start, c.last)
	}
	c.anchored, c.last, c.step, c.lost = true, start, c.period, 0
	c.best, c.previous, c.lateWindows = burst{}, burst{}, 0
	c.windowEnd = now + c.window()
}

func (c *Clock) jump(gap float64) (missed int) {
	c.last += gap
	c.best = burst{}
	c.step, c.lateWindows = c.period, 0
	return int(math.Round(gap / c.period))
}

func (c *Clock) window() float64 {
	length := min(firstWindow<<min(len(c.slopes)/2, 3), fullWindow)
	return max(float64(length), 1.5*c.period)
}

// learn notes the burst that was just stamped and, at the end of a window,
// corrects the period and the steering.
func (c *Clock) learn(now float64) (missed int) {
	latest := burst{c.count, now}
	if c.best.count == 0 || latest.arrival-c.best.arrival < float64(latest.count-c.best.count)*c.period {
		c.best = latest
	}
	if now < c.windowEnd {
		return 0
	}
	if c.previous.count != 0 {
		c.measure(slope{float64(c.best.count - c.previous.count), c.best.arrival - c.previous.arrival})
	}
	// Where the best burst puts the newest sample, against its timestamp.
	offset := c.best.arrival + float64(c.count-c.best.count)*c.period - c.last
	offset = min(offset, now-c.last)
	c.previous, c.best, c.windowEnd = c.best, burst{}, now+c.window()

	limit := earlySteering
	if _, settled := c.Period(); settled {
		limit = settledSteering
		if c.lateWindows++; offset < max(float64(usualLag), 0.75*c.period) {
			c.lateWindows = 0
		}
	}
	if c.lateWindows >= 2 {
		return c.jump(offset)
	}
	c.step = c.period * (1 + max(-limit, min(limit, offset/(2*c.window()))))
	return 0
}

// measure takes the mean of the slopes near the median, which leaves out
// windows that held a gap or a stall.
func (c *Clock) measure(newest slope) {
	if newest.elapsed <= 0 {
		return
	}
	if len(c.slopes) == keptSlopes {
		c.slopes = slices.Delete(c.slopes, 0, 1)
	}
	c.slopes = append(c.slopes, newest)

	var room [keptSlopes]float64
	periods := room[:0]
	for _, s := range c.slopes {
		periods = append(periods, s.period())
	}
	slices.Sort(periods)
	median := periods[(len(periods)-1)/2]
	var sum slope
	for _, s := range c.slopes {
		if math.Abs(s.period()/median-1) < 0.02 {
			sum = slope{sum.samples + s.samples, sum.elapsed + s.elapsed}
		}
	}
	c.period = sum.period()
}
