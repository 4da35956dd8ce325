package iio

import (
	"encoding/binary"
	"fmt"
	"math"
	"strconv"
)

// MaxValues is the most channels that a buffer has beside its timestamp.
const MaxValues = 8

// Sample is one reading of all of a buffer's channels.
type Sample struct {
	Time int64            // Unix time in nanoseconds
	Raw  [MaxValues]int32 // by scan index, already shifted
	// Units are those in force when the sample was taken, so a range change
	// cannot rescale what is still queued. Nil where the counts have no scale.
	Units *Units
}

// Units turns each raw value into IIO's unit for its channel.
type Units [MaxValues]Conversion

// Conversion gives a physical value as (raw + Offset) × Scale. An unknown Scale is NaN.
type Conversion struct{ Offset, Scale float64 }

// ScanType is the place of a signed value in its little-endian word.
type ScanType struct{ Bits, Storage, Shift int }

// String gives the kernel's notation, such as le:s12/16>>4.
func (t ScanType) String() string { return fmt.Sprintf("le:s%d/%d>>%d", t.Bits, t.Storage, t.Shift) }

// Mask chooses channels: bit n stands for scan index n.
type Mask uint32

func (m Mask) has(index int) bool { return m>>index&1 == 1 }

var timestampChannel = Channel{Type: "timestamp", Scan: ScanType{Bits: 64, Storage: 64}}

// Format is how a reader wants its samples.
type Format int

const (
	Records Format = iota // the kernel's binary scan records
	CSV                   // a header, then a line a sample, in IIO's units
)

// layout turns samples into bytes for one reader.
type layout struct {
	format   Format
	channels []Channel // by scan index; the last is the timestamp
	mask     Mask
}

// size is the length of a record, or about that of a line.
func (l layout) size() int { return len(l.append(nil, &Sample{})) }

func (l layout) append(out []byte, s *Sample) []byte {
	if l.format == CSV {
		return l.appendLine(out, s)
	}
	return l.appendRecord(out, s)
}

// appendRecord aligns each value to its own size, and the record to the widest.
func (l layout) appendRecord(out []byte, s *Sample) []byte {
	start, widest := len(out), 1
	align := func(size int) {
		for (len(out)-start)&(size-1) != 0 {
			out = append(out, 0)
		}
	}
	for i := range l.channels {
		if !l.mask.has(i) {
			continue
		}
		scan := l.channels[i].Scan
		word := s.Time
		if i < len(l.channels)-1 {
			word = int64(s.Raw[i]) << scan.Shift
		}
		size := scan.Storage / 8
		widest = max(widest, size)
		align(size)
		out = binary.LittleEndian.AppendUint64(out, uint64(word))[:len(out)+size]
	}
	align(widest)
	return out
}

func (l layout) header() []byte {
	if l.format != CSV {
		return nil
	}
	var out []byte
	last := len(l.channels) - 1
	if l.mask.has(last) {
		out = append(out, "timestamp_ns,"...)
	}
	for i, c := range l.channels[:last] {
		if l.mask.has(i) {
			out = append(append(out, c.ID()...), ',')
		}
	}
	out[len(out)-1] = '\n'
	return out
}

func (l layout) appendLine(out []byte, s *Sample) []byte {
	last := len(l.channels) - 1
	if l.mask.has(last) {
		out = append(strconv.AppendInt(out, s.Time, 10), ',')
	}
	for i, raw := range s.Raw[:last] {
		switch {
		case !l.mask.has(i):
			continue
		case s.Units == nil:
			out = strconv.AppendInt(out, int64(raw), 10)
		default:
			out = appendMicro(out, (float64(raw)+s.Units[i].Offset)*s.Units[i].Scale)
		}
		out = append(out, ',')
	}
	out[len(out)-1] = '\n'
	return out
}

// appendMicro prints six decimals, finer than a count of any part. It takes a
// fraction of the time of strconv's exact fixed-point format.
func appendMicro(out []byte, value float64) []byte {
	const million = 1_000_000
	if math.IsNaN(value) {
		return append(out, "nan"...)
	}
	micro := int64(math.Round(value * million))
	if micro < 0 {
		out, micro = append(out, '-'), -micro
	}
	out = strconv.AppendInt(out, micro/million, 10)
	point := len(out)
	out = strconv.AppendInt(out, million+micro%million, 10)
	out[point] = '.'
	return out
}
