package part

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"
)

// fixture is a sensor with a copy of its chip's registers.
type fixture struct {
	*testing.T
	*Sensor
	chip   *Chip
	index  int
	r      Registers
	wishes Wishes
}

// newFixture takes registers in the form "20=57 23=08".
func newFixture(t *testing.T, part string, kind Kind, registers string) *fixture {
	t.Helper()
	for _, c := range Chips(part) {
		if i := slices.IndexFunc(c.Sensors, func(s Sensor) bool { return s.Kind == kind }); i >= 0 {
			f := &fixture{T: t, Sensor: &c.Sensors[i], chip: &c, index: i, wishes: Wishes{}}
			f.r.Put(parseSettings(t, registers)...)
			return f
		}
	}
	t.Fatalf("%s has no %s", part, kind.Folder())
	return nil
}

// parseSettings takes "20=57" for a register in hex, and "20/F0=5" for a field in decimal.
func parseSettings(t *testing.T, text string) []Setting {
	t.Helper()
	var settings []Setting
	for word := range strings.FieldsSeq(strings.ReplaceAll(text, ",", " ")) {
		var s Setting
		if _, err := fmt.Sscanf(word, "%x/%x=%d", &s.Reg, &s.Mask, &s.Value); err != nil {
			s.Mask = 0xFF
			if _, err := fmt.Sscanf(word, "%x=%x", &s.Reg, &s.Value); err != nil {
				t.Fatalf("%q: %v", word, err)
			}
		}
		settings = append(settings, s)
	}
	return settings
}

// apply takes a method's results, and makes the settings.
func (f *fixture) apply(settings []Setting, err error) {
	f.Helper()
	if err != nil {
		f.Fatal(err)
	}
	checkSettings(f.T, f.chip, settings)
	f.r.Put(settings...)
}

func (f *fixture) expect(registers string) {
	f.Helper()
	for _, s := range parseSettings(f.T, registers) {
		if !f.r.Hold(s) {
			f.Errorf("%s: register %02X is %02X, want %02X under mask %02X", f.chip.Part, s.Reg, f.r[s.Reg], s.Insert(0), s.Mask)
		}
	}
}

func (f *fixture) state() State { return f.chip.Decode(f.index, &f.r) }

// near allows for the rounding of ST's figures.
func near(got, want float64) bool { return math.Abs(got-want) <= 0.005*math.Abs(want) }
