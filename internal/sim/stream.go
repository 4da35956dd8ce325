package sim

import (
	"fmt"
	"slices"
)

// A streamMode is what the firmware's loop sends by itself.
type streamMode int

const (
	idle streamMode = iota
	frames
	textLines
	fifoFrames
)

// A claim is a command's hold on a stream's next sample. On a real board the
// two race for it; here the command always wins, so that the loss shows.
type claim int

const (
	unclaimed claim = iota
	claimedByRead
	claimedBySingle
)

func (b *Board) startStream(mode streamMode) {
	b.stream, b.claim = mode, unclaimed
	if b.options.Replay != nil {
		for _, c := range b.chips {
			for _, s := range c.sensors {
				s.rewind()
			}
		}
		b.advanceChips(b.now)
	}
	b.poll()
}

func (b *Board) sendsSamples() bool { return b.stream == frames || b.stream == textLines }

// pacer is the handler's sensor whose data-ready triggers a frame, or nil.
func (b *Board) pacer() *sensorModel {
	if s := b.handler.sensor(b.options.Pace); s != nil || b.handler.isPlain() {
		return s
	}
	return b.handler.sensors[0]
}

func (b *Board) dataReady() bool {
	s := b.pacer()
	return s != nil && b.busRead(b.chip(s.kind), s.ready.reg)&s.ready.mask != 0
}

// noteHostRead is told whose output the host reads; s is nil for other registers.
func (b *Board) noteHostRead(s *sensor) {
	if pacer := b.pacer(); b.sendsSamples() && s != nil && pacer != nil && s.kind == pacer.kind {
		b.claim = max(b.claim, claimedByRead)
	}
}

func (b *Board) single() {
	switch {
	case b.sendsSamples():
		b.claim = claimedBySingle
	case b.dataReady():
		b.reply(string(b.textLine()))
	}
}

// poll is one pass of the firmware's loop during a stream.
func (b *Board) poll() {
	if b.stream == fifoFrames {
		b.pollFIFO()
		return
	}
	if !b.dataReady() {
		return
	}
	var message []byte
	if b.stream == textLines || b.claim == claimedBySingle {
		message = b.textLine()
	} else {
		message = b.frame()
	}
	if b.claim != claimedByRead {
		b.sendFrame(message)
	}
	b.claim = unclaimed
}

func (b *Board) sendFrame(frame []byte) {
	b.scratch = frame[:0]
	if cut := b.damage; cut.count > 0 {
		from := min(cut.from, len(frame))
		frame = slices.Delete(frame, from, from+min(cut.count, len(frame)-from))
		b.damage = damage{}
	}
	b.send(frame)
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

// appendWords appends a sample high byte first. With widen, an 8-bit output is
// followed by the unused low register of its pair.
func appendWords(frame []byte, s *sensorModel, sample words, widen bool) []byte {
	for _, word := range sample[:len(s.outputs)] {
		for place := s.wordBytes - 1; place >= 0; place-- {
			frame = append(frame, byte(word>>(8*place)))
		}
		if widen && s.wordBytes == 1 {
			frame = append(frame, 0)
		}
	}
	return frame
}

func maskIf(on bool, mask byte) byte {
	if on {
		return mask
	}
	return 0
}

func (b *Board) appendInterruptPins(frame []byte) []byte {
	return append(frame, maskIf(b.int1, 0x40), maskIf(b.int2, 0x40))
}

func (b *Board) frame() []byte {
	layout := b.handler.layout
	frame := append(b.scratch, "st"...)
	for _, s := range b.handler.sensors {
		frame = appendWords(frame, s, b.readSample(s), layout == paddedBytes)
	}
	switch layout {
	case sixAxis:
		c := b.chip(Accel)
		frame = append(frame, b.busRead(c, stepCounter), b.busRead(c, stepCounter+1), maskIf(b.int1, 1)|maskIf(b.int2, 2))
	case undocumented:
		// The spare bytes give every such frame a length that no documented one has.
		frame = b.appendInterruptPins(append(frame, 0, 0))
	default:
		frame = b.appendInterruptPins(frame)
	}
	frame = append(frame, b.buttons)
	for len(frame)+len("\r\n") < b.options.FrameLength {
		frame = append(frame, 0)
	}
	return append(frame, "\r\n"...)
}

func (b *Board) textLine() []byte {
	line := b.scratch
	for _, s := range b.handler.sensors {
		sample := b.readSample(s)
		switch {
		case b.handler.isAnalog():
			line = b.appendAnalogLine(line, s, sample)
		case b.handler.handler2012:
			line = fmt.Appendf(line, "X=%+05d Y=%+05d Z=%+05d ", sample[0]>>4, sample[1]>>4, sample[2]>>4)
		case len(s.outputs) == 1:
			line = fmt.Appendf(line, "%s=%+8d ", prefixes[s.kind], sample[0])
		default:
			letter := s.kind.String()[:1]
			for axis, word := range sample {
				line = fmt.Appendf(line, "%s%c=%+6d ", letter, 'X'+axis, word)
			}
		}
	}
	return append(line[:len(line)-len(" ")], "\r\n"...)
}
