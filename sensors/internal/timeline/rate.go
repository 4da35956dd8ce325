package timeline

import (
	"math"
	"slices"
	"time"
)

// rate measures an oscillator's period. Within a window of time the burst with
// the least delay says the most, and the slopes between such bursts, outliers
// left out, give the period.
type rate struct {
	nominal  time.Duration
	period   float64
	measured bool
	slopes   []slope // the newest

	windowEnd      float64
	best, previous burst // of this window and of the one before; tick 0 is none
}

type slope struct{ ticks, elapsed float64 }

func (s slope) period() float64 { return s.elapsed / s.ticks }

const (
	firstWindow  = 60 * time.Millisecond // windows start short, to learn fast
	fullWindow   = 400 * time.Millisecond
	settledAfter = 6  // windows
	keptSlopes   = 32 // windows
	// No oscillator is further than this from its nominal rate.
	oscillatorError = 0.15
)

// restart keeps what was learnt of the same nominal period.
func (r *rate) restart(nominal time.Duration) {
	if nominal != r.nominal {
		*r = rate{nominal: nominal, period: float64(nominal), slopes: r.slopes[:0]}
	}
	r.interrupt()
}

// interrupt keeps any slope from spanning this moment.
func (r *rate) interrupt() { r.best, r.previous, r.windowEnd = burst{}, burst{}, 0 }

func (r *rate) settled() bool { return r.measured && len(r.slopes) >= settledAfter }

func (r *rate) window() float64 {
	length := min(firstWindow<<min(len(r.slopes)/2, 3), fullWindow)
	return max(float64(length), 1.5*r.period)
}

func (r *rate) observe(b burst) {
	if r.best.tick == 0 || b.at-r.best.at < float64(b.tick-r.best.tick)*r.period {
		r.best = b
	}
	if r.windowEnd == 0 {
		r.windowEnd = b.at + r.window()
	}
	if b.at < r.windowEnd {
		return
	}
	if r.previous.tick != 0 && r.best.at > r.previous.at {
		r.measure(slope{float64(r.best.tick - r.previous.tick), r.best.at - r.previous.at})
	}
	r.previous, r.best, r.windowEnd = r.best, burst{}, b.at+r.window()
}

// measure takes the mean of the slopes near the median, which leaves out
// windows that held a gap or a stall.
func (r *rate) measure(newest slope) {
	if len(r.slopes) == keptSlopes {
		r.slopes = slices.Delete(r.slopes, 0, 1)
	}
	r.slopes = append(r.slopes, newest)

	var room [keptSlopes]float64
	periods := room[:0]
	for _, s := range r.slopes {
		periods = append(periods, s.period())
	}
	slices.Sort(periods)
	median := periods[(len(periods)-1)/2]
	var sum slope
	agreeing := 0
	for _, s := range r.slopes {
		off := math.Abs(s.period()/median - 1)
		if off < 0.02 {
			sum = slope{sum.ticks + s.ticks, sum.elapsed + s.elapsed}
		}
		if off < 0.05 {
			agreeing++
		}
	}
	// A period far from the nominal one is more often a stall than the truth.
	if math.Abs(median/float64(r.nominal)-1) < oscillatorError || agreeing >= 3 && 2*agreeing > len(r.slopes) {
		r.period, r.measured = sum.period(), true
	}
}

// pace is what the ticks tell of the sensors that they carry.
type pace struct {
	interval float64 // between ticks
	stretch  float64 // a sensor's real period over its nominal one
}

func (r *rate) pace() pace {
	p := pace{interval: r.period, stretch: r.period / float64(r.nominal)}
	switch {
	case p.stretch > 1+oscillatorError:
		p.stretch = 1 // the ticks are slow, and not the sensor
	case p.stretch > 1-2*oscillatorError && !r.settled():
		p = pace{float64(r.nominal), 1} // the first windows can be further off than an oscillator
	}
	return p
}
