package sim

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

// Each channel keeps its own samples, exactly, across the blocks that hold them.
func TestRecordingHoldsEveryValue(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	var text strings.Builder
	var want [2][]float64
	text.WriteString("timestamp_ns,accel_x,pressure\n")
	for i := range 3*blockSize/valueSize + 7 {
		want[0] = append(want[0], random.NormFloat64())
		if fmt.Fprintf(&text, "%d,%v,", i, want[0][i]); i%3 == 0 {
			want[1] = append(want[1], float64(i))
			fmt.Fprint(&text, i)
		}
		text.WriteString("\n")
	}
	r := mustParse(t, text.String())
	if r.Len() != len(want[0]) {
		t.Errorf("%d samples, want %d", r.Len(), len(want[0]))
	}
	for column, values := range want {
		head := playhead{series: &r.columns[column]}
		for position := range 2 * len(values) {
			if got, want := head.at(int64(position)), values[position%len(values)]; got != want {
				t.Fatalf("column %d has %v at %d, want %v", column, got, position, want)
			}
		}
	}
}

func TestReplayRestartsAndLoops(t *testing.T) {
	const one, two, three = "X=+0001 Y=+0000 Z=+0000\r\n", "X=+0002 Y=+0000 Z=+0000\r\n", "X=+0003 Y=+0000 Z=-1000\r\n"
	b := drivenBench(t, Options{Replay: mustParse(t, one+two+three)}, "*w2308 *w2057 25ms")
	b.expect("*debug 30ms", one+two+three+one)
	b.expect("*debug 10ms *stop", one+two)

	analog := drivenBench(t, Options{Adapter: "098V1", Replay: mustParse(t, "anglvel_x\n2000\n")}, "")
	analog.expect("*debug", "X=2000 Y=1862\r\n")
}

func FuzzParseRecording(f *testing.F) {
	f.Add([]byte("timestamp_ns,accel_x,accel_y,temp\n1,0.1,9.8,25000\n2,0.2,-"))
	f.Add([]byte("Title\n\"accel_z\";pressure\n1,5;101,3\n"))
	f.Add([]byte("0.0039aX= +1069 aY=+14618 aZ= -7768\r\r\n"))
	f.Add([]byte("VREF=1 OUT1=2 4OUT1=3\nVREF=1 OU"))
	f.Fuzz(func(t *testing.T, data []byte) {
		r, err := ParseRecording(data)
		if err != nil {
			return
		}
		if _, err := New(Options{Replay: r}); err == nil {
			if got := drivenBench(t, Options{Replay: r}, "*w2057").run("*start 20ms"); len(got) != 3*13 {
				t.Fatalf("played %q", got)
			}
		}
	})
}
