package sensors

import (
	"math"
	"math/bits"
	"slices"

	"emotionfs/internal/board"
	"emotionfs/internal/ucf"
)

// field is some bits of a register. A part that lacks one has the zero field,
// which reads as 0 and ignores writes.
type field struct{ reg, mask byte }

func (f field) exists() bool { return f.mask != 0 }

func (f field) extract(register byte) byte {
	return register & f.mask >> bits.TrailingZeros8(f.mask)
}

func (f field) is(value byte) setting { return setting{f, value} }

// set is the setting with every bit of the field at 1.
func (f field) set() setting { return f.is(f.extract(0xFF)) }

// setting is a field with a value, counted from the field's lowest bit.
type setting struct {
	field
	value byte
}

func (s setting) insert(register byte) byte {
	return register&^s.mask | s.value<<bits.TrailingZeros8(s.mask)&s.mask
}

// kind is what a sensor measures.
type kind struct {
	folder  string
	channel string // IIO's name
	prefix  board.Prefix
	ucf     ucf.Chip
	toIIO   float64 // from the unit of ST's sensitivities to IIO's
}

var (
	accel    = &kind{"accel", "accel", board.Accel, ucf.Main, 9.80665e-3}       // mg to m/s²
	gyro     = &kind{"gyro", "anglvel", board.Gyro, ucf.Gyro, math.Pi / 180e3}  // mdps to rad/s
	magn     = &kind{"magn", "magn", board.Magn, ucf.Magn, 1e-3}                // mgauss to gauss
	pressure = &kind{"pressure", "pressure", board.Pressure, ucf.Pressure, 0.1} // hPa to kPa
	humidity = &kind{"humidity", "humidityrelative", board.Humidity, ucf.Humidity, 1e3}

	kinds = []*kind{accel, gyro, magn, pressure, humidity}
)

// chipSpec is one device on the bus. A part has one or two.
type chipSpec struct {
	part    string
	id      setting
	otherID byte // a second value that ST's driver accepts, or 0
	sensors []sensorSpec

	// control lists the registers that hold settings and can be read without a
	// side effect. It includes every one that the sensors' fields name.
	control []byte
	reset   field   // returns every register to its default
	strobes []field // other bits that start something and clear themselves
	bank    field   // puts other registers behind the same addresses
	bus     setting // must hold for the board to read the chip at all
}

// sensorSpec is one quantity that a chip measures. It becomes one IIO device.
type sensorSpec struct {
	kind *kind
	out  output

	// rates are tried in order. One that repeats an earlier frequency is
	// recognised in the registers but never written.
	rates     []rate
	power     field     // the part of a rate's settings that only switches the sensor on
	axes      field     // enable bits
	preferred []setting // the best mode, for a sensor that the driver switches on
	follows   *kind     // while that sensor runs, this one runs at its rate
	unsettled int       // samples that are wrong after a change, beside the one under way

	fullScale field
	ranges    []span
	modes     []mode
	curve     *curve // a per-chip calibration, in place of ranges

	ready    field
	bdu      field // block data update: a word cannot change between its bytes
	latches  bool  // as if bdu were always set
	swap     field // exchanges each word's bytes
	selfTest selfTest

	temp  *tempSpec
	fifo  *fifoSpec
	steps *stepSpec
}

// output says where signed words are. An IIO raw value is the word >> shift.
type output struct {
	regs      []byte // the first of each word: X, Y, Z, or the only one
	bytes     int
	shift     int
	bigEndian bool
}

// rate is a sampling frequency, and the settings that together give it.
type rate struct {
	hz   float64
	when []setting
}

// span is one range: its code and ST's sensitivity for the whole, unshifted
// word. z is set where that axis has a sensitivity of its own.
type span struct {
	code    byte
	gain, z float64
}

// mode replaces the ranges' sensitivities, in their order, while it holds.
type mode struct {
	when  []setting
	gains []float64
}

// selfTest holds the codes of the two directions; 0 is off, and stands for a
// direction that the part lacks.
type selfTest struct {
	field
	positive, negative byte
}

type tempSpec struct {
	out       output
	perDegree float64 // of the whole word
	zero      float64 // the temperature in °C at a word of 0
	relative  bool    // zero is not known
	curve     *curve
	enable    []setting
	inScan    bool // sampled with the sensor's own value, and part of its stream
}

// curve is a line through two points that are stored in the chip.
type curve struct {
	words   [2]byte  // where the two 16-bit output words are
	values  [2]byte  // where the low bytes of the matching values are
	topBits [2]field // their bits 8 and up
	perUnit float64
}

type fifoSpec struct {
	enable field
	mode   field
	codes  map[fifoMode]byte

	// Both may continue in a second field, as bits 8 and up.
	watermark, level [2]field
	// ownPort marks a FIFO that leaves the output registers alone.
	ownPort bool

	// The firmware waits for one of sources to clear before any FIFO command.
	// Where pick exists, its value says which.
	sources []field
	pick    field
}

type stepSpec struct {
	count  output
	enable field
	needs  setting // besides enable
}

// The helpers below keep the rows short.

func xyz(first byte, bytes, shift int) output {
	return output{regs: []byte{first, first + 2, first + 4}, bytes: bytes, shift: shift}
}

func word(reg byte, bytes, shift int) output {
	return output{regs: []byte{reg}, bytes: bytes, shift: shift}
}

// ladder gives the frequencies consecutive codes from first on.
func ladder(odr field, first byte, hz ...float64) []rate {
	rates := make([]rate, len(hz))
	for i := range hz {
		rates[i] = rate{hz[i], []setting{odr.is(first + byte(i))}}
	}
	return rates
}

// given adds conditions to every rate.
func given(rates []rate, conditions ...setting) []rate {
	rates = slices.Clone(rates)
	for i := range rates {
		rates[i].when = slices.Concat(rates[i].when, conditions)
	}
	return rates
}

// spans gives the sensitivities consecutive codes from 0 on.
func spans(gains ...float64) []span { return coded([]byte{0, 1, 2, 3, 4}, gains...) }

func coded(codes []byte, gains ...float64) []span {
	ranges := make([]span, len(gains))
	for i := range gains {
		ranges[i] = span{code: codes[i], gain: gains[i]}
	}
	return ranges
}

// between lists the registers of inclusive from, to pairs.
func between(bounds ...byte) []byte {
	var regs []byte
	for pair := range slices.Chunk(bounds, 2) {
		for reg := pair[0]; reg <= pair[1]; reg++ {
			regs = append(regs, reg)
		}
	}
	return regs
}

func whoAmI(value byte) setting { return field{0x0F, 0xFF}.is(value) }

// variant is a sibling part: a copy of c, changed by edit, which gets the copy
// and its first sensor.
func (c chipSpec) variant(part string, edit func(*chipSpec, *sensorSpec)) chipSpec {
	c.part, c.sensors = part, slices.Clone(c.sensors)
	edit(&c, &c.sensors[0])
	return c
}

// twin is a part that differs from c in name only.
func (c chipSpec) twin(part string) chipSpec {
	c.part = part
	return c
}
