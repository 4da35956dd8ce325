package dfu

import (
	"fmt"
	"slices"
	"testing"
	"testing/quick"
)

const stLayout = "@Internal Flash  /0x08000000/06*002Ka,250*002Kg"

func TestParseLayout(t *testing.T) {
	st := []Region{{0x08000000, 6, 2048, true, false}, {0x08003000, 250, 2048, true, true}}
	for text, want := range map[string][]Region{
		stLayout:                   st,
		stLayout + "   ":           st,
		stLayout + "g\u0309\uFFFD": st,
		stLayout + ",":             st,
		stLayout + "4*016Kg":       st,
		stLayout + "/0x1/":         st,

		"@Flash: /0x08000000/6*2 Ka, 250*2 Kg":     st,
		"@Option Bytes  /0x1FFFF800/01*016 e":      {{0x1FFFF800, 1, 16, true, false}},
		"@A/0x0/08*1Mg":                            {{0, 8, 1 << 20, true, true}},
		"@A/0x2000/1*256Bf/0x1000/0*1Ka,2*16g":     {{0x2000, 1, 256, false, true}, {0x1000, 2, 16, true, true}},
		"@The last page there is/0xFFFFFC00/1*1Kg": {{0xFFFFFC00, 1, 1024, true, true}},

		"":                                  nil,
		"Internal Flash/0x0/1*1Kg":          nil,
		"@No address/1*1Kg":                 nil,
		"@No type/0x0/1*1K":                 nil,
		"@Empty pages/0x0/1*0Kg":            nil,
		"@Wraps/0xFFFFFC00/2*1Kg":           nil,
		"@Huge/0x0/99999999999999999999*1g": nil,
		"@Twice/0x0/2*1Ka/0x400/1*1Kg":      nil,
	} {
		if got, err := parseLayout(text); !slices.Equal(got, want) || (err == nil) != (want != nil) {
			t.Errorf("%q: got %v, %v; want %v", text, got, err, want)
		}
	}
}

func TestLayoutGroupsFollowEachOther(t *testing.T) {
	if err := quick.Check(func(start uint16, groups [3]struct{ Pages, KiB, Kind uint8 }, junk string) bool {
		address := uint32(start) << 10
		text, separator := fmt.Sprintf("@Flash /0x%08X", address), "/"
		var want []Region
		for _, g := range groups {
			pages, size, kind := int(g.Pages)+1, int(g.KiB)+1, g.Kind%7+1
			text, separator = text+fmt.Sprintf("%s%02d*%03dK%c", separator, pages, size, 'a'+kind-1), ","
			want = append(want, Region{address, pages, size << 10, kind%2 == 1, kind >= 6})
			address += uint32(pages * size << 10)
		}
		got, err := parseLayout(text + junk)
		return err == nil && slices.Equal(got, want)
	}, seeded()); err != nil {
		t.Error(err)
	}
}

func FuzzLayout(f *testing.F) {
	f.Add(stLayout, uint32(appStart))
	f.Add("@A/0xFFFFFF00/1*256Bg/0x1000/0*1Ma,2*16 g junk", uint32(0xFFFFFFFC))
	f.Fuzz(func(t *testing.T, text string, address uint32) {
		regions, err := parseLayout(text)
		if (err == nil) != (len(regions) > 0) {
			t.Fatalf("got %v and %v", regions, err)
		}
		for i, r := range regions {
			if r.Pages <= 0 || r.PageSize <= 0 || r.End() > addressSpace || overlapsAny(r, regions[:i]) {
				t.Fatalf("region %d of %v is impossible", i, regions)
			}
		}
		// Whatever the layout, a page to erase lies wholly in writable memory.
		memory := Memory{Regions: regions}
		pages, _ := (&Device{Memories: []Memory{memory}}).paginate(&Firmware{Segments: []Segment{{0, address, []byte{1}}}})
		for _, page := range pages {
			if r, _ := memory.RegionAt(page.Address); !r.Writable || page.end() > r.End() || page.Data[address-page.Address] != 1 {
				t.Fatalf("page at %#x for address %#x in %v", page.Address, address, regions)
			}
		}
	})
}
