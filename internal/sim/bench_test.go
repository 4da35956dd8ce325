package sim

import (
	"slices"
	"strings"
	"testing"
	"time"
)

// A bench is a board with a clock that only the test moves, and no goroutines.
type bench struct {
	*Board
	t       testing.TB
	elapsed time.Duration
}

func newBench(t testing.TB, options Options) *bench {
	t.Helper()
	board, err := New(options)
	if err != nil {
		t.Fatal(err)
	}
	b := &bench{Board: board, t: t}
	board.clock = func() time.Duration { return b.elapsed }
	if err := board.attach(); err != nil {
		t.Fatal(err)
	}
	return b
}

// drivenBench has selected the fitted adapter and run the given commands. Its
// parts need no time to settle.
func drivenBench(t testing.TB, options Options, commands string) *bench {
	t.Helper()
	options.Settled = true
	return settlingBench(t, options, commands)
}

// settlingBench is a drivenBench whose parts do.
func settlingBench(t testing.TB, options Options, commands string) *bench {
	t.Helper()
	b := newBench(t, options)
	b.run("*setdb" + b.fitted.code + " *zoff " + commands)
	return b
}

// run sends the commands in a space-separated script, in which a duration lets
// that much time pass, and returns all output since the last call.
func (b *bench) run(script string) string {
	for step := range strings.FieldsSeq(script) {
		if d, err := time.ParseDuration(step); err == nil {
			b.elapsed += d
			b.receive(nil)
		} else {
			b.receive([]byte(step + "\r"))
		}
	}
	return string(b.outbox.Next(b.outbox.Len()))
}

func (b *bench) expect(script, want string) {
	b.t.Helper()
	if got := b.run(script); got != want {
		b.t.Errorf("%s:\n got %q\nwant %q", script, got, want)
	}
}

// expectValues checks the values of a script's register replies, as "33 07".
func (b *bench) expectValues(script, want string) {
	b.t.Helper()
	var values []string
	for line := range strings.Lines(b.run(script)) {
		values = append(values, strings.Split(line, "h")[1])
	}
	if got := strings.Join(values, " "); got != want {
		b.t.Errorf("%s: got %s, want %s", script, got, want)
	}
}

func mustParse(t *testing.T, text string) *Recording {
	t.Helper()
	r, err := ParseRecording([]byte(text))
	if err != nil {
		t.Fatal(err)
	}
	return r
}

// samples runs a script whose output is all *start frames, and returns a sensor's words.
func (b *bench) samples(k Kind, script string) (samples []words) {
	b.t.Helper()
	l := b.Layout()
	for frame := range slices.Chunk([]byte(b.run(script)), l.Length) {
		if len(frame) != l.Length || string(frame[:2]) != frameStart || string(frame[l.Length-2:]) != frameEnd {
			b.t.Fatalf("%s: %q is no frame of %v", script, frame, l)
		}
		var sample words
		for _, w := range l.wordsOf(k) {
			bytes := slices.Clone(frame[w.Offset:][:w.Size])
			if w.LowFirst {
				slices.Reverse(bytes)
			}
			sample[w.Axis] = int32(int8(bytes[0]))
			for _, next := range bytes[1:] {
				sample[w.Axis] = sample[w.Axis]<<8 | int32(next)
			}
		}
		samples = append(samples, sample)
	}
	return samples
}
