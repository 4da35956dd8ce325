package spectrum

import (
	"math"
	"math/cmplx"
	"math/rand/v2"
	"testing"
)

// byDefinition sums each bin of each segment directly.
func byDefinition(runs [][]float64, n int, rate float64) (bins []float64, segments int) {
	bins = make([]float64, n/2+1)
	weight := func(i int) float64 { return math.Pow(math.Sin(math.Pi*float64(i)/float64(n)), 2) }
	for _, run := range runs {
		for ; len(run) >= n; run, segments = run[n/2:], segments+1 {
			var mean float64
			for i, value := range run[:n] {
				mean += weight(i) * value / float64(n/2)
			}
			for k := -n/2 + 1; k <= n/2; k++ {
				var sum complex128
				for i, value := range run[:n] {
					sum += cmplx.Rect(weight(i)*(value-mean), -2*math.Pi*float64(k*i)/float64(n))
				}
				bins[max(k, -k)] += real(sum * cmplx.Conj(sum))
			}
		}
	}
	for k := range bins {
		bins[k] /= float64(segments) * rate * 3 * float64(n) / 8
	}
	return bins, segments
}

func TestWelchIsItsDefinition(t *testing.T) {
	const segment, rate = 32, 50
	random := rand.New(rand.NewPCG(1, 2))
	for range 20 {
		w, runs := NewWelch(segment), make([][]float64, 3)
		for i := range runs {
			for range 4 + random.IntN(8) {
				piece := make([]float64, random.IntN(40))
				for j := range piece {
					piece[j] = 1000*float64(i) + random.NormFloat64()
				}
				w.Add(piece)
				runs[i] = append(runs[i], piece...)
			}
			w.Break()
		}
		got, _ := w.Density(rate)
		want, segments := byDefinition(runs, segment, rate)
		if got.Segments != segments {
			t.Fatalf("%d segments, want %d", got.Segments, segments)
		}
		for k := range want {
			if math.Abs(got.Bins[k]-want[k]) > 1e-10 {
				t.Fatalf("bin %d is %g, want %g", k, got.Bins[k], want[k])
			}
		}
	}
}
