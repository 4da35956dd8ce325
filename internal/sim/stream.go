package sim

import "slices"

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
	seenEarly // a read has shown the sample, so its frame must follow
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

// hostRead is a register read at the host's command, which may race a stream.
func (b *Board) hostRead(c *chip, addr byte) byte {
	if !b.sendsSamples() || addr >= readBit || b.floats(c) || c.pageAt(addr) != mainPage || c.outputAt[addr].sensor == nil {
		return b.busRead(c, addr)
	}
	out := c.outputAt[addr]
	if b.random.Float64() < b.options.EarlyReads && out.sensor.hz > 0 {
		b.claim = max(b.claim, seenEarly)
		return out.sensor.byteOf(out.sensor.foresee()[out.axis], out.offset)
	}
	if pacer := b.pacer(); pacer != nil && out.sensor.kind == pacer.kind {
		b.claim = max(b.claim, claimedByRead)
	}
	return b.busRead(c, addr)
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
	if b.framesToLose > 0 {
		b.framesToLose--
		return
	}
	if cut := b.damage; cut.count > 0 {
		from := min(cut.from, len(frame))
		frame = slices.Delete(frame, from, from+min(cut.count, len(frame)-from))
		b.damage = damage{}
	}
	b.send(frame)
}
