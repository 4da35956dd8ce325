package watch

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"
	"time"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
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

// spectrum is the amplitude of a sine at each frequency from 0 to half the rate.
type spectrum struct {
	amplitudes []float64
	binHz      float64
	resolved   int // the first bin with a whole cycle in the window
}

// analyser keeps its tables between frames. The zero analyser is ready.
type analyser struct {
	fft          fourier.FFT
	hann, padded []float64
	coefficients []complex128
}

func (a *analyser) resize(slots int) {
	if len(a.hann) != slots {
		a.hann = window.NewValues(window.Hann, slots)
	}
	// Padding to twice the length puts a bin near the top of every peak.
	if size := 2 << bits.Len(uint(slots-1)); len(a.padded) != size {
		a.fft.Reset(size)
		a.padded, a.coefficients = make([]float64, size), make([]complex128, size/2+1)
	}
}

func (a *analyser) analyse(g grid, values []float64) spectrum {
	values = values[len(values)-len(g.slots):]
	a.resize(g.slots[len(g.slots)-1] + 1)
	clear(a.padded)
	// Taking the first value off beforehand leaves a constant exactly zero.
	var gain, mean float64
	for i, slot := range g.slots {
		gain += a.hann[slot]
		mean += a.hann[slot] * (values[i] - values[0])
	}
	mean /= gain
	for i, slot := range g.slots {
		a.padded[slot] = a.hann[slot] * (values[i] - values[0] - mean)
	}
	s := spectrum{
		amplitudes: make([]float64, len(a.coefficients)),
		binHz:      g.rate / float64(len(a.padded)),
		resolved:   len(a.padded) / len(a.hann),
	}
	for i, c := range a.fft.Coefficients(a.coefficients, a.padded) {
		s.amplitudes[i] = 2 * cmplx.Abs(c) / gain
	}
	return s
}

// peak finds the strongest sine. A constant signal has none.
func (s spectrum) peak() (hz, amplitude float64, ok bool) {
	candidates := s.amplitudes[s.resolved:]
	amplitude = slices.Max(candidates)
	if amplitude == 0 {
		return 0, 0, false
	}
	bin, offset := s.resolved+slices.Index(candidates, amplitude), 0.0
	if bin+1 < len(s.amplitudes) {
		// The top of a Hann window's peak is very nearly a parabola in decibels.
		below, top, above := math.Log(s.amplitudes[bin-1]), math.Log(amplitude), math.Log(s.amplitudes[bin+1])
		if shift := (below - above) / (2 * (below - 2*top + above)); math.Abs(shift) <= 0.5 {
			offset, amplitude = shift, math.Exp(top-(below-above)*shift/4)
		}
	}
	return (float64(bin) + offset) * s.binHz, amplitude, true
}
