package acquire

import (
	"fmt"
	"slices"
	"strconv"
	"strings"

	"emotionfs/internal/board"
)

// Manual is what the board's manual says of an adapter's *start frame: three
// words for each sensor, high byte first, then the rest, and last the buttons.
type Manual struct {
	WordBytes int
	Steps     bool // a step count, low byte first
	Pins      int  // bytes for the interrupt pins
}

const (
	frameHead     = len("st")
	frameOverhead = len("st\r\n")
)

// Length is that of the whole frame, for an adapter with so many sensors.
func (m *Manual) Length(sensors int) int {
	n := frameOverhead + 3*m.WordBytes*sensors + m.Pins + 1
	if m.Steps {
		n += 2
	}
	return n
}

// spots gives those of the adapter's nth sensor. A part with 8-bit outputs has
// them in the high bytes of a frame with wider ones.
func (m *Manual) spots(n int, s *Sensor) []spot {
	spots := make([]spot, len(s.words))
	for i, w := range s.words {
		spots[i] = spot{offset: (3*n + i) * m.WordBytes, reversed: w.out.Bytes > 1 && !w.out.BigEndian}
	}
	return spots
}

// spot is where a word's registers are in a frame's payload.
type spot struct {
	offset   int
	reversed bool // the highest address comes first
}

// index is the place of a word's nth register.
func (p spot) index(n, size int) int {
	if p.reversed {
		return p.offset + size - 1 - n
	}
	return p.offset + n
}

// gather takes a sensor's registers out of a payload.
func gather(s *Sensor, spots []spot, payload []byte) (bytes scan) {
	for i, w := range s.words {
		for n := range w.out.Bytes {
			bytes[w.start+n] = payload[spots[i].index(n, w.out.Bytes)]
		}
	}
	return bytes
}

// layout is what has been proven of this firmware's frames. It is replaced, not
// changed, so it can be shared.
type layout struct {
	length int      // of the whole frame; 0 until it is measured
	spots  [][]spot // by sensor; nil for one that is not placed yet
	// oddEnd tells that the last byte has held what the buttons' cannot.
	oddEnd bool
	// documented tells that nothing differs from the manual, so that its word
	// can be taken for the bytes that cannot be proven.
	documented bool
}

// with places a sensor.
func (l layout) with(n int, spots []spot, sensors []*Sensor, manual *Manual) layout {
	l.spots = slices.Clone(l.spots)
	l.spots[n] = spots
	l.documented = l.follows(manual, sensors) && !l.oddEnd
	return l
}

// follows tells whether the length, and the words found so far, are the manual's.
func (l layout) follows(manual *Manual, sensors []*Sensor) bool {
	follows := manual != nil && l.length == manual.Length(len(sensors))
	for i, placed := range l.spots {
		follows = follows && (placed == nil || slices.Equal(placed, manual.spots(i, sensors[i])))
	}
	return follows
}

func (l layout) claims(sensors []*Sensor) (taken claims) {
	for i, spots := range l.spots {
		for j, p := range spots {
			taken.add(p, sensors[i].words[j].out.Bytes)
		}
	}
	return taken
}

func (l layout) framing() board.Framing {
	return board.Framing{Length: l.length, Buttons: l.documented, Measure: l.length == 0}
}

// describe counts offsets from the frame's first byte: "22 bytes, accel at 2, gyro at 8".
func (l layout) describe(sensors []*Sensor) string {
	parts := []string{fmt.Sprint(l.length, " bytes")}
	for i, spots := range l.spots {
		if spots != nil {
			parts = append(parts, sensors[i].name()+" at "+describeSpots(sensors[i], spots))
		}
	}
	return strings.Join(parts, ", ")
}

// describeSpots names only the first word of those that simply follow it.
func describeSpots(s *Sensor, spots []spot) string {
	var offsets []string
	inOrder, lowFirst := true, 0
	for i, p := range spots {
		out := s.words[i].out
		offsets = append(offsets, strconv.Itoa(frameHead+p.offset))
		inOrder = inOrder && p.offset == spots[0].offset+s.words[i].start
		if out.Bytes > 1 && p.reversed == out.BigEndian {
			lowFirst++
		}
	}
	if inOrder {
		offsets = offsets[:1]
	}
	switch text := strings.Join(offsets, "/"); lowFirst {
	case 0:
		return text
	case len(spots):
		return text + " low byte first"
	default:
		return text + " in mixed byte order"
	}
}
