package board

import (
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

func TestTheLengthIsMeasuredWhateverThePayloadSpells(t *testing.T) {
	random := rand.New(rand.NewPCG(5, 6))
	for range 2000 {
		length := 7 + random.IntN(40)
		var sent []string
		for range 12 {
			sent = append(sent, trickyFrame(random, length))
		}
		wire := strings.Join(sent, strings.Repeat("\x00", random.IntN(2)))
		largest := 1 + random.IntN(200)
		if got := decode(Framing{Measure: true}, []byte(wire), func() int { return 1 + random.IntN(largest) }); !slices.Equal(got.messages, sent) {
			t.Fatalf("sent %q\n got %q", sent, got.messages)
		}
	}
}

func TestSilenceEndsALoneFrame(t *testing.T) {
	if got := decode(Framing{Measure: true}, []byte(numberedFrame(7)), every(5)); !slices.Equal(got.messages, []string{numberedFrame(7)}) {
		t.Errorf("got %q", got.messages)
	}
}

func TestMeasuringGetsPastACutFrame(t *testing.T) {
	wire := "\x85" + numberedFrame(0)[:6]
	for i := range 8 {
		wire += numberedFrame(1 + i)
	}
	if got := decode(Framing{Measure: true}, []byte(wire), every(13)); len(got.messages) != 8 || got.messages[0] != numberedFrame(1) {
		t.Errorf("got %q", got.messages)
	}
}

func FuzzMeasure(f *testing.F) {
	f.Add([]byte(numberedFrame(1)+numberedFrame(2)), true)
	f.Fuzz(func(t *testing.T, data []byte, silence bool) {
		if rest, length := measure(data, silence); length != 0 && (string(rest[:2]) != "st" || string(rest[length-2:length]) != "\r\n") {
			t.Errorf("%q has no frame of %d", rest, length)
		}
	})
}
