package sim

import (
	"fmt"
	"math/bits"
	"slices"
	"time"
)

// Kind is what a sensor measures. It also picks the chip that a command's
// prefix addresses.
type Kind int

const (
	Accel Kind = iota
	Gyro
	Magn
	Pressure
	Humidity

	temperature // rides on another sensor's chip, and has no prefix
	unnamed     // a recording's bare X, Y and Z
)

func (k Kind) String() string {
	names := [...]string{"accel", "gyro", "magn", "pressure", "humidity", "temperature"}
	if k < 0 || int(k) >= len(names) {
		return fmt.Sprintf("Kind(%d)", int(k))
	}
	return names[k]
}

// prefixes holds the letter that a Kind puts in front of commands and replies.
var prefixes = [...]string{Accel: "", Gyro: "G", Magn: "M", Pressure: "P", Humidity: "H"}

// registers is a chip's register file.
type registers [0x80]byte

// A field is a run of bits in a register. The zero field has no bits: it reads
// as 0 and ignores writes, which suits a feature that a part lacks.
type field struct{ reg, mask byte }

func (r *registers) get(f field) byte { return r[f.reg] & f.mask >> bits.TrailingZeros8(f.mask) }

func (r *registers) put(f field, code byte) {
	r[f.reg] = r[f.reg]&^f.mask | code<<bits.TrailingZeros8(f.mask)&f.mask
}

func (r *registers) isSet(f field) bool { return r[f.reg]&f.mask != 0 }

// allows reports whether a gate is open: its bits are all set, or it has none.
func (r *registers) allows(gate field) bool { return r[gate.reg]&gate.mask == gate.mask }

func (r *registers) allowsAll(gates []field) bool {
	return !slices.ContainsFunc(gates, func(gate field) bool { return !r.allows(gate) })
}

func (r *registers) flag(f field, on bool) {
	r[f.reg] &^= f.mask
	if on {
		r[f.reg] |= f.mask
	}
}

// A setting is a quantity that the registers select.
type setting func(*registers) float64

// in evaluates s, or gives fallback for a part that has no such setting.
func (s setting) in(r *registers, fallback float64) float64 {
	if s == nil {
		return fallback
	}
	return s(r)
}

func fixed(value float64) setting { return func(*registers) float64 { return value } }

// table looks a field's code up in values. Codes beyond them give 0.
func table(f field, values ...float64) setting {
	return func(r *registers) float64 {
		if code := int(r.get(f)); code < len(values) {
			return values[code]
		}
		return 0
	}
}

// when picks one of two settings by whether any bit of f is set.
func when(f field, set, unset setting) setting {
	return func(r *registers) float64 {
		if r.isSet(f) {
			return set(r)
		}
		return unset(r)
	}
}

// off is the rate of a sensor that is powered down.
var off = fixed(0)

// A holdRule says how block data update keeps a reader from mixing samples.
type holdRule int

const (
	holdWord          holdRule = iota // a word stands still from a read of it until its last byte is read
	holdUntilAllRead                  // the sample stands still until each byte is read, whatever the settings
	holdUntilPressure                 // any output stands still until the top byte of the pressure is read
)

// A sensorModel describes one measuring element. Its quantities are in mg,
// mdps, mgauss, hPa, %RH or °C.
type sensorModel struct {
	kind      Kind
	outputs   []byte // the lowest address of each word
	wordBytes int
	bigEndian bool

	rate         setting // Hz; a thermometer has none and keeps up with its chip
	scale        setting // per count of the whole word
	scaleZ       setting // where Z differs
	zero         float64 // the word that stands for 0
	width        setting // bits that a right-justified word spans; default all
	resolution   setting // significant bits; default the width
	selfTest     setting // added to the signal
	selfTestAxes vector  // scales that for each axis; default 1
	highPass     filterModel
	settling     settling
	prohibited   prohibition

	needs       []field // gates that must all be open for it to sample
	axisEnable  [3]field
	bdu, swap   field
	hold        holdRule
	ready       field
	overrun     field
	stickyReady bool  // a read does not clear it
	axisFlags   bool  // ready and overrun each have X, Y and Z bits below them
	fifoFeed    field // the gate that lets its samples into the FIFO
}

// A chipModel describes one device on the bus.
type chipModel struct {
	id       idRegister
	defaults registers
	sensors  []sensorModel
	fifo     *fifoModel

	detectors []detectorModel // of its accelerometer
	activeLow field           // of the interrupt pins

	resets       []field // each restores the defaults
	selfClearing []field // reboot and the like: done by the time they are read
	oneShot      oneShot
	readOnly     []span
	sources      []field // the flags of latched interrupts, cleared by a read
	pageBits     field   // any of them swaps another page in
	pedometer    *pedometer
	autozero     autozero
	deepSleep    deepSleep

	threeWire     field // makes it answer on its data input
	threeWireOnly bool  // its adapter has no other wire, and the host must set that bit
	analog        bool  // no bus: the registers stand for its pins and the board's ADC
}

type idRegister struct{ reg, value byte }

// A span is a range of addresses, both ends included.
type span struct{ first, last byte }

// oneShot is the code that starts a single conversion, and the one that the
// field holds afterwards.
type oneShot struct {
	field
	start, done byte
}

// autozero takes the present sample for zero, until it is ended.
type autozero struct {
	start, end field
	reference  span // keeps that sample's top bytes, the lowest first
}

// deepSleep is the state in which a part powers up, deaf to all but its wake-up bit.
type deepSleep struct {
	enter, leave field
	waking       time.Duration
}
