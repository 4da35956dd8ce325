package part

import (
	"slices"
	"strings"

	"emotionfs/internal/fault"
)

// Chip is one device on the bus. A part has one or two. The zero Chip is one of
// which nothing is known.
type Chip struct {
	Part    string
	ID      Setting // the zero Setting if none is known
	OtherID byte    // a second value that ST's driver accepts, or 0
	Sensors []Sensor
	Map     *Map

	// Control lists the registers that hold settings and can be read without a
	// side effect. It includes every one that the sensors' settings name.
	Control []byte
	Reset   Field   // returns every register to its default
	Strobes []Field // other bits that start something and clear themselves
	Bank    Field   // puts other registers behind the same addresses

	Bus       Setting   // must hold for the board to read the chip at all
	ThreeWire Field     // selects 3-wire SPI
	Wake      []Setting // written blind, to a chip that answers only WakeTime later

	never []Setting // must not all hold at once
}

// WakeTime is what a chip needs after Wake.
const WakeTime = 25 * ms

// Answers tells whether the chip would give that WHO_AM_I.
func (c *Chip) Answers(id byte) bool { return id == c.ID.Value || id == c.OtherID && id != 0 }

// BlindBus is a whole value for the register of Bus, to write while nothing can
// be read. It starts no sensor, and keeps the firmware's burst reads working.
func (c *Chip) BlindBus() byte {
	if !c.Bus.Exists() {
		return 0
	}
	var r Registers
	r.Put(c.Bus, c.Map.optional("if_add_inc").Set())
	for i := range c.Sensors {
		r.Put(c.Sensors[i].Off()...)
	}
	return r[c.Bus.Reg]
}

// Lasting clears the bits of a value that would start something if written again.
func (c *Chip) Lasting(reg, value byte) byte {
	if c.Reset.Reg == reg {
		value &^= c.Reset.Mask
	}
	for _, f := range c.Strobes {
		if f.Reg == reg {
			value &^= f.Mask
		}
	}
	return value
}

// IsOutput tells whether a register holds a byte of a sample. Reading one
// clears data-ready, and may pop the FIFO.
func (c *Chip) IsOutput(addr byte) bool {
	return slices.ContainsFunc(c.Sensors, func(s Sensor) bool {
		return s.Out.covers(addr) || s.Temp != nil && s.Temp.Out.covers(addr)
	})
}

// SafeToRead tells whether a register is known to be none the worse for a read.
func (c *Chip) SafeToRead(addr byte) bool {
	r, ok := c.Map.At(addr)
	return ok && (r.Access == ReadWrite || r.Access == ReadOnly) && !c.IsOutput(addr)
}

// Allows refuses registers that are in a mode that the chip must never be in.
func (c *Chip) Allows(r *Registers) error {
	if c.never == nil || !r.Hold(c.never...) {
		return nil
	}
	var names []string
	for _, s := range c.never {
		reg, _ := c.Map.At(s.Reg)
		names = append(names, reg.Fields[slices.IndexFunc(reg.Fields, func(f NamedField) bool { return f.Field == s.Field })].Name)
	}
	return fault.Invalid.Errorf("the %s must never have %s set together; clear the other first", c.Part, strings.Join(names, " and "))
}

// Order rearranges settings so that the chip, starting from r, passes through
// no mode that Allows refuses. Both before and after, each register is meant to
// be written once, in the order of its last setting.
func (c *Chip) Order(r *Registers, settings []Setting) []Setting {
	after := *r
	after.Put(settings...)
	// A register that leaves the forbidden mode goes before one that nears it.
	var first, rest []Setting
	nears := slices.ContainsFunc(c.never, func(n Setting) bool { return !r.Hold(n) && after.Hold(n) })
	for _, s := range settings {
		if nears && slices.ContainsFunc(c.never, func(n Setting) bool { return n.Reg == s.Reg && r.Hold(n) && !after.Hold(n) }) {
			first = append(first, s)
		} else {
			rest = append(rest, s)
		}
	}
	return append(first, rest...)
}
