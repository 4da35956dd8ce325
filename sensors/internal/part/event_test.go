package part

import (
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/fault"
)

func (f *fixture) enable(kinds ...EventKind) {
	f.Helper()
	for _, kind := range kinds {
		f.apply(f.Events().Enable(&f.r, kind, f.wishes))
	}
}

func (f *fixture) enabled() []EventKind {
	return slices.DeleteFunc(f.Events().Kinds(), func(k EventKind) bool { return !f.Events().Enabled(&f.r, k) })
}

func (f *fixture) value(kind EventKind, param Param) float64 {
	f.Helper()
	value, err := f.Events().Value(&f.r, Knob{kind, param}, f.wishes)
	if err != nil {
		f.Fatal(err)
	}
	return value
}

func (f *fixture) set(kind EventKind, param Param, value float64) {
	f.Helper()
	f.apply(f.Events().Set(&f.r, Knob{kind, param}, value))
	f.wishes.Keep(Knob{kind, param}, value)
}

// change is a change of rate or range as the driver makes it.
func (f *fixture) change(settings ...Setting) error {
	after := f.r
	after.Put(settings...)
	extra, err := f.Events().Rescale(&f.r, &after, f.wishes)
	if err == nil {
		f.apply(append(extra, settings...), nil)
	}
	return err
}

// eachDetector runs a test on a sensor that is fast enough for taps, for every kind of every part.
func eachDetector(t *testing.T, test func(f *fixture, kind EventKind)) {
	eachSensor(t, func(t *testing.T, c *Chip, i int, s *Sensor) {
		for _, kind := range s.Events().Kinds() {
			f := &fixture{T: t, Sensor: s, chip: c, index: i, wishes: Wishes{}}
			f.r.Put(slices.Concat(s.Preferred, s.Start(s.Events().DefaultRate(SingleTap)))...)
			test(f, kind)
		}
	})
}

func TestRecipesOfSTReadAsTheirMeaning(t *testing.T) {
	for _, c := range []struct {
		part, registers string
		kinds           string
		mg, ms          float64 // of the first kind
	}{
		{"LIS3DH", "20=57 21=09 22=40 23=08 24=08 30=2A 32=10", "[wakeup]", 256, 0},
		{"LIS3DH", "20=57 22=40 23=08 24=08 30=95 32=16 33=02", "[freefall]", 352, 20},
		{"LIS3DH", "20=37 22=40 23=08 30=7F 32=12", "[orientation]", 0, 0},
		{"LIS3DH", "20=77 22=80 23=08 38=15 3A=12 3B=33", "[singletap]", 281, 0},
		{"LIS3DH", "20=77 22=80 23=08 38=2A 3A=12 3B=20 3C=20 3D=30", "[doubletap]", 281, 0},
		{"LIS3DH", "20=57 23=38 34=2A 36=02", "[wakeup]", 372, 0},
		{"LIS331DLH", "20=2F 21=15 30=2A 32=10", "[wakeup]", 250, 0},
		{"LIS331DLH", "20=2F 30=95 32=16 33=03", "[freefall]", 344, 30},
		{"LIS331DLH", "20=2F 30=FF 32=21", "[orientation]", 0, 0},
		{"H3LIS331DL", "20=2F 23=30 30=2A 32=10", "[wakeup]", 50e3, 0},
		{"LIS2HH12", "20=3F 22=08 26=04 21=02 30=2A 32=20 33=20 34=20", "[wakeup]", 250, 0},
		{"LIS2HH12", "20=3F 22=08 26=04 30=95 35=03 32=2C 33=2C 34=2C", "[freefall]", 344, 30},
		{"LIS2DW12", "20=60 23=20 25=0C 34=02 3F=20", "[wakeup]", 62.5, 0},
		{"LIS2DW12", "20=64 22=10 23=10 25=04 36=33 3F=20", "[freefall]", 312, 30},
		{"LIS2DW12", "20=60 23=80 25=04 30=40 3F=21", "[orientation]", 0, 0},
		{"LIS2DW12", "20=74 23=40 25=04 30=09 31=09 32=E9 33=06 3F=20", "[singletap]", 562, 0},
		{"LIS2DW12", "20=74 23=08 25=04 30=0C 31=0C 32=EC 33=7F 34=80 3F=20", "[doubletap]", 750, 0},
		{"LSM6DSM", "10=60 58=90 5B=02 5E=20", "[wakeup]", 62.5, 0},
		{"LSM6DSM", "10=60 58=81 5D=33 5E=10", "[freefall]", 312, 6e3 / 416},
		{"LSM6DSM", "10=60 58=81 5C=80 5D=33 5E=10", "[freefall]", 312, 38e3 / 416},
		{"LSM6DSM", "10=60 17=01 58=90 59=40 5E=04", "[orientation]", 0, 0},
		{"LSM6DSM", "10=60 58=8E 59=89 5A=06 5E=40", "[singletap]", 562, 0},
		{"LSM6DSM", "10=60 58=8E 59=8C 5A=7F 5B=80 5E=08", "[doubletap]", 750, 0},
		{"LSM6DSM", "10=60 58=10 5B=02 5E=20", "[]", 0, 0},
		{"LSM6DS3", "10=60 58=10 5B=02 5E=20", "[wakeup]", 62.5, 0},
		{"LSM6DSO", "10=60 58=80 5B=02 5F=20", "[wakeup]", 62.5, 0},
		{"LSM6DSO", "10=60 58=80 5B=02 5C=10 5E=20", "[wakeup]", 15.6, 0},
		{"LSM6DSO", "10=64 58=80 5B=02 5E=20", "[wakeup]", 500, 0},
		{"LSM6DSO", "10=64 17=02 58=80 5B=02 5E=20", "[wakeup]", 62.5, 0},
		{"LSM6DSO32", "10=60 58=80 5B=02 5E=20", "[wakeup]", 125, 0},
		{"LSM6DSO", "10=60 56=41 58=80 5D=33 5E=10", "[freefall]", 312, 6e3 / 417},
		{"LSM6DSO", "10=60 56=0E 57=08 58=88 59=08 5A=7F 5B=80 5E=48", "[singletap doubletap]", 500, 0},
	} {
		f := newFixture(t, c.part, Accel, c.registers)
		kinds := f.enabled()
		if fmt.Sprint(kinds) != c.kinds {
			t.Errorf("%v enables %v", c, kinds)
		} else if len(kinds) > 0 {
			for _, knob := range f.Events().Knobs(kinds[0]) {
				if got := f.value(knob.Kind, knob.Param); !near(got, [...]float64{c.mg * 9.80665e-3, c.ms / 1000}[knob.Param]) {
					t.Errorf("%v has a %s of %v", c, knob.Param.Attribute(), got)
				}
			}
		}
	}
}

