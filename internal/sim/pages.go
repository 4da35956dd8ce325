package sim

import (
	"encoding/binary"
	"fmt"
	"slices"
)

// A page is named by the bits of [chipModel.pageBits] that swap it in.
const mainPage = 0

// pageJunk is what another page holds at the addresses of the outputs.
const pageJunk = 0x5A

// maxPagedWrites is how many writes to other pages a chip remembers.
const maxPagedWrites = 100_000

// pageAt returns the page that an address reaches. The page bits' own register is on all of them.
func (c *chip) pageAt(addr byte) byte {
	if addr == c.pageBits.reg {
		return mainPage
	}
	return c.regs[c.pageBits.reg] & c.pageBits.mask
}

// page returns a page's registers. Nothing says what the others hold at first,
// so they hold what a firmware that streams takes for a new sample.
func (c *chip) page(name byte) *registers {
	if name == mainPage {
		return &c.regs
	}
	if c.pages[name] == nil {
		r := new(registers)
		for addr, out := range c.outputAt {
			if out.sensor != nil {
				r[addr] = pageJunk
				r.flag(out.sensor.ready, true)
			}
		}
		c.pages[name] = r
	}
	return c.pages[name]
}

func (c *chip) writePage(name, addr, value byte) {
	c.page(name)[addr] = value
	if len(c.pagedWrites) < maxPagedWrites {
		c.pagedWrites = append(c.pagedWrites, fmt.Sprintf("%02X:%02X=%02X", name, addr, value))
	}
}

// PagedWrites returns the first 100,000 writes that pages other than the main one
// have taken since the chip's last reset. "80:09=A2" went to register 09 while the
// page bits were 80.
func (b *Board) PagedWrites(k Kind) []string {
	b.lock()
	defer b.unlock()
	return slices.Clone(b.chip(k).pagedWrites)
}

// A pedometer locates a step counter, all of whose registers are on one page.
type pedometer struct {
	page  byte
	count byte // low byte first
	reset field
	needs []field // gates that must all be open for steps to count
}

// stepCounter is where the V2's firmware looks for a step count.
const stepCounter = 0x4B

func (c *chip) stepBytes() []byte { return c.page(c.pedometer.page)[c.pedometer.count:] }

func (c *chip) runStepReset() {
	if p := c.pedometer; p != nil && c.page(p.page).isSet(p.reset) {
		binary.LittleEndian.PutUint16(c.stepBytes(), 0)
	}
}

// SetSteps sets the step counter of a part that has one.
func (b *Board) SetSteps(n uint16) {
	b.lock()
	defer b.unlock()
	if c := b.chip(Accel); c.pedometer != nil {
		binary.LittleEndian.PutUint16(c.stepBytes(), n)
	}
}

// Walk takes some steps, which count if the pedometer is on and has 26 Hz or more.
func (b *Board) Walk(steps uint16) {
	b.lock()
	defer b.unlock()
	const slowest = 26
	c := b.chip(Accel)
	if p := c.pedometer; p != nil && c.page(p.page).allowsAll(p.needs) && c.sensors[0].rate(&c.regs) >= slowest {
		binary.LittleEndian.PutUint16(c.stepBytes(), binary.LittleEndian.Uint16(c.stepBytes())+steps)
	}
}
