// Package spectrum finds the frequencies in evenly spaced samples: Amplitudes
// from one window of them, for a live view, and a Density from any number, by
// Welch's method. Both use the Hann window.
package spectrum

import (
	"math"
	"math/bits"
	"math/cmplx"
	"slices"

	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/dsp/window"
)

// hann is the window in its periodic form, whose halves overlap to a constant.
type hann []float64

func newHann(slots int) hann { return hann(window.NewValues(window.Hann, slots+1)[:slots]) }

// apply puts values, less their mean, into their slots of windowed. It returns
// the sum of their weights.
func (h hann) apply(windowed, values []float64, slots []int) (gain float64) {
	// Taking the first value off beforehand leaves a constant exactly zero.
	first, mean := values[0], 0.0
	for i, slot := range slots {
		gain += h[slot]
		mean += h[slot] * (values[i] - first)
	}
	mean /= gain
	for i, slot := range slots {
		windowed[slot] = h[slot] * (values[i] - first - mean)
	}
	return gain
}

// A Transform keeps its tables between calls. The zero Transform is ready.
type Transform struct {
	fft          fourier.FFT
	hann         hann
	windowed     []float64
	coefficients []complex128
}

// resize prepares for a window of that many slots, padded with zeros to size.
func (t *Transform) resize(slots, size int) {
	if len(t.hann) != slots {
		t.hann = newHann(slots)
	}
	if len(t.windowed) != size {
		t.fft.Reset(size)
		t.windowed, t.coefficients = make([]float64, size), make([]complex128, size/2+1)
	}
	clear(t.windowed)
}

// Amplitudes is that of a sine at each frequency from 0 to half the rate.
type Amplitudes struct {
	Bins     []float64
	binHz    float64
	resolved int // the first bin with a whole cycle in the window
}

// Amplitudes takes each value with its slot, rising from 0. The slot of a lost
// sample is left out.
func (t *Transform) Amplitudes(values []float64, slots []int, rate float64) Amplitudes {
	last := slots[len(slots)-1]
	// Padding to twice the length puts a bin near the top of every peak.
	size := 2 << bits.Len(uint(last))
	t.resize(last+1, size)
	gain := t.hann.apply(t.windowed, values, slots)
	coefficients := t.fft.Coefficients(t.coefficients, t.windowed)
	a := Amplitudes{Bins: make([]float64, len(coefficients)), binHz: rate / float64(size), resolved: size / (last + 1)}
	for i, c := range coefficients {
		a.Bins[i] = 2 * cmplx.Abs(c) / gain
	}
	return a
}

// Strongest finds the strongest sine. A constant signal has none.
func (a Amplitudes) Strongest() (hz, amplitude float64, ok bool) {
	candidates := a.Bins[a.resolved:]
	amplitude = slices.Max(candidates)
	if amplitude == 0 {
		return 0, 0, false
	}
	bin, offset := a.resolved+slices.Index(candidates, amplitude), 0.0
	if bin+1 < len(a.Bins) {
		// The top of a Hann window's peak is very nearly a parabola in decibels.
		below, top, above := math.Log(a.Bins[bin-1]), math.Log(amplitude), math.Log(a.Bins[bin+1])
		if shift := (below - above) / (2 * (below - 2*top + above)); math.Abs(shift) <= 0.5 {
			offset, amplitude = shift, math.Exp(top-(below-above)*shift/4)
		}
	}
	return (float64(bin) + offset) * a.binHz, amplitude, true
}
