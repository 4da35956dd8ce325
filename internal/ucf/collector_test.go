package ucf

import (
	"bytes"
	"encoding/json"
	"errors"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/unicode"

	"emotionfs/internal/fault"
	"emotionfs/internal/textfile"
)

// feed writes data in pieces of the given sizes, up to the first error.
func feed(c *Collector, data []byte, size func() int) error {
	for len(data) > 0 {
		n, err := c.Write(data[:min(size(), len(data))])
		if err != nil {
			return err
		}
		data = data[n:]
	}
	return nil
}

func oneByte() int { return 1 }

var encodings = []encoding.Encoding{
	unicode.UTF8, unicode.UTF8BOM,
	unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
	unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
}

func pick[T any](r *rand.Rand, choices ...T) T { return choices[r.IntN(len(choices))] }

// randomSteps are numbered for a file with one line ahead of them.
func randomSteps(r *rand.Rand, chips ...Chip) []Step {
	steps := make([]Step, 1+r.IntN(20))
	for i := range steps {
		steps[i] = Step{Chip: pick(r, chips...), Reg: byte(r.IntN(0x80)), Value: byte(r.IntN(0x100)), Line: i + 2}
		if r.IntN(5) == 0 {
			steps[i] = Step{Wait: time.Duration(r.IntN(1000)) * time.Millisecond, Line: i + 2}
		}
	}
	return steps
}

func randomUCF(r *rand.Rand) (string, []Step) {
	steps := randomSteps(r, Main, Magn, Gyro, Pressure, Humidity)
	text := string(Format("Küche 🌡 (LIS3DH)", steps))
	text = strings.TrimPrefix(text, pick(r, "", "-- "))
	text = strings.ReplaceAll(text, " ", pick(r, " ", "\t", "  "))
	text = strings.ReplaceAll(text, "\n", pick(r, "\n", " \n", " -- °\n"))
	text = pick(r, strings.ToLower, strings.ToUpper, strings.Clone)(text)
	return strings.TrimSuffix(text, pick(r, "", "\n")), steps
}

func randomJSON(r *rand.Rand) (string, []Step) {
	steps := randomSteps(r, Main)
	var objects []string
	for _, s := range steps {
		members := []string{`"type": "write"`, fmt.Sprintf(`"address": "0x%02X"`, s.Reg), fmt.Sprintf(`"data":"0x%02x"`, s.Value)}
		if s.IsWait() {
			members = []string{`"type":"delay"`, fmt.Sprintf(`"data": "%d"`, s.Wait.Milliseconds()), `"comment": "🌡"`}
		}
		r.Shuffle(len(members), func(i, j int) { members[i], members[j] = members[j], members[i] })
		objects = append(objects, "{"+strings.Join(members, ",")+"}")
	}
	return stepsJSON(objects...), steps
}

// wrappings are what either form of file may be copied with.
var wrappings = []struct{ before, after string }{
	{"", ""}, {"```\n", "\n```"}, {"\n ~~~~ text\n", "\n~~~~\n"}, {"/** {\n * Ac 00 00\n **/ ", "\n/* Ac 00 00 */\n-- end"},
}

func TestSpellingAndPiecesChangeNothing(t *testing.T) {
	r := rand.New(rand.NewPCG(1, 2))
	for range 600 {
		text, steps := pick(r, randomUCF, randomJSON)(r)
		around := pick(r, wrappings...)
		text = around.before + text + around.after
		for i := range steps {
			steps[i].Line += strings.Count(around.before, "\n")
		}
		text = strings.ReplaceAll(text, "\n", pick(r, "\n", "\r\n", "\r"))
		data, err := pick(r, encodings...).NewEncoder().Bytes([]byte(text))
		if err != nil {
			t.Fatal(err)
		}
		var c Collector
		longest := pick(r, 1, 3, 50, MaxSize)
		if err := feed(&c, data, func() int { return 1 + r.IntN(longest) }); err != nil {
			t.Fatalf("%q: %v", data, err)
		}
		file, err := c.File()
		if err != nil || !slices.Equal(file.Steps, steps) || !slices.Equal(file.Parts, []string{"LIS3DH"}) {
			t.Fatalf("%q: got %v, %v; want %v", data, file, err, steps)
		}
	}
}

