package part

import (
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"
)

func describeEvents(events []Event) string {
	var words []string
	for _, e := range events {
		words = append(words, strings.TrimSpace(fmt.Sprint(e.Kind, " ", e.Axes)))
	}
	return strings.Join(words, ", ")
}

func TestSourcesDecodeToTheEnabledEvents(t *testing.T) {
	for _, c := range []struct {
		part, registers string
		reg, value      byte
		want            string
	}{
		{"LIS3DH", "30=2A", 0x31, 0x66, "wakeup xz"},
		{"LIS3DH", "30=02", 0x31, 0x66, "wakeup x"},
		{"LIS3DH", "30=2A", 0x31, 0x15, ""},
		{"LIS3DH", "34=95", 0x35, 0x55, "freefall"},
		{"LIS3DH", "30=7F", 0x31, 0x50, "orientation z-"},
		{"LIS3DH", "38=3F", 0x39, 0x54, "singletap z+"},
		{"LIS3DH", "38=3F", 0x39, 0x69, "doubletap x-"},
		{"LIS3DH", "38=2A", 0x39, 0x54, ""},
		{"LIS2HH12", "36=2A", 0x37, 0x48, "wakeup y"},
		{"LIS2DW12", "23=30 3F=20", 0x38, 0x2C, "wakeup x, freefall"},
		{"LIS2DW12", "23=80 3F=20", 0x3A, 0x48, "orientation y+"},
		{"LSM6DSL", "58=80 5E=10", 0x1B, 0x0F, ""},
		{"LSM6DSL", "58=8E 5B=80 5E=48", 0x1C, 0x59, "doubletap z-"},
		{"LSM6DSV", "50=80 5E=04", 0x47, 0x60, "orientation z+"},
		{"IIS2ICLX", "58=80 5E=20", 0x1B, 0x0E, "wakeup xy"},
	} {
		f := newFixture(t, c.part, Accel, c.registers)
		if sources := f.Events().Sources(&f.r); len(sources) != 1 || sources[0].Reg != c.reg {
			t.Errorf("%v has the sources %+v", c, sources)
		} else if got := describeEvents(sources[0].Decode(c.value)); got != c.want {
			t.Errorf("%v gave %q", c, got)
		}
	}
}

func TestASourceIsOnThePinOnlyIfAllItsEventsAre(t *testing.T) {
	for _, c := range []struct {
		part, registers string
		want            [3]bool // on INT1, latched, active low
	}{
		{"LSM6DSL", "58=81 5E=30", [3]bool{true, true, false}},
		{"LSM6DSL", "12=20 58=80 5E=10 5F=20", [3]bool{false, false, true}},
		{"LIS331DLH", "22=00 30=2A", [3]bool{true, false, false}},
		{"LIS331DLH", "22=20 34=2A", [3]bool{false, true, false}},
		{"LIS331DLH", "22=86 30=2A", [3]bool{false, true, true}},
	} {
		f := newFixture(t, c.part, Accel, c.registers)
		source := f.Events().Sources(&f.r)[0]
		if got := [3]bool{source.OnINT1, source.Latched, f.Events().ActiveLow(&f.r)}; got != c.want {
			t.Errorf("%v gave %v", c, got)
		}
	}
}

func TestTheSieveLetsEachEventThroughOnce(t *testing.T) {
	fall, tap := Event{Kind: FreeFall, lasts: true}, Event{Kind: SingleTap}
	up, down := Event{Orientation, "z+", true}, Event{Orientation, "z-", true}
	var sieve Sieve
	for _, look := range []struct {
		ms         int64
		seen, want []Event
	}{
		{0, []Event{fall}, []Event{fall}},
		{5, nil, nil}, // no sample has come since
		{10, []Event{fall, tap}, []Event{tap}},
		{900, []Event{fall, tap}, []Event{tap}}, // a late look
		{921, nil, nil},
		{930, []Event{fall, up}, []Event{fall, up}},
		{940, []Event{up}, nil},
		{950, []Event{down}, []Event{down}},
	} {
		if got := sieve.Pass(time.UnixMilli(look.ms), 10*ms, look.seen); !slices.Equal(got, look.want) {
			t.Errorf("at %d ms got %v, want %v", look.ms, got, look.want)
		}
	}
}
