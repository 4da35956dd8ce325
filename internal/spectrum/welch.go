package spectrum

import (
	"gonum.org/v1/gonum/dsp/fourier"
	"gonum.org/v1/gonum/floats"
)

// Welch averages the spectra of segments that overlap by half. It holds two
// segments, however many it is given.
type Welch struct {
	hann    hann
	slots   []int
	pending []float64
	pair    [2][]float64 // windowed segments
	paired  int          // how many of those wait for the transform
	both    []complex128
	power   []float64

	segments    int
	overlaps    int  // pairs of segments that share samples
	overlapping bool // the next segment is the second of such a pair
}

// NewWelch takes the length of a segment, a power of two.
func NewWelch(segment int) *Welch {
	w := &Welch{
		hann: newHann(segment), slots: make([]int, segment), pending: make([]float64, 0, segment),
		pair: [2][]float64{make([]float64, segment), make([]float64, segment)}, both: make([]complex128, segment),
		power: make([]float64, segment/2+1),
	}
	for i := range w.slots {
		w.slots[i] = i
	}
	return w
}

// Add takes samples that follow the last ones without a gap.
func (w *Welch) Add(values []float64) {
	segment := len(w.slots)
	for len(values) > 0 {
		n := min(len(values), segment-len(w.pending))
		if w.pending, values = append(w.pending, values[:n]...), values[n:]; len(w.pending) < segment {
			return
		}
		w.hann.apply(w.pair[w.paired], w.pending, w.slots)
		if w.paired++; w.paired == len(w.pair) {
			w.transform()
		}
		if w.segments++; w.overlapping {
			w.overlaps++
		}
		w.pending, w.overlapping = append(w.pending[:0], w.pending[segment/2:]...), true
	}
}

// transform takes two segments for the price of one, as the real and imaginary
// parts. The sum of their powers is the mean of a bin's and its mirror image's.
func (w *Welch) transform() {
	for i := range w.both {
		w.both[i] = complex(w.pair[0][i], w.pair[1][i])
	}
	fourier.CoefficientsRadix2(w.both)
	for i := range w.power {
		a, b := w.both[i], w.both[-i&(len(w.both)-1)]
		w.power[i] += (real(a)*real(a) + imag(a)*imag(a) + real(b)*real(b) + imag(b)*imag(b)) / 2
	}
	w.paired = 0
}

// Break keeps any segment from spanning a gap.
func (w *Welch) Break() { w.pending, w.overlapping = w.pending[:0], false }

// A Density is a one-sided power spectral density, in the samples' unit squared
// per hertz.
type Density struct {
	Bins     []float64
	BinHz    float64
	Segments int
	freedom  float64 // a bin of noise scatters as a chi-square of so many degrees
}

// Density needs at least one whole segment.
func (w *Welch) Density(rate float64) (d Density, ok bool) {
	if w.segments == 0 {
		return d, false
	}
	if w.paired > 0 {
		clear(w.pair[1])
		w.transform()
	}
	const sharedPower = 1.0 / 36 // the correlation of two Hann segments that overlap by half
	n := float64(w.segments)
	d = Density{
		Bins: make([]float64, len(w.power)), BinHz: rate / float64(len(w.slots)), Segments: w.segments,
		freedom: 2 * n / (1 + 2*sharedPower*float64(w.overlaps)/n),
	}
	floats.ScaleTo(d.Bins, 2/(n*rate*floats.Dot(w.hann, w.hann)), w.power)
	d.Bins[0] /= 2 // these two have no mirror image
	d.Bins[len(d.Bins)-1] /= 2
	return d, true
}
