package dfu

import (
	"context"
	"fmt"
	"slices"
)

// vectorsSize covers the initial stack pointer and the reset vector.
const vectorsSize = 2 * wordSize

// vectorTable is the start of an image: its initial stack pointer, and then the
// addresses of its handlers. Nothing else in a raw binary tells which chip and
// which address it was built for.
type vectorTable []byte

const (
	slotStack, slotReset = 0, 1
	slotFirstInterrupt   = 16
)

// slot is 0 beyond the end.
func (v vectorTable) slot(i int) uint32 {
	if len(v) < (i+1)*wordSize {
		return 0
	}
	return le.Uint32(v[i*wordSize:])
}

// isHandler wants a Thumb address in the largest flash that an STM32 has.
func isHandler(address uint32) bool { return address&0xFFC00001 == flashStart|1 }

// exists wants the stack in RAM, by the test of ST's bootloader, and a reset handler.
func (v vectorTable) exists() bool {
	return v.slot(slotStack)&0xFFFE0000 == ramStart && isHandler(v.slot(slotReset))
}

// lowestHandler looks at the core's exceptions, which every table has.
func (v vectorTable) lowestHandler() uint32 {
	lowest := v.slot(slotReset)
	for i := range slotFirstInterrupt {
		if isHandler(v.slot(i)) {
			lowest = min(lowest, v.slot(i))
		}
	}
	return lowest
}

// hasF4Interrupts looks for the STM32F401's interrupts from USB's to USART6's.
// An STM32F103's table has ended by then.
func (v vectorTable) hasF4Interrupts() bool { return v.handles(67, 68, 69, 70, 71) }

// isForH5 looks for a stack where only an STM32H563 of the three chips has RAM,
// or for its interrupts from the FPU's to Ethernet's. Every STM32F4's table has ended by then.
func (v vectorTable) isForH5() bool {
	stack := v.slot(slotStack)
	return isHandler(v.slot(slotReset)) && (v3RAMEnd < stack && stack <= dRAMEnd || v.handles(103, 104, 105, 106, 107))
}

func (v vectorTable) handles(interrupts ...int) bool {
	return !slices.ContainsFunc(interrupts, func(irq int) bool { return !isHandler(v.slot(slotFirstInterrupt + irq)) })
}

// startsIn tells whether the table would start an application in that memory.
func (v vectorTable) startsIn(memory Memory) bool {
	region, _ := memory.RegionAt(v.slot(slotReset))
	return v.exists() && region.Writable
}

// findVectors finds the page to write last, and warns if the board would be
// left without an application that can start.
func (p *Plan) findVectors(ctx context.Context) error {
	memory := p.device.Memories[0]
	application, ok := memory.Application()
	first := slices.IndexFunc(p.Pages, func(page Page) bool { return page.Alt == memory.Alt })
	if !ok || first < 0 {
		return nil
	}
	page := &p.Pages[first]
	table := vectorTable(page.Data)
	// Where the bootloader looks is an assumption, so a vector table further
	// up gets the same care.
	if page.Address == application.Address || table.startsIn(memory) {
		p.vectors = page
	}
	if page.Address != application.Address {
		var err error
		if table, err = p.device.readBlock(ctx, memory.Alt, application.Address, vectorsSize); err != nil {
			return err
		}
	}
	if !table.startsIn(memory) {
		p.Warnings = append(p.Warnings, fmt.Sprintf(
			"this leaves no plausible vector table at 0x%08X (stack pointer 0x%08X, reset vector 0x%08X), so the board may not start; check that the firmware is linked for that address",
			application.Address, table.slot(slotStack), table.slot(slotReset)))
	}
	return nil
}
