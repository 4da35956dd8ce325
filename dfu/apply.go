package dfu

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
)

// Apply erases, writes and verifies, in the order that the package comment
// gives. The device stays in DFU mode.
func (p *Plan) Apply(ctx context.Context, progress Progress) error {
	if p.Rewrites() == 0 {
		return nil
	}
	err := p.apply(ctx, progress)
	if errors.Is(err, ErrMismatch) {
		return fmt.Errorf("%w; %s, and if the same address fails again the flash is worn or write-protected", err, p.device.remedy())
	}
	return err
}

func (p *Plan) apply(ctx context.Context, progress Progress) error {
	d, s := p.device, p.schedule()
	if err := forEach(ctx, s.erase, d.erasePage, progress.start(Erasing, size(s.erase))); err != nil {
		return err
	}
	if err := forEach(ctx, s.write, d.writeBlock, progress.start(Writing, size(s.write))); err != nil {
		return err
	}
	advance := progress.start(Verifying, size(s.verify)+size(s.commit))
	// From here one pointer reaches every block of an ordinary image.
	if _, err := d.seek(ctx, p.Pages[0].Alt, p.Pages[0].Address, 0); err != nil {
		return d.failed(Verifying, p.Pages[0].Address, err)
	}
	if err := forEach(ctx, s.verify, d.compareBlock, advance); err != nil {
		return err
	}
	if err := forEach(ctx, s.commit, d.writeBlock, quietly); err != nil {
		return err
	}
	return forEach(ctx, s.commit, d.compareBlock, advance)
}

// schedule is the work of Apply, in order.
type schedule struct {
	erase  []Segment // pages
	write  []Segment // blocks
	verify []Segment // blocks
	commit []Segment // the stack pointer, if the firmware has one
}

func (p *Plan) schedule() schedule {
	var s schedule
	for i, page := range p.Pages {
		blocks := p.device.blocks(page.Segment)
		if &p.Pages[i] == p.vectors {
			s.erase, blocks = slices.Insert(s.erase, 0, page.Segment), blocks[1:]
		} else if page.Rewrite {
			s.erase = append(s.erase, page.Segment)
		}
		if page.Rewrite {
			s.write = append(s.write, blocks...)
		}
		// Skipped pages are read again: if the layout understates the page
		// size, erasing a neighbour has wiped them.
		s.verify = append(s.verify, blocks...)
	}
	if p.vectors != nil {
		// The stack pointer goes alone, since a block can be cut off half way.
		head := p.device.blocks(p.vectors.Segment)[0]
		s.commit = []Segment{{head.Alt, head.Address, head.Data[:wordSize]}}
		s.write = append(s.write, Segment{head.Alt, head.Address + wordSize, head.Data[wordSize:]})
		// One bad cell makes the bootloader drop all later writes. Verifying
		// in the order of writing names that cell, and not a casualty of it.
		head.Data = slices.Concat(bytes.Repeat([]byte{erased}, wordSize), head.Data[wordSize:])
		s.verify = append(s.verify, head)
	}
	s.write = slices.DeleteFunc(s.write, func(block Segment) bool { return filledWith(block.Data, erased) })
	return s
}

// Verify checks that the device holds every byte of the firmware. What lies in
// the gaps between segments does not matter. It changes nothing.
func (d *Device) Verify(ctx context.Context, firmware *Firmware, progress Progress) error {
	pages, err := d.paginate(firmware)
	if err != nil {
		return err
	}
	// Whole pages are read, since a small segment would cost a move of the pointer.
	var blocks []Segment
	for _, page := range pages {
		blocks = append(blocks, d.blocks(page.Segment)...)
	}
	return forEach(ctx, blocks, func(ctx context.Context, block Segment) error {
		got, err := d.readBlock(ctx, block.Alt, block.Address, len(block.Data))
		if err != nil {
			return err
		}
		for i, want := range block.Data {
			if address := block.Address + uint32(i); got[i] != want && firmware.covers(block.Alt, address) {
				return mismatch(address, got[i], want)
			}
		}
		return nil
	}, progress.start(Verifying, size(blocks)))
}

func (f *Firmware) covers(alt uint8, address uint32) bool {
	return slices.ContainsFunc(f.Segments, func(s Segment) bool {
		return s.Alt == alt && s.Address <= address && uint64(address) < s.end()
	})
}

func (d *Device) compareBlock(ctx context.Context, block Segment) error {
	got, err := d.readBlock(ctx, block.Alt, block.Address, len(block.Data))
	if err != nil {
		return err
	}
	if i := firstDifference(got, block.Data); i >= 0 {
		return mismatch(block.Address+uint32(i), got[i], block.Data[i])
	}
	return nil
}

func mismatch(address uint32, got, want byte) error {
	return failf(ErrMismatch, "verification failed at 0x%08X: the flash holds %02X instead of %02X", address, got, want)
}

// blocks cuts a page into pieces that fit one transfer.
func (d *Device) blocks(page Segment) []Segment {
	var blocks []Segment
	address := page.Address
	for data := range slices.Chunk(page.Data, d.blockSize()) {
		blocks = append(blocks, Segment{page.Alt, address, data})
		address += uint32(len(data))
	}
	return blocks
}

func forEach(ctx context.Context, segments []Segment, do func(context.Context, Segment) error, advance func(int)) error {
	for _, segment := range segments {
		if err := do(ctx, segment); err != nil {
			return err
		}
		advance(len(segment.Data))
	}
	return nil
}

func quietly(int) {}

func size(segments []Segment) int {
	n := 0
	for _, segment := range segments {
		n += len(segment.Data)
	}
	return n
}
