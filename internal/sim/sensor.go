package sim

import (
	"math"
	"time"
)

// words is one sample: X, Y and Z, or a lone word and two zeros.
type words = [3]int32

// never is the time of a sample that will not come.
const never = time.Duration(math.MaxInt64)

// A sensor runs a sensorModel: its clock, output registers and flags.
type sensor struct {
	*sensorModel
	chip    *chip
	options *Options
	signal  signal

	enabled bool
	clock
	runs      []run
	transient transient
	zeroedAt  words // by autozero

	latest     words
	unread     uint8 // a bit for each axis
	overrunSet bool
	frozen     [3]bool // by block data update
	bytesRead  uint8   // a bit for each output byte, under holdUntilAllRead
	queue      []words // its share of the FIFO, oldest first
}

func newSensor(c *chip, model *sensorModel, options *Options) *sensor {
	s := &sensor{sensorModel: model, chip: c, options: options}
	s.signal.init(s)
	return s
}

func (s *sensor) reset() {
	s.hz, s.latest, s.queue = 0, words{}, nil
	s.transient, s.zeroedAt = transient{}, words{}
	s.signal.filter = filter{}
	s.unread, s.overrunSet, s.frozen, s.bytesRead = 0, false, [3]bool{}, 0
}

// configure follows the control registers. A thermometer runs at chipHz.
func (s *sensor) configure(chipHz float64) {
	regs := &s.chip.regs
	s.enabled = regs.allowsAll(s.needs)
	var hz float64
	switch {
	case s.rate != nil && s.options.FrameRate > 0:
		hz = s.options.FrameRate
	case !s.enabled:
	case s.rate == nil:
		hz = chipHz
	default:
		hz = s.rate(regs) * (1 + s.options.RateError)
	}
	if hz != s.hz {
		s.clock = clock{hz, s.chip.now, 1}
		s.beginRun(s.clock)
	}
	if !s.holds() {
		s.frozen = [3]bool{}
	}
	s.signal.configure()
	s.transient.follow(s)
	prohibited := s.prohibited.holds != nil && s.prohibited.holds(regs)
	if prohibited && !s.transient.prohibited {
		s.chip.misuses.add(s.prohibited.what)
	}
	s.transient.prohibited = prohibited
}

// rewind makes the recording's first sample due now.
func (s *sensor) rewind() {
	s.signal.position, s.epoch, s.tick = 0, s.chip.now, 0
	s.beginRun(s.clock)
	s.unread, s.overrunSet, s.frozen, s.bytesRead = 0, false, [3]bool{}, 0
	s.showFlags()
}

// analysedSamples is how far filters and detectors look into either end of a
// time in which nobody asked anything of the board.
const analysedSamples = 1 << 16

// advance takes the samples that are due. Of a long run, only the first and
// the last FIFO-full can leave a trace, so the rest are merely counted.
func (s *sensor) advance(now time.Duration) {
	traceable := int64(s.chip.fifo.capacity()) + 2
	if s.signal.analysed {
		traceable = analysedSamples
	}
	for taken := int64(0); s.nextSample() <= now; taken++ {
		if taken >= traceable && !s.settles() {
			skipped := max(0, int64((now-s.nextSample()).Seconds()*s.hz)-traceable)
			s.tick += skipped
			s.signal.skip(skipped)
			taken = -traceable
		}
		s.convert(s.nextSample())
		s.tick++
	}
}

// settles reports whether the next sample is wrong for a reason that will pass.
func (s *sensor) settles() bool {
	return !s.transient.prohibited && s.transient.spoils(s, s.signal.count, s.nextSample())
}

// measure takes the next sample from the signal, and says which axes are on.
func (s *sensor) measure(at time.Duration, wrong bool) (sample words, fresh uint8) {
	sample = s.signal.next(at, wrong)
	for axis := range s.outputs {
		if s.chip.regs.allows(s.axisEnable[axis]) {
			fresh |= 1 << axis
			sample[axis] -= s.zeroedAt[axis]
		} else {
			sample[axis] = 0
		}
	}
	return sample, fresh
}

