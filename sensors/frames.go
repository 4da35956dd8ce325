package sensors

import (
	"bytes"
	"slices"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/iio"
)

// frameLayout is the payload of a *start frame: three words for each of the
// adapter's sensors, high byte first, then the rest, and last the buttons.
type frameLayout struct {
	wordBytes int
	steps     bool // a step count, low byte first
	pins      int  // bytes for the interrupt pins
}

var (
	wordFrame     = &frameLayout{wordBytes: 2, pins: 2}
	byteFrame     = &frameLayout{wordBytes: 1, pins: 2}
	inertialFrame = &frameLayout{wordBytes: 2, steps: true, pins: 1}
)

const (
	frameOverhead = len("st\r\n")
	// A FIFO frame has three words, both pins, and the FIFO's control and
	// status registers.
	fifoFrameLength = frameOverhead + 6 + 2 + 2
)

func (l *frameLayout) length(sensors int) int {
	n := frameOverhead + 3*l.wordBytes*sensors + l.pins + 1
	if l.steps {
		n += 2
	}
	return n
}

// sink turns one of the firmware's streams into samples. The goroutine that
// reads the port collects a burst without a lock, and delivers it in Flush.
type sink struct {
	engine  *Engine
	framing board.Framing
	fifo    *fifoBurst // nil unless the frames are a FIFO's

	payloads []byte
	counted  int // bytes of payloads that the pace has been told of
	lost     []loss
	lines    int
	samples  []iio.Sample

	// Guarded by engine.mu.
	heardAt time.Time
	flowed  bool
	spent   bool // the FIFO has been read out, and is not re-armed by itself
}

// loss is a run of damaged frames before the frame at an offset of the burst.
type loss struct{ offset, frames int }

func (e *Engine) newSink(stream board.Stream) *sink {
	k := &sink{engine: e}
	switch stream {
	case board.Text:
	case board.Frames:
		k.framing = board.Framing{Length: e.adapter.FrameLength(), Buttons: true}
	default:
		k.framing, k.fifo = board.Framing{Length: fifoFrameLength}, &fifoBurst{}
	}
	return k
}

func (k *sink) begin() {
	e := k.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	k.heardAt = time.Now()
	e.pace.restart()
	if e.analog != nil {
		e.analog.begin(k.heardAt)
	}
	if k.framing.Length == 0 {
		return
	}
	running := 0
	for _, s := range e.sensors {
		if s.state.Hz > 0 {
			running++
		}
	}
	for _, s := range e.sensors {
		// The first shared frame may come at once, out of step with either sensor.
		from := later(s.streamFrom, k.heardAt.Add(s.period+wireSlack))
		s.begin(k.heardAt)
		if running > 1 {
			s.streamFrom = from
		}
	}
}

// stallLimit is the silence that this stream may keep. paused tells that it
// has every reason for more.
func (k *sink) stallLimit() (limit time.Duration, paused bool) {
	e := k.engine
	if e.analog != nil {
		return e.analog.stallLimit(), false
	}
	limit, paused = stallTime, true
	for _, s := range e.sensors {
		if !s.suspended {
			limit, paused = max(limit, s.stallLimit()), false
		}
	}
	return limit, paused
}

func (k *sink) Frame(payload []byte) { k.payloads = append(k.payloads, payload...) }

func (k *sink) Lost(frames int) { k.lost = append(k.lost, loss{len(k.payloads), frames}) }

func (k *sink) Mismatch(length int) {
	k.engine.mu.Lock()
	defer k.engine.mu.Unlock()
	k.engine.mismatch = length
	k.engine.nudge()
}

func (k *sink) Line(text []byte) bool {
	e := k.engine
	if k.framing.Length != 0 || bytes.IndexByte(text, '=') < 0 {
		return false
	}
	if e.analog != nil {
		sample, ok := e.analog.parse(text)
		if !ok {
			return false
		}
		k.samples = append(k.samples, sample)
	}
	k.lines++
	e.debug.Push(text)
	return true
}

