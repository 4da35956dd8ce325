package watch

import (
	"slices"
	"time"

	"emotionfs/internal/spectrum"
)

const (
	minTransform = 8       // samples
	maxTransform = 1 << 14 // periods: 2.5 s at 6660 Hz
)

// grid places the newest samples on evenly spaced slots. A lost sample leaves
// its slot empty, because closing the gap would shift every frequency.
type grid struct {
	period time.Duration
	rate   float64 // in hertz; finer than period
	slots  []int   // of the newest len(slots) samples, rising from 0
}

func newGrid(times []int64) (g grid, ok bool) {
	if len(times) < minTransform {
		return g, false
	}
	g.period = usualInterval(times)
	if g.period <= 0 {
		return g, false
	}
	oldest, back := len(times)-1, 0
	for g.slots = []int{0}; oldest > 0; oldest-- {
		interval := time.Duration(times[oldest] - times[oldest-1])
		steps := max(1, int(min((interval+g.period/2)/g.period, maxTransform)))
		if back+steps >= maxTransform {
			break
		}
		back += steps
		g.slots = append(g.slots, -back)
	}
	slices.Reverse(g.slots)
	for i := range g.slots {
		g.slots[i] += back
	}
	g.rate = float64(back) / time.Duration(times[len(times)-1]-times[oldest]).Seconds()
	return g, len(g.slots) >= minTransform
}

// usualInterval is the median of the newest intervals, which gaps do not move.
func usualInterval(times []int64) time.Duration {
	const newest = 255
	var intervals []int64
	for i := max(1, len(times)-newest); i < len(times); i++ {
		intervals = append(intervals, times[i]-times[i-1])
	}
	slices.Sort(intervals)
	return time.Duration(intervals[len(intervals)/2])
}

// analyser keeps its tables between frames. The zero analyser is ready.
type analyser struct{ transform spectrum.Transform }

// analyse takes as many of the newest values as the grid has slots.
func (a *analyser) analyse(g grid, values []float64) spectrum.Amplitudes {
	return a.transform.Amplitudes(values[len(values)-len(g.slots):], g.slots, g.rate)
}