func TestEnablingWritesWhatSTWould(t *testing.T) {
	for _, c := range []struct {
		part, before string
		kind         EventKind
		want         string
	}{
		{"LIS3DH", "20=57 23=08", WakeUp, "21=01 22=40 24=08 30=2A 32=10 33=00"},
		{"LIS3DH", "20=57 23=08", FreeFall, "21=00 22=40 24=08 30=95 32=16 33=03"},
		{"LIS3DH", "20=57 30=2A", Orientation, "22=20 24=02 30=2A 34=7F 36=2C"},
		{"LIS3DH", "20=77", DoubleTap, "21=04 22=80 38=2A 3A=A4 3B=20 3C=20 3D=A0"},
		{"LIS2DH", "20=77", SingleTap, "38=15 3A=24"},
		{"LIS331DLH", "20=2F", WakeUp, "21=04 22=05 30=2A 32=10"},
		{"LIS331DLH", "20=2F 22=02", FreeFall, "22=06 30=95 32=16 33=03"},
		{"H3LIS100DL", "20=2F", WakeUp, "30=2A 32=05"},
		{"LIS2HH12", "20=3F", WakeUp, "21=02 22=08 26=04 30=2A 32=20 33=20 34=20"},
		{"LIS2DW12", "20=64", FreeFall, "22=10 23=10 36=34 3F=20"},
		{"LIS2DW12", "20=74", DoubleTap, "22=10 23=08 30=09 31=09 32=E9 33=7F 34=80 3F=20"},
		{"LSM6DSL", "10=60", DoubleTap, "58=8F 59=09 5A=7F 5B=80 5E=08"},
		{"LSM6DSL", "10=60", Orientation, "58=81 59=40 5E=04"},
		{"LSM6DS3", "10=60", WakeUp, "58=11 5B=08 5E=20"},
		{"LSM6DSO", "10=60", SingleTap, "56=4F 57=09 58=89 59=09 5B=00 5E=40"},
		{"LSM6DSV", "10=08", WakeUp, "50=80 54=20 56=11 5B=08 5E=20"},
	} {
		f := newFixture(t, c.part, Accel, c.before)
		f.enable(c.kind)
		f.expect(c.want)
	}
}

