package sensors

import (
	"cmp"
	"slices"
	"strings"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/suggest"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/part"
)

// Adapter is a sensor board that plugs into the eMotion. The zero Adapter
// stands for none.
type Adapter struct {
	Code     string // "105V1"
	Part     string // "LIS3DH"; several are joined by "+"; empty if unknown
	Listing  string // what says that the board's firmware serves it
	Evidence string // what its register facts rest on

	chips  []part.Chip
	frame  *acquire.Manual // nil where *start's frame is undocumented
	analog *analogSpec

	// allPrefixes keeps regs/ and fifo/ in the folders that have no sensor, where
	// scripts found them while the adapter had no row.
	allPrefixes bool
	// spelling is what *setdb is sent, where that is not Code.
	spelling string
}

// The frames that the board's manual describes.
var (
	wordFrame     = &acquire.Manual{WordBytes: 2, Pins: 2}
	byteFrame     = &acquire.Manual{WordBytes: 1, Pins: 2}
	inertialFrame = &acquire.Manual{WordBytes: 2, Steps: true, Pins: 1}
)

// Spelled returns the adapter for a firmware that knows it by another code.
func (a Adapter) Spelled(code string) (Adapter, error) {
	a.spelling = strings.TrimSpace(code)
	return a, board.CheckCode(a.spelling)
}

// Adapters lists the adapters that are known by name.
func Adapters() []Adapter {
	adapters := make([]Adapter, len(catalog))
	for i, a := range catalog {
		adapters[i] = a.withChips()
	}
	return adapters
}

// withChips builds the rows of a catalog entry's parts.
func (a Adapter) withChips() Adapter {
	if a.Evidence != noRegisters {
		for _, name := range a.parts() {
			a.chips = append(a.chips, part.Chips(name)...)
		}
	}
	return a
}

// Lookup finds an adapter by its part or its code, in any letter case: LIS3DH,
// 105V1, MKI105V1 or STEVAL-MKI105V1. Any well-formed code is accepted; one
// that is not known gets registers but no values.
func Lookup(name string) (Adapter, error) {
	spelling := strings.ToUpper(strings.TrimSpace(name))
	code := strings.TrimPrefix(spelling, "STEVAL-")
	code = strings.TrimPrefix(strings.TrimPrefix(code, "MKI"), "MET")
	code = cmp.Or(markings[code], code)
	for _, a := range catalog {
		if a.Code == code || a.Part == spelling || a.String() == spelling {
			return a.withChips(), nil
		}
	}
	if board.IsAdapterCode(code) {
		return Adapter{Code: code, Listing: notStated, Evidence: noRegisters}, nil
	}
	for _, a := range catalog {
		if slices.Contains(a.parts(), spelling) {
			return Adapter{}, fault.Invalid.Errorf("%s is known only as part of adapter %s; give that code, or the one printed on yours", spelling, a.Code)
		}
	}
	var known []string
	for _, a := range catalog {
		known = append(known, a.Part, a.Code)
	}
	return Adapter{}, fault.Invalid.Errorf("unknown adapter %.40q; %sgive a part such as LIS3DH or a code such as 105V1 (emotionfs adapters lists them)",
		strings.TrimSpace(name), suggest.Question(code, known))
}

// String gives the code and the part: "105V1 LIS3DH".
func (a Adapter) String() string { return strings.TrimSpace(a.Code + " " + a.Part) }

func (a Adapter) parts() []string { return strings.Split(a.Part, "+") }

// Sensors names the folders that have values, such as accel and gyro.
func (a Adapter) Sensors() []string {
	folders := []string{}
	if a.analog != nil {
		folders = append(folders, a.analog.kind.Folder())
	}
	for _, c := range a.chips {
		for _, s := range c.Sensors {
			folders = append(folders, s.Kind.Folder())
		}
	}
	return folders
}

// Transport says how samples are known to reach the host: as "frames" that the
// manual describes, as "text" lines, "none", or "polled" from the registers
// unless frames can be proven on the board.
func (a Adapter) Transport() string {
	switch {
	case a.frame != nil:
		return "frames"
	case a.chips != nil:
		return "polled"
	case a.analog != nil:
		return "text"
	}
	return "none"
}

// FrameLength is that of the adapter's *start frames, or 0 if they are not documented.
func (a Adapter) FrameLength() int {
	if a.frame == nil {
		return 0
	}
	return a.frame.Length(len(a.Sensors()))
}
