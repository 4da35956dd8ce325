package acquire

import (
	"testing"
	"time"
)

func TestThePaceIsTheNearestRateAndSurvivesOneBadCount(t *testing.T) {
	var p pace
	now, running := time.Now(), rates{416, 104, 0, 20}
	count := func(frames int) float64 {
		now = now.Add(200 * time.Millisecond)
		p.observe(running, frames, now)
		return p.hz
	}
	for i, step := range []struct {
		frames int
		want   float64
	}{{1, 0}, {22, 0}, {20, 104}, {3, 104}, {19, 104}, {80, 104}, {85, 416}} {
		if got := count(step.frames); got != step.want {
			t.Errorf("count %d gives %v Hz, want %v", i, got, step.want)
		}
	}
	if running = (rates{52, 52}); count(1) != 52 {
		t.Errorf("equal rates give %v Hz", p.hz)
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