func TestEveryDetectorIsEnabledAloneAndDisabledAgain(t *testing.T) {
	eachDetector(t, func(f *fixture, kind EventKind) {
		events, before := f.Events(), f.state()
		f.enable(kind)
		sources := events.Sources(&f.r)
		if got := f.enabled(); !slices.Equal(got, []EventKind{kind}) || len(sources) != 1 || !sources[0].OnINT1 {
			f.Fatalf("enabling %v gave %v, from %+v", kind, got, sources)
		}
		if r, _ := f.chip.Map.At(sources[0].Reg); r.Access != ReadChanges || !sources[0].Latched && !kind.isTap() {
			f.Errorf("%v is reported in %s, and latched is %v", kind, r.Name, sources[0].Latched)
		}
		if f.state() != before {
			f.Errorf("enabling %v changes the samples", kind)
		}
		f.apply(events.Disable(&f.r, kind), nil)
		if got := f.enabled(); len(got) > 0 {
			f.Errorf("disabling %v leaves %v", kind, got)
		}
	})
}

func TestEventsReadOnlyTheRegistersThatTheyList(t *testing.T) {
	eachDetector(t, func(f *fixture, kind EventKind) {
		describe := func(r *Registers) string {
			events := f.Events()
			text := fmt.Sprint(events.Enabled(r, kind), events.Quiet(r), events.ActiveLow(r), events.Disable(r, kind))
			for _, knob := range events.Knobs(kind) {
				text += fmt.Sprint(events.Value(r, knob, nil))
			}
			return text + fmt.Sprint(events.Enable(r, kind, nil))
		}
		f.enable(kind)
		ones := filled(0xFF)
		for _, reg := range append(f.Events().Registers(), f.chip.Watched()...) {
			if ones[reg] = f.r[reg]; !slices.Contains(f.chip.Control, reg) {
				f.Errorf("%02X is no control register", reg)
			}
		}
		if a, b := describe(&f.r), describe(ones); a != b {
			f.Errorf("%s, but %s with other registers set", a, b)
		}
	})
}

// Detectors share registers, so each step is checked for what it does to the others.
func TestKindsAreIndependentInAnyOrder(t *testing.T) {
	eachDetector(t, func(f *fixture, seed EventKind) {
		random, events := rand.New(rand.NewPCG(1, uint64(seed))), f.Events()
		kinds, on := events.Kinds(), map[EventKind]bool{}
		values := func() map[Knob]float64 {
			all := map[Knob]float64{}
			for _, kind := range kinds {
				for _, knob := range events.Knobs(kind) {
					all[knob] = f.value(kind, knob.Param)
				}
			}
			return all
		}
		for range 40 {
			kind, before := kinds[random.IntN(len(kinds))], values()
			switch knobs := events.Knobs(kind); {
			case len(knobs) > 0 && random.IntN(3) == 0:
				f.set(kind, Threshold, before[knobs[0]]*(0.8+0.2*random.Float64())+0.3)
				before = values()
			case on[kind]:
				f.apply(events.Disable(&f.r, kind), nil)
				on[kind] = false
			default:
				settings, err := events.Enable(&f.r, kind, f.wishes)
				f.apply(settings, nil)
				on[kind] = err == nil
			}
			for knob, value := range values() {
				if value != before[knob] {
					f.Fatalf("switching %v changed %v from %v to %v", kind, knob, before[knob], value)
				}
			}
			for _, other := range kinds {
				if events.Enabled(&f.r, other) != on[other] {
					f.Fatalf("after switching %v, %v are enabled; want %v", kind, f.enabled(), on)
				}
			}
		}
	})
}

func TestEnablingSaysWhyItCannot(t *testing.T) {
	for _, c := range []struct {
		part, registers string
		kind            EventKind
		fault           fault.Kind
		reason          string
	}{
		{"LIS3DH", "20=57 30=2A 34=95", Orientation, fault.Busy, "disable one of [wakeup freefall]"},
		{"LIS3DH", "20=57 30=01 34=01", WakeUp, fault.Busy, "set up through the registers"},
		{"LIS3DH", "20=57", SingleTap, fault.Busy, "400 Hz or more, not 100"},
		{"LIS3DH", "20=07", WakeUp, fault.Busy, "to be on"},
		{"LIS2DW12", "20=70", DoubleTap, fault.Busy, "400 Hz or more, not 200"},
		{"LSM6DSL", "10=A0", DoubleTap, fault.Busy, "1700 Hz or less, not 6660"},
		{"LIS2HH12", "20=3F 23=10", WakeUp, fault.Busy, "no documented range"},
		{"ASM330LHH", "10=60", SingleTap, fault.Invalid, "cannot detect singletap"},
	} {
		f := newFixture(t, c.part, Accel, c.registers)
		if _, err := f.Events().Enable(&f.r, c.kind, nil); !errors.Is(err, c.fault) || !strings.Contains(err.Error(), c.reason) {
			t.Errorf("%v gave %v", c, err)
		}
	}
}

