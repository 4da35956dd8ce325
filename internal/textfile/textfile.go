// Package textfile undoes what editors and Windows do to a text file, so that
// every parser sees plain UTF-8 with LF line ends.
package textfile

import (
	"bytes"
	"fmt"
	"io"

	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/transform"
)

// Decode returns data as UTF-8 without a byte-order mark, with CR LF and lone
// CRs turned into LF. UTF-16 is recognised by its mark or, without one, by the
// zero half of its first character. Other bytes pass unchanged, so a comment
// in a legacy code page does no harm.
func Decode(data []byte) []byte {
	var fallback transform.Transformer = transform.Nop
	if len(data) >= 2 && (data[0] == 0) != (data[1] == 0) {
		order := unicode.LittleEndian
		if data[0] == 0 {
			order = unicode.BigEndian
		}
		fallback = unicode.UTF16(order, unicode.IgnoreBOM).NewDecoder()
	}
	if decoded, _, err := transform.Bytes(unicode.BOMOverride(fallback), data); err == nil {
		data = decoded
	}
	data = bytes.ReplaceAll(data, []byte("\r\n"), []byte("\n"))
	return bytes.ReplaceAll(data, []byte("\r"), []byte("\n"))
}

// ReadAtMost reads r to its end, and stops with an error as soon as r turns
// out to hold more than limit bytes.
func ReadAtMost(r io.Reader, limit int) ([]byte, error) {
	data, err := io.ReadAll(io.LimitReader(r, int64(limit)+1))
	if err != nil {
		return nil, err
	}
	if len(data) > limit {
		return nil, fmt.Errorf("the file is larger than the limit of %d MiB", limit>>20)
	}
	return data, nil
}
