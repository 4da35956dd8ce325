package sim

// A detectorModel describes how a chip finds and reports one kind of event.
type detectorModel struct {
	// rule reads the settings. It gives nil while the detector is off.
	rule   func(r *registers, fullScale float64) rule
	routes func(*registers) (int1, int2 bool)
	source byte

	latch        field
	latchesIfPin bool  // the latch acts only on an event that is routed
	promptClear  field // the gate without which a release waits for the next sample
	summary      field // a copy of the flag, whose register also releases the latch
	copies       []field
}

// routedBy is the usual routing: a bit for each pin.
func routedBy(int1, int2 field) func(*registers) (bool, bool) {
	return func(r *registers) (bool, bool) { return r.isSet(int1), r.isSet(int2) }
}

// A rule is a detector's settings. It must be comparable.
type rule interface {
	input() input
	judge(m *memory, v vector) verdict
}

// A verdict is what a rule makes of a sample.
type verdict struct {
	active bool
	source byte // may have bits while it is not active
	lasts  int  // samples, for a passing event; 0 for a condition
}

// A detector runs a detectorModel.
type detector struct {
	*detectorModel
	current    rule
	memory     memory
	int1, int2 bool
	latches    bool

	live       verdict
	latched    byte
	releaseDue bool
}

func (d *detector) configure(regs *registers, fullScale float64) {
	if r := d.rule(regs, fullScale); r != d.current {
		d.current, d.memory, d.live = r, memory{}, verdict{}
	}
	d.int1, d.int2 = d.routes(regs)
	d.latches = regs.isSet(d.latch) && (!d.latchesIfPin || d.int1 || d.int2)
	if !d.latches {
		d.latched = 0
	}
}

func (d *detector) feel(in *inputs) {
	if d.releaseDue {
		d.latched, d.releaseDue = 0, false
	}
	if d.current == nil {
		return
	}
	v := d.current.judge(&d.memory, in[d.current.input()])
	if v.active && d.latches {
		if d.latched == 0 {
			d.latched = v.source
		}
		v.active = v.lasts == 0 // a passing event ends with its release
		if !v.active {
			v.source &= d.memory.position
		}
	}
	if d.live.lasts--; v.active || !d.live.active || d.live.lasts <= 0 {
		d.live = v
	}
}

func (d *detector) active() bool { return d.latched != 0 || d.live.active }

// bitsAt returns the detector's share of a register.
func (d *detector) bitsAt(addr byte) (bits byte) {
	switch {
	case addr == d.source && d.latched != 0:
		return d.latched
	case addr == d.source:
		return d.live.source
	case !d.active():
		return 0
	}
	for _, f := range d.copies {
		bits |= maskIf(f.reg == addr, f.mask)
	}
	return bits | maskIf(d.summary.reg == addr, d.summary.mask)
}

func (d *detector) noteRead(regs *registers, addr byte) {
	switch {
	case addr != d.source && (addr != d.summary.reg || d.summary.mask == 0):
	case regs.allows(d.promptClear):
		d.latched = 0
	default:
		d.releaseDue = d.latched != 0
	}
}

// configureDetectors follows the registers, and says what the detectors need.
func (c *chip) configureDetectors(fullScale float64) (watching, needHighPass bool) {
	for i := range c.watchers {
		d := &c.watchers[i]
		if d.configure(&c.regs, fullScale); d.current != nil {
			watching, needHighPass = true, needHighPass || d.current.input() == highPassed
		}
	}
	return watching, needHighPass
}

// interrupts reports whether any event is active, and whether one is on each pin.
func (c *chip) interrupts() (some, int1, int2 bool) {
	for i := range c.watchers {
		if d := &c.watchers[i]; d.active() {
			some, int1, int2 = true, int1 || d.int1, int2 || d.int2
		}
	}
	return some, int1, int2
}

// interruptPins returns the levels of INT1 and INT2.
func (b *Board) interruptPins() (int1, int2 bool) {
	c := b.chip(Accel)
	_, int1, int2 = c.interrupts()
	activeLow := c.regs.isSet(c.activeLow)
	return b.int1 || int1 != activeLow, b.int2 || int2 != activeLow
}
