package watch

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"
	"time"
)

// sine samples gravity plus a vibration, and loses the samples that lost names.
func sine(rate, hz, amplitude float64, count int, lost func(int) bool) (times []int64, values []float64) {
	const epoch = 1_800_000_000 * int64(time.Second)
	for i := range count {
		if at := float64(i) / rate; lost == nil || !lost(i) {
			times = append(times, epoch+int64(at*1e9))
			values = append(values, 9.81+amplitude*math.Sin(2*math.Pi*hz*at+1))
		}
	}
	return times, values
}

func TestPeakOfAnySine(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	var a analyser
	for range 60 {
		rate, count := []float64{1, 12.5, 400, 6660}[r.IntN(4)], 64<<r.IntN(9)+r.IntN(64)
		hz, amplitude := rate*(0.08+0.35*r.Float64()), math.Pow(10, -3*r.Float64())
		gap := r.IntN(2) * count / 16
		times, values := sine(rate, hz, amplitude, count, func(i int) bool { return i >= count/3 && i < count/3+gap })
		g, ok := newGrid(times)
		if !ok {
			t.Fatalf("no grid for %d samples", count)
		}
		gotHz, gotAmplitude, _ := a.analyse(g, values).Strongest()
		resolution := rate / float64(min(count, maxTransform))
		if math.Abs(gotHz-hz) > resolution/20 || math.Abs(gotAmplitude/amplitude-1) > 0.03 {
			t.Errorf("%d samples at %g Hz, %d lost: got %g at %g Hz, want %g at %g Hz", count, rate, gap, gotAmplitude, gotHz, amplitude, hz)
		}
	}
}

func TestConstantHasNoPeak(t *testing.T) {
	times, values := sine(100, 0, 0, 200, nil)
	g, _ := newGrid(times)
	if hz, _, ok := new(analyser).analyse(g, values).Strongest(); ok {
		t.Errorf("got a peak at %g Hz", hz)
	}
}

func TestMeanAndRMS(t *testing.T) {
	_, values := sine(400, 50, 2, 800, nil)
	if mean, rms := meanAndRMS(values); math.Abs(mean-9.81) > 1e-9 || math.Abs(rms-math.Sqrt2) > 1e-9 {
		t.Errorf("got %g, %g", mean, rms)
	}
}

func TestRoundRange(t *testing.T) {
	for r, want := range map[[2]float64]string{
		{9.793, 9.831}:         "9.79 9.84",
		{-0.93, -0.01}:         "-1.0 0.0",
		{101.3251, 101.3252}:   "101.325 101.326",
		{0, 0}:                 "-0.001 0.001",
		{-32768, 32767}:        "-40000 40000",
		{-1.2 * 9.8, 25 * 9.8}: "-100 300",
	} {
		low, high, decimals := roundRange(r[0], r[1], 0.001)
		if got := fmt.Sprintf("%.*f %.*f", decimals, low, decimals, high); got != want {
			t.Errorf("%v: got %s, want %s", r, got, want)
		}
	}
}

func TestOneSpikeAmongThousandsShows(t *testing.T) {
	times, values := sine(6660, 0, 0, 13320, nil)
	values[5000]++
	c := newCanvas(rect{width: 40, height: 4})
	plotTrace(c, times, trace{quantity: quantities["accel"], values: values}, 2*time.Second)
	if topRow := c.cells[:c.width]; topRow[15] == 0 || slices.Max(topRow[:15]) != 0 || slices.Max(topRow[16:]) != 0 {
		t.Errorf("the top row is %v", topRow)
	}
}

func TestHistoryIsBoundedAndSnapshotsStayPut(t *testing.T) {
	h := newHistory("timestamp_ns,accel_x", true)
	var early history
	for i := range 2 * kept {
		h.times, h.traces[0].values = appendBounded(h.times, int64(i)), appendBounded(h.traces[0].values, float64(i))
		if i == kept {
			early = h.frozen()
		}
	}
	if n := len(h.times); n < kept || n > kept*5/4 || h.traces[0].values[n-1] != 2*kept-1 {
		t.Errorf("%d samples are kept", n)
	}
	if values := early.traces[0].values; len(values) != kept+1 || values[0] != 0 || values[kept] != kept {
		t.Error("a snapshot changed")
	}
}

func TestBadLines(t *testing.T) {
	for _, line := range []string{"", "9", "9,1,2", "9,x", "x,1", "9,NaN", "9,-Inf", "4,1"} {
		h := newHistory("timestamp_ns,accel_x", true)
		if err := h.add("5,1", time.Time{}); err != nil {
			t.Fatal(err)
		}
		if h.add(line, time.Time{}) == nil {
			t.Errorf("%q was taken", line)
		}
	}
}

func TestBurstsWithoutTimestampsAreSpreadOut(t *testing.T) {
	h := newHistory("accel_x", true)
	h.times, h.traces[0].values = []int64{0, 29, 30, 30, 59, 60, 60}, make([]float64, 7)
	if got := h.last(time.Second).times; !slices.Equal(got, []int64{0, 10, 20, 30, 40, 50, 60}) {
		t.Errorf("got %v", got)
	}
}
