package iio

import (
	"fmt"
	"math"
	"math/rand/v2"
	"testing"
	"time"
)

var start = time.Unix(1_700_000_000, 0)

// sensorRun is a sensor behind USB and a busy host, in made-up time.
type sensorRun struct {
	nominal, real float64 // hertz
	readEvery     time.Duration
	seconds       float64
	lose          func(taken float64) bool
}

// stamp returns when each delivered sample was taken and how it was dated, in
// seconds from the start, and the count of missed samples.
func (r sensorRun) stamp() (taken, dated []float64, missed int) {
	random := rand.New(rand.NewPCG(1, uint64(r.real)))
	var clock Clock
	clock.Restart(time.Duration(1e9 / r.nominal))
	next := 1
	for now := 0.0; now < r.seconds; {
		now += r.readEvery.Seconds() + random.Float64()*0.0003
		if random.IntN(500) == 0 {
			now += 0.02 * random.Float64()
		}
		var batch []Sample
		for onWire := math.Floor(now*1000) / 1000; float64(next)/r.real < onWire; next++ {
			if at := float64(next) / r.real; r.lose == nil || !r.lose(at) {
				batch, taken = append(batch, Sample{}), append(taken, at)
			}
		}
		if len(batch) > 0 {
			missed += clock.Stamp(batch, start.Add(time.Duration(now*1e9)), false)
		}
		for _, s := range batch {
			dated = append(dated, float64(s.Time-start.UnixNano())/1e9)
		}
	}
	return taken, dated, missed
}

func TestClockFollowsTheRealRate(t *testing.T) {
	runs := []sensorRun{
		{nominal: 5376, real: 93500, readEvery: 2 * time.Millisecond, seconds: 10},
		{nominal: 6660, real: 1500, readEvery: 15 * time.Millisecond, seconds: 30},
		{nominal: 100, real: 101, readEvery: time.Millisecond, seconds: 3600},
	}
	for _, nominal := range []float64{1, 12.5, 100, 1344, 6660} {
		for _, error := range []float64{0.95, 1, 1.05} {
			for _, readEvery := range []time.Duration{time.Millisecond, 15 * time.Millisecond} {
				if readEvery == time.Millisecond || nominal > 1000 {
					runs = append(runs, sensorRun{nominal: nominal, real: nominal * error, readEvery: readEvery, seconds: 30 + 300/nominal})
				}
			}
		}
	}
	for _, run := range runs {
		t.Run(fmt.Sprintf("%v as %v every %v", run.nominal, run.real, run.readEvery), func(t *testing.T) {
			taken, dated, missed := run.stamp()
			settled := 2 + 20/run.real
			var intervals, uneven int
			for i := 1; i < len(dated); i++ {
				if dated[i] <= dated[i-1] {
					t.Fatalf("sample %d is dated %v, after %v", i, dated[i], dated[i-1])
				}
				if taken[i] < settled {
					continue
				}
				if intervals++; math.Abs((dated[i]-dated[i-1])*run.real-1) > 0.02 {
					uneven++
				}
				if math.Abs(dated[i]-taken[i]) > 0.015 {
					t.Fatalf("sample %d was taken at %v and dated %v", i, taken[i], dated[i])
				}
			}
			if uneven*100 > intervals {
				t.Errorf("%d of %d intervals are over 2%% off", uneven, intervals)
			}
			if run.real > 0.9*run.nominal && missed != 0 {
				t.Errorf("%d samples were reported missed, and none was", missed)
			}
		})
	}
}

func TestClockShowsAndCountsAGap(t *testing.T) {
	for _, gap := range []float64{0.03, 0.3} {
		run := sensorRun{nominal: 400, real: 410, readEvery: time.Millisecond, seconds: 20,
			lose: func(at float64) bool { return at > 10 && at < 10+gap }}
		taken, dated, missed := run.stamp()
		if want := gap * run.real; math.Abs(float64(missed)-want) > 0.35*want {
			t.Errorf("gap of %v s: %d missed, want about %v", gap, missed, want)
		}
		for i := range taken {
			if taken[i] > 11.7 && math.Abs(dated[i]-taken[i]) > 0.005 {
				t.Fatalf("gap of %v s: a sample taken at %v is dated %v", gap, taken[i], dated[i])
			}
		}
	}
}

func TestClockKeepsItsPhaseOverKnownLosses(t *testing.T) {
	var clock Clock
	clock.Restart(10 * time.Millisecond)
	var first, second [1]Sample
	clock.Stamp(first[:], start, false)
	later := start.Add(41 * time.Millisecond)
	clock.Skip(clock.Overdue(later))
	clock.Stamp(second[:], later, false)
	if got := time.Duration(second[0].Time - first[0].Time); got != 40*time.Millisecond {
		t.Errorf("samples four periods apart are dated %v apart", got)
	}
}
