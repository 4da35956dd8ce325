package sim

import (
	"fmt"
	"regexp"
	"slices"
	"strings"
	"time"
)

// A Model is a motherboard.
type Model int

const (
	V2 Model = iota // STEVAL-MKI109V2
	V3              // STEVAL-MKI109V3
	D               // STEVAL-MKI109D
)

// traits are what sets a motherboard apart.
type traits struct {
	name, version string
	identity      string // the reply to *board; a board that has one also gives *ver at any time
	ownLayout     func(*adapter) *Layout

	successor    bool // it switches the sensor's supply, picks its bus, and has commands of its own
	exampleLines bool // it reads lines as ST's example code for the D does
	selectsTwice bool
	writeGap     time.Duration
	printsNoZ    string // the adapter whose *debug lines have Z at 0
}

var motherboards = [...]traits{
	V2: {name: "V2", version: "V4.0", ownLayout: (*adapter).defaultLayout},
	V3: {name: "V3", version: "V3.6.36", ownLayout: (*adapter).v3Layout, successor: true, printsNoZ: "175V1"},
	D: {
		name: "D", version: "V2.6.17", identity: "ProfiMT+H5", ownLayout: (*adapter).dLayout,
		successor: true, exampleLines: true, selectsTwice: true, writeGap: 10 * ms,
	},
}

func (m Model) known() bool { return m >= 0 && int(m) < len(motherboards) }

func (m Model) String() string {
	if !m.known() {
		return fmt.Sprintf("Model(%d)", int(m))
	}
	return motherboards[m].name
}

// ParseModel takes "V3", "MKI109V3" or "STEVAL-MKI109V3" and their like, in any letter case.
func ParseModel(name string) (Model, error) {
	short := strings.TrimPrefix(strings.TrimPrefix(upperASCII(name), "STEVAL-"), "MKI109")
	if i := slices.IndexFunc(motherboards[:], func(t traits) bool { return t.name == short }); i >= 0 {
		return Model(i), nil
	}
	return 0, fmt.Errorf("there is no board %q; choose V2, V3 or D", name)
}

var (
	// sharedCommand has the V2's commands that a successor has been seen to take, *board, and the analog pins.
	sharedCommand = regexp.MustCompile(`^(SETDB\w+|DBRESET|ZON|ZOFF|START|DEBUG|STOP|VER|BOARD|` +
		`[GMPH]?(R[[:xdigit:]]{2}|W[[:xdigit:]]{4})|(PD|ST|HP|FS)(ON|OFF))$`)
	// unseenCommand has the V2's others that can do no harm.
	unseenCommand = regexp.MustCompile(`^(ECHOON|ECHOOFF|DEV|LIST|LISTDEV|SINGLE)$`)
	// tracedCase is how ST's program spells commands to a D, whose reader does not fold case.
	tracedCase = regexp.MustCompile(`^\*([gmph]?[rw][[:xdigit:]]+|[^A-Z]*)$`)
)

// understands reports whether the board has a command, given as sent and as an upper-case word.
func (b *Board) understands(line, word string) bool {
	switch {
	case !b.successor:
		return true
	case b.exampleLines && !tracedCase.MatchString(line):
		return false
	case unseenCommand.MatchString(word):
		return b.options.Dialect.V2Commands
	case !sharedCommand.MatchString(word):
		b.misuses.add(fmt.Sprintf("%q was sent to a %s, where its meaning is unknown", line, b.name))
		return false
	}
	return true
}

// admitsWrite reports whether enough time has passed since the last write.
func (b *Board) admitsWrite() bool {
	if b.now < b.nextWrite {
		b.misuses.add(fmt.Sprintf("two writes came within %v", b.writeGap))
		return false
	}
	b.nextWrite = b.now + b.writeGap
	return true
}

// supplyDelay is how long ST's examples for the V3 wait for the sensor's supply.
const supplyDelay = time.Second

// drive takes the bus out of 3-state or puts it there. On a successor the
// sensor's supply goes with it.
func (b *Board) drive(on bool) {
	was := b.driven
	b.driven, b.stream = on, idle
	switch {
	case !b.successor || on == was:
	case on:
		b.raiseSupply()
	default:
		b.resetChips()
	}
}

func (b *Board) raiseSupply() {
	for _, c := range b.chips {
		if b.usesThreeWires(c) && !c.threeWireOnly && b.reaches(c) {
			c.regs.flag(c.threeWire, true)
		}
	}
	if !b.options.Dialect.PromptSupply {
		b.suppliedFrom = b.now + supplyDelay
	}
}

func (b *Board) supplied() bool { return b.now >= b.suppliedFrom }

// usesThreeWires reports whether the firmware listens for a chip on its data input.
func (b *Board) usesThreeWires(c *chip) bool {
	const seenOnThreeWires = "LSM6DSV16X"
	return c.threeWireOnly || b.successor && (!b.options.Dialect.FourWire || b.fitted.device == seenOnThreeWires)
}

// answersElsewhere reports whether a chip talks on a wire that the firmware does not read.
func (b *Board) answersElsewhere(c *chip) bool {
	return c.threeWire.mask != 0 && (b.successor || c.threeWireOnly) && c.regs.isSet(c.threeWire) != b.usesThreeWires(c)
}

// v3Layout has the lengths that ST's sample host gives for the LIS2DW12 and the
// LSM6DSL, and an order that a host cannot take from the V2's manual.
func (a *adapter) v3Layout() *Layout {
	l := new(Layout)
	for _, order := range slices.Backward(a.plainArrangements()) {
		l.addSensor(order, false)
	}
	if len(a.sensors) > 1 {
		l.Fillers = []Filler{{l.take(1), Constant, 0xFE}, {l.take(1), Noisy, 0}, {l.take(1), Constant, 0}}
	}
	l.Int2, l.Int1, l.Buttons = l.take(1), l.take(1), l.take(1)
	return l
}

// dLayout ends like the one frame that has been seen from a D.
func (a *adapter) dLayout() *Layout {
	l := new(Layout)
	for _, order := range a.plainArrangements() {
		order.lowFirst = true
		l.addSensor(order, false)
	}
	l.Fillers = []Filler{{l.take(1), Constant, 'T'}}
	l.Clock = l.take(4)
	return l
}
