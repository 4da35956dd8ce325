package ucf

import (
	"bytes"
	"slices"
	"unicode/utf8"

	"emotionfs/internal/textfile"
)

const (
	markUTF8    = "\xEF\xBB\xBF"
	markUTF16LE = "\xFF\xFE"
	markUTF16BE = "\xFE\xFF"
)

// decoder is textfile.Decode for text that arrives in pieces. It decodes each
// piece as a file of its own, behind the byte-order mark of the first.
type decoder struct {
	mark    string // empty until the encoding is known
	held    []byte // too little to decode
	afterCR bool
}

func (d *decoder) next(p []byte) []byte {
	d.held = append(d.held, p...)
	if d.mark == "" && !d.detect() {
		return nil
	}
	whole := d.wholeCharacters()
	piece := d.held[:whole]
	if d.held = d.held[whole:]; whole == 0 {
		return nil
	}
	endsInCR := bytes.HasSuffix(piece, d.encode('\r'))
	if d.afterCR {
		piece = bytes.TrimPrefix(piece, d.encode('\n'))
	}
	d.afterCR = endsInCR
	return textfile.Decode(slices.Concat([]byte(d.mark), piece))
}

func (d *decoder) encode(ascii byte) []byte {
	switch d.mark {
	case markUTF16LE:
		return []byte{ascii, 0}
	case markUTF16BE:
		return []byte{0, ascii}
	}
	return []byte{ascii}
}

// wholeCharacters is the length of held without a character that is cut short.
func (d *decoder) wholeCharacters() int {
	n := len(d.held)
	if d.mark == markUTF8 {
		for start := max(0, n-utf8.UTFMax); start < n; start++ {
			if !utf8.FullRune(d.held[start:]) {
				return start
			}
		}
		return n
	}
	n &^= 1
	high := n - 1
	if d.mark == markUTF16BE {
		high--
	}
	if n > 0 && d.held[high]&0xFC == 0xD8 { // the first of a surrogate pair
		return n - 2
	}
	return n
}

// detect settles the encoding, if enough has arrived.
func (d *decoder) detect() bool {
	for _, mark := range []string{markUTF8, markUTF16LE, markUTF16BE} {
		if rest, ok := bytes.CutPrefix(d.held, []byte(mark)); ok {
			d.mark, d.held = mark, rest
			return true
		}
	}
	switch {
	case len(d.held) < 2 || string(d.held) == markUTF8[:2]:
		return false
	case d.held[0] == 0:
		d.mark = markUTF16BE
	case d.held[1] == 0:
		d.mark = markUTF16LE
	default:
		d.mark = markUTF8
	}
	return true
}

func (d *decoder) isUTF16() bool { return d.mark == markUTF16LE || d.mark == markUTF16BE }
