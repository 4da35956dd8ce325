package dfu

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"errors"
	"fmt"
	"regexp"
)

const (
	hexData = iota
	hexEnd
	hexSegmentBase
	hexSegmentStart
	hexLinearBase
	hexLinearStart
)

// hexDataSizes has the record types whose size is fixed.
var hexDataSizes = map[byte]int{hexEnd: 0, hexSegmentBase: 2, hexSegmentStart: 4, hexLinearBase: 2, hexLinearStart: 4}

var (
	// hexOpening is text without control characters up to the start of a record.
	hexOpening = regexp.MustCompile(`\A(?:[^\x00-\x08\x0E-\x1F]*\n)?[\s\pZ]*:[[:xdigit:]]{8}`)
	// hexComment leaves out a record whose colon has become a semicolon.
	hexComment = regexp.MustCompile(`\A(?:#|//|;.*[^[:xdigit:]]|;\z)`)

	errShortRecord = errors.New("the record is shorter than it says")
)

func looksLikeHex(text []byte) bool { return hexOpening.Match(text[:min(len(text), 4<<10)]) }

type hexRecord struct {
	kind   byte
	offset uint16
	data   []byte
}

func parseHex(text []byte) ([]Segment, error) {
	var (
		segments  []Segment
		base      uint32
		segmented bool // offsets wrap at 64 KiB
		ended     bool
		number    int
	)
	text = bytes.TrimRight(text, "\x00\x1a \t\n") // DOS ends a file with Ctrl-Z
	lines := bytes.Count(text, []byte("\n")) + 1
	for line := range bytes.Lines(text) {
		number++
		if line = bytes.TrimSpace(line); len(line) == 0 || hexComment.Match(line) {
			continue
		}
		record, err := parseHexRecord(line)
		switch {
		case ended:
			return nil, failf(ErrMalformed, "Intel HEX line %d follows the end-of-file record; join files with a tool such as srec_cat", number)
		case errors.Is(err, errShortRecord) && number == lines:
			return nil, failf(ErrTruncated, "the Intel HEX file is cut short in line %d; download or build it again", number)
		case err != nil:
			return nil, failf(ErrMalformed, "Intel HEX line %d: %w; download or build the file again", number, err)
		}
		switch record.kind {
		case hexData:
			data := record.data
			if room := 1<<16 - int(record.offset); segmented && len(data) > room {
				segments = append(segments, Segment{Address: base, Data: data[room:]})
				data = data[:room]
			}
			segments = append(segments, Segment{Address: base + uint32(record.offset), Data: data})
		case hexSegmentBase:
			base, segmented = uint32(binary.BigEndian.Uint16(record.data))<<4, true
		case hexLinearBase:
			base, segmented = uint32(binary.BigEndian.Uint16(record.data))<<16, false
		case hexEnd:
			ended = true
		}
	}
	if !ended {
		return nil, failf(ErrTruncated, "the Intel HEX file has no end-of-file record, so it is cut short; download or build it again")
	}
	return segments, nil
}

// parseHexRecord decodes ":" count offset type data checksum.
func parseHexRecord(line []byte) (hexRecord, error) {
	const overhead = 5
	digits, ok := bytes.CutPrefix(line, []byte(":"))
	if !ok {
		return hexRecord{}, errors.New("a record must start with a colon")
	}
	raw, err := hex.AppendDecode(nil, digits)
	if bad, ok := errors.AsType[hex.InvalidByteError](err); ok {
		return hexRecord{}, fmt.Errorf("%q is not a hexadecimal digit", rune(bad))
	}
	if len(raw) == 0 || len(raw) < overhead+int(raw[0]) {
		return hexRecord{}, errShortRecord
	}
	if len(digits) > 2*(overhead+int(raw[0])) {
		return hexRecord{}, errors.New("the record is longer than it says")
	}
	var sum byte
	for _, b := range raw {
		sum += b
	}
	if sum != 0 {
		return hexRecord{}, errors.New("bad checksum")
	}
	record := hexRecord{kind: raw[3], offset: binary.BigEndian.Uint16(raw[1:]), data: raw[4 : len(raw)-1]}
	if size, known := hexDataSizes[record.kind]; record.kind != hexData && (!known || size != len(record.data)) {
		return hexRecord{}, fmt.Errorf("there is no record of type %02X with %d bytes", record.kind, len(record.data))
	}
	return record, nil
}
