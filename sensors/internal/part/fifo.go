package part

import (
	"maps"
	"slices"
)

// FIFOMode is a mode of a chip's FIFO. Each part has its own codes for them.
type FIFOMode int

const (
	Bypass FIFOMode = iota
	FIFOOnce
	Stream
	StreamToFIFO
	BypassToFIFO
	BypassToStream
	DynamicStream
)

// FIFOModes lists them all.
var FIFOModes = []FIFOMode{Bypass, FIFOOnce, Stream, StreamToFIFO, BypassToFIFO, BypassToStream, DynamicStream}

func (m FIFOMode) String() string {
	return [...]string{"bypass", "fifo", "stream", "stream_to_fifo", "bypass_to_fifo", "bypass_to_stream", "dynamic_stream"}[m]
}

// Triggered tells whether the mode waits for an interrupt.
func (m FIFOMode) Triggered() bool {
	return m == StreamToFIFO || m == BypassToFIFO || m == BypassToStream
}

// Continuous tells whether the FIFO goes on after a read-out.
func (m FIFOMode) Continuous() bool { return m == Stream || m == DynamicStream || m == BypassToStream }

// FIFO is a chip's FIFO. Sensors that share one have the same pointer.
type FIFO struct {
	Enable Field
	Mode   Field
	Codes  map[FIFOMode]byte

	// Both may continue in a second field, as bits 8 and up.
	Watermark, Level [2]Field
	// OwnPort marks a FIFO that leaves the output registers alone.
	OwnPort bool

	// The firmware waits for one of Sources to clear before any FIFO command.
	// Where Pick exists, its value says which.
	Sources []Field
	Pick    Field
}

// AssumedFIFO stands in for that of a chip without a row. It is the LIS3DH's,
// the one part whose handler in the firmware is known.
func AssumedFIFO() *FIFO { return Chips("LIS3DH")[0].Sensors[0].FIFO }

// Offered lists the FIFO's modes.
func (f *FIFO) Offered() []FIFOMode { return slices.Sorted(maps.Keys(f.Codes)) }

// Registers lists those that Decode reads.
func (f *FIFO) Registers() []byte {
	var regs addresses
	regs.add(f.Enable, f.Mode)
	return regs
}

// Decode takes a code without a name, such as the LPS25HB's averaging, as Bypass.
func (f *FIFO) Decode(r *Registers) FIFOMode {
	if !r.Hold(f.Enable.Set()) {
		return Bypass
	}
	for mode, code := range f.Codes {
		if code == r.Get(f.Mode) {
			return mode
		}
	}
	return Bypass
}

// The two numberings of FIFO modes, and the fullest form of each.
var (
	olderFIFOModes  = map[FIFOMode]byte{Bypass: 0, FIFOOnce: 1, Stream: 2, StreamToFIFO: 3, BypassToStream: 4, BypassToFIFO: 7}
	newerFIFOModes  = map[FIFOMode]byte{Bypass: 0, FIFOOnce: 1, StreamToFIFO: 3, BypassToStream: 4, Stream: 6}
	everyFIFOMode   = map[FIFOMode]byte{Bypass: 0, FIFOOnce: 1, Stream: 2, StreamToFIFO: 3, BypassToStream: 4, DynamicStream: 6, BypassToFIFO: 7}
	latestFIFOModes = map[FIFOMode]byte{Bypass: 0, FIFOOnce: 1, StreamToFIFO: 3, BypassToStream: 4, Stream: 6, BypassToFIFO: 7}
)

// firstFIFOModes is the start of the older numbering, for parts that have no more.
func firstFIFOModes(n byte) map[FIFOMode]byte {
	codes := maps.Clone(olderFIFOModes)
	maps.DeleteFunc(codes, func(_ FIFOMode, code byte) bool { return code >= n })
	return codes
}

// int1Active is what the one known firmware handler waits for. Others may have
// been copied from it, so it is checked wherever register 31 holds no setting.
var int1Active = Field{0x31, 0x40}

// fifo32 is the usual FIFO of 32 samples.
func fifo32(m *Map, codes map[FIFOMode]byte, sources ...Field) *FIFO {
	return &FIFO{
		Enable: m.optional("fifo_en"), Mode: m.field("2E: fm|fmode|f_mode"), Codes: codes, Sources: sources,
		Watermark: [2]Field{m.field("2E: fth|wtm|wtmp|wtm_point")}, Level: [2]Field{m.field("2F: fss|diff")},
	}
}
