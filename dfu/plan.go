package dfu

import (
	"bytes"
	"context"
	"errors"
	"maps"
	"slices"
)

const erased = 0xFF

// Page is a page of flash that the firmware has bytes in.
type Page struct {
	Segment      // the whole page as it should be, with gaps at 0xFF
	Rewrite bool // it differs, or holds the vector table while another page differs
}

// Plan is what flashing one firmware would do to one device. Its fields are
// for reading.
type Plan struct {
	Pages    []Page
	Warnings []string // a sentence for each reason to doubt the firmware

	device  *Device
	vectors *Page // the page that decides whether the board starts, if among Pages
}

// Plan checks the firmware against the device's layout, which also tells a V2
// from a V3, and compares it with the flash. It changes nothing.
func (d *Device) Plan(ctx context.Context, firmware *Firmware, progress Progress) (*Plan, error) {
	if err := d.checkModel(firmware); err != nil {
		return nil, err
	}
	pages, err := d.paginate(firmware)
	if err != nil {
		return nil, err
	}
	plan := &Plan{Pages: pages, device: d}
	if d.model().name == "" {
		plan.Warnings = append(plan.Warnings, "the flash is laid out like neither a V2's nor a V3's, and how other boards are flashed is unknown; check that the firmware is this board's")
	}
	if err := plan.findVectors(ctx); err != nil {
		return nil, err
	}
	total := 0
	for _, page := range pages {
		total += len(page.Data)
	}
	advance := progress.start(Comparing, total)
	for i, page := range pages {
		err := forEach(ctx, d.blocks(page.Segment), d.compareBlock, quietly)
		if pages[i].Rewrite = errors.Is(err, ErrMismatch); err != nil && !pages[i].Rewrite {
			return nil, err
		}
		if pages[i].Rewrite && plan.vectors != nil {
			plan.vectors.Rewrite = true
		}
		advance(len(page.Data))
	}
	return plan, nil
}

// Rewrites returns the number of pages that Apply erases and writes.
func (p *Plan) Rewrites() int {
	n := 0
	for _, page := range p.Pages {
		if page.Rewrite {
			n++
		}
	}
	return n
}

// paginate spreads the firmware over whole pages, in order, and refuses it if
// any byte has no page that can be written and read back.
func (d *Device) paginate(firmware *Firmware) ([]Page, error) {
	type place struct {
		alt     uint8
		address uint32
	}
	pages := map[place]Page{}
	for _, segment := range firmware.Segments {
		memory, err := d.memory(segment.Alt)
		if err != nil {
			return nil, err
		}
		for address, data := segment.Address, segment.Data; len(data) > 0; {
			region, err := flashAt(memory, address)
			if err != nil {
				return nil, err
			}
			offset := (address - region.Address) % uint32(region.PageSize)
			at := place{segment.Alt, address - offset}
			if _, ok := pages[at]; !ok {
				pages[at] = Page{Segment: Segment{at.alt, at.address, bytes.Repeat([]byte{erased}, region.PageSize)}}
			}
			n := copy(pages[at].Data[offset:], data)
			address, data = address+uint32(n), data[n:]
		}
	}
	return slices.SortedFunc(maps.Values(pages), func(a, b Page) int { return comparePlaces(a.Segment, b.Segment) }), nil
}

func flashAt(memory Memory, address uint32) (Region, error) {
	var problem string
	switch region, ok := memory.RegionAt(address); {
	case !ok:
		problem = "outside the device's flash"
	case !region.Writable:
		problem = "in the bootloader or other protected memory"
	case !region.Readable:
		problem = "in memory that cannot be read back"
	case region.Address%wordSize != 0 || region.PageSize%wordSize != 0 || region.PageSize < vectorsSize:
		problem = "in pages too small or too odd to be flash"
	default:
		return region, nil
	}
	return Region{}, failf(ErrUnsuitable, "the file has data at 0x%08X, %s, so nothing was erased; %s", address, problem, memory.advice())
}
