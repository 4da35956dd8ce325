package sim

import (
	"fmt"
	"math"
	"os"
	"slices"
	"strings"
	"testing"
	"time"
)

// dataLines returns the lines of a file in testdata, without its comments.
func dataLines(t *testing.T, name string) []string {
	t.Helper()
	text, err := os.ReadFile("testdata/" + name)
	if err != nil {
		t.Fatal(err)
	}
	return slices.DeleteFunc(strings.Split(string(text), "\n"), func(line string) bool { return line == "" || line[0] == '#' })
}

// partBench has a part ready for its first write.
func partBench(t *testing.T, part, sensor string, options Options) (*bench, Kind) {
	t.Helper()
	i := slices.IndexFunc(adapters, func(a *adapter) bool { return a.device == part })
	if i < 0 {
		t.Fatalf("there is no model of the %s", part)
	}
	kind := allKinds[slices.IndexFunc(allKinds, func(k Kind) bool { return k.String() == sensor })]
	options.Adapter, options.Pace = adapters[i].code, kind
	b := settlingBench(t, options, "")
	c := b.chip(kind)
	if c.threeWireOnly {
		c.regs.flag(c.threeWire, true)
	}
	if !c.awake() {
		b.run("*w3E01 25ms")
	}
	return b, kind
}

// update makes writes such as "20/F0=4,23/80=1".
func (b *bench) update(k Kind, writes string) {
	b.t.Helper()
	for write := range strings.SplitSeq(writes, ",") {
		var f field
		var code byte
		if _, err := fmt.Sscanf(write, "%x/%x=%d", &f.reg, &f.mask, &code); err != nil && write != "-" {
			b.t.Fatalf("%q: %v", write, err)
		}
		b.busUpdate(b.chip(k), f, code)
	}
}

// selfTest follows a line of self-test.txt, and returns the axes that fail.
func selfTest(t *testing.T, line string, prepare func(*bench, Kind)) (failed string) {
	t.Helper()
	var part, sensor, setup, before, after string
	var beforeWait, afterWait time.Duration
	var discard, count int
	var lowest, highest vector
	if _, err := fmt.Sscan(line, &part, &sensor, &setup, &before, &beforeWait, &after, &afterWait, &discard, &count,
		&lowest[0], &lowest[1], &lowest[2], &highest[0], &highest[1], &highest[2]); err != nil {
		t.Fatalf("%s: %v", line, err)
	}
	b, k := partBench(t, part, sensor, Options{Still: true})
	prepare(b, k)
	b.update(k, setup)
	average := func(write string, wait time.Duration, discard int) (mean vector) {
		b.update(k, write)
		samples := b.samples(k, (wait*ms).String()+" *start")
		for len(samples) < discard+count {
			samples = append(samples, b.samples(k, "1ms")...)
		}
		b.run("*stop")
		for _, sample := range samples[discard:][:count] {
			for axis, word := range sample {
				mean[axis] += float64(word) * b.chip(k).sensor(k).signal.scale[axis] / float64(count)
			}
		}
		return mean
	}
	plain := average(before, beforeWait, discard)
	for axis, change := range plus(average(after, afterWait, discard), -1, plain) {
		if math.Abs(change) < lowest[axis] || math.Abs(change) > highest[axis] {
			failed += string(rune('x' + axis))
		}
	}
	return failed
}

func TestSelfTestsMeetSTsLimits(t *testing.T) {
	for _, line := range dataLines(t, "self-test.txt") {
		if failed := selfTest(t, line, func(*bench, Kind) {}); failed != "" {
			t.Errorf("%s fails on a sound part: %s", failed, line)
		}
		if failed := selfTest(t, line, func(b *bench, k Kind) { b.StickAxis(k, 1, true) }); failed != "y" {
			t.Errorf("%q fails with Y stuck: %s", failed, line)
		}
	}
}
