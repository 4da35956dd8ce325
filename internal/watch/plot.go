package watch

import (
	"math"
	"slices"
	"strconv"
	"time"

	"emotionfs/internal/spectrum"
)

// limits are the labels at the ends of a plot's vertical axis.
type limits struct{ bottom, top string }

// plotTrace draws values against time, with the newest at the right edge.
func plotTrace(c *canvas, times []int64, t trace, span time.Duration) limits {
	xs, values := outline(times, t.values, span, c.width*dotsWide)
	low, high, decimals := roundRange(slices.Min(values), slices.Max(values), math.Pow10(1-t.decimals))
	for i, v := range values {
		c.lineTo(xs[i], (v-low)/(high-low))
	}
	return limits{strconv.FormatFloat(low, 'f', decimals, 64), strconv.FormatFloat(high, 'f', decimals, 64)}
}

// outline reduces the samples in each column to the first, the extremes and the
// last. A line through those looks like one through them all, spikes included.
func outline(times []int64, values []float64, span time.Duration, columns int) (xs, kept []float64) {
	start := times[len(times)-1] - int64(span)
	for column := range columns {
		count, _ := slices.BinarySearch(times, start+int64(span)*int64(column+1)/int64(columns)+1)
		if count == 0 {
			continue
		}
		low, high := values[0], values[0]
		for _, v := range values[:count] {
			if v < low { // several times faster than min and max, which mind NaN
				low = v
			} else if v > high {
				high = v
			}
		}
		x := float64(column) / float64(columns-1)
		xs, kept = append(xs, x, x, x, x), append(kept, values[0], low, high, values[count-1])
		times, values = times[count:], values[count:]
	}
	return xs, kept
}

// roundRange widens a range to round numbers, which change less often.
func roundRange(low, high, finest float64) (bottom, top float64, decimals int) {
	step := roundStep(max((high-low)/4, finest))
	bottom, top = math.Floor(low/step)*step, math.Ceil(high/step)*step
	if bottom == top {
		bottom, top = bottom-step, top+step
	}
	// Adding zero turns -0 into 0.
	return bottom + 0, top + 0, decimalsOf(step)
}

// roundStep is the first of 1, 2 or 5 times a power of ten that reaches size.
func roundStep(size float64) float64 {
	decade := math.Pow10(int(math.Floor(math.Log10(size))))
	for _, factor := range []float64{1, 2, 5} {
		if factor*decade >= size {
			return factor * decade
		}
	}
	return 10 * decade
}

func decimalsOf(step float64) int { return max(0, int(math.Ceil(-math.Log10(step)-1e-9))) }

// plotSpectrum draws amplitude on a logarithmic axis against frequency.
func plotSpectrum(c *canvas, s spectrum.Amplitudes) limits {
	const decades, lowestTop = 4, -4
	top := math.Ceil(max(math.Log10(slices.Max(s.Bins)), lowestTop))
	// Where bins share a column, their strongest keeps peaks true and noise a line.
	columns := min(c.width*dotsWide, len(s.Bins))
	for i := range columns {
		bins := s.Bins[i*len(s.Bins)/columns : (i+1)*len(s.Bins)/columns]
		level := max(math.Log10(slices.Max(bins)), top-decades)
		c.lineTo(float64(i)/float64(columns-1), 1-(top-level)/decades)
	}
	label := func(exponent float64) string { return strconv.FormatFloat(math.Pow10(int(exponent)), 'g', -1, 64) }
	return limits{label(top - decades), label(top)}
}

// axis is the range of the horizontal axis, which all plots share.
type axis struct {
	low, high float64
	unit      string
}

type tick struct {
	column int
	label  string
}

// ticks marks round values along a width in cells.
func (a axis) ticks(width int) []tick {
	const cellsApart = 12
	step := roundStep((a.high - a.low) * cellsApart / float64(width))
	var ticks []tick
	for n := math.Ceil(a.low/step - 1e-9); n*step <= a.high; n++ {
		ticks = append(ticks, tick{
			toDot((n*step-a.low)/(a.high-a.low), width*dotsWide) / dotsWide,
			strconv.FormatFloat(n*step+0, 'f', decimalsOf(step), 64) + " " + a.unit,
		})
	}
	return ticks
}
