package sim

import "slices"

// A fifoMode is what a FIFO does with new samples.
type fifoMode int

const (
	bypass fifoMode = iota
	untilFull
	continuous
	dynamicStream
	streamToFIFO
	bypassToStream
	bypassToFIFO
	reserved // a code that the part lacks; acts as bypass
)

// A levelFormat is the layout of a FIFO's status.
type levelFormat int

const (
	fiveBitLevel levelFormat = iota // watermark, overrun, empty, and a level that stops at 31
	sixBitLevel                     // watermark, overrun, level
	nineBitLevel                    // watermark, overrun, the top bit of the level; the rest follows
	wordLevel                       // the LSM6 family: a count of words, read through one port
)

// The flags of a FIFO's source register.
const (
	fifoWatermark = 0x80
	fifoOverrun   = 0x40
	fifoEmpty     = 0x20
	wordFIFOFull  = 0x20
	wordFIFOEmpty = 0x10
)

// The LSM6 family's other FIFO registers.
const (
	wordWatermark = 0x06 // and 0x07
	wordCount     = 0x3A // and the low bits of the source register
	wordPattern   = 0x3C
	wordPort      = 0x3E // and 0x3F
)

type fifoModel struct {
	enable    field
	mode      field
	modes     []fifoMode // by code
	watermark field
	source    byte
	level     levelFormat
	depth     int // samples
}

func fifo32(enable field, modeMask byte, level levelFormat, modes ...fifoMode) *fifoModel {
	return &fifoModel{
		enable: enable, mode: field{0x2E, modeMask}, modes: modes,
		watermark: field{0x2E, 0x1F}, source: 0x2F, level: level, depth: 32,
	}
}

// wordFIFO is the LSM6 family's. Its own rate and the decimation only switch
// it on: it takes every sample of the sensors that feed it.
func wordFIFO(bytes int) *fifoModel {
	return &fifoModel{
		enable: field{0x0A, 0x78}, mode: field{0x0A, 0x07}, modes: newerModes,
		source: 0x3B, level: wordLevel, depth: bytes / 6,
	}
}

// A fifo runs a fifoModel, which is nil on a chip that has none. The samples
// themselves wait in each sensor's queue.
type fifo struct {
	*fifoModel
	chip      *chip
	selected  fifoMode
	triggered bool
	stopped   bool      // it has filled up, and takes nothing until it passes through bypass
	feeds     []*sensor // in the order in which the port gives their words
	word      int       // the port's place among those
}

func (f *fifo) configure() {
	if f.fifoModel == nil {
		return
	}
	regs := &f.chip.regs
	open := func(gate field) bool { return gate.mask == 0 || regs.isSet(gate) }
	var feeds []*sensor
	for _, s := range slices.Backward(f.chip.sensors) {
		if s.kind != temperature && s.kind != Magn && open(s.fifoFeed) {
			feeds = append(feeds, s)
		}
	}
	mode := bypass
	if code := int(regs.get(f.mode)); open(f.enable) && code < len(f.modes) && f.modes[code] != reserved {
		mode = f.modes[code]
	}
	if mode != f.selected {
		f.selected, f.triggered = mode, false
	}
	if f.behaviour() == bypass || !slices.Equal(feeds, f.feeds) {
		f.stopped, f.word = false, 0
		for _, s := range f.chip.sensors {
			if len(s.queue) > 0 {
				s.queue = nil
				s.showOutputs()
			}
		}
	}
	f.feeds = feeds
	f.showStatus()
}

// behaviour reduces the selected mode to bypass, untilFull or continuous.
func (f *fifo) behaviour() fifoMode {
	before, after := f.selected, f.selected
	switch f.selected {
	case dynamicStream:
		before, after = continuous, continuous
	case streamToFIFO:
		before, after = continuous, untilFull
	case bypassToStream:
		before, after = bypass, continuous
	case bypassToFIFO:
		before, after = bypass, untilFull
	}
	if f.triggered {
		return after
	}
	return before
}

// capacity is the number of samples that each feeding sensor can queue.
func (f *fifo) capacity() int {
	switch {
	case f.selected == bypass:
		return 0
	case f.level == wordLevel:
		return f.depth / max(1, len(f.feeds))
	}
	return f.depth
}

func (f *fifo) push(s *sensor) {
	if f.selected == bypass {
		return
	}
	alarmed, _, _ := f.chip.interrupts()
	f.triggered = f.triggered || f.chip.held || alarmed
	behaviour := f.behaviour()
	if behaviour == bypass || !slices.Contains(f.feeds, s) {
		return
	}
	full := len(s.queue) >= f.capacity()
	switch {
	case behaviour == untilFull && (full || f.stopped):
		f.stopped = true
	case full:
		s.queue = append(s.queue[1:], s.latest)
	default:
		s.queue = append(s.queue, s.latest)
	}
	f.showStatus()
}

// pop drops a sensor's oldest sample.
func (f *fifo) pop(s *sensor) {
	f.stopped = f.stopped || f.behaviour() == untilFull && len(s.queue) == f.capacity()
	s.queue = s.queue[1:]
	s.showOutputs()
	f.showStatus()
}

func (f *fifo) popsAt(addr byte) bool {
	return f.fifoModel != nil && f.level == wordLevel && addr == wordPort+1
}

// portSensor is the sensor whose word is at the port, or nil if there is none.
func (f *fifo) portSensor() *sensor {
	if len(f.feeds) == 0 || len(f.feeds[f.word/3].queue) == 0 {
		return nil
	}
	return f.feeds[f.word/3]
}

func (f *fifo) popWord() {
	s := f.portSensor()
	if s == nil {
		return
	}
	f.word = (f.word + 1) % (3 * len(f.feeds))
	if f.word%3 == 0 {
		f.pop(s)
	}
	f.showStatus()
}

func (f *fifo) showStatus() {
	regs := &f.chip.regs
	longest, total := 0, 0
	for _, s := range f.feeds {
		longest, total = max(longest, len(s.queue)), total+len(s.queue)
	}
	full := longest > 0 && longest == f.capacity()
	flag := func(mask byte, on bool) { regs.flag(field{f.source, mask}, on) }
	watermark := int(regs.get(f.watermark))
	switch f.level {
	case fiveBitLevel:
		regs[f.source] = byte(min(longest, 31))
		flag(fifoEmpty, longest == 0)
		flag(fifoWatermark, longest > watermark)
	case sixBitLevel:
		regs[f.source] = byte(longest)
		flag(fifoWatermark, watermark > 0 && longest >= watermark)
	case nineBitLevel:
		regs[f.source], regs[f.source+1] = byte(longest>>8<<5), byte(longest)
		flag(fifoWatermark, watermark > 0 && longest >= watermark)
	case wordLevel:
		count := max(0, 3*total-f.word%3)
		watermark = int(regs[wordWatermark]) | int(regs[wordWatermark+1]&0x0F)<<8
		regs[wordCount], regs[f.source], regs[wordPattern] = byte(count), byte(count>>8), byte(f.word)
		flag(wordFIFOEmpty, count == 0)
		flag(wordFIFOFull, full)
		flag(fifoWatermark, watermark > 0 && count >= watermark)
		if s := f.portSensor(); s != nil {
			word := s.queue[0][f.word%3]
			regs[wordPort], regs[wordPort+1] = byte(word), byte(word>>8)
		}
	}
	flag(fifoOverrun, full)
}
