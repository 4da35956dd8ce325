package part

import (
	"io/fs"
	"slices"
	"strings"
	"testing"
)

// Names become paths in the tree, so they must be unique where they meet.
func TestEveryMapIsWellFormed(t *testing.T) {
	files, _ := fs.Glob(mapFiles, "maps/*")
	if len(files) != len(rows) {
		t.Errorf("%d maps for %d parts", len(files), len(rows))
	}
	for _, name := range Names() {
		for _, m := range loadMaps(name) {
			for i, r := range m.Registers() {
				namesake := slices.ContainsFunc(m.registers[:i], func(o Register) bool { return strings.EqualFold(o.Name, r.Name) })
				if namesake || r.Addr >= RegisterCount || i > 0 && r.Addr <= m.registers[i-1].Addr {
					t.Errorf("%s: %s is out of order, or has another's name", name, r.Name)
				}
				var taken byte
				for j, f := range r.Fields {
					if !f.Exists() || f.Mask&taken != 0 || slices.ContainsFunc(r.Fields[:j], func(g NamedField) bool { return g.Name == f.Name }) {
						t.Errorf("%s: %s/%s has no bits, or another's bits or name", name, r.Name, f.Name)
					}
					taken |= f.Mask
				}
			}
		}
	}
}

func TestAMapLine(t *testing.T) {
	r := (&Map{}).parseRegister(strings.Fields("30 INT_CFG rc =07 6d:7 ths:5-1 ?"))
	if r.Addr != 0x30 || r.Name != "INT_CFG" || r.Access != ReadChanges || !r.Assumed ||
		!slices.Equal(r.Fields, []NamedField{{"6d", Field{0x30, 0x80}}, {"ths", Field{0x30, 0x3E}}}) {
		t.Errorf("got %+v", r)
	}
}
