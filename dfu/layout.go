package dfu

import (
	"fmt"
	"regexp"
	"strconv"
	"strings"
)

// maxPageSize bounds what a false layout can make us allocate.
const maxPageSize = 16 << 20

// Region is a run of equal pages.
type Region struct {
	Address  uint32
	Pages    int
	PageSize int
	Readable bool
	Writable bool // erasable too: option bytes and OTP cells are not flash
}

// End returns the first address after the region.
func (r Region) End() uint64 { return uint64(r.Address) + uint64(r.Pages)*uint64(r.PageSize) }

var (
	layoutAddress = regexp.MustCompile(`\A\s*/\s*0[xX]([[:xdigit:]]{1,8})\s*/`)
	layoutGroup   = regexp.MustCompile(`\A\s*(\d+)\s*\*\s*(\d+)\s*([BKM]?)\s*([a-g])(\s*,)?`)
	layoutUnits   = map[string]uint64{"": 1, "B": 1, "K": 1 << 10, "M": 1 << 20}
)

// parseLayout reads a string such as
//
//	@Internal Flash  /0x08000000/06*002Ka,250*002Kg
//
// (UM0424, 10.3.2). Some devices send junk after the last type letter, so it
// stops at the first thing that it does not understand. That is safe: memory
// left out is memory not written.
func parseLayout(text string) ([]Region, error) {
	rest := text[max(0, strings.IndexByte(text, '/')):]
	take := func(pattern *regexp.Regexp) []string {
		match := pattern.FindStringSubmatch(rest)
		if match != nil {
			rest = rest[len(match[0]):]
		}
		return match
	}
	var regions []Region
	for start := take(layoutAddress); start != nil; start = take(layoutAddress) {
		address, _ := strconv.ParseUint(start[1], 16, 32) // the pattern leaves no way to fail
		for group := take(layoutGroup); group != nil; group = take(layoutGroup) {
			region, ok := newRegion(address, group[1], group[2], group[3], group[4][0])
			if !ok || overlapsAny(region, regions) {
				return nil, fmt.Errorf("its memory layout %q has impossible or overlapping pages", text)
			}
			if region.Pages > 0 {
				regions = append(regions, region)
			}
			address = region.End()
			if group[5] == "" {
				break
			}
		}
	}
	if !strings.HasPrefix(text, "@") || len(regions) == 0 {
		return nil, fmt.Errorf("its name %q is not a DfuSe memory layout", text)
	}
	return regions, nil
}

func newRegion(address uint64, count, size, unit string, kind byte) (Region, bool) {
	const read, erase, write = 1, 2, 4
	pages, countErr := strconv.ParseUint(count, 10, 31)
	pageSize, sizeErr := strconv.ParseUint(size, 10, 31)
	pageSize *= layoutUnits[unit]
	ok := countErr == nil && sizeErr == nil && 0 < pageSize && pageSize <= maxPageSize &&
		address < addressSpace && address+pages*pageSize <= addressSpace
	return Region{
		Address: uint32(address), Pages: int(pages), PageSize: int(pageSize),
		Readable: kind&read != 0, Writable: kind&(erase|write) == erase|write,
	}, ok
}

func overlapsAny(r Region, others []Region) bool {
	for _, other := range others {
		if uint64(r.Address) < other.End() && uint64(other.Address) < r.End() {
			return true
		}
	}
	return false
}

// Memory is what one alternate setting of the DFU interface gives access to.
type Memory struct {
	Alt     uint8
	Name    string   // the setting's whole string, layout included
	Regions []Region // empty if Name is no usable layout

	layoutErr error // why Regions is empty
}

// RegionAt returns the region that holds address.
func (m Memory) RegionAt(address uint32) (Region, bool) {
	for _, r := range m.Regions {
		if r.Address <= address && uint64(address) < r.End() {
			return r, true
		}
	}
	return Region{}, false
}

// Application returns the lowest writable region, where the bootloader is
// taken to look for the application.
func (m Memory) Application() (lowest Region, found bool) {
	for _, r := range m.Regions {
		if r.Writable && (!found || r.Address < lowest.Address) {
			lowest, found = r, true
		}
	}
	return lowest, found
}

// ApplicationSize returns how many bytes can be written from the start of
// [Memory.Application] on, through regions of any page size.
func (m Memory) ApplicationSize() uint64 {
	first, _ := m.Application()
	end := uint64(first.Address)
	for r := first; r.Writable && end < r.End(); r, _ = m.RegionAt(uint32(end)) {
		end = r.End()
	}
	return end - uint64(first.Address)
}

// advice ends a refusal of firmware.
func (m Memory) advice() string {
	application, ok := m.Application()
	if !ok {
		return "nothing in that memory can be written, as when a chip is read- or write-protected"
	}
	return fmt.Sprintf("use firmware built for 0x%08X-0x%08X", application.Address, uint64(application.Address)+m.ApplicationSize()-1)
}
