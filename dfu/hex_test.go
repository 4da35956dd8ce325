package dfu

import (
	"bytes"
	"encoding/binary"
	"reflect"
	"slices"
	"strings"
	"testing"
	"unicode/utf16"

	"emotionfs/internal/sim/bootloader/fixture"
)

// objcopyHex has each record type that "objcopy -O ihex" writes for this chip.
const objcopyHex = `:020000040800F2
:0A3000000050002001310008ABCDA4
:0400000508003001BE
:00000001FF
`

func TestHexLoadsTheSameHoweverItWasSaved(t *testing.T) {
	wide, _ := binary.Append(nil, le, utf16.Encode([]rune("\uFEFF"+objcopyHex)))
	want := &Firmware{IntelHex, []Segment{{0, appStart, []byte{0, 0x50, 0, 0x20, 1, 0x31, 0, 8, 0xAB, 0xCD}}}}
	for name, text := range map[string]string{
		"clean":            objcopyHex,
		"byte-order mark":  "\uFEFF" + objcopyHex,
		"UTF-16":           string(wide),
		"CRLF":             strings.ReplaceAll(objcopyHex, "\n", "\r\n"),
		"lower case":       strings.ToLower(objcopyHex),
		"blank lines":      "\n" + strings.ReplaceAll(objcopyHex, "\n", " \n\n\t"),
		"comments":         "; built today\n" + objcopyHex + "// the end\n",
		"no final newline": strings.TrimSpace(objcopyHex),
		"Ctrl-Z":           objcopyHex + "\x1a",
	} {
		t.Run(name, func(t *testing.T) {
			if got := load(t, []byte(text)); !reflect.DeepEqual(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}

func TestHexOffsetsWrapOnlyUnderASegmentBase(t *testing.T) {
	rest := fixture.HexRecord(hexData, 0xFFFF, 1, 2) + fixture.HexRecord(hexEnd, 0)
	for base, want := range map[string][]Segment{
		fixture.HexRecord(hexSegmentBase, 0, 0x10, 0): {{0, 0x10000, []byte{2}}, {0, 0x1FFFF, []byte{1}}},
		fixture.HexRecord(hexLinearBase, 0, 0, 1):     {{0, 0x1FFFF, []byte{1, 2}}},
	} {
		if got := load(t, []byte(base+rest)).Segments; !reflect.DeepEqual(got, want) {
			t.Errorf("%s: got %v, want %v", base, got, want)
		}
	}
}

func TestHexRefusalsNameTheLine(t *testing.T) {
	edit := func(old, new string) string { return strings.Replace(objcopyHex, old, new, 1) }
	for _, c := range []struct {
		text   string
		kind   error
		reason string
	}{
		{edit("ABCD", "ABCE"), ErrMalformed, "line 2: bad checksum"},
		{edit("ABCD", "ABCX"), ErrMalformed, "line 2: 'X' is not"},
		{edit("ABCD", "AB"), ErrMalformed, "line 2: the record is shorter"},
		{edit("CDA4", "CDA40"), ErrMalformed, "line 2: the record is longer"},
		{edit(":0A", "0A"), ErrMalformed, "line 2: a record must start"},
		{edit(":0A", ";0A"), ErrMalformed, "line 2: a record must start"},
		{fixture.HexRecord(6, 0) + objcopyHex, ErrMalformed, "line 1: there is no record of type 06"},
		{fixture.HexRecord(hexLinearBase, 0, 8) + objcopyHex, ErrMalformed, "type 04 with 1 bytes"},
		{objcopyHex + objcopyHex, ErrMalformed, "line 5 follows the end-of-file record"},
		{edit(":00000001FF\n", ""), ErrTruncated, "no end-of-file record"},
		{objcopyHex[:30], ErrTruncated, "cut short in line 2"},
	} {
		_, err := Load(strings.NewReader(c.text))
		wantFailure(t, err, c.kind, c.reason)
	}
}

func FuzzHex(f *testing.F) {
	f.Add([]byte(objcopyHex))
	f.Add([]byte("# note\r\n:020000021000ec\r\n:02ffff000102fd\r\n:00000001ff\x1a"))
	f.Add([]byte("\x04\x00\x00\xff\xff|\x00\xff\xffab|\x02\x00\x00\x10\x00|\x00\xff\xfeabc"))
	f.Fuzz(func(t *testing.T, file []byte) {
		checkAnyFile(t, file)
		// Read as type, offset and data, the input also gets past the checksums.
		var text []byte
		for fields := range bytes.SplitSeq(file, []byte("|")) {
			if len(fields) >= 3 {
				text = append(text, fixture.HexRecord(fields[0]%7, binary.BigEndian.Uint16(fields[1:]), fields[3:]...)...)
			}
		}
		checkAnyFile(t, slices.Concat(text, []byte(fixture.HexRecord(hexEnd, 0))))
	})
}
