package part

import (
	"embed"
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// A map file has a line for each register: its address, name and access, its
// value after a reset where known, its fields from the top bit down, and "?" if
// the line is assumed from a sibling part or recalled.
//
//	20 CTRL_REG1 rw =07 dr:7 pd:6 fs:5 stp:4 stm:3 zen:2 yen:1 xen:0 ?
//
// A "bank" line opens a device on the bus, where a part has two. A "page" line
// names the bits that put other registers behind the same addresses.
//
//go:embed maps/*.txt
var mapFiles embed.FS

// Access is what may be done with a register. ST's headers do not state it, so
// it is inferred from names and from what ST's drivers do.
type Access int

const (
	ReadWrite Access = iota
	ReadOnly
	ReadChanges // a read releases a latch, pops a FIFO or resets a filter
	WriteOnly
)

var accessCodes = map[string]Access{"rw": ReadWrite, "ro": ReadOnly, "rc": ReadChanges, "wo": WriteOnly}

// Register is a line of a map. Bits that are in no field are reserved, and some
// of those must stay at 1. A register without fields is a plain byte.
type Register struct {
	Addr    byte
	Name    string
	Access  Access
	Fields  []NamedField
	Assumed bool
}

// NamedField is a field with the name that ST's driver has for it.
type NamedField struct {
	Name string
	Field
}

// Map is a chip's registers on its main page. The nil Map has none.
type Map struct {
	part      string
	registers []Register
	id        Setting
	page      Field
}

// Registers lists them in address order. The caller must not change them.
func (m *Map) Registers() []Register {
	if m == nil {
		return nil
	}
	return m.registers
}

// At finds a register by its address.
func (m *Map) At(addr byte) (Register, bool) {
	if i := slices.IndexFunc(m.Registers(), func(r Register) bool { return r.Addr == addr }); i >= 0 {
		return m.registers[i], true
	}
	return Register{}, false
}

// The maps and the rows are compiled in, and a test builds every one. So a
// mistake in them is the programmer's, and the functions below panic.

// loadMaps gives a map for each of a part's devices on the bus.
func loadMaps(part string) []*Map {
	text, err := mapFiles.ReadFile("maps/" + part + ".txt")
	if err != nil {
		panic(err)
	}
	maps := []*Map{{part: part}}
	for line := range strings.Lines(string(text)) {
		m := maps[len(maps)-1]
		switch words := strings.Fields(line); {
		case len(words) == 0 || words[0] == "#":
		case words[0] == "bank":
			if m.registers != nil {
				maps = append(maps, &Map{part: part})
			}
		case words[0] == "page":
			for _, f := range m.parseRegister(slices.Insert(words[1:], 2, "rw")).Fields {
				m.page = Field{f.Reg, m.page.Mask | f.Mask}
			}
		default:
			m.registers = append(m.registers, m.parseRegister(words))
		}
	}
	return maps
}

func (m *Map) parseRegister(words []string) Register {
	number := func(text string, base int) byte {
		n, err := strconv.ParseUint(text, base, 8)
		if err != nil {
			panic(fmt.Sprintf("%s: %v: %v", m.part, words, err))
		}
		return byte(n)
	}
	access, ok := accessCodes[words[2]]
	if !ok {
		panic(fmt.Sprintf("%s: %v: unknown access", m.part, words))
	}
	r := Register{Addr: number(words[0], 16), Name: words[1], Access: access}
	for _, word := range words[3:] {
		name, span, isField := strings.Cut(word, ":")
		switch {
		case isField:
			high, low := number(span[:1], 10), number(span[len(span)-1:], 10)
			r.Fields = append(r.Fields, NamedField{name, Field{r.Addr, 0xFF >> (7 - high) &^ (1<<low - 1)}})
		case word == "?":
			r.Assumed = true
		case strings.HasPrefix(r.Name, "WHO_AM_I"):
			m.id = whole(r.Addr).Is(number(word[1:], 16))
		}
	}
	return r
}

// optional finds a field, or gives the zero Field. Names joined by "|" are the
// spellings of siblings. Names joined by spaces are fields of one register,
// taken as one. An address in front, as in "2E: fth", tells namesakes apart.
func (m *Map) optional(names string) Field {
	addr, rest, qualified := strings.Cut(names, ": ")
	if !qualified {
		rest = names
	}
	var found Field
	for name := range strings.FieldsFuncSeq(rest, func(r rune) bool { return r == ' ' || r == '|' }) {
		for _, r := range m.registers {
			for _, f := range r.Fields {
				if f.Name != name || qualified && addr != fmt.Sprintf("%02X", r.Addr) {
					continue
				}
				if found.Exists() && found.Reg != f.Reg {
					panic(fmt.Sprintf("%s: %q is in registers %02X and %02X", m.part, names, found.Reg, f.Reg))
				}
				found = Field{f.Reg, found.Mask | f.Mask}
			}
		}
	}
	return found
}

// field is like optional, for a field that the part must have.
func (m *Map) field(names string) Field {
	f := m.optional(names)
	if !f.Exists() {
		panic(fmt.Sprintf("%s has no field %q", m.part, names))
	}
	return f
}

// in is like field, within one register.
func (m *Map) in(addr byte, names string) Field { return m.field(fmt.Sprintf("%02X: %s", addr, names)) }

// only is the field of a register that has just one.
func (m *Map) only(addr byte) Field {
	r, _ := m.At(addr)
	return r.Fields[0].Field
}

// settings lists the registers for reading and writing within inclusive from, to pairs.
func (m *Map) settings(bounds ...byte) []byte {
	var regs []byte
	for pair := range slices.Chunk(bounds, 2) {
		for _, r := range m.registers {
			if pair[0] <= r.Addr && r.Addr <= pair[1] && r.Access == ReadWrite {
				regs = append(regs, r.Addr)
			}
		}
	}
	return regs
}

// present finds those of the fields that the part has.
func (m *Map) present(names ...string) []Field {
	var fields []Field
	for _, name := range names {
		if f := m.optional(name); f.Exists() {
			fields = append(fields, f)
		}
	}
	return fields
}

// whole is a register that is a plain byte.
func whole(reg byte) Field { return Field{reg, 0xFF} }
