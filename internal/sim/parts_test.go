package sim

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

// forEachCode writes each code of a list such as "1:12.5,2:26" to a field such as "10/F0".
func (b *bench) forEachCode(k Kind, field, codes string, check func(code int, want float64)) {
	b.t.Helper()
	for pair := range strings.SplitSeq(codes, ",") {
		var code int
		var want float64
		if _, err := fmt.Sscanf(pair, "%d:%g", &code, &want); err != nil {
			b.t.Fatalf("%q: %v", pair, err)
		}
		b.update(k, fmt.Sprintf("%s=%d", field, code))
		check(code, want)
	}
}

func TestPartsFollowTheFacts(t *testing.T) {
	for _, line := range dataLines(t, "parts.txt") {
		var part, sensor, id, outputs, setup, rateField, rates, rangeField, scales string
		if _, err := fmt.Sscan(line, &part, &sensor, &id, &outputs, &setup, &rateField, &rates, &rangeField, &scales); err != nil {
			t.Fatalf("%s: %v", line, err)
		}
		t.Run(part+" "+sensor, func(t *testing.T) {
			b, k := partBench(t, part, sensor, Options{})
			s := b.chip(k).sensor(k)
			if addr, value, ok := strings.Cut(id, "="); ok {
				b.expectValues("*"+prefixes[k]+"r"+addr, value)
			}
			if got := fmt.Sprintf("%X", s.outputs); got != outputs {
				t.Errorf("the outputs are at %s, want %s", got, outputs)
			}
			b.update(k, setup)
			b.forEachCode(k, rangeField, scales, func(code int, want float64) {
				if got := s.signal.scale[0]; math.Abs(got/want-1) > 1e-4 {
					t.Errorf("range code %d gives %v a count, want %v", code, got, want)
				}
			})
			b.forEachCode(k, rateField, rates, func(code int, want float64) {
				b.run("*start")
				seconds := 10.5 / want
				if got := len(b.samples(k, fmt.Sprintf("%.9fs *stop", seconds))); got != 10 {
					t.Errorf("rate code %d gives %d frames in ten periods of %v Hz", code, got, want)
				}
			})
		})
	}
}

func TestNewerParts(t *testing.T) {
	for _, c := range []struct{ name, adapter, script, want string }{
		{"each page has its registers", "197V1", "*w1040 *w0180 *w1011 *w0140 *r10 *w0180 *r10 *r01 *w0100 *r10", "00 11 80 40"},
		{"a reset bit on another page resets nothing", "197V1", "*w1040 *w0180 *w1201 *w0100 *r10", "40"},
		{"a reset clears the other pages", "197V1", "*w0180 *w0511 *w0100 *w1201 *r12 *w0180 *r05", "04 00"},
		{"a part without pages", "193V1", "*w0180 *r0F", "6B"},
		{"the LSM6DSV's second reset", "239A", "*w1006 *w0104 *r10 *r01", "00 00"},
		{"deep sleep", "238A", "*r0F *w1480 *w3E01 24ms *r0F *w1480 1ms *r0F *r14 *r3E", "FF FF 47 00 00"},
		{"outlasted by a reset, and entered again", "238A", "*w3E01 25ms *w1020 *r0F *w3D01 1s *r0F", "47 FF"},
		{"the LSM303C has three wires", "163V1", "*r0F *mr0F *w2305 *mw2207 *r0F *mr0F", "FF FF 41 3D"},
		{"the LIS33DE has no ID", "088V1", "*w0F3B *r0F", "00"},
		{"the LIS2DS12 counts to 256", "174V1", "*w2520 *w2040 1s *r2F *r30 2s *r2F *r30", "00 64 60 00"},
		{"autozero spares the watermark", "224V1", "*pw1507 *pw1020 *pw0B20 *pr0B *pr15 *pr17", "00 07 3F"},
	} {
		t.Run(c.name, func(t *testing.T) {
			drivenBench(t, Options{Adapter: c.adapter}, "").expectValues(c.script, c.want)
		})
	}
}

func TestAStreamGoesOnOnAnotherPage(t *testing.T) {
	b := drivenBench(t, Options{Adapter: "197V1"}, "*w1040 *start *w0180 *w0911 *w0922")
	if got, want := b.samples(Accel, "10ms"), []words{{0x5A5A, 0x5A5A, 0x5A5A}}; !slices.Equal(got, want) {
		t.Errorf("the stream has %X, want %X", got, want)
	}
	if got, want := b.PagedWrites(Accel), []string{"80:09=11", "80:09=22"}; !slices.Equal(got, want) {
		t.Errorf("the pages took %q, want %q", got, want)
	}
}

func TestStepsOnTheEmbeddedPage(t *testing.T) {
	b := drivenBench(t, Options{Adapter: "197V1"}, "*w1028")
	b.Walk(5)
	b.run("*w0180 *w0408 *w0100")
	b.Walk(0x102)
	b.expectValues("*w0180 *r62 *r63 *w6480 *r62 *r63", "02 01 00 00")
}

func TestATwoStepTestNeedsTheSensorOff(t *testing.T) {
	b := settlingBench(t, Options{Adapter: "222V1"}, "*w58C0 *w1202 *w1492 1s *w1402 *w1201 *w1492")
	if got := b.Misuses(); len(got) != 0 {
		t.Errorf("ST's procedure is taken for %q", got)
	}
	if b.run("*w1202"); len(b.Misuses()) != 1 {
		t.Errorf("a change on a running sensor gives %q", b.Misuses())
	}
}
