package sim

import "slices"

// maxCommands is how many commands [Board.Commands] goes back.
const maxCommands = 200_000

// Status is the firmware's state.
type Status struct {
	Selected                      string // the code given to *setdb, or ""
	Driven, Echo, Streaming, Hung bool

	PowerDown, SelfTest, HighPass, FullScale bool // the analog pins
}

// Status returns the firmware's state.
func (b *Board) Status() Status {
	b.lock()
	defer b.unlock()
	status := Status{
		Driven: b.driven, Echo: b.echo, Streaming: b.stream != idle, Hung: b.hung,
		PowerDown: b.pins.isSet(powerDownPin), SelfTest: b.pins.isSet(selfTestPin),
		HighPass: b.pins.isSet(highPassPin), FullScale: b.pins.isSet(fullScalePin),
	}
	if b.handler != nil {
		status.Selected = b.spelling(b.handler)
	}
	return status
}

// Commands returns the last 200,000 lines received, as they were sent but
// without CR. It is empty unless [Options.Record] is set.
func (b *Board) Commands() []string {
	b.lock()
	defer b.unlock()
	return slices.Clone(b.commands)
}

func (b *Board) record(line string) {
	if !b.options.Record {
		return
	}
	if len(b.commands) == maxCommands {
		b.commands = b.commands[1:]
	}
	b.commands = append(b.commands, line)
}

// misuses is a list with no repeats.
type misuses []string

func (m *misuses) add(what string) {
	const limit = 1000
	if len(*m) < limit && !slices.Contains(*m, what) {
		*m = append(*m, what)
	}
}

// Misuses names each thing that a host has done and must not, however briefly.
func (b *Board) Misuses() []string {
	b.lock()
	defer b.unlock()
	return slices.Clone(b.misuses)
}

// Register returns a register below 0x80 of the chip that holds sensor k, from
// its main page and without the side effects of a read.
func (b *Board) Register(k Kind, addr byte) byte {
	b.lock()
	defer b.unlock()
	return b.chip(k).peek(addr)
}

// SetRegister stores a value in a register below 0x80, read-only or not. The
// chip follows its new settings, but reset and one-shot bits start nothing.
func (b *Board) SetRegister(k Kind, addr, value byte) {
	b.lock()
	defer b.unlock()
	c := b.chip(k)
	c.regs[addr] = value
	c.configure()
}

// SetWords pins the output words of all later samples, exactly as given: X, Y
// and Z, or the one word of pressure or humidity. An analog part takes ADC
// counts, for all three axes or for those that it has. No words unpins them.
func (b *Board) SetWords(k Kind, values ...int32) {
	b.lock()
	defer b.unlock()
	s := b.chip(k).sensor(k)
	if s == nil {
		return
	}
	s.signal.pinned = nil
	if len(values) == 0 {
		return
	}
	var pinned words
	if axes := b.fitted.analogAxes; len(axes) == len(values) {
		for i, letter := range axes {
			pinned[letter-'X'] = values[i]
		}
	} else {
		copy(pinned[:], values)
	}
	s.signal.pinned = &pinned
}

// StickAxis makes an axis (0 for X) deaf to motion and to self-test, or mends it.
// It still has its noise.
func (b *Board) StickAxis(k Kind, axis int, stuck bool) {
	b.lock()
	defer b.unlock()
	if s := b.chip(k).sensor(k); s != nil {
		s.signal.stuck[axis] = stuck
	}
}

// SetTemperatureWord pins the later samples of the thermometer that shares a
// chip with sensor k, if there is one.
func (b *Board) SetTemperatureWord(k Kind, word int32) {
	b.lock()
	defer b.unlock()
	for _, s := range b.chip(k).sensors {
		if s.kind == temperature {
			s.signal.pinned = &words{word}
		}
	}
}

// SetButtons presses or releases the two buttons.
func (b *Board) SetButtons(sw1, sw2 bool) {
	b.lock()
	defer b.unlock()
	b.buttons = maskIf(sw1, 1) | maskIf(sw2, 2)
}

// SetInterruptPins holds the pins high, or leaves them to the chip.
func (b *Board) SetInterruptPins(int1, int2 bool) {
	b.lock()
	defer b.unlock()
	b.int1, b.int2 = int1, int2
}

// HoldInterruptSource makes an interrupt condition true or false. While it is
// true, a FIFO command hangs the firmware until [Board.Reset], on any part that
// has a source register. Raised after the command, it is the FIFO's trigger.
func (b *Board) HoldInterruptSource(k Kind, held bool) {
	b.lock()
	defer b.unlock()
	c := b.chip(k)
	c.held = held
	c.fifo.triggered = c.fifo.triggered || held
	if b.stream == fifoFrames && b.delayed == nil {
		b.poll()
	}
}
