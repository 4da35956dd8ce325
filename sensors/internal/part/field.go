// Package part describes ST's sensors as data, and says what their registers
// mean. It does no I/O and keeps no state: everything is a function of a row
// and a copy of the registers.
//
// A part is a register map (maps/PART.txt) and a line in rows.go that names its
// family. A family is a function from a map to a [Chip]. It asks the map for
// fields by name, so siblings that lack a field, or have it elsewhere, share
// one family. [Chips] builds a part's rows on demand, so a program pays only
// for the maps that it uses.
//
// What a sensor offers beside values has one mechanism each, with its data
// beside it: [Events] (event_rows.go), [Choice] for filters and power modes
// (choice.go), and [Procedure] for the self-test (selftest_rows.go).
//
// Nothing here was measured on hardware. The maps name their sources.
package part

import (
	"math/bits"
	"slices"
)

// RegisterCount is how many addresses a chip has.
const RegisterCount = 0x80

// Field is some bits of a register. A part that lacks one has the zero Field,
// which reads as 0 and ignores writes.
type Field struct{ Reg, Mask byte }

// Exists tells whether the part has the field.
func (f Field) Exists() bool { return f.Mask != 0 }

// Extract is the field's value in its register's.
func (f Field) Extract(register byte) byte {
	return register & f.Mask >> bits.TrailingZeros8(f.Mask)
}

// Max is the field's value with every bit at 1.
func (f Field) Max() byte { return f.Extract(0xFF) }

// Is gives the field a value. A field that does not exist stays at 0.
func (f Field) Is(value byte) Setting {
	if !f.Exists() {
		return Setting{}
	}
	return Setting{f, value}
}

// Set is the setting with every bit of the field at 1.
func (f Field) Set() Setting { return f.Is(f.Max()) }

// Setting is a field with a value, counted from the field's lowest bit.
type Setting struct {
	Field
	Value byte
}

// Insert is a register's value with the setting made.
func (s Setting) Insert(register byte) byte {
	return register&^s.Mask | s.Value<<bits.TrailingZeros8(s.Mask)&s.Mask
}

// Registers is a copy of a chip's registers.
type Registers [RegisterCount]byte

// Get is a field's value.
func (r *Registers) Get(f Field) byte { return f.Extract(r[f.Reg]) }

// Hold tells whether all of the settings are made.
func (r *Registers) Hold(settings ...Setting) bool {
	return !slices.ContainsFunc(settings, func(s Setting) bool { return r.Get(s.Field) != s.Value })
}

// Put makes the settings.
func (r *Registers) Put(settings ...Setting) {
	for _, s := range settings {
		r[s.Reg] = s.Insert(r[s.Reg])
	}
}

// addresses collects the registers of fields, each once.
type addresses []byte

func (a *addresses) add(fields ...Field) {
	for _, f := range fields {
		if f.Exists() && !slices.Contains(*a, f.Reg) {
			*a = append(*a, f.Reg)
		}
	}
}

func fieldsOf(settings []Setting) []Field {
	fields := make([]Field, len(settings))
	for i, s := range settings {
		fields[i] = s.Field
	}
	return fields
}
