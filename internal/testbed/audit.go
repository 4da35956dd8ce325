package testbed

import (
	"fmt"
	"math"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/sim"
)

// Gap is a line of a device's gaps.
type Gap struct {
	After, Before, Samples int64
	Cause                  string
}

// ParseGaps reads the text of that file.
func ParseGaps(t testing.TB, text string) (gaps []Gap) {
	t.Helper()
	for line := range strings.Lines(strings.TrimSpace(text)) {
		var g Gap
		if _, err := fmt.Sscan(line, &g.After, &g.Before, &g.Samples, &g.Cause); err != nil {
			t.Fatalf("the gap %q: %v", line, err)
		}
		gaps = append(gaps, g)
	}
	return gaps
}

// Gaps reads those of a folder.
func (m *Mount) Gaps(folder string) []Gap {
	m.t.Helper()
	return ParseGaps(m.t, m.Read(folder+"/gaps"))
}

// Number is that of a sample from a simulated sensor that tags them. ok is false
// for one that is torn, unsettled, or another sensor's.
func (s Scan) Number(kind sim.Kind) (n int64, ok bool) {
	return sim.TagNumber(kind, [3]int32{int32(int16(s.X)), int32(int16(s.Y)), int32(int16(s.Z))})
}

// dating is how far a busy host may put a timestamp from its sample's true time.
const dating = 250 * time.Millisecond

// Audit checks a stream of tagged samples, and its gaps, against what the board
// really made: every sample is one of its own, in order and at its time, and
// samples are missing exactly where gaps says so. It returns those gaps.
func (b *Board) Audit(t testing.TB, kind sim.Kind, scans []Scan, gaps []Gap) (within []Gap) {
	t.Helper()
	reported := map[int64]Gap{}
	for _, g := range gaps {
		reported[g.Before] = g
	}
	var last int64
	for i, s := range scans {
		n, ok := s.Number(kind)
		if !ok {
			t.Errorf("sample %d, %04X, is none that the sensor made", i, s)
			return within
		}
		for period := sim.TagPeriod(kind); n+period < b.SampleCount(kind) && b.SampleTime(kind, n).Before(time.Unix(0, s.Time).Add(-dating)); {
			n += period
		}
		if off := time.Unix(0, s.Time).Sub(b.SampleTime(kind, n)); off.Abs() > dating {
			t.Errorf("sample %d is dated %v off", i, off)
			return within
		}
		gap, isReported := reported[s.Time]
		switch skipped := n - last - 1; {
		case i == 0:
		case skipped < 0 || s.Time <= scans[i-1].Time:
			t.Errorf("sample %d, the sensor's %d at %d, follows its %d at %d", i, n, s.Time, last, scans[i-1].Time)
		case !isReported && skipped > 0:
			t.Errorf("%d samples are missing between those dated %d and %d, which were taken at %d and %d, and no gap says so",
				skipped, scans[i-1].Time, s.Time, b.SampleTime(kind, last).UnixNano(), b.SampleTime(kind, n).UnixNano())
		case isReported:
			within = append(within, gap)
			b.auditGap(t, kind, gap, scans[i-1].Time, last, n)
		}
		last = n
	}
	return within
}

// auditGap allows for a sensor that made no samples while it had no power or
// settings, which its reader misses all the same, and for noise that looks like
// what is left of a frame, and for a write that changed the rate though its reply
// was lost.
func (b *Board) auditGap(t testing.TB, kind sim.Kind, gap Gap, after, last, next int64) {
	t.Helper()
	periods := [2]time.Duration{b.SampleTime(kind, last).Sub(b.SampleTime(kind, last-1)), b.SampleTime(kind, next).Sub(b.SampleTime(kind, next-1))}
	shortest, elapsed := min(periods[0], periods[1]), b.SampleTime(kind, next).Sub(b.SampleTime(kind, last))
	for n := last + 1; n < next; n++ {
		shortest = min(shortest, b.SampleTime(kind, n).Sub(b.SampleTime(kind, n-1)))
	}
	fewest, most := float64(next-last-1), math.Round(float64(elapsed)/float64(shortest))-1
	if gap.Cause == "recovery" {
		fewest = min(fewest, float64(elapsed/max(periods[0], periods[1])-1))
	}
	misdated := time.Unix(0, gap.After).Sub(b.SampleTime(kind, last)).Abs() + time.Unix(0, gap.Before).Sub(b.SampleTime(kind, next)).Abs()
	slack := 1 + float64(misdated)/float64(shortest)
	if n := float64(gap.Samples); gap.After != after || max(most, fewest) < 1 && gap.Cause != "damage" || n < 0.9*fewest-slack || n > 1.1*max(most, fewest)+slack {
		t.Errorf("the gap %+v follows a sample at %d, and stands for %v to %v samples", gap, after, fewest, most)
	}
}
