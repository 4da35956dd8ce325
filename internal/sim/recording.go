package sim

import (
	"errors"
	"fmt"
	"slices"
	"strings"

	"emotionfs/internal/textfile"
)

// MaxRecordingSize is the size in bytes of the largest recording.
const MaxRecordingSize = 64 << 20

// maxTitleLines is how many lines of other text may come before the samples.
const maxTitleLines = 3

// A Recording is a series of samples for a board to play. It never changes, so
// boards may share one.
type Recording struct {
	channels []channel
	columns  [][]float64 // one for each channel, all of one length
	counts   bool        // output words at the power-on range, not IIO's units
}

// A channel is one axis of one sensor.
type channel struct {
	kind Kind
	axis int
}

// ignored stands for a column that is understood but not played.
var ignored = channel{kind: -1}

// Len returns the number of samples.
func (r *Recording) Len() int {
	if len(r.columns) == 0 {
		return 0
	}
	return len(r.columns[0])
}

// A rowParser appends a line's numbers to row, one for each of its channels.
type rowParser func(row []float64, line string) ([]float64, error)

// errCutShort marks a line that would be good if it went on.
var errCutShort = errors.New("the line is cut short")

// ParseRecording reads the output of buffer.csv or a log of *debug lines.
func ParseRecording(data []byte) (*Recording, error) {
	if len(data) > MaxRecordingSize {
		return nil, fmt.Errorf("the recording is larger than the limit of %d MiB", MaxRecordingSize>>20)
	}
	var reader recordingReader
	number := 0
	for line := range strings.Lines(string(textfile.Decode(data))) {
		number++
		if strings.Trim(line, blank+`,;"`) == "" {
			continue
		}
		if err := reader.read(number, line); err != nil {
			return nil, err
		}
	}
	switch {
	case reader.parse == nil && reader.titles > 0:
		return nil, reader.unknownFormat()
	case reader.recording.Len() > 0:
		return &reader.recording, nil
	case reader.cutShort != nil:
		return nil, reader.cutShort
	}
	return nil, errors.New("the recording has no samples")
}

// blank is what may pad a value: spaces of any kind, the firmware's stray NULs
// and DOS's end-of-file mark.
const blank = " \t\n\x00\x1a\u00a0"

type recordingReader struct {
	recording Recording
	layout    []channel // of a row, ignored ones included
	parse     rowParser // nil until the format is known
	row       []float64
	titles    int
	firstLine int
	cutShort  error // forgiven if no other line follows

	lastWidth int // of the last value, in the latest rows
	widthRun  int // how many rows have had that width
}

func (r *recordingReader) read(number int, line string) error {
	if r.cutShort != nil {
		return r.cutShort
	}
	if r.parse == nil {
		if err := r.detectFormat(line); err != nil {
			return fmt.Errorf("line %d: %w", number, err)
		}
		if r.parse == nil {
			return r.skipTitle(number)
		}
		if !r.recording.counts {
			return nil // the header
		}
	}
	var err error
	if r.row, err = r.parse(r.row[:0], line); err != nil {
		err = fmt.Errorf("line %d: %w", number, err)
		if errors.Is(err, errCutShort) {
			r.cutShort, err = err, nil
		}
		return err
	}
	if r.endsInsideNumber(line) {
		return nil
	}
	column := 0
	for i, ch := range r.layout {
		if ch != ignored {
			r.recording.columns[column] = append(r.recording.columns[column], r.row[i])
			column++
		}
	}
	return nil
}

// endsInsideNumber spots a file that stops within its last value, which would
// still parse. Only a lack of both the line end and the usual width tells.
func (r *recordingReader) endsInsideNumber(line string) bool {
	const convincingRun = 10
	value := strings.TrimRight(line[strings.LastIndexAny(line, "=,;\t")+1:], blank)
	if !r.recording.counts {
		_, value, _ = strings.Cut(value, ".")
	}
	if len(value) == r.lastWidth {
		r.widthRun++
		return false
	}
	cut := len(value) < r.lastWidth && r.widthRun >= convincingRun && !strings.HasSuffix(line, "\n")
	r.lastWidth, r.widthRun = len(value), 1
	return cut
}

func (r *recordingReader) detectFormat(line string) (err error) {
	if r.layout, r.parse = detectDebugLog(line); r.parse != nil {
		r.recording.counts = true
	} else if r.layout, r.parse, err = detectTable(line); err != nil {
		return err
	}
	for _, ch := range r.layout {
		if ch == ignored {
			continue
		}
		if slices.Contains(r.recording.channels, ch) {
			return fmt.Errorf("%s names a channel twice", excerpt(line))
		}
		r.recording.channels = append(r.recording.channels, ch)
		r.recording.columns = append(r.recording.columns, nil)
	}
	return nil
}

func (r *recordingReader) skipTitle(number int) error {
	if r.titles++; r.titles == 1 {
		r.firstLine = number
	}
	if r.titles > maxTitleLines {
		return r.unknownFormat()
	}
	return nil
}

func (r *recordingReader) unknownFormat() error {
	return fmt.Errorf("line %d: expected a header such as timestamp_ns,accel_x,accel_y,accel_z or a line such as X=+0012 Y=-0034 Z=+1001", r.firstLine)
}

// excerpt quotes text for an error message.
func excerpt(text string) string { return fmt.Sprintf("%.60q", strings.Trim(text, blank)) }
