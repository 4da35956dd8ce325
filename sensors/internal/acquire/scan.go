package acquire

import (
	"context"
	"errors"
	"math"
	"slices"
	"time"

	"emotionfs/sensors/internal/part"
)

// A command reads one byte, while the sensor goes on sampling.

var errTorn = errors.New("the value changed while it was read")

// readingOrder lists a sensor's words. The last byte read frees the sample, so
// the axes go by address. A temperature comes first, since the LPS22HB holds its
// outputs only until the last byte of the pressure is read.
func (s *Sensor) readingOrder() []word {
	axes := len(s.Spec.Out.Regs)
	return append(slices.Clone(s.words[axes:]), slices.SortedFunc(slices.Values(s.words[:axes]), func(a, b word) int { return int(a.reg) - int(b.reg) })...)
}

func (s *Sensor) read(ctx context.Context, reg byte) (byte, error) {
	return s.Chip.ReadVia(ctx, s.Spec.Kind, reg)
}

// readScan reads each output register once.
func readScan(ctx context.Context, s *Sensor) (bytes scan, err error) {
	for _, w := range s.readingOrder() {
		if err = s.readBytes(ctx, w.reg, bytes[w.start:w.start+w.out.Bytes], everyByte); err != nil {
			break
		}
	}
	return bytes, err
}

// readWholeWords is readScan for a chip that may change a word between its bytes.
func readWholeWords(ctx context.Context, s *Sensor, m *meaning) (bytes scan, err error) {
	for _, w := range s.readingOrder() {
		if err = s.readSteady(ctx, w.out, w.reg, m.Swapped, m.Period()*9/10, bytes[w.start:w.start+w.out.Bytes]); err != nil {
			break
		}
	}
	return bytes, err
}

func everyByte(int) bool { return true }

func (s *Sensor) readBytes(ctx context.Context, reg byte, into []byte, wanted func(offset int) bool) (err error) {
	for offset := range into {
		if err == nil && wanted(offset) {
			into[offset], err = s.read(ctx, reg+byte(offset))
		}
	}
	return err
}

// readSteady reads a word's upper bytes before and after the lowest one. If they
// agree, and the reads took less than window so that at most one new sample
// came, the word is one that the sensor made.
func (s *Sensor) readSteady(ctx context.Context, out part.Output, reg byte, swapped bool, window time.Duration, into []byte) error {
	const attempts = 8
	lowest := 0
	if out.BigEndian != swapped {
		lowest = out.Bytes - 1
	}
	isUpper, isLowest := func(offset int) bool { return offset != lowest }, func(offset int) bool { return offset == lowest }
	before := make([]byte, out.Bytes)
	for range attempts {
		began := time.Now()
		err := s.readBytes(ctx, reg, before, isUpper)
		if err == nil {
			err = s.readBytes(ctx, reg, into, isLowest)
		}
		if err == nil {
			err = s.readBytes(ctx, reg, into, isUpper)
		}
		before[lowest] = into[lowest]
		if err != nil || slices.Equal(before, into) && (out.Bytes == 1 || time.Since(began) < window) {
			return err
		}
	}
	return errTorn
}

// ReadWord reads a slow value that is in no sample, such as a temperature. held
// tells that the chip keeps it still between its bytes. It needs the turn.
func (s *Sensor) ReadWord(ctx context.Context, out part.Output, held bool) (raw int32, err error) {
	bytes := make([]byte, out.Bytes)
	if held {
		err = s.readBytes(ctx, out.Regs[0], bytes, everyByte)
	} else {
		err = s.readSteady(ctx, out, out.Regs[0], false, math.MaxInt64, bytes)
	}
	return out.Value(bytes, false), err
}

// endsBlank tells whether the byte that was read last is what a chip gives that
// went away, or was reset, before or during the read.
func (s *Sensor) endsBlank(bytes *scan) bool {
	order := s.readingOrder()
	last := order[len(order)-1]
	end := bytes[last.start+last.out.Bytes-1]
	return end == 0x00 || end == 0xFF
}

func (s *Sensor) scanSize() int {
	last := s.words[len(s.words)-1]
	return last.start + last.out.Bytes
}

func allAre(bytes []byte, value byte) bool {
	return !slices.ContainsFunc(bytes, func(b byte) bool { return b != value })
}