func (k *sink) Flush(arrived time.Time, backlog bool) time.Duration {
	if len(k.payloads)+k.lines == 0 {
		return 0
	}
	e := k.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	k.heardAt, k.flowed = arrived, true
	if k.framing.Buttons {
		e.measurePace((len(k.payloads)-k.counted)/(k.framing.Length-frameOverhead), arrived)
		k.counted = len(k.payloads)
		if _, fastest := e.runningRates(); fastest > 0 && e.pace.hz == 0 {
			return 0 // the burst waits, and grows, until it is known how to share it out
		}
	}
	if arrived.After(e.trustedUntil) && k.hasBlank() {
		// Likewise until the chip has shown its WHO_AM_I.
		e.doubt = true
		e.nudge()
		return 0
	}
	switch {
	case e.analog != nil:
		e.analog.deliver(k.samples, arrived, backlog)
	case k.fifo != nil:
		k.flushFIFO(arrived, backlog)
	case k.lines == 0:
		k.flushFrames(arrived, backlog)
	}
	k.payloads, k.counted, k.lost, k.lines, k.samples = k.payloads[:0], 0, k.lost[:0], 0, k.samples[:0]

	// A FIFO's read-out is dated back from the moment that it arrives.
	if k.fifo != nil || k.framing.Length == 0 {
		return 0
	}
	patience := maxAge
	for _, s := range e.sensors {
		if !s.suspended && s.wanted(arrived) {
			patience = min(patience, s.patience())
		}
	}
	return patience
}

// flushFrames delivers the burst in pieces that have no loss within them.
func (k *sink) flushFrames(arrived time.Time, backlog bool) {
	e, size := k.engine, k.framing.Length-frameOverhead
	remaining := len(k.payloads) / size
	for _, l := range k.lost {
		remaining += l.frames
	}
	start := 0
	for i := range len(k.lost) + 1 {
		piece, lost := k.payloads[start:], 0
		if i < len(k.lost) {
			piece, lost = k.payloads[start:k.lost[i].offset], k.lost[i].frames
		}
		start, remaining = start+len(piece), remaining-len(piece)/size
		at := arrived.Add(-time.Duration(remaining) * e.framePeriod())
		k.deliverFrames(piece, size, at, backlog || remaining > 0)
		remaining -= lost
		for _, s := range e.sensors {
			s.skip(lost / max(1, s.stride))
		}
	}
}

func (k *sink) deliverFrames(payloads []byte, size int, arrived time.Time, backlog bool) {
	e, layout := k.engine, k.engine.adapter.frame
	count, period := len(payloads)/size, e.framePeriod()
	for i := range count {
		trailer := payloads[i*size+3*layout.wordBytes*len(e.sensors) : (i+1)*size]
		e.noteSignals(layout, trailer, arrived.Add(-time.Duration(count-1-i)*period))
	}
	for place, s := range e.sensors {
		if s.suspended || !s.wanted(arrived) {
			s.clock.Restart(s.period)
			s.latestAt = time.Time{}
			continue
		}
		k.samples = k.samples[:0]
		for i := range count {
			if sample := s.frameSample(payloads[i*size+3*layout.wordBytes*place:], layout.wordBytes); s.isNew(&sample) {
				k.samples = append(k.samples, sample)
			}
		}
		s.miss(len(k.samples) * s.shortfall)
		s.deliver(k.samples, arrived.Add(-time.Duration(s.phase)*period), backlog)
	}
}

// frameSample reads three words. A part with 8-bit outputs has them in the
// high bytes of a frame with wider ones.
func (s *sensor) frameSample(words []byte, wordBytes int) (sample iio.Sample) {
	out := s.spec.Out
	out.BigEndian = true
	for axis := range 3 {
		sample.Raw[axis] = out.Value(words[axis*wordBytes:][:out.Bytes], s.state.Swapped)
	}
	return sample
}

// hasBlank tells whether a frame of the burst has every bit of a sample set.
// That is how the bus reads when the adapter has come loose.
func (k *sink) hasBlank() bool {
	if k.framing.Length == 0 {
		return false
	}
	words := 3 * k.engine.adapter.frame.wordBytes
	for payload := range slices.Chunk(k.payloads, k.framing.Length-frameOverhead) {
		if payload[0] == 0xFF && bytes.Count(payload[:words], []byte{0xFF}) == words {
			return true
		}
	}
	return false
}
