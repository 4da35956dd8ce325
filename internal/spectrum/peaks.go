package spectrum

import (
	"cmp"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
)

const (
	// lobe is how many bins to either side hold all but 0.1% of a sine's power.
	lobe = 2
	// FirstResolved is the lowest bin at which a sine stands clear of a drift.
	FirstResolved = lobe + 1
	// surroundings is how many bins to either side show the noise under a peak.
	surroundings = 32
	// certainty is how many standard deviations above the noise a peak stands.
	certainty = 6
)

// A Peak is a sine.
type Peak struct {
	Hz        float64 `json:"hz"`
	Amplitude float64 `json:"amplitude"` // half of peak to peak
	bin       int
}

// Peaks returns those that stand out of the noise around them, strongest first.
//
// An amplitude comes from the power in the whole lobe. Unlike the height of its
// top, that is the same wherever between two bins the sine lies.
func (d Density) Peaks() []Peak {
	threshold := max(4, d.quantile(certainty)/d.quantile(0))
	// Below this lies the rounding of the arithmetic itself.
	audible := slices.Max(d.Bins) * 1e-20
	var peaks []Peak
	for bin := FirstResolved; bin < len(d.Bins)-lobe; bin++ {
		around := d.Bins[bin-lobe : bin+lobe+1]
		if floats.MaxIdx(around) != lobe || d.Bins[bin] <= audible {
			continue
		}
		below := median(d.Bins[max(0, bin-surroundings) : bin-lobe+1])
		above := median(d.Bins[bin+lobe : min(len(d.Bins), bin+surroundings)])
		// On a slope, only the higher side tells a peak from the slope itself.
		if d.Bins[bin] < threshold*max(below, above) {
			continue
		}
		floor := min(below, above) / d.quantile(0)
		var power, moment float64
		for i, p := range around {
			power += max(0, p-floor)
			moment += max(0, p-floor) * float64(bin-lobe+i)
		}
		peaks = append(peaks, Peak{moment / power * d.BinHz, math.Sqrt(2 * power * d.BinHz), bin})
	}
	slices.SortStableFunc(peaks, func(a, b Peak) int { return cmp.Compare(b.Amplitude, a.Amplitude) })
	return peaks
}

// quantile is what a bin of noise reaches z standard deviations up, in parts of
// its mean, by Wilson and Hilferty's approximation. At 0 it is the median.
func (d Density) quantile(z float64) float64 {
	variance := 2 / (9 * d.freedom)
	return math.Pow(1-variance+z*math.Sqrt(variance), 3)
}

func median(values []float64) float64 {
	sorted := slices.Clone(values)
	slices.Sort(sorted)
	return (sorted[(len(sorted)-1)/2] + sorted[len(sorted)/2]) / 2
}
