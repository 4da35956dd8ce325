package bootloader

// Model is a board, and so a chip and a loader.
type Model int

const (
	V2 Model = iota // ST's example, in the first pages of an STM32F103
	V3              // the ROM of an STM32F401VE
	D               // the ROM of an STM32H563ZI, which a D may or may not use; only its first FlashSize bytes are there
)

// traits are what a model has of its own.
type traits struct {
	product      string
	release      uint16
	transferSize int
	layouts      []string // of the alternate settings
	appStart     uint32
	sectors      []uint32 // sizes; the last repeats to the end of flash
	// A ROM loader checks addresses and protection, numbers blocks by the
	// length of the request, and leaves by way of the pointer.
	rom bool
}

var models = [...]traits{
	V2: {
		product: "STM32 DFU", release: 0x0200, transferSize: 1024,
		appStart: AppStart, sectors: []uint32{PageSize},
		layouts: []string{
			"@Internal Flash  /0x08000000/06*002Ka,250*002Kg",
			"@SPI Flash : M25P64/0x00000000/128*064Kg",
			"@NOR Flash : M29W128F/0x64000000/256*064Kg",
		},
	},
	V3: {
		product: "STM32  BOOTLOADER", release: 0x2200, transferSize: 2048, rom: true,
		appStart: FlashStart, sectors: []uint32{16 << 10, 16 << 10, 16 << 10, 16 << 10, 64 << 10, 128 << 10},
		layouts: []string{
			"@Internal Flash  /0x08000000/04*016Kg,01*064Kg,03*128Kg",
			"@Option Bytes  /0x1FFFC000/01*016 e",
			"@OTP Memory /0x1FFF7800/01*512 e,01*016 e",
			"@Device Feature/0xFFFF0000/01*004 e",
		},
	},
	D: {
		product: "DFU in FS Mode", release: 0x0300, transferSize: 1024, rom: true,
		appStart: FlashStart, sectors: []uint32{8 << 10},
		layouts: []string{"@Internal Flash   /0x08000000/256*08Kg"},
	},
}

// sectorAt returns the bounds of what an erase at address clears.
func (t *traits) sectorAt(address uint32) (start, end uint32) {
	end = FlashStart
	for i := 0; end <= address; i++ {
		start, end = end, end+t.sectors[min(i, len(t.sectors)-1)]
	}
	return start, end
}

// objection is the status with which the loader refuses to touch an address.
func (d *Device) objection(address uint32) uint8 {
	switch {
	case d.options.ReadProtected:
		return statusVendor
	case d.model.rom && (address < FlashStart || address >= FlashStart+FlashSize):
		return statusTarget
	}
	return statusOK
}
