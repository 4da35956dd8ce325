package usbip

import (
	"context"
	"io"

	"emotionfs/internal/sim/bootloader"
)

// Board is a whole board, which is one of two USB devices at a time.
type Board struct {
	// Bootloader is nil for a board that only ever runs its application.
	Bootloader *bootloader.Device
	// Serial is the application's serial number; the bootloader has its own.
	Serial string
	// Firmware is the application, from one reset to the next. It runs in
	// place of whatever has been flashed.
	Firmware func(ctx context.Context, line io.ReadWriteCloser)
}

// Plug is the function for [Serve]. The board stays in DFU mode until the
// bootloader resets; after that, what is in flash decides.
func (b Board) Plug(ctx context.Context) Device {
	if b.Bootloader != nil {
		select {
		case <-b.Bootloader.Gone():
		default:
			return b.Bootloader
		}
		if !b.Bootloader.StartsApplication() {
			b.Bootloader.PowerOn(bootloader.Faults{})
			return b.Bootloader
		}
	}
	return newACM(ctx, b.Serial, b.Firmware)
}
