package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"

	"emotionfs/internal/spectrum"
)

const (
	// maxLag is the most starting points that a cluster has within its own
	// length. Up to that many samples the overlap is full. Beyond, the starts
	// thin out, which bounds the memory and all but keeps the precision.
	maxLag = 128
	// minClusters is how many of a length the samples must hold side by side.
	minClusters = 9
	// flickerFloor is the Allan deviation of flicker noise in parts of its bias
	// instability: the root of 2 ln 2 / π.
	flickerFloor = 0.6643
)

// allan sums the overlapping Allan variance for clusters of 1, 2, 4… samples.
//
// It works on the running sum of the samples, in which a cluster's mean is a
// difference. Each level sees every second sum of the one below.
type allan struct {
	levels []allanLevel
	offset float64 // taken off each sample, to keep the sum small
	sum    float64
	sums   []float64
	run    int64 // samples since the last gap
}

type allanLevel struct {
	recent []float64
	odd    bool // the next sum is not passed up
	lags   []allanLag
}

type allanLag struct {
	lag     int
	squares float64
	terms   int64
	covered int64 // samples in the runs that gave terms
}

// add takes samples that follow the last ones without a gap.
func (a *allan) add(values []float64) {
	sums := a.sums[:0]
	if a.run == 0 {
		a.offset, a.sum, sums = values[0], 0, append(sums, 0)
	}
	sum := a.sum
	for _, value := range values {
		sum += value - a.offset
		sums = append(sums, sum)
	}
	a.sum, a.sums, a.run = sum, sums, a.run+int64(len(values))
	for i := 0; len(sums) > 0; i++ {
		if i == len(a.levels) {
			a.levels = append(a.levels, newAllanLevel(i))
		}
		sums = a.levels[i].add(sums)
	}
}

func newAllanLevel(level int) allanLevel {
	if level > 0 {
		return allanLevel{odd: true, lags: []allanLag{{lag: maxLag}}}
	}
	l := allanLevel{odd: true}
	for lag := 1; lag <= maxLag; lag *= 2 {
		l.lags = append(l.lags, allanLag{lag: lag})
	}
	return l
}

// add returns the next level's sums, in the place of its own.
func (l *allanLevel) add(sums []float64) []float64 {
	x := append(l.recent, sums...)
	for i := range l.lags {
		m := l.lags[i].lag
		first := max(len(l.recent), 2*m)
		if first >= len(x) {
			break
		}
		late, squares := x[first:], 0.0
		middle, early := x[first-m:][:len(late)], x[first-2*m:][:len(late)]
		for j := range late {
			change := late[j] - 2*middle[j] + early[j]
			squares += change * change
		}
		l.lags[i].squares += squares
		l.lags[i].terms += int64(len(late))
	}
	l.recent = x[:copy(x, x[max(0, len(x)-2*maxLag):])]
	passed := sums[:0]
	for _, sum := range sums {
		if !l.odd {
			passed = append(passed, sum)
		}
		l.odd = !l.odd
	}
	return passed
}

// gap keeps any cluster from spanning one.
func (a *allan) gap() {
	for level := range a.levels {
		l := &a.levels[level]
		l.recent, l.odd = l.recent[:0], true
		for i := range l.lags {
			if a.run >= 2*int64(l.lags[i].lag)<<level {
				l.lags[i].covered += a.run
			}
		}
	}
	a.run = 0
}

// An AllanPoint is the deviation between the means of neighbouring clusters.
type AllanPoint struct {
	Tau       float64 `json:"tau_s"`
	Deviation float64 `json:"deviation"`
	Error     float64 `json:"relative_error"` // one standard deviation, roughly
}

func (a *allan) curve(rate float64) []AllanPoint {
	a.gap()
	var points []AllanPoint
	for level, l := range a.levels {
		for _, s := range l.lags {
			length := float64(int64(s.lag) << level)
			if clusters := float64(s.covered) / length; s.terms > 0 && clusters >= minClusters {
				points = append(points, AllanPoint{length / rate, math.Sqrt(s.squares/float64(2*s.terms)) / length, 1 / math.Sqrt(2*(clusters-1))})
			}
		}
	}
	return points
}

// floorOf finds the point at which a curve has stopped falling, or tells why
// there is none.
func floorOf(curve []AllanPoint, peaks []spectrum.Peak) (floor AllanPoint, reason string) {
	const minPoints = 4
	if len(curve) < minPoints {
		return floor, "too short for an Allan deviation"
	}
	// A low-pass filter makes the curve start with a rise, which is no floor.
	top := 0
	for top+1 < len(curve) && curve[top+1].Deviation > curve[top].Deviation {
		top++
	}
	curve = curve[top:]
	// On a long floor, the very lowest point is the one that chance has moved most.
	ceiling := func(p AllanPoint) float64 { return p.Deviation / (1 - 3*p.Error) }
	floor = slices.MinFunc(curve, func(a, b AllanPoint) int { return cmp.Compare(ceiling(a), ceiling(b)) })
	// A random walk rises by less than this in four octaves, and a ramp by more.
	const mostOctaves, steepRise = 4, 5
	onward := curve[slices.Index(curve, floor):]
	if hz, hidden := hidingPeak(onward[:min(len(onward), 2)], peaks); hidden {
		return floor, fmt.Sprintf("the peak at %.3g Hz hides the Allan deviation's floor", hz)
	}
	if riseAfter(curve, floor, mostOctaves) > steepRise {
		return floor, "motion or drift hides the Allan deviation's floor"
	}
	if top > 0 && floor.Deviation > curve[0].Deviation/2 {
		return floor, "the Allan deviation rises from its start, as in motion"
	}
	// The slope of white noise is -1/2, and that of the floor 0. Over two octaves
	// or more, it must be nearer to the second by more than chance.
	least := func(p AllanPoint) float64 { return p.Deviation * (1 - 2*p.Error) }
	asLow := func(p AllanPoint) bool { return least(p) <= floor.Deviation*(1+2*floor.Error) }
	for i := slices.IndexFunc(curve, asLow); i < len(curve); i++ {
		for octaves := 2; octaves <= min(i, mostOctaves); octaves++ {
			if least(curve[i]) > curve[i-octaves].Deviation*math.Exp2(-float64(octaves)/4) {
				return floor, ""
			}
		}
	}
	return floor, fmt.Sprintf("too short: the Allan deviation shows no floor by %.3g s", curve[len(curve)-1].Tau)
}

// riseAfter is how many times its own deviation the curve reaches soon after a point.
func riseAfter(curve []AllanPoint, from AllanPoint, octaves int) (rise float64) {
	i := slices.Index(curve, from)
	for _, p := range curve[i:min(len(curve), i+octaves+1)] {
		rise = max(rise, p.Deviation/from.Deviation)
	}
	return rise
}

// hidingPeak finds a sine that may give one of those points half its deviation.
func hidingPeak(points []AllanPoint, peaks []spectrum.Peak) (hz float64, found bool) {
	for _, peak := range peaks {
		for _, p := range points {
			// Its deviation is sin²(x) / x of its amplitude. The dips of that are no floor.
			if x := math.Pi * peak.Hz * p.Tau; peak.Amplitude*min(x, 1/x) > p.Deviation/2 {
				return peak.Hz, true
			}
		}
	}
	return 0, false
}
