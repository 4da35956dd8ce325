package ucf

import (
	"bytes"
	"slices"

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
	whole, cr, lf := len(d.held), "\r", "\n"
	switch d.mark {
	case markUTF16LE:
		whole, cr, lf = whole&^1, "\r\x00", "\n\x00"
	case markUTF16BE:
		whole, cr, lf = whole&^1, "\x00\r", "\x00\n"
	}
	piece := d.held[:whole]
	if d.held = d.held[whole:]; whole == 0 {
		return nil
	}
	endsInCR := bytes.HasSuffix(piece, []byte(cr))
	if d.afterCR {
		piece = bytes.TrimPrefix(piece, []byte(lf))
	}
	d.afterCR = endsInCR
	if d.mark == markUTF8 {
		// Decode would take a character that the piece cuts for a bad one.
		return bytes.ReplaceAll(bytes.ReplaceAll(piece, []byte("\r\n"), []byte(lf)), []byte(cr), []byte(lf))
	}
	return textfile.Decode(slices.Concat([]byte(d.mark), piece))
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

// cut tells whether the text so far ends inside a UTF-16 character.
func (d *decoder) cut() bool { return d.mark != "" && len(d.held) > 0 }
