package dfu

import (
	"bytes"
	"cmp"
	"fmt"
	"io"
	"slices"

	"emotionfs/internal/textfile"
)

const (
	maxFileSize  = 16 << 20
	addressSpace = 1 << 32
)

// Format is a kind of firmware file.
type Format string

const (
	DfuSe    Format = "DfuSe"
	IntelHex Format = "Intel HEX"
	Raw      Format = "raw binary"
)

// Firmware is the content of a firmware file.
type Firmware struct {
	Format   Format
	Segments []Segment // ordered by setting and address; they neither overlap nor touch
}

// Segment is a run of bytes and the place where it belongs.
type Segment struct {
	Alt     uint8 // the alternate setting of its memory; 0 unless a DfuSe file says otherwise
	Address uint32
	Data    []byte
}

func (s Segment) end() uint64 { return uint64(s.Address) + uint64(len(s.Data)) }

// Load reads a DfuSe or Intel HEX file of at most 16 MiB, and checks all that
// can be checked without a device.
func Load(r io.Reader) (*Firmware, error) {
	format, content, err := identify(r)
	if err != nil {
		return nil, err
	}
	var segments []Segment
	switch format {
	case DfuSe:
		segments, err = parseDfuSe(content)
	case IntelHex:
		segments, err = parseHex(content)
	default:
		err = ErrNoAddress
	}
	if err != nil {
		return nil, err
	}
	return assemble(format, segments)
}

// LoadRaw reads a binary that belongs at address. It checks and drops a DFU
// suffix, and refuses a file that holds addresses of its own.
func LoadRaw(r io.Reader, address uint32) (*Firmware, error) {
	format, content, err := identify(r)
	if err != nil {
		return nil, err
	}
	if format != Raw {
		return nil, failf(ErrUnsuitable, "this %s file holds its own addresses; leave the address out", format)
	}
	return assemble(Raw, []Segment{{Address: address, Data: content}})
}

// identify tells the format from the content, never from a name, and returns
// what that format's parser takes.
func identify(r io.Reader) (Format, []byte, error) {
	file, err := io.ReadAll(io.LimitReader(r, maxFileSize+1))
	if err != nil {
		return "", nil, fmt.Errorf("cannot read the file: %w", err)
	}
	if len(file) > maxFileSize {
		return "", nil, failf(ErrMalformed, "the file is larger than %d MiB, so it is not firmware for this board", maxFileSize>>20)
	}
	if len(file) == 0 {
		return "", nil, failf(ErrTruncated, "the file is empty; download or build it again")
	}
	content, hasSuffix, err := cutSuffix(file)
	if err != nil {
		return "", nil, err
	}
	if bytes.HasPrefix(content, []byte(dfuSeSignature)) {
		if !hasSuffix {
			return "", nil, failf(ErrTruncated, "the DfuSe file does not end in a DFU suffix, so it is cut short or damaged; download it again")
		}
		return DfuSe, content, nil
	}
	if text := textfile.Decode(content); looksLikeHex(text) {
		return IntelHex, text, nil
	}
	return Raw, content, refuseLookalike(content)
}

// assemble orders the segments and joins those that touch. They may overlap
// where they agree.
func assemble(format Format, segments []Segment) (*Firmware, error) {
	segments = slices.DeleteFunc(segments, func(s Segment) bool { return len(s.Data) == 0 })
	if len(segments) == 0 {
		return nil, failf(ErrMalformed, "the file holds no data; download or build it again")
	}
	slices.SortFunc(segments, comparePlaces)
	var joined []Segment
	for _, next := range segments {
		if next.end() > addressSpace {
			return nil, failf(ErrMalformed, "the data at 0x%08X runs past the end of the address space", next.Address)
		}
		if n := len(joined); n == 0 || joined[n-1].Alt != next.Alt || joined[n-1].end() < uint64(next.Address) {
			next.Data = slices.Clip(next.Data) // so that appending cannot overwrite the file
			joined = append(joined, next)
			continue
		}
		last := &joined[len(joined)-1]
		overlap := last.Data[next.Address-last.Address:]
		if i := firstDifference(overlap, next.Data); i >= 0 {
			return nil, failf(ErrMalformed, "the file gives two different values for address 0x%08X; build it again", next.Address+uint32(i))
		}
		last.Data = append(last.Data, next.Data[min(len(overlap), len(next.Data)):]...)
	}
	return &Firmware{format, joined}, nil
}

func comparePlaces(a, b Segment) int {
	return cmp.Or(cmp.Compare(a.Alt, b.Alt), cmp.Compare(a.Address, b.Address))
}

// firstDifference compares as far as the shorter slice goes, and returns -1 if
// they agree.
func firstDifference(a, b []byte) int {
	for i := range min(len(a), len(b)) {
		if a[i] != b[i] {
			return i
		}
	}
	return -1
}