// foresee returns the next sample without taking it.
func (s *sensor) foresee() words {
	saved, at := s.signal, s.nextSample()
	sample, _ := s.measure(at, s.transient.spoils(s, s.signal.count, at))
	s.signal = saved
	return sample
}

// convertOnce takes a sample between two ticks of the clock.
func (s *sensor) convertOnce() {
	s.beginRun(clock{hz: 1, epoch: s.chip.now})
	s.convert(s.chip.now)
	s.beginRun(s.clock)
}

func (s *sensor) convert(at time.Duration) {
	var fresh uint8
	wrong := s.transient.spoils(s, s.signal.count, at)
	s.latest, fresh = s.measure(at, wrong)
	if s.kind == Accel && s.signal.analysed && !wrong {
		for i := range s.chip.watchers {
			s.chip.watchers[i].feel(&s.signal.inputs)
		}
	}
	s.overrunSet, s.unread = s.unread&fresh != 0, fresh
	s.chip.fifo.push(s)
	s.showOutputs()
	s.showFlags()
}

func (s *sensor) holds() bool { return s.hold == holdUntilAllRead || s.chip.regs.isSet(s.bdu) }

// noteRead has the side effects of reading an output byte.
func (s *sensor) noteRead(axis, offset int) {
	endsWord := offset == s.wordBytes-1
	if endsWord && !s.stickyReady {
		s.unread &^= 1 << axis
		s.overrunSet = s.overrunSet && s.unread != 0
		s.showFlags()
	}
	if s.showsQueue() {
		if endsWord && axis == len(s.outputs)-1 {
			s.chip.fifo.pop(s)
		}
		return
	}
	if !s.holds() {
		return
	}
	switch s.hold {
	case holdWord:
		s.frozen[axis] = !endsWord
		s.showWord(axis, s.latest[axis])
	case holdUntilAllRead:
		s.bytesRead |= 1 << (axis*s.wordBytes + offset)
		if s.bytesRead == 1<<(len(s.outputs)*s.wordBytes)-1 {
			s.bytesRead = 0
		}
		s.freeze(s.bytesRead != 0)
	case holdUntilPressure:
		for _, sibling := range s.chip.sensors {
			sibling.freeze(!endsWord || s.kind != Pressure)
		}
	}
}

func (s *sensor) freeze(frozen bool) {
	s.frozen = [3]bool{frozen, frozen, frozen}
	s.showOutputs()
}

// showsQueue reports whether the output registers are the head of the FIFO.
func (s *sensor) showsQueue() bool { return len(s.queue) > 0 && s.chip.fifo.level != wordLevel }

func (s *sensor) showOutputs() {
	sample := s.latest
	if s.showsQueue() {
		sample, s.frozen = s.queue[0], [3]bool{}
	}
	for axis := range s.outputs {
		s.showWord(axis, sample[axis])
	}
}

func (s *sensor) showWord(axis int, word int32) {
	if s.frozen[axis] {
		return
	}
	for offset := range s.wordBytes {
		s.chip.regs[int(s.outputs[axis])+offset] = s.byteOf(word, offset)
	}
}

// byteOf returns what a word puts at an offset from its lowest address.
func (s *sensor) byteOf(word int32, offset int) byte {
	if s.bigEndian != s.chip.regs.isSet(s.swap) {
		offset = s.wordBytes - 1 - offset
	}
	return byte(word >> (8 * offset))
}

func (s *sensor) showFlags() {
	regs := &s.chip.regs
	regs.flag(s.ready, s.unread != 0)
	regs.flag(s.overrun, s.overrunSet)
	if s.axisFlags {
		flags := s.unread
		if s.overrunSet {
			flags |= s.unread << 4
		}
		regs.put(field{s.ready.reg, 0x77}, flags)
	}
}
