package sim

import (
	"slices"
	"time"
)

// A chip is one device on the bus, as of the time it was last advanced to.
type chip struct {
	*chipModel
	regs     registers
	embedded registers // the second bank
	sensors  []*sensor
	fifo     fifo
	now      time.Duration
	*surroundings
	watchers []detector
	held     bool // an interrupt condition is true

	outputAt [len(registers{})]outputByte
	locked   [len(registers{})]bool // against the host's writes
}

// An outputByte locates an address within a sensor's sample.
type outputByte struct {
	sensor       *sensor
	axis, offset int
}

func newChip(model *chipModel, around *surroundings) *chip {
	c := &chip{chipModel: model, surroundings: around}
	lock := func(f field) { c.locked[f.reg] = c.locked[f.reg] || f.mask != 0 }
	for i := range model.sensors {
		s := newSensor(c, &model.sensors[i], &around.options)
		c.sensors = append(c.sensors, s)
		for axis, first := range s.outputs {
			for offset := range s.wordBytes {
				addr := first + byte(offset)
				c.outputAt[addr], c.locked[addr] = outputByte{s, axis, offset}, true
			}
		}
		lock(s.ready)
	}
	lock(field{model.id.reg, model.id.value})
	for _, source := range model.sources {
		lock(source)
	}
	for _, d := range model.detectors {
		c.locked[d.source] = true
		lock(d.summary)
	}
	for _, span := range model.readOnly {
		for addr := span.first; addr <= span.last; addr++ {
			c.locked[addr] = true
		}
	}
	c.fifo = fifo{fifoModel: model.fifo, chip: c}
	if model.fifo != nil {
		c.locked[model.fifo.source] = true
	}
	c.reset()
	return c
}

// reset puts the chip in its power-on state.
func (c *chip) reset() {
	c.regs, c.embedded = c.defaults, registers{}
	c.regs[c.id.reg] |= c.id.value
	c.watchers = make([]detector, len(c.detectors))
	for i := range c.watchers {
		c.watchers[i].detectorModel = &c.detectors[i]
	}
	for _, s := range c.sensors {
		s.reset()
	}
	c.configure()
}

// configure makes the chip follow its control registers.
func (c *chip) configure() {
	fastest := 0.0
	for _, s := range c.sensors { // a thermometer comes last
		s.configure(fastest)
		fastest = max(fastest, s.hz)
	}
	c.fifo.configure()
}

func (c *chip) advance(now time.Duration) {
	c.now = now
	for _, s := range c.sensors {
		s.advance(now)
	}
}

// sensor returns the chip's sensor of a kind, or nil.
func (c *chip) sensor(k Kind) *sensor {
	if i := slices.IndexFunc(c.sensors, func(s *sensor) bool { return s.kind == k }); i >= 0 {
		return c.sensors[i]
	}
	return nil
}

func (c *chip) inEmbeddedBank(addr byte) bool { return c.regs.isSet(c.bank) && addr != c.bank.reg }

// peek returns a register of the main bank with no side effect.
func (c *chip) peek(addr byte) byte {
	value := c.regs[addr]
	for i := range c.watchers {
		value |= c.watchers[i].bitsAt(addr)
	}
	if c.held {
		for _, source := range c.sources {
			if source.reg == addr {
				value |= source.mask
			}
		}
	}
	return value
}

func (c *chip) read(addr byte) byte {
	if c.inEmbeddedBank(addr) {
		return c.embedded[addr]
	}
	if out := c.outputAt[addr]; out.sensor != nil {
		defer out.sensor.noteRead(out.axis, out.offset)
		return c.regs[addr]
	}
	value := c.peek(addr)
	for i := range c.watchers {
		c.watchers[i].noteRead(&c.regs, addr)
	}
	for _, s := range c.sensors {
		s.signal.filter.noteRead(s, addr)
	}
	switch {
	case c.fifo.popsAt(addr):
		c.fifo.popWord()
	case slices.ContainsFunc(c.sources, func(f field) bool { return f.reg == addr }):
		c.regs[addr] = 0
	}
	return value
}

func (c *chip) write(addr, value byte) {
	if c.inEmbeddedBank(addr) {
		c.embedded[addr] = value
		return
	}
	if c.locked[addr] {
		return
	}
	c.regs[addr] = value
	if c.regs.isSet(c.softReset) {
		c.reset()
		return
	}
	c.runAutozero()
	for _, f := range c.selfClearing {
		c.regs.put(f, 0)
	}
	if c.regs.isSet(c.stepReset) {
		c.setSteps(0)
	}
	c.configure()
	if shot := c.oneShot; shot.mask != 0 && c.regs.get(shot.field) == shot.start {
		c.regs.put(shot.field, shot.done)
		for _, s := range c.sensors {
			if s.enabled {
				s.convertOnce()
			}
		}
	}
}

// pressureReference is where autozero leaves the pressure, low byte first.
const pressureReference = 0x15

func (c *chip) runAutozero() {
	if !c.regs.isSet(c.autozero) && !c.regs.isSet(c.endAutozero) {
		return
	}
	s := c.sensors[0]
	s.zeroedAt = words{}
	if c.regs.isSet(c.autozero) {
		saved := s.signal
		s.zeroedAt, s.signal = s.signal.next(c.now, false), saved
	}
	for offset := range s.wordBytes {
		c.regs[pressureReference+offset] = s.byteOf(s.zeroedAt[0], offset)
	}
}

func (c *chip) setSteps(n uint16) {
	c.regs[stepCounter], c.regs[stepCounter+1] = byte(n), byte(n>>8)
}
