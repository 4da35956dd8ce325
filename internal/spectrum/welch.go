package spectrum

import "gonum.org/v1/gonum/floats"

// Welch averages the spectra of segments that overlap by half. It holds one
// segment, however many it is given.
type Welch struct {
	transform Transform
	slots     []int
	pending   []float64
	power     []float64

	segments    int
	overlaps    int  // pairs of segments that share samples
	overlapping bool // the next segment is the second of such a pair
}

// NewWelch takes the length of a segment, a power of two.
func NewWelch(segment int) *Welch {
	w := &Welch{slots: make([]int, segment), pending: make([]float64, 0, segment), power: make([]float64, segment/2+1)}
	for i := range w.slots {
		w.slots[i] = i
	}
	w.transform.resize(segment, segment)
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
		coefficients, _ := w.transform.apply(w.pending, w.slots)
		for i, c := range coefficients {
			w.power[i] += real(c)*real(c) + imag(c)*imag(c)
		}
		if w.segments++; w.overlapping {
			w.overlaps++
		}
		w.pending, w.overlapping = append(w.pending[:0], w.pending[segment/2:]...), true
	}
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
	const sharedPower = 1.0 / 36 // the correlation of two Hann segments that overlap by half
	n := float64(w.segments)
	d = Density{
		Bins: make([]float64, len(w.power)), BinHz: rate / float64(len(w.slots)), Segments: w.segments,
		freedom: 2 * n / (1 + 2*sharedPower*float64(w.overlaps)/n),
	}
	floats.ScaleTo(d.Bins, 2/(n*rate*floats.Dot(w.transform.hann, w.transform.hann)), w.power)
	d.Bins[0] /= 2 // these two have no mirror image
	d.Bins[len(d.Bins)-1] /= 2
	return d, true
}