func TestSizeLimit(t *testing.T) {
	var c Collector
	data := append([]byte("Ac 20 47 --"), bytes.Repeat([]byte("x"), MaxSize)...)[:MaxSize]
	if err := feed(&c, data, func() int { return 128 << 10 }); err != nil {
		t.Fatal(err)
	}
	if _, err := c.File(); err != nil {
		t.Fatalf("at the limit: %v", err)
	}
	if _, err := c.Write([]byte("x")); !errors.Is(err, fault.Invalid) {
		t.Errorf("Write past the limit: %v", err)
	}
	if _, err := c.File(); !errors.Is(err, fault.Invalid) {
		t.Errorf("File past the limit: %v", err)
	}
}

// Each close of a duplicated descriptor asks for the file so far.
func TestFileLeavesTheCollectorAsItWas(t *testing.T) {
	var c Collector
	fmt.Fprint(&c, "Ac 20 47\nWAIT 5")
	early, _ := c.File()
	fmt.Fprint(&c, "0\nAc 21 00")
	late, _ := c.File()
	if got, want := listing(early.Steps)+"; "+listing(late.Steps), "1:Ac 20 47, 2:WAIT 5; 1:Ac 20 47, 2:WAIT 50, 3:Ac 21 00"; got != want {
		t.Errorf("got %q, want %q", got, want)
	}
}

func FuzzParse(f *testing.F) {
	for _, c := range goodFiles {
		f.Add([]byte(c.text))
	}
	for _, c := range badFiles {
		f.Add([]byte(c.text))
	}
	f.Fuzz(func(t *testing.T, data []byte) {
		file, err := Parse(data)
		var c Collector
		writeErr := feed(&c, data, oneByte)
		pieced, piecedErr := c.File()
		if (err == nil) != (piecedErr == nil) || !slices.Equal(file.Steps, pieced.Steps) {
			t.Fatalf("whole: %v, %v; by the byte: %v, %v, %v", file, err, pieced, writeErr, piecedErr)
		}
		if err != nil {
			if !errors.Is(err, fault.Invalid) || strings.Contains(err.Error(), "\n") {
				t.Fatalf("not a one-line invalid value: %q", err)
			}
			return
		}
		text := bytes.Trim(textfile.Decode(data), "\x00 \t\n")
		if bare := text[0] == '{' && !bytes.ContainsAny(text, "/#-`~"); bare && !json.Valid(text) {
			t.Fatal("took what encoding/json refuses")
		}
		again, err := Parse(Format("", file.Steps))
		if err != nil || fmt.Sprint(again.Steps) != fmt.Sprint(file.Steps) {
			t.Fatalf("formatted and parsed again: %v, %v; want %v", again.Steps, err, file.Steps)
		}
	})
}

// The throughput should not depend on the size.
func BenchmarkCollectByTheByte(b *testing.B) {
	for name, form := range map[string]struct{ start, unit string }{
		"writes":  {"", "Ac 20 47\n"},
		"comment": {"--", "x"},
		"JSON":    {`{"sensors": [{"configuration": [`, writeJSON + ","},
	} {
		for _, size := range []int{MaxSize / 16, MaxSize} {
			data := []byte(form.start + strings.Repeat(form.unit, size/len(form.unit)))[:size-len(form.unit)]
			b.Run(fmt.Sprintf("%s/%dKiB", name, size>>10), func(b *testing.B) {
				b.SetBytes(int64(len(data)))
				for b.Loop() {
					if err := feed(new(Collector), data, oneByte); err != nil {
						b.Fatal(err)
					}
				}
			})
		}
	}
}
