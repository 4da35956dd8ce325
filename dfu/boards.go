package dfu

import (
	"fmt"
	"slices"
)

const (
	flashStart    = 0x08000000
	ramStart      = 0x20000000
	v2Application = 0x08003000            // in ST's example; a real V2's is at most a few KiB higher
	v2RAMEnd      = ramStart + (64 << 10) // of the largest STM32F103 with 512 KiB of flash
	v3RAMEnd      = ramStart + (96 << 10)
	dRAMEnd       = ramStart + (640 << 10)
)

// model is a board, as far as the layout of its flash tells. All have the same
// USB ids, in their loaders and in their files.
type model struct {
	name     string
	hasFlash func(Memory) bool
	// misfit says why an image that starts with this segment is not for the
	// board, or returns "". It is nil for a board that is never written to.
	misfit   func(Memory, Segment) string
	advice   string // follows a misfit
	enterDFU string
}

var (
	modelV2 = model{
		name: "STEVAL-MKI109V2", hasFlash: hasV2Flash, misfit: misfitOnV2,
		advice:   "a V3's firmware is like that, and so is a V2's EMOTION_FLASH build",
		enterDFU: "hold SW2 while replugging the board",
	}
	modelV3 = model{
		name: "STEVAL-MKI109V3", hasFlash: hasV3Flash, misfit: misfitOnV3,
		advice:   "a V2's firmware is like that",
		enterDFU: "hold BT2 while pressing and releasing BT3",
	}
	modelD = model{
		name: "STEVAL-MKI109D", hasFlash: hasDFlash,
		enterDFU: "put the board in DFU mode anew",
	}
	modelUnknown = model{
		misfit: misfitAnywhere, advice: "it is built for another address",
		enterDFU: "put the board in DFU mode anew (on a V2, hold SW2 while replugging it)",
	}
)

func (d *Device) model() model {
	for _, m := range []model{modelV2, modelV3, modelD} {
		if m.hasFlash(d.Memories[0]) {
			return m
		}
	}
	return modelUnknown
}

// hasV2Flash looks for an STM32F103's small pages, with a bootloader in the first.
func hasV2Flash(m Memory) bool {
	first, ok := m.RegionAt(flashStart)
	_, larger := m.RegionAt(flashStart + 512<<10)
	return ok && !first.Writable && !larger && !slices.ContainsFunc(m.Regions, func(r Region) bool { return r.PageSize > 2<<10 })
}

// hasV3Flash looks for an STM32F4's unequal sectors, all open to the loader in its ROM.
func hasV3Flash(m Memory) bool {
	first, _ := m.RegionAt(flashStart)
	fifth, _ := m.RegionAt(flashStart + 64<<10)
	return first.Writable && first.PageSize == 16<<10 && fifth.PageSize == 64<<10
}

// hasDFlash looks for an STM32H563's 2 MiB in sectors of 8 KiB.
func hasDFlash(m Memory) bool {
	first, _ := m.RegionAt(flashStart)
	return first.PageSize == 8<<10 && m.ApplicationSize() == 2<<20
}

// checkModel refuses firmware that was built for another board than this.
func (d *Device) checkModel(firmware *Firmware) error {
	memory, m := d.Memories[0], d.model()
	// Its flash is programmed 16 bytes at a time, and only once, which rules out our order of writing.
	if m.misfit == nil {
		return failf(ErrUnsuitable, "by its flash this board is a %s, and how that is flashed is unknown, so nothing was erased; update it with ST's MEMS Studio", m.name)
	}
	i := slices.IndexFunc(firmware.Segments, func(s Segment) bool { return s.Alt == memory.Alt })
	if i < 0 {
		return nil
	}
	reason, advice := m.misfit(memory, firmware.Segments[i]), m.advice
	if m.name != "" && vectorTable(firmware.Segments[i].Data).isForH5() {
		reason, advice = "its vector table is for a larger chip", "a D's firmware is like that"
	}
	if reason == "" {
		return nil
	}
	board := "this board"
	if m.name != "" {
		board += ", which by its flash is a " + m.name
	}
	return failf(ErrUnsuitable, "the firmware is not for %s, so nothing was erased: %s; %s; %s", board, reason, advice, memory.advice())
}

func misfitAnywhere(memory Memory, image Segment) string {
	table := vectorTable(image.Data)
	if region, ok := memory.RegionAt(table.lowestHandler()); table.exists() && ok && !region.Writable {
		return fmt.Sprintf("it expects its code at 0x%08X, in the bootloader", table.lowestHandler()&^1)
	}
	return ""
}

func misfitOnV2(memory Memory, image Segment) string {
	switch table := vectorTable(image.Data); {
	case !table.exists():
		return ""
	case table.hasF4Interrupts():
		return "its vector table has an STM32F4's interrupts"
	case table.slot(slotStack) > v2RAMEnd:
		return fmt.Sprintf("its stack at 0x%08X is beyond the chip's RAM", table.slot(slotStack))
	}
	return misfitAnywhere(memory, image)
}

func misfitOnV3(memory Memory, image Segment) string {
	table := vectorTable(image.Data)
	first, _ := memory.RegionAt(flashStart)
	switch offset := image.Address - flashStart; {
	case offset != 0 && offset < uint32(first.PageSize):
		return fmt.Sprintf("it starts at 0x%08X, and would wipe the vector table at 0x%08X", image.Address, flashStart)
	case !table.exists():
	case offset != 0:
		return fmt.Sprintf("its vector table is at 0x%08X, where the chip does not look", image.Address)
	// A V3's own handlers may lie that high too, but then its table gives it away.
	case table.lowestHandler() >= v2Application && table.slot(slotStack) <= v2RAMEnd && !table.hasF4Interrupts():
		return fmt.Sprintf("its vector table lacks an STM32F4's interrupts, and leaves room for a bootloader below 0x%08X", v2Application)
	}
	return ""
}
