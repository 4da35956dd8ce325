package spectrum

import (
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// minBins is the fewest that make a level.
	minBins = 12
	// octaves is how far below half the rate a flat band is looked for.
	octaves = 6
	// tolerableLeak is the part of a bin's power that may be a peak's.
	tolerableLeak = 0.1
)

// A Floor is the level of the noise between the peaks.
type Floor struct {
	Density       float64 // in the samples' unit per root hertz
	LowHz, HighHz float64 // the band that it is the median of
	Flat          bool    // if not, no single figure describes the noise
}

// Floor fails if the peaks leak into nearly every bin.
//
// It is the level of the lowest flat band of two octaves or more. That leaves
// out both the drift below it and, above it, the fall of a sensor's low-pass
// filter, as a datasheet's figure does.
func (d Density) Floor(peaks []Peak) (f Floor, ok bool) {
	clean := d.withoutLeaks(peaks)
	low, high := FirstResolved, len(clean)-1
	if len(known(clean[low:high])) < minBins {
		return f, false
	}
	for start := max(high>>octaves, 1); 4*start <= high && !f.Flat; start *= 2 {
		end := 2 * start
		for end < high && d.agree(known(clean[start:end]), known(clean[end:2*end])) {
			end *= 2
		}
		if f.Flat = end > 2*start; f.Flat {
			low, high = start, end
		}
	}
	if !f.Flat { // too few bins for octaves, or a slope throughout
		bins := known(clean[low:high])
		f.Flat = len(bins) < 2*minBins || d.agree(bins[:len(bins)/2], bins[len(bins)/2:])
	}
	f.Density = math.Sqrt(median(known(clean[low:high])) / d.quantile(0))
	f.LowHz, f.HighHz = float64(low)*d.BinHz, float64(high)*d.BinHz
	return f, true
}

// agree tells whether two bands have one level, but for chance and a little.
func (d Density) agree(a, b []float64) bool {
	if len(a) < minBins || len(b) < minBins {
		return false
	}
	// A median scatters a quarter more than a mean, and only every other bin
	// of a Hann window is news.
	scatter := 1.25 * math.Sqrt(2/d.freedom*2*(1/float64(len(a))+1/float64(len(b))))
	return math.Abs(math.Log(median(a)/median(b))) <= 0.15+3.5*scatter
}

// withoutLeaks has NaN in each bin that owes much to a peak, or to a slow swing.
func (d Density) withoutLeaks(peaks []Peak) []float64 {
	sources := []int{floats.MaxIdx(d.Bins[:FirstResolved])}
	for _, p := range peaks {
		sources = append(sources, p.bin)
	}
	clean := slices.Clone(d.Bins)
	// The first guess at the level has the leaks in it, and so hides some of them.
	for range 3 {
		rest := known(clean)
		if len(rest) == 0 {
			break
		}
		tolerable := tolerableLeak * median(rest)
		for _, bin := range sources {
			reach := lobe
			for reach < len(clean) && d.Bins[bin]*leak(reach+1) > tolerable {
				reach++
			}
			for i := max(0, bin-reach); i < min(len(clean), bin+reach+1); i++ {
				clean[i] = math.NaN()
			}
		}
	}
	return clean
}

// leak is the most power that a Hann window spreads that many bins from the top
// of a peak, in parts of the top. The worst is a sine halfway between two bins.
func leak(bins int) float64 {
	x := float64(bins) - 0.5
	return math.Pow(0.375/(x*(x*x-1)), 2)
}

func known(bins []float64) []float64 { return slices.DeleteFunc(slices.Clone(bins), math.IsNaN) }
