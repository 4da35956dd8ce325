package sim

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"regexp"
	"strings"
	"testing"
)

// recipe turns "20=57 21=09" into commands.
func recipe(writes string) string {
	return regexp.MustCompile(`(\w\w)=(\w\w)`).ReplaceAllString(writes, "*w$1$2")
}

// events polls a source register for some seconds, and returns its value at each
// rise of the flag.
func (b *bench) events(source field, seconds int) string {
	var values []string
	var was bool
	for range 500 * seconds {
		b.run("2ms")
		value := b.busRead(b.chip(Accel), source.reg)
		is := value&source.mask != 0
		if is && !was {
			values = append(values, fmt.Sprintf("%02X", value))
		}
		was = is
	}
	return strings.Join(values, " ")
}

// The recipes are ST's.
const (
	lis3dhWake     = "21=09 22=40 23=08 24=08 30=2A 32=10 20=57"
	lis3dhFall     = "22=40 23=08 24=08 30=95 32=16 33=02 20=57"
	lis3dhDouble   = "22=80 23=08 38=2A 3A=12 3B=20 3C=20 3D=30 20=77"
	lsm6dslFall    = "58=81 5D=33 5E=10 10=60"
	lsm6dslDouble  = "58=8E 59=8C 5A=7F 5B=80 5E=08 10=60"
	lis2dw12Double = "23=08 25=04 30=0C 31=0C 32=EC 33=7F 34=80 3F=20 20=74"
)

func TestDetectors(t *testing.T) {
	for _, c := range []struct {
		name, adapter, recipe string
		motion                Motion
		source                field
		want                  string
	}{
		{"wake-up", "105V1", lis3dhWake, Tap, field{0x31, 0x40}, "56"},
		{"a high threshold", "105V1", lis3dhWake + " 32=7F", Tap, field{0x31, 0x40}, ""},
		{"free-fall", "105V1", lis3dhFall, Fall, field{0x31, 0x40}, "55"},
		{"too short a fall", "105V1", lis3dhFall + " 33=20", Fall, field{0x31, 0x40}, ""},
		{"orientation", "105V1", "22=40 23=08 30=7F 32=12 20=37", Tilt, field{0x31, 0x40}, "48"},
		{"single tap", "105V1", "22=80 23=08 38=15 3A=12 3B=33 20=77", DoubleTap, field{0x39, 0x40}, "51 51"},
		{"a shake is no tap", "105V1", "22=80 23=08 38=15 3A=12 3B=10 20=77", Shake, field{0x39, 0x40}, ""},
		{"double tap", "105V1", lis3dhDouble, DoubleTap, field{0x39, 0x40}, "61"},
		{"one tap is not two", "105V1", lis3dhDouble, Tap, field{0x39, 0x40}, ""},
		{"a short window", "105V1", lis3dhDouble + " 3D=08", DoubleTap, field{0x39, 0x40}, ""},
		{"wake-up", "089V1", "21=15 30=2A 32=10 20=2F", Tap, field{0x31, 0x40}, "56"},
		{"the second generator", "089V1", "34=95 36=16 37=03 20=2F", Fall, field{0x35, 0x40}, "55"},
		{"wake-up", "164V1", "22=08 26=04 21=02 30=2A 32=20 33=20 34=20 20=3F", Tap, field{0x31, 0x40}, "56"},
		{"wake-up", "179V1", "23=20 25=0C 34=02 3F=20 20=60", Tap, field{0x38, 0x08}, "0C 0C"},
		{"free-fall", "179V1", "22=10 23=10 25=04 36=33 3F=20 20=64", Fall, field{0x3B, 0x01}, "01"},
		{"orientation", "179V1", "23=80 25=04 30=40 3F=21 20=60", TurnOver, field{0x3A, 0x40}, "48 50"},
		{"double tap", "179V1", lis2dw12Double, DoubleTap, field{0x39, 0x40}, "64 54"},
		{"double tap at 200 Hz", "179V1", lis2dw12Double + " 20=70", DoubleTap, field{0x39, 0x40}, "64 54"},
		{"wake-up", "178V1", "58=90 5B=02 5E=20 10=60", Fall, field{0x1B, 0x08}, "09 09"},
		{"free-fall", "178V1", lsm6dslFall, Fall, field{0x1B, 0x20}, "20"},
		{"the enable bit", "178V1", lsm6dslFall + " 58=01", Fall, field{0x1B, 0x20}, ""},
		{"no enable bit", "160V1", lsm6dslFall + " 58=01", Fall, field{0x1B, 0x20}, "20"},
		{"single tap", "178V1", "58=8E 59=89 5A=06 5E=40 10=60", DoubleTap, field{0x1C, 0x40}, "64 64"},
		{"double tap", "178V1", lsm6dslDouble, DoubleTap, field{0x1C, 0x40}, "64 54"},
		{"orientation", "178V1", "17=01 58=90 59=40 5E=04 10=60", Tilt, field{0x1D, 0x40}, "48"},
		{"double tap", "197V1", "56=0E 57=08 58=88 59=08 5A=7F 5B=80 5E=48 10=60", DoubleTap, field{0x1C, 0x40}, "64 54"},
		{"free-fall", "197V1", "56=41 58=80 5D=33 5E=10 10=60", Fall, field{0x1A, 0x01}, "01"},
		{"free-fall", "239A", "50=80 5D=33 5E=10 10=08", Fall, field{0x45, 0x20}, "20"},
		{"no taps", "193V1", "56=0E 57=08 58=88 59=08 5A=7F 5B=80 5E=48 10=60", DoubleTap, field{0x1C, 0x40}, ""},
		{"wake-up", "208V1K", "56=01 58=80 5B=04 5E=20 10=A0", Tap, field{0x1B, 0x08}, "0C 0C"},
		{"no Z", "209V1K", "58=80 5B=02 5E=20 10=6C", Fall, field{0x1B, 0x08}, ""},
	} {
		b := settlingBench(t, Options{Adapter: c.adapter}, recipe(c.recipe)+" 2s")
		b.busRead(b.chip(Accel), c.source.reg)
		quiet := b.events(c.source, 1)
		b.Play(c.motion)
		if got := b.events(c.source, 2); quiet != "" || got != c.want {
			t.Errorf("%s, %s: got %q at rest and then %q, want %q", b.fitted.device, c.name, quiet, got, c.want)
		}
	}
}

