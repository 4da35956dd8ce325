// Package recording reads files of samples: buffer.csv's and record's output,
// logs of the firmware's *debug lines, and the logs of ST's Unico and MEMS
// Studio. It goes by the names and units of the columns, never by their places,
// and holds one line at a time.
//
// A program that was killed leaves a last line that stops anywhere, even inside
// a number that still parses. Such a line is dropped; any other fault is an
// error that gives its line.
package recording

import (
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
)

// maxTitleLines is how many lines of other text may come before the samples.
const maxTitleLines = 32

// Options say what a Reader is for.
type Options struct {
	IgnoreTimes bool  // then a time that cannot be read is no error
	MaxSize     int64 // of the text in bytes, after any decompression; 0 for no limit
}

// A Header is what a recording's first lines say.
type Header struct {
	Title    string // the first line above the samples, if any
	Channels []Channel
	Skipped  []string // the titles of columns that are not used
	Counts   bool     // a *debug log: the values have no scale
	Timed    bool
	// HostTimes tells that the times may be those at which a program got the
	// samples, as in ST's logs, rather than those of the samples themselves.
	HostTimes bool
}

// A Row is one line's samples.
type Row struct {
	Time   int64     // in nanoseconds, if the Header is Timed
	Values []float64 // by channel, in IIO's units; NaN where a channel has no sample
}

// A format parses the lines that hold samples.
type format interface {
	parse(row *Row, line []byte) error
	// lastDigits is the width of a line's last number, or of the part of it
	// that programs keep constant.
	lastDigits(line []byte) int
}

// errCutShort marks a line that would be good if it went on.
var errCutShort = errors.New("the line is cut short")

// A Reader streams a recording's rows.
type Reader struct {
	Header
	lines  *lines
	format format
	row    Row
	rows   int64
	cut    bool

	lastWidth int // of the last number, in the latest rows
	widthRun  int // how many rows have had that width
	emptyRun  int // how many rows have ended in a separator, as all of Unico's do
}

// NewReader reads as far as the first sample.
func NewReader(source io.Reader, options Options) (*Reader, error) {
	if options.MaxSize == 0 {
		options.MaxSize = math.MaxInt64
	}
	lines, err := newLines(source, options.MaxSize)
	if err != nil {
		return nil, err
	}
	r := &Reader{lines: lines}
	if err := r.findFormat(options); err != nil {
		return nil, err
	}
	r.row.Values = make([]float64, len(r.Channels))
	return r, nil
}

var errNoSamples = errors.New("the recording has no samples")

func (r *Reader) findFormat(options Options) error {
	failure := errNoSamples
	for titles := range maxTitleLines + 1 {
		next, err := r.lines.peek()
		if err == io.EOF {
			break
		} else if err != nil {
			return err
		}
		text := string(next.text)
		if log, ok := detectLog(text); ok {
			r.format, r.Channels, r.Counts = log, log.channels, true
			return r.checkChannels(next.number, text)
		}
		r.lines.next()
		t := detectTable(text)
		if t.has(values) {
			first, _ := r.lines.peek() // Next meets any error again
			r.format = t
			t.arrange(&r.Header, first.text, options)
			return r.checkChannels(next.number, text)
		}
		if lack := t.lack(); lack != nil {
			failure = fmt.Errorf("line %d: %w", next.number, lack)
		} else if titles == 0 {
			failure = fmt.Errorf("line %d: expected a header such as timestamp_ns,accel_x,accel_y,accel_z or time[us],acc_x[mg], or a line such as X=+0012 Y=-0034 Z=+1001", next.number)
		}
		if r.Title == "" && !strings.HasPrefix(text, "sep=") {
			r.Title = strings.Trim(text, blank+`#,;"`)
		}
	}
	return failure
}

func (r *Reader) checkChannels(number int, text string) error {
	for i, channel := range r.Channels {
		if slices.Contains(r.Channels[:i], channel) {
			return fmt.Errorf("line %d: %s names a channel twice", number, excerpt(text))
		}
	}
	return nil
}

// Next returns a row that is good until the next call, and io.EOF after the
// last. A recording without any is an error.
func (r *Reader) Next() (*Row, error) {
	next, err := r.lines.next()
	if err != nil {
		return nil, r.end(err, errNoSamples)
	}
	err = r.format.parse(&r.row, next.text)
	if err == nil && r.endsTooSoon(next) {
		err = errCutShort
	}
	if err != nil {
		fault := fmt.Errorf("line %d: %w", next.number, err)
		if errors.Is(err, errCutShort) {
			if _, err := r.lines.peek(); err != nil {
				r.cut = true
				return nil, r.end(err, fault)
			}
		}
		return nil, fault
	}
	r.rows++
	return &r.row, nil
}

func (r *Reader) end(err, ifEmpty error) error {
	if err == io.EOF && r.rows == 0 {
		return ifEmpty
	}
	return err
}

// Cut tells, after the last row, whether the file stops in the middle of one.
func (r *Reader) Cut() bool { return r.cut || r.lines.truncated }

// endsTooSoon spots a file that stops before or within its last value, and would
// still parse. Only a lack of both the line end and the usual form tells.
func (r *Reader) endsTooSoon(l line) bool {
	const convincingRun = 10
	width := r.format.lastDigits(l.text)
	if width < 0 {
		r.emptyRun++
		return !l.ended && r.lacksOnlyLast()
	}
	unusual := r.emptyRun >= convincingRun || width < r.lastWidth && r.widthRun >= convincingRun
	if width != r.lastWidth {
		r.lastWidth, r.widthRun = width, 0
	}
	r.widthRun, r.emptyRun = r.widthRun+1, 0
	return unusual && !l.ended
}

// lacksOnlyLast tells a row that has lost its last value from one that has no
// sample of that sensor.
func (r *Reader) lacksOnlyLast() bool {
	values, last := r.row.Values, len(r.row.Values)-1
	sameSensor := last > 0 && r.Channels[last-1].Quantity == r.Channels[last].Quantity
	return math.IsNaN(values[last]) && !(sameSensor && math.IsNaN(values[last-1]))
}

// lastValue is what follows a line's last separator.
func lastValue(line []byte) []byte {
	return bytes.TrimRight(line[bytes.LastIndexAny(line, "=,;\t")+1:], blank)
}
