package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strings"
)

// A Layout says what is where in a *start frame. Offsets count from the "s" of
// "st", so the first is 2, and 0 stands for something that is left out. A byte
// that nothing claims is zero.
type Layout struct {
	Length  int // with "st" and CR LF
	Words   []Word
	Fillers []Filler

	Int1, Int2 int // a byte for each pin
	Pins       int // one byte for both
	Steps      int // two bytes, the low one first
	Clock      int // four bytes of microseconds, the lowest first
	Buttons    int
}

// A Word places one axis of one sensor.
type Word struct {
	Kind         Kind
	Axis         int // 0 for X or a lone word
	Offset, Size int
	LowFirst     bool
}

// A Filler is a byte that means nothing.
type Filler struct {
	Offset int
	Style  FillerStyle
	Value  byte // of a Constant one
}

// FillerStyle is how a filler differs from frame to frame.
type FillerStyle int

const (
	Constant FillerStyle = iota
	Counting
	Noisy
)

// frameStart and frameEnd enclose every binary frame.
const frameStart, frameEnd = "st", "\r\n"

// DefaultLayout returns the frames that an adapter has on a V2 unless
// [Options.Layout] is set: the manual's, if it describes them.
func DefaultLayout(adapter string) (*Layout, error) {
	a, err := lookupAdapter(adapter)
	if err != nil {
		return nil, err
	}
	return a.defaultLayout(), nil
}

// Layout returns the layout of the fitted adapter's frames.
func (b *Board) Layout() *Layout { return b.layoutFor(b.fitted) }

// Offset returns where a sensor's first byte is, or 0 if the frame lacks it.
func (l *Layout) Offset(k Kind) int {
	if words := l.wordsOf(k); len(words) > 0 {
		return words[0].Offset
	}
	return 0
}

// Without returns a layout of the same length with noise in a sensor's place.
func (l *Layout) Without(k Kind) *Layout {
	lacking := *l
	lacking.Words = slices.DeleteFunc(slices.Clone(l.Words), func(w Word) bool { return w.Kind == k })
	lacking.Fillers = slices.Clone(l.Fillers)
	for _, w := range l.wordsOf(k) {
		for i := range w.Size {
			lacking.Fillers = append(lacking.Fillers, Filler{Offset: w.Offset + i, Style: Noisy})
		}
	}
	return &lacking
}

// String gives such as "13 bytes: accel.y@2 accel.x@4 accel.z@6(low first)".
func (l *Layout) String() string {
	var text strings.Builder
	fmt.Fprintf(&text, "%d bytes:", l.Length)
	for _, w := range l.Words {
		fmt.Fprintf(&text, " %v.%c@%d", w.Kind, 'x'+w.Axis, w.Offset)
		if w.LowFirst {
			text.WriteString("(low first)")
		}
	}
	return text.String()
}

// wordsOf returns a sensor's words in the frame's order.
func (l *Layout) wordsOf(k Kind) []Word {
	words := slices.DeleteFunc(slices.Clone(l.Words), func(w Word) bool { return w.Kind != k })
	slices.SortFunc(words, func(a, b Word) int { return cmp.Compare(a.Offset, b.Offset) })
	return words
}

func (w Word) put(frame []byte, sample words) {
	for place := range w.Size {
		at := w.Size - 1 - place
		if w.LowFirst {
			at = place
		}
		frame[w.Offset+at] = byte(sample[w.Axis] >> (8 * place))
	}
}

func (l *Layout) validate(a *adapter) error {
	if l.Length < len(frameStart+frameEnd) || l.Length > maxFrameLength {
		return fmt.Errorf("the layout's length %d is not between 4 and %d", l.Length, maxFrameLength)
	}
	type extent struct{ offset, size int }
	extents := []extent{{l.Int1, 1}, {l.Int2, 1}, {l.Pins, 1}, {l.Steps, 2}, {l.Clock, 4}, {l.Buttons, 1}}
	extents = slices.DeleteFunc(extents, func(e extent) bool { return e.offset == 0 })
	for _, w := range l.Words {
		if s := a.sensor(w.Kind); s == nil || w.Axis < 0 || w.Axis >= len(s.outputs) || w.Size != s.wordBytes {
			return fmt.Errorf("the layout has the word %+v, which adapter %s lacks", w, a.code)
		}
		extents = append(extents, extent{w.Offset, w.Size})
	}
	for _, f := range l.Fillers {
		extents = append(extents, extent{f.Offset, 1})
	}
	slices.SortFunc(extents, func(a, b extent) int { return cmp.Compare(a.offset, b.offset) })
	free := len(frameStart)
	for _, e := range extents {
		if e.offset < free || e.offset+e.size > l.Length-len(frameEnd) {
			return fmt.Errorf("the layout's offset %d is taken twice or lies outside the payload", e.offset)
		}
		free = e.offset + e.size
	}
	return nil
}

// An arrangement is the order of one sensor's bytes.
type arrangement struct {
	sensor   *sensorModel
	axes     []int
	lowFirst bool
}

func plainArrangement(s *sensorModel) arrangement {
	return arrangement{sensor: s, axes: []int{0, 1, 2}[:len(s.outputs)]}
}

// take lengthens a layout that is being built, and returns the new bytes' offset.
func (l *Layout) take(size int) int {
	l.Length = max(l.Length, len(frameStart+frameEnd)) + size
	return l.Length - len(frameEnd) - size
}

// addSensor appends words. With widen, an 8-bit output is the high half of a pair.
func (l *Layout) addSensor(order arrangement, widen bool) {
	s := order.sensor
	for _, axis := range order.axes {
		w := Word{s.kind, axis, l.take(s.wordBytes), s.wordBytes, order.lowFirst && s.wordBytes > 1}
		if widen && s.wordBytes == 1 {
			if second := l.take(1); order.lowFirst {
				w.Offset = second
			}
		}
		l.Words = append(l.Words, w)
	}
}

func (a *adapter) plainArrangements() (orders []arrangement) {
	for _, s := range a.sensors {
		orders = append(orders, plainArrangement(s))
	}
	return orders
}

func (a *adapter) defaultLayout() *Layout { return a.layoutOf(a.plainArrangements()) }

// layoutOf is the adapter's usual frame, but for the order of its words.
func (a *adapter) layoutOf(orders []arrangement) *Layout {
	l := new(Layout)
	for _, order := range orders {
		l.addSensor(order, a.format == paddedBytes)
	}
	switch a.format {
	case sixAxis:
		l.Steps, l.Pins = l.take(2), l.take(1)
	case undocumented:
		// Spare bytes give every such frame a length that no documented one has.
		l.take(2)
		if len(l.Words) == 2 && l.Words[0].Kind == Accel {
			l.take(1)
		}
		fallthrough
	default:
		l.Int1, l.Int2 = l.take(1), l.take(1)
	}
	l.Buttons = l.take(1)
	return l
}
