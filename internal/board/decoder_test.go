package board

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
)

var wordFraming = Framing{Length: 13, Buttons: true}

// findings records what a decoder reports.
type findings struct {
	messages        []string // frames whole, and register replies
	damages, length int
}

func (f *findings) frame(payload []byte, _ int) {
	f.messages = append(f.messages, "st"+string(payload)+"\r\n")
}

func (f *findings) line(text []byte, _ bool) bool {
	_, _, ok := parseRegisterReply(text)
	if ok {
		f.messages = append(f.messages, string(text[len(text)-7:])+"\r\n")
	}
	return ok
}

func (f *findings) damage()             { f.damages++ }
func (f *findings) mismatch(length int) { f.length = length }

// decode feeds input in chunks of the sizes that next gives, and then silence.
func decode(framing Framing, input []byte, next func() int) *findings {
	f := &findings{}
	d := decoder{out: f}
	d.reset(framing)
	for len(input) > 0 {
		n := min(next(), len(input))
		d.feed(input[:n])
		input = input[n:]
	}
	d.feed(nil)
	return f
}

func every(n int) func() int { return func() int { return n } }

// trickyFrame has a payload made of pieces of the protocol.
func trickyFrame(random *rand.Rand, length int) string {
	pieces := []string{"st", "\r\n", "R20h", "47h\r\n", "\r\nst", "\x00", "s", "\xff", "R20h47h\r\n"}
	payload := ""
	for len(payload) < length {
		payload += pieces[random.IntN(len(pieces))]
	}
	return "st" + payload[:length-5] + string(rune(random.IntN(4))) + "\r\n"
}

func TestASoundStreamDecodesWholeInAnyChunks(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	for range 2000 {
		framing := Framing{Length: []int{10, 13, 20}[random.IntN(3)], Buttons: true}
		var sent []string
		var wire []byte
		for range 1 + random.IntN(20) {
			message := trickyFrame(random, framing.Length)
			if random.IntN(4) == 0 {
				message = fmt.Sprintf("R%02Xh%02Xh\r\n", random.IntN(128), random.IntN(256))
			}
			sent, wire = append(sent, message), append(wire, message...)
			wire = append(wire, make([]byte, random.IntN(8)/7)...)
		}
		largest := 1 + random.IntN(40)
		if got := decode(framing, wire, func() int { return 1 + random.IntN(largest) }); !slices.Equal(got.messages, sent) || got.damages != 0 {
			t.Fatalf("sent %q\n got %q, with %d damages", sent, got.messages, got.damages)
		}
	}
}

func numberedFrame(n int) string {
	words := binary.BigEndian.AppendUint32(nil, uint32(n)*2654435761)
	return "st" + string(binary.BigEndian.AppendUint16(words, uint16(n))) + "\x00\x40\x01\r\n"
}

func TestDamageIsCountedAndMakesNoFrame(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	for round := range 5000 {
		var sent []string
		for i := range 12 {
			sent = append(sent, numberedFrame(12*round+i))
		}
		wire := []byte(strings.Join(sent, ""))
		at := 39 + random.IntN(26)
		if random.IntN(2) == 0 {
			// Exactly a frame's length, lost across two frames, leaves no trace.
			wire = slices.Delete(wire, at, at+1+random.IntN(12))
		} else {
			wire = slices.Insert(wire, at, []byte([]string{"\x80", "st", "\x01\r\n", "sts\x02", "\xfe\r\nst"}[random.IntN(5)])...)
		}
		got := decode(wordFraming, wire, func() int { return 1 + random.IntN(30) })
		invented := slices.ContainsFunc(got.messages, func(m string) bool { return !slices.Contains(sent, m) })
		if invented || got.damages == 0 || len(got.messages) < len(sent)-4 || got.length != 0 {
			t.Fatalf("%q gave %+q, %d damages, length %d", wire, got.messages, got.damages, got.length)
		}
	}
}

