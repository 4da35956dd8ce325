package sim

import (
	"fmt"
	"math/rand/v2"
	"reflect"
	"strings"
	"testing"
	"unicode/utf16"
)

func TestRecordingForms(t *testing.T) {
	table := [][]float64{{1.5, -2}, {0.25, 9}}
	log := [][]float64{{12, 0}, {-34, 7}}
	for name, c := range map[string]struct {
		text string
		want [][]float64
	}{
		"clean table":    {"timestamp_ns,accel_x,temp\n1,1.5,0.25\n2,-2,9\n", table},
		"spreadsheet":    {"\ufeffsep=;\r\nMy run;;\r\n;;\r\n\"Timestamp_NS\";\"ACCEL_X\";Temp;\r\n1,7E+18;\"1,5\";0,25;\r\n2;-2;9;", table},
		"tabs":           {"accel_x\ttemp\n\n 1,5 \t.25\n-2e0\t+9\n\n", table},
		"cut after cell": {"accel_x,temp\n1.5,0.25\n-2,9\n3,", table},
		"cut after sign": {"accel_x,temp\n1.5,0.25\n-2,9\n3,-", table},
		"clean log":      {"X=+0012 Y=-0034\r\nX=+0000 Y=+0007\r\n", log},
		"host's log":     {"Log of Monday\n0.0039aX=   +12 aY=   -34\r\r\n\r\n0.0049ax = 0,ay = + 7\x00\n0.0077aX= +1068 a", log},
		"analog log":     {"VREF=1862 OUT1=12 4OUT1=0 OUT3=-34\nVREF=1862 OUT1=0 4OUT1=0 OUT3=7\n0.0077", log},
	} {
		if r, err := ParseRecording([]byte(c.text)); err != nil {
			t.Errorf("%s: %v", name, err)
		} else if !reflect.DeepEqual(r.columns, c.want) {
			t.Errorf("%s: got %v, want %v", name, r.columns, c.want)
		}
	}
}

func TestRecordingCutInsideItsLastNumber(t *testing.T) {
	for head, line := range map[string]string{"": "aX= +1069 aY=+14618\n", "accel_x,accel_y\n": "0.125,9.806\n"} {
		text := head + strings.Repeat(line, 20)
		for cut, want := range map[int]int{1: 20, 2: 19, 5: 19} {
			if got := mustParse(t, text[:len(text)-cut]).Len(); got != want {
				t.Errorf("%q less %d bytes: %d samples, want %d", line, cut, got, want)
			}
		}
	}
}

func TestRecordingErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                              "no samples",
		"accel_x\n":                     "no samples",
		"\nhello\n1,2,3\n":              "line 2: expected a header",
		"accel_x,accel_q\n1,2\n":        `line 1: the column "accel_q"`,
		"accel_x,Accel_X\n1,2\n":        "line 1: \"accel_x,Accel_X\" names a channel twice",
		"accel_x\n1\n\nNaN\n":           `line 4: "NaN" in column 1`,
		"accel_x,temp\n1,5,2,5\n":       "line 2: 4 values",
		"accel_x,temp\n1,2\n1\n1,2\n":   "line 3: the line is cut short",
		"accel_x;temp\n1.000,5;2\n":     "line 2",
		"X=1 Y=2\nX=1 Z=2\n":            "line 2",
		"X=1 Y=2\nX=1.5 Y=2\n":          "line 2",
		"X=1 Y=2\nX=1 Y=2 Z=3\n":        "line 2",
		"X=1 Y=2\nR20h47h\nX=1 Y=2\n":   "line 2",
		"X=1 Y=2\nX=1 Y=99999999999 \n": "line 2",
	} {
		if _, err := ParseRecording([]byte(text)); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%q gave %v, want %q", text, err, want)
		}
	}
	if _, err := ParseRecording(make([]byte, MaxRecordingSize+1)); err == nil || !strings.Contains(err.Error(), "64 MiB") {
		t.Errorf("an oversized recording gave %v", err)
	}
}

// However a table is spelled and encoded, it holds the same numbers.
func TestRecordingSpellingDoesNotMatter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for range 500 {
		separator, end := pick(",", ";", "\t"), pick("\n", "\r\n", "\r", "\r\r\n\r\n")
		quote, point := pick("", `"`, " "), "."
		if separator != "," {
			point = pick(".", ",")
		}
		row := func(cells ...string) string {
			return quote + strings.Join(cells, quote+separator+quote) + quote + end
		}
		text := pick("", "A title"+end) + row("timestamp_ns", pick("magn_x", "MAGN_X"), "pressure")
		want := make([][]float64, 2)
		for i := range 1 + random.IntN(30) {
			cells := []string{fmt.Sprint(i)}
			for column := range want {
				value := random.NormFloat64() * 100
				want[column] = append(want[column], value)
				cells = append(cells, strings.Replace(fmt.Sprint(value), ".", point, 1))
			}
			text += row(cells...)
		}
		data := []byte(pick("", "\ufeff") + text)
		if random.IntN(3) == 0 {
			data = nil
			for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
				data = append(data, byte(unit), byte(unit>>8))
			}
		}
		if r, err := ParseRecording(data); err != nil || !reflect.DeepEqual(r.columns, want) {
			t.Fatalf("%q gave %v and %v", text, r, err)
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
		for _, column := range r.columns {
			if len(column) == 0 || len(column) != r.Len() {
				t.Fatalf("a column of %d in a recording of %d", len(column), r.Len())
			}
		}
		if _, err := New(Options{Replay: r}); err == nil {
			if got := drivenBench(t, Options{Replay: r}, "*w2057").run("*start 20ms"); len(got) != 3*13 {
				t.Fatalf("played %q", got)
			}
		}
	})
}
