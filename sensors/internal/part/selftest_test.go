package part

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

func TestProceduresAreThoseOfSTsExamples(t *testing.T) {
	text, err := os.ReadFile("testdata/self-test.txt")
	if err != nil {
		t.Fatal(err)
	}
	listed := map[string]bool{"LIS2DU12 accel": true} // it has a test of its own
	for line := range strings.Lines(string(text)) {
		if line[0] == '#' {
			continue
		}
		var (
			name, folder, setup, stimulus string
			waits                         [2]time.Duration
			samples                       int
			least, most                   [3]float64
		)
		if _, err := fmt.Sscan(line, &name, &folder, &setup, &stimulus, &waits[0], &waits[1], &samples,
			&least[0], &least[1], &least[2], &most[0], &most[1], &most[2]); err != nil {
			t.Fatal(err)
		}
		listed[name+" "+folder] = true
		kind := Kinds[slices.IndexFunc(Kinds, func(k Kind) bool { return k.Folder() == folder })]
		f := newFixture(t, name, kind, "")
		for i, registers := range []string{setup, setup + "," + stimulus} {
			step := f.Procedure.Steps[i]
			f.apply(step.Writes, nil)
			f.expect(registers)
			if step.Settle < waits[i]*ms || step.Discard < 1 || step.Samples != samples {
				t.Errorf("%s %s: step %d is %+v", name, folder, i, step)
			}
		}
		unit := [...]float64{Accel: 9.80665e-3, Gyro: math.Pi / 180e3, Magn: 1e-3}[kind]
		for axis, got := range f.Procedure.Judge(still(0, 1, 0)).Axes {
			if !near(got.Min, least[axis]*unit) || !near(got.Max, most[axis]*unit) {
				t.Errorf("%s %s: axis %d has the limits %+v", name, folder, axis, got)
			}
		}
	}
	eachSensor(t, func(t *testing.T, c *Chip, _ int, s *Sensor) {
		if judged := s.Procedure != nil && s.Procedure.Limits != ""; judged != listed[c.Part+" "+s.Kind.Folder()] {
			t.Errorf("%s has limits: %v", s.Kind.Folder(), judged)
		}
	})
}

func TestTheTwoStateProcedureOfTheLIS2DU12(t *testing.T) {
	f := newFixture(t, "LIS2DU12", Accel, "14=71")
	states := []string{"58/E0=6 12/03=2", "58/E0=6 12/03=1", "58/E0=1 12/03=2", "58/E0=1 12/03=1"}
	for _, step := range f.Procedure.Steps {
		if step.Samples > 0 {
			f.expect("14/F0=0")
		}
		if f.apply(step.Writes, nil); step.Samples > 0 {
			f.expect("13/20=1 14=92 " + states[0])
			states = states[1:]
		}
	}
	if f.expect("14/F0=0 12/03=0"); len(states) > 0 {
		t.Errorf("%v were left out", states)
	}
	if both, one := f.Procedure.Judge(still(0, 3, 0, -3)), f.Procedure.Judge(still(0, 3, 0, 0)); both.Verdict != Pass || one.Verdict != Fail {
		t.Errorf("got %+v, and %+v where one sign has no effect", both, one)
	}
}

func TestAProcedureStartsFromAnySettings(t *testing.T) {
	eachSensor(t, func(t *testing.T, c *Chip, i int, s *Sensor) {
		if s.Procedure == nil {
			return
		}
		zeros := &fixture{T: t, Sensor: s, chip: c, index: i}
		ones := &fixture{T: t, Sensor: s, chip: c, index: i, r: *filled(0xFF)}
		for n, step := range s.Procedure.Steps {
			zeros.apply(step.Writes, nil)
			ones.apply(step.Writes, nil)
			a, b := zeros.state(), ones.state()
			a.Mode = b.Mode // which only says how to read the words
			if step.Samples > 0 && (a != b || a.Hz == 0 || a.Span < 0 || a.FIFO != Bypass || a.Swapped) {
				t.Errorf("%s: step %d is taken in %+v or in %+v", s.Kind.Folder(), n, a, b)
			}
		}
	})
}

// still gives five samples for each step, with every axis at that step's level.
func still(levels ...float64) [][][3]float64 {
	var measured [][][3]float64
	for _, level := range levels {
		measured = append(measured, slices.Repeat([][3]float64{each(level)}, 5))
	}
	return measured
}

func TestVerdicts(t *testing.T) {
	stuck, knocked := still(1, 4, 1), still(1, 4, 1)
	for i := range stuck[1] {
		stuck[1][i][1] = 1
	}
	knocked[1][2][0] += 2
	for _, c := range []struct {
		what, part string
		measured   [][][3]float64
		want       Verdict
		passes     string
	}{
		{"a sound part", "LIS3DH", still(1, 4, 1), Pass, "[true true true]"},
		{"a change downwards", "LIS3DH", still(1, -2, 1), Pass, "[true true true]"},
		{"just above 68 mg", "LIS3DH", still(0, 0.67, 0), Pass, "[true true true]"},
		{"just below 68 mg", "LIS3DH", still(0, 0.66, 0), Fail, "[false false false]"},
		{"just above 1440 mg", "LIS3DH", still(0, 14.13, 0), Fail, "[false false false]"},
		{"limits by axis", "LIS331DLH", still(0, 6, 0), Fail, "[false false true]"},
		{"a stuck axis", "LIS3DH", stuck, Fail, "[true false true]"},
		{"samples without a scale", "LIS3DH", still(0, math.NaN(), 0), Fail, "[false false false]"},
		{"a knock", "LIS3DH", knocked, Moved, "[true true true]"},
		{"a slow turn, which would hide a dead part", "LIS3DH", still(0, 1, 2), Moved, "[true true true]"},
		{"no limits, and two axes", "IIS2ICLX", still(0, 1, 0), NoLimits, "[false false]"},
	} {
		result := newFixture(t, c.part, Accel, "").Procedure.Judge(c.measured)
		var passes []bool
		for _, axis := range result.Axes {
			passes = append(passes, axis.Pass)
		}
		if result.Verdict != c.want || fmt.Sprint(passes) != c.passes {
			t.Errorf("%s gave %+v", c.what, result)
		}
	}
}
