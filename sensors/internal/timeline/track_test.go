package timeline

import "testing"

func TestAGapCountsEachRateForItsTime(t *testing.T) {
	r := newRig(100)
	r.steady(1, 100, 100)
	r.tracks[0].Tune(periodOf(1000), after(1.5))
	r.Restart(periodOf(1000), Settings)
	r.steady(2000, 2010, 1000)
	expectGaps(t, r, 0, Gap{100, 2000, 50 + 499, Settings})
}

func TestASensorThatIsOffOrUnreadHasNoGaps(t *testing.T) {
	r := newRig(100, 100)
	r.steady(1, 100, 100)
	r.tracks[0].Tune(0, after(1.1))
	r.tracks[0].Tune(periodOf(100), after(2))
	r.tracks[1].Watch(false)
	r.tracks[1].Watch(true)
	r.Restart(periodOf(100), Settings)
	r.steady(300, 310, 100)
	if r.missed.Load() != 0 || len(r.got[0]) != 111 {
		t.Errorf("%d missed, %d delivered", r.missed.Load(), len(r.got[0]))
	}
}

func TestASensorFasterThanItsTicksLosesTheRest(t *testing.T) {
	r := newRig(100, 250)
	r.steady(1, 101, 100)
	if len(r.tracks[0].Gaps()) != 0 || r.missed.Load() != 150 {
		t.Errorf("%d missed; the pacing sensor has gaps %v", r.missed.Load(), r.tracks[0].Gaps())
	}
}

func TestHeldSamplesAreCountedAtTheRateOfTheirTime(t *testing.T) {
	r := newRig(100)
	r.steady(1, 100, 100)
	r.tick(101)
	r.tick(102)
	r.Arrived(after(1.04), false)
	r.tracks[0].Tune(periodOf(400), after(1.05))
	r.Restart(periodOf(400), Settings)
	if expectGaps(t, r, 0); len(r.got[0]) != 102 {
		t.Errorf("%d delivered", len(r.got[0]))
	}
}

func TestANewReadersHeldSamplesKeepTheirRate(t *testing.T) {
	r := newRig(1000)
	r.tick(1000)
	r.Arrived(after(1), true)
	r.tracks[0].Tune(periodOf(100), after(1.1))
	r.Restart(periodOf(100), Settings)
	r.steady(120, 130, 100)
	expectGaps(t, r, 0, Gap{1000, 120, 100 + 9, Settings})
}

func TestAWithheldTickIsNoSampleOfASlowerSensor(t *testing.T) {
	r := newRig(100, 20)
	r.steady(100, 100, 100)
	r.Tick()
	r.Withhold(1, Settings)
	r.Arrived(after(1.01), false)
	r.Restart(periodOf(20), Settings)
	r.steady(21, 25, 20)
	expectGaps(t, r, 1)
}

func TestABreakOfUnderAPeriodIsMadeASureGap(t *testing.T) {
	for late, want := range map[float64]int{0.1: 20, 0.4: 19, 0.6: 19, 0.9: 19} {
		r := newRig(100)
		r.steady(1, 10, 100)
		r.Restart(periodOf(100), Settings)
		for n := 11; n <= 20; n++ {
			r.tick(n)
			r.Arrived(after((float64(n)+late)/100), false)
		}
		if gaps := r.tracks[0].Gaps(); len(r.got[0]) != want || len(gaps) != 20-want {
			t.Errorf("%v periods late gives %d samples and the gaps %v", late, len(r.got[0]), gaps)
		}
	}
}

func TestAGapIsNotCountedByARateThatHasNotSettled(t *testing.T) {
	r := newRig(100)
	for n := 1; n <= 20; n++ {
		r.tick(n)
		r.Arrived(after(0.02+float64(n)*0.009), false) // catching up
	}
	r.Restart(periodOf(100), Recovery)
	r.steady(1020, 1030, 100)
	if gaps := r.tracks[0].Gaps(); len(gaps) != 1 || gaps[0].Samples < 998 || gaps[0].Samples > 1000 {
		t.Errorf("got %v for 999 samples", gaps)
	}
}