func TestLatches(t *testing.T) {
	for _, c := range []struct{ name, adapter, recipe, reads, want string }{
		{"a tap waits for its read", "105V1", lis3dhDouble + " 3A=92", "*r39 *r39", "61 00"},
		{"but not on an LIS2DH", "135V1", lis3dhDouble + " 3A=92", "*r39", "00"},
		{"a latch needs a pin", "178V1", lsm6dslDouble + " 58=8F", "*r1C *r1C", "54 00"},
		{"a status releases nothing, a summary all", "179V1", lis2dw12Double + " 22=10", "*r27 *r3B *r39", "11 08 00"},
	} {
		t.Run(c.name, func(t *testing.T) {
			b := settlingBench(t, Options{Adapter: c.adapter}, recipe(c.recipe)+" 1s")
			b.Play(DoubleTap)
			b.expectValues("10s "+c.reads, c.want)
		})
	}
}

func TestTapsOnZNeedTheFilter(t *testing.T) {
	for filter, want := range map[string]string{"21=00": "00", "21=04": "5C"} {
		b := settlingBench(t, Options{}, recipe("38=15 3A=92 3B=33 3C=20 20=77 "+filter)+" *r26 1s")
		b.PlayAlong(Tap, [3]float64{0, 0, -0.5})
		b.expectValues("1s *r39", want)
	}
}

