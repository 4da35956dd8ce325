package sim

import (
	"slices"
	"time"
)

// A chip is one device on the bus, as of the time it was last advanced to.
type chip struct {
	*chipModel
	regs    registers
	sensors []*sensor
	fifo    fifo
	now     time.Duration
	*surroundings
	watchers []detector
	held     bool // an interrupt condition is true

	pages       map[byte]*registers // but the main one
	pagedWrites []string
	awakeFrom   time.Duration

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
	c.powerUp()
	return c
}

func (c *chip) powerUp() {
	c.reset()
	if c.deepSleep.leave.mask != 0 {
		c.awakeFrom = never
	}
}

func (c *chip) awake() bool { return c.now >= c.awakeFrom }

// reset restores the defaults.
func (c *chip) reset() {
	c.regs, c.pages, c.pagedWrites = c.defaults, map[byte]*registers{}, nil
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
	if name := c.pageAt(addr); name != mainPage {
		return c.page(name)[addr]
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
	switch name := c.pageAt(addr); {
	case !c.awake():
		if leave := c.deepSleep.leave; addr == leave.reg && value&leave.mask != 0 {
			c.awakeFrom = min(c.awakeFrom, c.now+c.deepSleep.waking)
		}
	case name != mainPage:
		c.writePage(name, addr, value)
	case !c.locked[addr]:
		c.regs[addr] = value
		c.act()
	}
	c.runStepReset()
}

// act does what the main page's bits ask for.
func (c *chip) act() {
	switch {
	case c.regs.isSet(c.deepSleep.enter):
		c.powerUp()
		return
	case slices.ContainsFunc(c.resets, c.regs.isSet):
		c.reset()
		return
	}
	c.runAutozero()
	for _, f := range c.selfClearing {
		c.regs.put(f, 0)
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

func (c *chip) runAutozero() {
	if !c.regs.isSet(c.autozero.start) && !c.regs.isSet(c.autozero.end) {
		return
	}
	s := c.sensors[0]
	s.zeroedAt = words{}
	if c.regs.isSet(c.autozero.start) {
		saved := s.signal
		s.zeroedAt, s.signal = s.signal.next(c.now, false), saved
	}
	for at, addr := s.wordBytes-1, c.autozero.reference.last; addr >= c.autozero.reference.first; at, addr = at-1, addr-1 {
		c.regs[addr] = s.byteOf(s.zeroedAt[0], at)
	}
}
