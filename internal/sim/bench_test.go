package sim

import (
	"strings"
	"testing"
	"time"
)

// A bench is a board with a clock that only the test moves, and no goroutines.
type bench struct {
	*Board
	t       *testing.T
	elapsed time.Duration
}

func newBench(t *testing.T, options Options) *bench {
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

// drivenBench has selected the fitted adapter and run the given commands.
func drivenBench(t *testing.T, options Options, commands string) *bench {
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
