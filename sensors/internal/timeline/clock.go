package timeline

import (
	"math"
	"time"
)

// clock is where the dated ticks have got to. A tick cannot arrive before it
// happens, so timestamps advance by the measured period and are steered gently
// towards the least-delayed arrivals: they neither jump nor drift.
//
// Times are nanoseconds on the Wall's monotonic scale.
type clock struct {
	rate     rate
	anchored bool
	tick     int64   // the newest that is dated
	time     float64 // its date

	windowEnd float64
	least     float64 // the least lag in this window, were the steering to stop now
	usual     float64 // the lag that the last window has left, if positive
	owed      float64 // what steering has yet to add
	slew      float64 // the part of a period that it adds to each
}

// burst is the arrival of the ticks up to one.
type burst struct {
	tick    int64
	at      float64
	backlog bool
}

const (
	// Steering changes an interval by at most this part of the period.
	settledSteering, earlySteering = 0.01, 0.1
	// A timestamp may be this far ahead of its arrival before it is forced back.
	lead = 2 * time.Millisecond
)

func (c *clock) restart(nominal time.Duration) {
	c.rate.restart(nominal)
	c.anchored = false
}

// lag is how much later a burst came than its last tick would be dated.
func (c *clock) lag(b burst) float64 { return b.at - c.time - float64(b.tick-c.tick)*c.rate.period }

func (c *clock) leastLag(bursts []burst) float64 {
	least := math.Inf(1)
	for _, b := range bursts {
		least = min(least, c.lag(b))
	}
	return least
}

// tolerance is the lag that hints at no loss. A port that is read in batches
// adds up to a period, but only at fast rates.
func (c *clock) tolerance() float64 {
	period := c.rate.period
	return c.usual + max(float64(usualLag)+min(period, 2*float64(usualLag)), 0.75*period)
}

// anchor dates a burst's last tick at its arrival.
func (c *clock) anchor(b burst) {
	c.time += c.lag(b)
	c.anchored, c.windowEnd, c.least, c.usual, c.owed = true, b.at+c.rate.window(), math.Inf(1), 0, 0
	c.rate.interrupt()
}

// skip passes over ticks that nobody counted.
func (c *clock) skip(ticks float64) {
	c.time += ticks * c.rate.period
	c.rate.interrupt()
}

func (c *clock) advance(tick int64, step float64) {
	c.time, c.tick = c.time+float64(tick-c.tick)*step, tick
}

// plan returns the interval at which the bursts' ticks are to be dated.
func (c *clock) plan(bursts []burst) (step float64) {
	end, period := bursts[len(bursts)-1], c.rate.period
	span := float64(end.tick-c.tick) * period
	correction := math.Copysign(min(math.Abs(c.slew)*span, math.Abs(c.owed)), c.owed)
	c.owed -= correction
	if early := c.lag(end) + float64(lead); early < correction {
		correction, c.owed = max(early, -0.99*span), 0
	}
	if lag := c.leastLag(bursts); lag <= c.tolerance() {
		c.least = min(c.least, lag)
	}
	if c.least -= correction; end.at >= c.windowEnd && !math.IsInf(c.least, 0) {
		c.steer(end.at)
	}
	return period * (1 + correction/span)
}

func (c *clock) steer(now float64) {
	limit, window := earlySteering, c.rate.window()
	if c.rate.settled() {
		limit = settledSteering
	}
	c.owed, c.slew, c.usual = c.least, min(limit, math.Abs(c.least)/(2*window)), max(0, c.least)
	c.windowEnd, c.least = now+window, math.Inf(1)
}
