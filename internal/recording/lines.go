package recording

import (
	"bufio"
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"io"

	"emotionfs/internal/textfile"
)

const maxLine = 1 << 20

// blank is what may pad a value: spaces of any kind, the firmware's stray NULs
// and DOS's end-of-file mark.
const blank = " \t\n\x00\x1a\u00a0"

// A line is one that holds something.
type line struct {
	text   []byte // without its end; good until the next one is read
	number int
	ended  bool
}

// lines reads a file's text, compressed or not.
type lines struct {
	source *bufio.Reader
	size   int64 // so far
	limit  int64
	number int

	ahead     *line // read already, and still to be returned
	err       error
	truncated bool // the compressed data stops in the middle
}

func newLines(r io.Reader, limit int64) (*lines, error) {
	const gzipMagic = "\x1f\x8b"
	buffered := bufio.NewReaderSize(r, 64<<10)
	head, err := buffered.Peek(len(gzipMagic))
	if err != nil && err != io.EOF {
		return nil, err
	}
	if r = buffered; string(head) == gzipMagic {
		if r, err = gzip.NewReader(r); err != nil {
			return nil, fmt.Errorf("the compressed file is damaged: %w", err)
		}
	}
	return &lines{source: bufio.NewReaderSize(textfile.NewReader(r), maxLine), limit: limit}, nil
}

func (l *lines) next() (line, error) {
	if ahead := l.ahead; ahead != nil {
		l.ahead = nil
		return *ahead, nil
	}
	for l.err == nil {
		var text []byte
		text, l.err = l.source.ReadSlice('\n')
		l.number++
		l.size += int64(len(text))
		switch {
		case l.size > l.limit:
			l.err = fmt.Errorf("the recording is larger than the limit of %d MiB", l.limit>>20)
		case l.err == nil:
			if text = text[:len(text)-1]; !isEmpty(text) {
				return line{text, l.number, true}, nil
			}
		case l.err == io.EOF:
			if !isEmpty(text) {
				return line{text, l.number, false}, nil
			}
		case errors.Is(l.err, io.ErrUnexpectedEOF):
			l.err, l.truncated = io.EOF, true
		case errors.Is(l.err, bufio.ErrBufferFull):
			l.err = fmt.Errorf("line %d is longer than the limit of %d MiB; is this a recording?", l.number, maxLine>>20)
		}
	}
	return line{}, l.err
}

// isEmpty also holds for a spreadsheet's empty row.
func isEmpty(text []byte) bool {
	return len(text) == 0 || !isDigit(text[0]) && len(bytes.TrimLeft(text, blank+`,;"`)) == 0
}

func isDigit(c byte) bool { return c-'0' <= 9 }

// peek returns the next line without taking it.
func (l *lines) peek() (line, error) {
	next, err := l.next()
	if err == nil {
		l.ahead = &next
	}
	return next, err
}

// excerpt quotes text for an error message.
func excerpt[T string | []byte](text T) string {
	return fmt.Sprintf("%.60q", bytes.Trim([]byte(text), blank))
}
