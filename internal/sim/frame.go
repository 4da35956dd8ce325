package sim

import (
	"encoding/binary"
	"fmt"
)

// layoutFor returns the layout of a handler's frames.
func (b *Board) layoutFor(handler *adapter) *Layout {
	l := *b.ownLayout(handler)
	if b.options.Layout != nil && handler.code == b.fitted.code {
		l = *b.options.Layout
	}
	l.Length = max(l.Length, b.options.FrameLength)
	return &l
}

// readSample reads the registers in which the handler expects a sensor's words.
func (b *Board) readSample(s *sensorModel) (sample words) {
	c := b.chip(s.kind)
	for axis, first := range s.outputs {
		var word int32
		for offset := range s.wordBytes {
			place := offset
			if s.bigEndian {
				place = s.wordBytes - 1 - offset
			}
			word |= int32(b.busRead(c, first+byte(offset))) << (8 * place)
		}
		spare := 32 - 8*s.wordBytes
		sample[axis] = word << spare >> spare
	}
	return sample
}

func maskIf(on bool, mask byte) byte {
	if on {
		return mask
	}
	return 0
}

// pinHigh is the byte of an interrupt pin that is high.
const pinHigh = 0x40

func (b *Board) frame() []byte {
	l := b.layout
	frame := append(b.scratch, make([]byte, l.Length)...)
	var samples [len(prefixes)]words
	for _, s := range b.handler.sensors {
		samples[s.kind] = b.readSample(s)
	}
	for _, w := range l.Words {
		w.put(frame, samples[w.Kind])
	}
	b.framesBuilt++
	for _, f := range l.Fillers {
		switch f.Style {
		case Constant:
			frame[f.Offset] = f.Value
		case Counting:
			frame[f.Offset] = b.framesBuilt
		case Noisy:
			frame[f.Offset] = byte(b.random.Uint32())
		}
	}
	if c := b.chip(Accel); l.Steps != 0 {
		frame[l.Steps], frame[l.Steps+1] = b.busRead(c, stepCounter), b.busRead(c, stepCounter+1)
	}
	if l.Clock != 0 {
		binary.LittleEndian.PutUint32(frame[l.Clock:], uint32(b.now.Microseconds()))
	}
	// What is left out lands on offset 0, and is then overwritten.
	int1, int2 := b.interruptPins()
	frame[l.Int1], frame[l.Int2] = maskIf(int1, pinHigh), maskIf(int2, pinHigh)
	frame[l.Pins], frame[l.Buttons] = maskIf(int1, 1)|maskIf(int2, 2), b.buttons
	copy(frame, frameStart)
	copy(frame[l.Length-len(frameEnd):], frameEnd)
	return frame
}

// fifoLayout places a sensor's words in FIFO frames, in the order that they have
// in *start frames.
func (b *Board) fifoLayout(s *sensorModel) *Layout {
	order := plainArrangement(s)
	if words := b.layout.wordsOf(s.kind); len(words) == len(order.axes) {
		for i, w := range words {
			order.axes[i], order.lowFirst = w.Axis, w.LowFirst
		}
	}
	l := new(Layout)
	l.addSensor(order, true)
	return l
}

func (b *Board) textLine() []byte {
	line := b.scratch
	for _, s := range b.handler.sensors {
		sample := b.readSample(s)
		if b.handler.code == b.printsNoZ {
			sample[2] = 0
		}
		switch {
		case b.handler.isAnalog():
			line = b.appendAnalogLine(line, s, sample)
		case b.handler.handler2012:
			line = fmt.Appendf(line, "X=%+05d Y=%+05d Z=%+05d ", sample[0]>>4, sample[1]>>4, sample[2]>>4)
		case len(s.outputs) == 1:
			line = fmt.Appendf(line, "%s=%+8d ", prefixes[s.kind], sample[0])
		default:
			letter := s.kind.String()[:1]
			for axis, word := range sample[:len(s.outputs)] {
				line = fmt.Appendf(line, "%s%c=%+6d ", letter, 'X'+axis, word)
			}
		}
	}
	return append(line[:len(line)-len(" ")], "\r\n"...)
}
