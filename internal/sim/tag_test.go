package sim

import (
	"slices"
	"strings"
	"testing"
	"time"
)

var allKinds = []Kind{Accel, Gyro, Magn, Pressure, Humidity}

func TestTagsAreDistinctAndInvertible(t *testing.T) {
	for _, first := range []int64{0, 65_000, TagPeriod(Accel) - 1000} {
		for n := first; n < first+2000; n++ {
			var seen []int32
			for _, k := range allKinds {
				sample, next := TagWords(k, n), TagWords(k, n+1)
				if got, ok := TagNumber(k, sample); !ok || got != n%TagPeriod(k) {
					t.Fatalf("%v sample %d is read as %d, %v", k, n, got, ok)
				}
				if _, ok := TagNumber(k, unsettledTag(k, n)); ok {
					t.Fatalf("the unsettled %v sample %d passes", k, n)
				}
				for axis := 0; axis < 3 && k <= Magn; axis++ {
					word := sample[axis]
					if change := word ^ next[axis]; word&0xF != 0 || change&0xC0 == 0 || change&0xFF00 == 0 || slices.Contains(seen, word) {
						t.Fatalf("%v sample %d is %04X, then %04X, beside %04X", k, n, sample, next, seen)
					}
					seen = append(seen, word)
				}
			}
		}
	}
}

func TestDamagedTagsFail(t *testing.T) {
	for _, k := range allKinds {
		for _, blank := range []words{{}, {-1, -1, -1}} {
			if _, ok := TagNumber(k, blank); ok {
				t.Errorf("%v passes as %v", blank, k)
			}
		}
	}
	const samples = 20_000
	for name, damage := range map[string]func(n int64, w words) words{
		"torn high":    func(n int64, w words) words { return words{w[0], w[1]&0xFF | TagWords(Accel, n+1)[1]&^0xFF, w[2]} },
		"torn low":     func(n int64, w words) words { return words{w[0], w[1]&^0xFF | TagWords(Accel, n+1)[1]&0xFF, w[2]} },
		"mixed":        func(n int64, w words) words { return words{w[0], TagWords(Accel, n+2)[1], TagWords(Accel, n+4)[2]} },
		"swapped axes": func(_ int64, w words) words { return words{w[1], w[0], w[2]} },
		"other sensor": func(n int64, _ words) words { return TagWords(Gyro, n) },
	} {
		passed := 0
		for n := range int64(samples) {
			if _, ok := TagNumber(Accel, damage(n, TagWords(Accel, n))); ok {
				passed++
			}
		}
		if passed > samples/500 || passed > 0 && strings.HasPrefix(name, "torn") {
			t.Errorf("%s: %d of %d pass", name, passed, samples)
		}
	}
}

func TestTagsFitTheResolution(t *testing.T) {
	for script, mask := range map[string]int32{"*w2308 *w2057": ^0xF, "*w2057": ^0x3F, "*w205F": ^0xFF} {
		b := drivenBench(t, Options{Tagged: true}, script+" 1s")
		sample := b.samples(Accel, "*start")[0]
		if n, ok := TagNumber(Accel, sample); !ok || n != 99 || sample[1] != TagWords(Accel, 99)[1]&mask {
			t.Errorf("after %s, %04X is sample %d, %v", script, sample, n, ok)
		}
	}
}

func TestSampleTimes(t *testing.T) {
	b := drivenBench(t, Options{Tagged: true}, "1s *w2057 1h *w2027 250ms")
	b.PowerCycle()
	b.run("1s *setdb105V1 *zoff *w2017 2s")
	const hour = 360_000
	for n, want := range map[int64]string{0: "1.01s", hour - 1: "1h1s", hour + 1: "1h1.2s", hour + 2: "1h3.25s", hour + 3: "1h4.25s"} {
		if d, _ := time.ParseDuration(want); b.SampleTime(Accel, n).Sub(b.born).Round(time.Microsecond) != d {
			t.Errorf("sample %d came after %v, want %s", n, b.SampleTime(Accel, n).Sub(b.born), want)
		}
	}
	if n := b.SampleCount(Accel); n != hour+4 || !b.SampleTime(Accel, n).IsZero() {
		t.Errorf("there are %d samples, and the next has the time %v", n, b.SampleTime(Accel, n))
	}
}
