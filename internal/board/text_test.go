package board

import (
	"fmt"
	"math/rand/v2"
	"strings"
	"testing"
)

func show(pairs []Pair) string {
	var text []string
	for _, p := range pairs {
		text = append(text, fmt.Sprintf("%s=%d", p.Label, p.Value))
	}
	return strings.Join(text, " ")
}

func TestPairsOfAnyPadding(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	formats := []string{"%s=%d", "%s=%+05d", "%s=%+6d", "%s=%-7d", "%s = %d,", "\t%s=% d"}
	for range 2000 {
		var want []Pair
		line := ""
		for range 1 + random.IntN(6) {
			p := Pair{[]byte([]string{"X", "aY", "4OUT1", "VREF"}[random.IntN(4)]), int32(random.IntN(65536) - 32768)}
			want, line = append(want, p), line+fmt.Sprintf(formats[random.IntN(len(formats))], p.Label, p.Value)+" "
		}
		if got, ok := AppendPairs(nil, []byte(line)); !ok || show(got) != show(want) {
			t.Fatalf("%q gave %s", line, show(got))
		}
	}
}

func TestLinesThatAreNotPairs(t *testing.T) {
	for _, line := range []string{"", "LIS3DH", "X=", "=5", "X=1 Y", "X=1.5 Y=2", "X=--1", "X=99999999999", "X=1 junk Y=2"} {
		if pairs, ok := AppendPairs(nil, []byte(line)); ok || len(pairs) != 0 {
			t.Errorf("%q gave %s", line, show(pairs))
		}
	}
}

func FuzzPairs(f *testing.F) {
	f.Add("aX= +1069 aY=+14618 aZ= -7768")
	f.Fuzz(func(t *testing.T, line string) {
		pairs, ok := AppendPairs(nil, []byte(line))
		if again, okAgain := AppendPairs(nil, []byte(show(pairs))); ok != okAgain || show(again) != show(pairs) {
			t.Errorf("%q gave %s, and that %s", line, show(pairs), show(again))
		}
	})
}
