package timeline

import (
	"testing"

	"emotionfs/internal/iio"
)

func TestATickThatIsOutOfStepRepeatsNoSample(t *testing.T) {
	for _, c := range []struct {
		cause Cause
		next  int // the first tick that is in step again
	}{{Board, 131}, {Pause, 131}, {Pause, 111}, {Pause, 102}} {
		r := newRig(100, 100)
		r.Share(true)
		r.steady(1, 100, 100)
		if c.cause == Pause {
			r.Lapse(Pause)
		}
		r.Tick()
		r.Add(0, &iio.Sample{Raw: [iio.MaxValues]int32{int32(c.next - 1)}})
		r.Add(1, &iio.Sample{Raw: [iio.MaxValues]int32{int32(c.next)}})
		r.Arrived(after(float64(c.next)/100-0.009), false)
		r.steady(c.next, 300, 100)
		for track, got := range r.got {
			gaps := r.tracks[track].Gaps()
			if len(got) != 100+301-c.next || len(gaps) != 1 || gaps[0].Cause != c.cause || gaps[0].Samples != int64(c.next-101) {
				t.Errorf("%+v: track %d has %d samples and the gaps %v", c, track, len(got), gaps)
			}
		}
	}
}

func TestAPauseThatEndsJustInTimeCostsNothing(t *testing.T) {
	r := newRig(100)
	r.steady(1, 100, 100)
	r.Lapse(Pause)
	r.tick(101)
	r.Arrived(after(1.0195), false)
	r.steady(102, 110, 100)
	if expectGaps(t, r, 0); len(r.got[0]) != 110 {
		t.Errorf("%d delivered", len(r.got[0]))
	}
}

func TestAPauseIsCountedWhileTheDatesAreStillLate(t *testing.T) {
	r := newRig(100)
	r.tick(1)
	r.Arrived(after(0.018), false)
	r.steady(2, 4, 100)
	r.Lapse(Pause)
	r.steady(6, 10, 100)
	if gaps := r.tracks[0].Gaps(); len(gaps) != 1 || gaps[0].Samples != 1 {
		t.Errorf("got the gaps %v", gaps)
	}
}