func TestAKnobTakesTheNearestStepAndNothingBeyondItsField(t *testing.T) {
	for _, c := range []struct {
		part, registers string
		knob            Knob
		value           float64
		want            string // empty if it is refused
	}{
		{"LIS3DH", "20=57", Knob{WakeUp, Threshold}, 1, "32=06"},
		{"LIS3DH", "20=57", Knob{WakeUp, Threshold}, 0.01, "32=01"},
		{"LIS3DH", "20=57", Knob{WakeUp, Threshold}, 0, "32=00"},
		{"LIS3DH", "20=57", Knob{WakeUp, Threshold}, 20, "32=7F"},
		{"LIS3DH", "20=57", Knob{WakeUp, Threshold}, 20.1, ""},
		{"LIS3DH", "20=57", Knob{WakeUp, Threshold}, -0.01, ""},
		{"LIS3DH", "20=57", Knob{WakeUp, Threshold}, math.NaN(), ""},
		{"LIS3DH", "20=57", Knob{WakeUp, Period}, math.Inf(1), ""},
		{"LIS3DH", "20=57", Knob{FreeFall, Period}, 1.27, "33=7F"},
		{"LIS3DH", "20=77", Knob{SingleTap, Threshold}, 9.8, "3A=C0"},
		{"LSM6DSL", "10=40", Knob{FreeFall, Threshold}, 4.9, "5D/07=7"},
		{"LSM6DSL", "10=40", Knob{FreeFall, Threshold}, 1, ""},
		{"LSM6DSL", "10=40", Knob{FreeFall, Period}, 0.5, "5C=80 5D/F8=20"},
		{"LSM6DSL", "10=40", Knob{WakeUp, Period}, 0.04, ""},
		{"LSM6DSO", "10=60", Knob{DoubleTap, Threshold}, 9.8, "57=10 58=90 59=10"},
	} {
		f := newFixture(t, c.part, Accel, c.registers)
		f.enable(c.knob.Kind)
		settings, err := f.Events().Set(&f.r, c.knob, c.value)
		if errors.Is(err, fault.Invalid) != (c.want == "") {
			t.Errorf("%v gave %v", c, err)
		}
		f.apply(settings, nil)
		f.expect(c.want)
	}
}

func TestAValueWaitsForItsKindToBeEnabled(t *testing.T) {
	f := newFixture(t, "LIS3DH", Accel, "20=57 30=95 32=16")
	f.set(WakeUp, Threshold, 5)
	f.expect("32=16 36=00")
	f.enable(WakeUp)
	f.expect("32=16 36=20")
}

func TestThresholdsAndTimesKeepTheirValueThroughRangesAndRates(t *testing.T) {
	f := newFixture(t, "LIS3DH", Accel, "20=57")
	f.enable(FreeFall)
	f.set(FreeFall, Threshold, 3) // 306 mg
	for _, step := range [][2]string{
		{"23=10", "32=0A"}, {"23=30", "32=02"}, {"23=00", "32=13"},
		{"20=77", "33=0C"}, {"20=37", "33=01"}, {"20=07", "33=03"}, {"20=97", "33=28"},
	} {
		if err := f.change(parseSettings(t, step[0])...); err != nil {
			t.Fatal(err)
		}
		f.expect(step[1])
	}
	f.r[0x32] = 0x20 // overrules the value that was written
	if err := f.change(f.FullScale.Is(1)); err != nil {
		t.Fatal(err)
	}
	f.expect("32=10")
}

func TestAChangeThatWouldBreakAnEventIsRefused(t *testing.T) {
	f := newFixture(t, "LSM6DSL", Accel, "10=6C")
	f.enable(WakeUp, SingleTap)
	f.set(WakeUp, Threshold, 30)
	if err := f.change(f.FullScale.Is(0)); !errors.Is(err, fault.Invalid) {
		t.Errorf("3 g in a range of 2 g gave %v", err)
	}
	if err := f.change(f.Start(f.NearestRate(104))...); !errors.Is(err, fault.Busy) {
		t.Errorf("taps at 104 Hz gave %v", err)
	}
}

func TestQuietOutlastsTheJoltOfGravity(t *testing.T) {
	for _, c := range []struct {
		part, registers string
		kind            EventKind
		want            time.Duration
	}{
		{"LIS3DH", "20=57", WakeUp, 20 * ms}, {"LIS2DH", "20=77", SingleTap, 85 * ms}, {"LIS3DH", "20=77", DoubleTap, 485 * ms},
		{"LIS2HH12", "20=3F", WakeUp, 320 * ms}, {"LIS2HH12", "20=3F 21=60", WakeUp, 2420 * ms}, {"LSM6DSV", "10=06 17=A0", WakeUp, 1017 * ms},
	} {
		f := newFixture(t, c.part, Accel, c.registers)
		f.enable(c.kind)
		if got := f.Events().Quiet(&f.r); !near(got.Seconds(), c.want.Seconds()) {
			t.Errorf("%v gave %v", c, got)
		}
	}
}
