package textfile

import (
	"bytes"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	utf16 "golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	sampleSize = 64 << 10
	// One character in this many may be one that no text has. In random bytes
	// one in twelve is, and in machine code far more.
	strayRatio = 64
)

// wideEncodings are those in which ASCII does not stand for itself.
var wideEncodings = []encoding.Encoding{
	utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
	utf16.UTF16(utf16.LittleEndian, utf16.IgnoreBOM), utf16.UTF16(utf16.BigEndian, utf16.IgnoreBOM),
	charmap.CodePage037, // EBCDIC
}

// Sniff tells whether data starts as text does, in any encoding, and returns that
// start in a form in which ASCII can be matched. Where a few bytes could be
// either, it takes them for text.
func Sniff(data []byte) (start []byte, isText bool) {
	data = data[:min(len(data), sampleSize)]
	if narrow := unpadded(data); isNarrowText(narrow) {
		return Decode(narrow), true
	}
	for _, e := range wideEncodings {
		if text, err := e.NewDecoder().Bytes(data); err == nil && isWideText(unpadded(text)) {
			return Decode(unpadded(text)), true
		}
	}
	return nil, false
}

// unpadded drops what DOS, XMODEM and tools for flash fill a file up with.
func unpadded(data []byte) []byte {
	for len(data) > 0 && bytes.IndexByte([]byte("\x00\x1a\xff"), data[len(data)-1]) >= 0 {
		data = data[:len(data)-1]
	}
	return data
}

// census counts the characters of a would-be text.
type census struct{ all, ascii, blanks, strays int }

func (c *census) add(r rune, printable bool) {
	c.all++
	switch {
	case strings.ContainsRune(" \t\n\r", r):
		c.blanks++
	case !printable && !strings.ContainsRune("\a\b\v\f\x0e\x0f\x1b\u0085\ufeff", r): // terminals and ISO 2022 use these
		c.strays++
	}
	if r < utf8.RuneSelf {
		c.ascii++
	}
}

func (c census) clean() bool { return c.all > 0 && c.strays*strayRatio <= c.all }

// wordy asks for some sign of writing, which a table of numbers lacks.
func (c census) wordy() bool { return c.blanks > 0 || c.ascii*4 >= c.all*3 }

// isNarrowText covers UTF-8 and the code pages, of one byte a character or of
// two, in which any byte above ASCII may be part of a letter.
func isNarrowText(data []byte) bool {
	const variety = 32 // more byte values than a fill has, and than noise has without a stray
	var c census
	seen := map[byte]bool{}
	for _, b := range data {
		c.add(rune(b), b >= ' ' && b != 0x7F)
		seen[b] = true
	}
	mostlyErased := bytes.Count(data, []byte{0xFF}) > len(data)/4
	// Editors' macros and terminal logs are full of control characters. But
	// code is never good UTF-8, and tables of numbers have zeros.
	if utf8.Valid(data) && !seen[0] && c.blanks > 0 && c.strays*4 <= c.all {
		return true
	}
	return c.clean() && !mostlyErased && (c.wordy() || utf8.Valid(data) || len(seen) > variety)
}

func isWideText(text []byte) bool {
	var c census
	for _, r := range string(text) {
		c.add(r, r != utf8.RuneError && (unicode.IsGraphic(r) || unicode.Is(unicode.Cf, r)))
	}
	return c.clean() && (c.wordy() || bytes.HasPrefix(text, []byte("\ufeff")))
}