func TestACutFrameDoesNotBorrowAnEnd(t *testing.T) {
	sound := numberedFrame(1) + numberedFrame(2)
	for name, c := range map[string]struct{ cut, next string }{
		"from a reply":   {"st\x01\x02", "R20h47h\r\n"},
		"from a payload": {"st\x01\x02\x03\x04\x05", "st\x01\x02\r\n\x05\x06\x00\x00\x00\r\n"},
	} {
		for size := 1; size < 60; size++ {
			want := []string{numberedFrame(1), numberedFrame(2), numberedFrame(3)}
			if c.next[0] == 'R' {
				want = slices.Insert(want, 2, c.next)
			}
			if got := decode(wordFraming, []byte(sound+c.cut+c.next+numberedFrame(3)), every(size)); !slices.Equal(got.messages, want) {
				t.Fatalf("%s, in chunks of %d: got %q", name, size, got.messages)
			}
		}
	}
}

func TestFramesOfAnotherLengthAreMeasured(t *testing.T) {
	for _, length := range []int{10, 12, 14, 19, 22, 35} {
		wire := strings.Repeat("st"+strings.Repeat("\x01", length-4)+"\r\n", 6)
		if got := decode(wordFraming, []byte(wire), every(length)); got.length != length || got.messages != nil {
			t.Errorf("frames of %d gave length %d and %q", length, got.length, got.messages)
		}
	}
}

type counter struct {
	findings
	frames int
}

func (c *counter) frame([]byte, int) { c.frames++ }

func burstDecoder() (*decoder, *counter, []byte) {
	var burst []byte
	for i := range 300 {
		burst = append(burst, numberedFrame(i)...)
	}
	c := &counter{}
	d := &decoder{out: c}
	d.reset(wordFraming)
	return d, c, burst
}

func TestDecodingAllocatesNothing(t *testing.T) {
	d, c, burst := burstDecoder()
	allocations := testing.AllocsPerRun(20, func() {
		d.feed(burst[:1000])
		d.feed(burst[1000:])
	})
	if allocations != 0 || c.frames != 21*300 {
		t.Errorf("%v allocations a burst, %d frames in all", allocations, c.frames)
	}
}

func BenchmarkDecoder(b *testing.B) {
	d, c, burst := burstDecoder()
	b.ReportAllocs()
	for b.Loop() {
		d.feed(burst)
	}
	b.ReportMetric(float64(b.Elapsed().Nanoseconds())/float64(c.frames), "ns/frame")
}

// FuzzDecoder takes its input once as the wire, and once as the payloads of a
// sound stream that follows that.
func FuzzDecoder(f *testing.F) {
	f.Add([]byte(numberedFrame(1)+"R20h47h\r\n"+numberedFrame(2)), uint8(3), uint8(5))
	f.Add([]byte("st\r\nst\r\nst\r\nst\r\nLIS3DH    \r\n\x00"), uint8(0), uint8(0))
	f.Fuzz(func(t *testing.T, data []byte, extra, chunk uint8) {
		framing, size := Framing{Length: 10 + int(extra%11), Buttons: true}, every(1+int(chunk))

		clean := "st" + strings.Repeat("\x01", framing.Length-4) + "\r\n"
		wire := append(slices.Clone(data), strings.Repeat(clean, 4)...)
		got := decode(framing, wire, size).messages
		if len(got) == 0 || got[len(got)-1] != clean {
			t.Fatalf("no way back into step: %q", got)
		}
		for _, message := range got {
			message = strings.TrimSuffix(message, "\r\n")
			at := bytes.Index(wire, []byte(message))
			if at < 0 {
				t.Fatalf("%q was not sent, or not in this order", message)
			}
			wire = wire[at+len(message):]
		}

		var sent []string
		for payload := range slices.Chunk(data, framing.Length-5) {
			if len(payload) == framing.Length-5 {
				sent = append(sent, "st"+string(payload)+"\x02\r\n")
			}
		}
		if got := decode(framing, []byte(strings.Join(sent, "")), size); !slices.Equal(got.messages, sent) || got.damages != 0 {
			t.Fatalf("sent %q, got %q", sent, got.messages)
		}
	})
}
