package usbip

import (
	"context"
	"io"

	"emotionfs/internal/sim"
	"emotionfs/internal/sim/bootloader"
)

// products are all that sets the applications' descriptors apart. Only the
// V3's has been seen on a board; the others are those of ST's examples.
var products = map[sim.Model]string{sim.V2: "STM32 Virtual COM Port", sim.V3: "STM32 Virtual ComPort", sim.D: "STM32 Virtual ComPort"}

// Board is a whole board, which is one of two USB devices at a time.
type Board struct {
	// Bootloader is nil for a board that only ever runs its application.
	Bootloader *bootloader.Device
	// Serial is the application's serial number; the bootloader has its own.
	Serial string
	// Model decides what the application calls itself on USB.
	Model sim.Model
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
	return newACM(ctx, products[b.Model], b.Serial, b.Firmware)
}
