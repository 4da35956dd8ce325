package bootloader

import (
	"bytes"
	"encoding/binary"
	"slices"
)

// The memory map. AppStart and PageSize are a V2's.
const (
	FlashStart = 0x08000000
	AppStart   = 0x08003000
	FlashSize  = 512 << 10
	PageSize   = 2 << 10

	driverEnd = 0x0C000000 // every address below this reaches the flash driver
)

type flash struct {
	cells  []byte
	failed bool // the error flag that the driver checks and never clears
}

func newFlash(appStart uint32) flash {
	cells := bytes.Repeat([]byte{0xFF}, FlashSize)
	copy(cells, bytes.Repeat([]byte("bootcode"), int(appStart-FlashStart)/8))
	return flash{cells: cells}
}

// Peek returns n bytes of flash, as a debug probe would.
func (d *Device) Peek(address uint32, n int) []byte {
	d.mu.Lock()
	defer d.mu.Unlock()
	return slices.Clone(d.flash.cells[address-FlashStart:][:n])
}

// Poke overwrites flash, as a debug probe would.
func (d *Device) Poke(address uint32, data []byte) {
	d.mu.Lock()
	defer d.mu.Unlock()
	copy(d.flash.cells[address-FlashStart:], data)
}

// StartsApplication reports what a reset with the button up would do. The
// bootloader looks for a stack pointer in RAM, and at nothing else.
func (d *Device) StartsApplication() bool {
	return binary.LittleEndian.Uint32(d.Peek(d.model.appStart, 4))&0x2FFE0000 == 0x20000000
}

// reach reports whether an erase or a write at address has any effect.
func (f *flash) reach(address uint32) bool {
	if address < FlashStart || address >= driverEnd {
		return false
	}
	if address >= FlashStart+FlashSize {
		f.failed = true
	}
	return !f.failed
}

func (d *Device) erase(address uint32) {
	d.counts.Erases++
	if !d.flash.reach(address) {
		return
	}
	start, end := d.model.sectorAt(address)
	for address := start; address < end; address++ {
		d.store(address, 0xFF)
	}
}

// program writes whole words, a half-word at a time.
func (d *Device) program(address uint32, data []byte) {
	d.counts.Writes++
	if address%2 != 0 {
		d.vanish() // a bus fault
		return
	}
	for len(data)%4 != 0 {
		data = append(data, 0xFF)
	}
	for half := range slices.Chunk(data, 2) {
		if !d.flash.reach(address) {
			return
		}
		if d.load(address)&d.load(address+1) != 0xFF {
			d.flash.failed = true
			return
		}
		d.store(address, half[0])
		d.store(address+1, half[1])
		address += 2
		if d.counts.HalfWords++; d.counts.HalfWords == d.options.PowerCutWriting {
			d.vanish()
			return
		}
	}
}

func (d *Device) store(address uint32, value byte) {
	switch address {
	case d.options.StuckCell:
		value = 0
	case d.options.WeakCell:
		value = 0xFF
	}
	d.flash.cells[address-FlashStart] = value
}

func (d *Device) load(address uint32) byte {
	if address == d.options.StuckCell {
		return 0
	}
	return d.flash.cells[(address-FlashStart)%FlashSize]
}

// read never ends short. An address in no memory reads from address 0, where
// the chip shows the start of its flash.
func (d *Device) read(address uint32, data []byte) {
	if address < FlashStart || address >= driverEnd {
		address = FlashStart
	}
	for i := range data {
		data[i] = d.load(address + uint32(i))
	}
}
