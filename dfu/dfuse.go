package dfu

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
)

var le = binary.LittleEndian

const (
	suffixSize     = 16
	dfuSeSignature = "DfuSe"
	anyID          = 0xFFFF
)

// The ids that a file for this board may carry: the bootloader's, the
// application's, and the product 0000 that ST's DfuFileMgr leaves in.
var (
	suitableVendors  = []uint16{0x0483, anyID}
	suitableProducts = []uint16{0xDF11, 0x5740, 0x0000, anyID}
)

// cutSuffix checks the DFU suffix, if there is one, and returns what precedes it.
func cutSuffix(file []byte) (content []byte, found bool, err error) {
	var suffix struct {
		Release, Product, Vendor, Version uint16
		Signature                         [3]byte
		Length                            uint8 // more than 16 with vendor data in front
		CRC                               uint32
	}
	if _, err := binary.Decode(file[max(0, len(file)-suffixSize):], le, &suffix); err != nil || string(suffix.Signature[:]) != "UFD" {
		return file, false, nil
	}
	if sum := ^crc32.ChecksumIEEE(file[:len(file)-4]); sum != suffix.CRC {
		return nil, true, failf(ErrMalformed, "bad checksum: the file says %08X but its content gives %08X; download it again", suffix.CRC, sum)
	}
	if suffix.Length < suffixSize || int(suffix.Length) > len(file) {
		return nil, true, failf(ErrMalformed, "the DFU suffix claims an impossible length of %d bytes; build the file again", suffix.Length)
	}
	if !slices.Contains(suitableVendors, suffix.Vendor) || !slices.Contains(suitableProducts, suffix.Product) {
		return nil, true, failf(ErrUnsuitable, "the file is made for another device (%04x:%04x, not 0483:df11); get this board's firmware", suffix.Vendor, suffix.Product)
	}
	return file[:len(file)-int(suffix.Length)], true, nil
}

// The headers of a DfuSe body (UM0391). Tools disagree about the size fields
// and leave junk in the name, so only the counts are believed.
type (
	dfuSePrefix struct {
		_       [len(dfuSeSignature)]byte
		Version uint8
		_       uint32 // size
		Targets uint8
	}
	dfuSeTarget struct {
		Signature [6]byte
		Alt       uint8
		_         [4 + 255]byte // name
		_         uint32        // size
		Elements  uint32
	}
	dfuSeElement struct{ Address, Size uint32 }
)

// takeHeader decodes a header off the front of body.
func takeHeader[H dfuSePrefix | dfuSeTarget | dfuSeElement](body *[]byte) (header H, ok bool) {
	n, err := binary.Decode(*body, le, &header)
	*body = (*body)[n:]
	return header, err == nil
}

func parseDfuSe(body []byte) ([]Segment, error) {
	prefix, ok := takeHeader[dfuSePrefix](&body)
	if !ok {
		return nil, failf(ErrTruncated, "the file is cut short in its DfuSe prefix; download it again")
	}
	if prefix.Version != 1 {
		return nil, failf(ErrMalformed, "the file is DfuSe version %d, and only version 1 is known", prefix.Version)
	}
	var segments []Segment
	for t := range prefix.Targets {
		target, ok := takeHeader[dfuSeTarget](&body)
		if !ok {
			return nil, failf(ErrTruncated, "the file is cut short in target %d of %d; download it again", t+1, prefix.Targets)
		}
		if string(target.Signature[:]) != "Target" {
			return nil, failf(ErrMalformed, "target %d of the DfuSe file lacks its signature; build the file again", t+1)
		}
		for e := range target.Elements {
			element, ok := takeHeader[dfuSeElement](&body)
			if !ok || uint64(element.Size) > uint64(len(body)) {
				return nil, failf(ErrTruncated, "the file is cut short in element %d of target %d; download it again", e+1, t+1)
			}
			segments = append(segments, Segment{target.Alt, element.Address, body[:element.Size]})
			body = body[element.Size:]
		}
	}
	// Padding is harmless, but anything else means that a count is too low and
	// part of the image would be left out.
	if !filledWith(body, 0) && !filledWith(body, erased) {
		return nil, failf(ErrMalformed, "%d bytes of the DfuSe file belong to no element; build the file again", len(body))
	}
	return segments, nil
}

func filledWith(data []byte, value byte) bool { return bytes.Count(data, []byte{value}) == len(data) }
