package acquire

import (
	"testing"
	"time"
)

func TestThePaceIsTheNearestRateAndSurvivesOneBadCount(t *testing.T) {
	var p pace
	now, running := time.Now(), rates{416, 104, 0, 20}
	count := func(frames int) float64 {
		for n := 1; n <= frames; n++ {
			p.observe(running, 1, now.Add(paceWindow*time.Duration(n)/time.Duration(frames)))
		}
		now = now.Add(paceWindow)
		return p.hz
	}
	for i, step := range []struct {
		frames int
		want   float64
	}{{1, 0}, {17, 0}, {15, 104}, {3, 104}, {14, 104}, {60, 104}, {64, 416}} {
		if got := count(step.frames); got != step.want {
			t.Errorf("count %d gives %v Hz, want %v", i, got, step.want)
		}
	}
	if running = (rates{52, 52}); count(1) != 52 {
		t.Errorf("equal rates give %v Hz", p.hz)
	}
}

func TestOnlyALastingHoldUpLowersThePace(t *testing.T) {
	p, now := pace{of: rates{100, 50}, hz: 100}, time.Now()
	for count := range 7 {
		now = now.Add(paceWindow)
		if p.observe(p.of, 7, now); (p.hz == 50) != (count == 6) {
			t.Errorf("count %d gives %v Hz", count, p.hz)
		}
	}
}

func TestASlowerSensorGetsEachOfItsSamplesOnce(t *testing.T) {
	const frames = 4000
	for _, stride := range []float64{1.33, 2, 4, 8.32, 64} {
		for _, stillEvery := range []int{1, 2, frames} {
			s, taken := share{stride: stride}, 0
			for frame := range frames {
				n := int(float64(frame)/stride) / stillEvery
				if s.isNew(&scan{byte(n), byte(n >> 8)}) {
					taken++
				}
			}
			// Values that repeat in twos hide each other below two frames a sample.
			if want := int(frames / stride); (taken < want-2 || taken > want) && (stillEvery != 2 || stride > 2) {
				t.Errorf("at %v frames a sample and %d alike: %d of %d", stride, stillEvery, taken, want)
			}
		}
	}
}