func TestEventsReachThePins(t *testing.T) {
	for routing, want := range map[string]string{"": "00 00, 40 00, 00 00", "22=00 25=40": "00 00, 00 40, 00 00", "25=02": "40 40, 00 40, 40 40"} {
		b := settlingBench(t, Options{}, recipe(lis3dhFall+" "+routing)+" 1s")
		pins := func(script string) string {
			b.run(script)
			return fmt.Sprintf("% X", b.run("*start *stop")[8:10])
		}
		before := pins("")
		b.Play(Fall)
		if got := before + ", " + pins("1s") + ", " + pins("*r31 10ms"); got != want {
			t.Errorf("with %q, the pins are %s, want %s", routing, got, want)
		}
	}
}

func TestAnActiveEventHangsFIFOCommands(t *testing.T) {
	for wait, hangs := range map[string]bool{"100ms": true, "1s": false} {
		b := settlingBench(t, Options{}, recipe(lis3dhFall)+" 1s")
		b.Play(Fall)
		if b.run(wait + " *fifostr"); b.Status().Hung != hangs {
			t.Errorf("%s into a fall, hung is %v", wait, !hangs)
		}
	}
}

func TestTheFilterTakesGravityForAJoltUntilReset(t *testing.T) {
	settlingBench(t, Options{}, recipe(lis3dhWake)+" 1s").expectValues("*r31", "65")
	settlingBench(t, Options{}, recipe(lis3dhWake)+" *r26 1s").expectValues("*r31", "15")
}

func TestHighPassCutsWhereItSays(t *testing.T) {
	for _, c := range []struct {
		adapter, recipe string
		period          int // samples, at the cut-off
	}{
		{"105V1", "23=08 21=08 20=57", 50},
		{"089V1", "21=12 20=2F", 200},
		{"178V1", "17=24 10=40", 100},
	} {
		recording := "accel_x\n"
		for i := range c.period {
			recording += fmt.Sprintln(9.80665 * (0.5 + math.Sin(2*math.Pi*float64(i)/float64(c.period))))
		}
		b := drivenBench(t, Options{Adapter: c.adapter, Replay: mustParse(t, recording)}, recipe(c.recipe)+" *start 10s")
		var peak int32
		for _, sample := range b.samples(Accel, "3s") {
			peak = max(peak, sample[0])
		}
		if gain := float64(peak) * b.chips[0].sensors[0].signal.scale[0] / 1000; math.Abs(gain-math.Sqrt2/2) > 0.01 {
			t.Errorf("%s passes %.3f at its cut-off", b.fitted.device, gain)
		}
	}
}

func TestStillIsGravityAndNoise(t *testing.T) {
	for still, want := range map[bool]bool{true: false, false: true} {
		moved := false
		for _, sample := range drivenBench(t, Options{Still: still}, "*w2308 *w2057 *start").samples(Accel, "2s") {
			moved = moved || sample[0] > 10*16
		}
		if moved != want {
			t.Errorf("with Still %v, moved is %v", still, moved)
		}
	}
}

func TestTheManualsRecordingTapsAndFalls(t *testing.T) {
	page, err := os.ReadFile("../../docs/features.md")
	if err != nil {
		t.Fatal(err)
	}
	program := regexp.MustCompile(`(?s)awk '(.*?)'`).FindSubmatch(page)
	if program == nil {
		t.Fatal("the page has no awk program")
	}
	recording, err := exec.Command("awk", string(program[1])).Output()
	if err != nil {
		t.Fatal(err)
	}
	for _, c := range []struct {
		adapter, recipe string
		source          field
	}{
		{"105V1", lis3dhDouble, field{0x39, 0x20}},
		{"105V1", lis3dhDouble + " 21=04", field{0x39, 0x20}},
		{"105V1", lis3dhFall + " 20=77", field{0x31, 0x40}},
		{"178V1", lsm6dslDouble, field{0x1C, 0x10}},
		{"178V1", lsm6dslFall, field{0x1B, 0x20}},
		{"179V1", lis2dw12Double, field{0x39, 0x10}},
	} {
		b := settlingBench(t, Options{Adapter: c.adapter, Replay: mustParse(t, string(recording))}, recipe(c.recipe)+" *r26")
		if got := b.events(c.source, 6); len(strings.Fields(got)) != 2 {
			t.Errorf("%s with %s found %q in two rounds", b.fitted.device, c.recipe, got)
		}
	}
}
