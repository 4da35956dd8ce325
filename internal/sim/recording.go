package sim

import (
	"bytes"
	"fmt"
	"io"
	"math"

	"emotionfs/internal/recording"
)

// Limits on a recording, in bytes. The second is on the memory that its samples
// take, which for a sensor's is about half of their text.
const (
	maxRecordingSize = 256 << 20
	maxPackedSize    = 160 << 20
)

// A Recording is a series of samples for a board to play. It never changes, so
// boards may share one.
type Recording struct {
	recording.Header
	columns []series // one for each channel
}

// Len returns the number of samples of the channel that has most.
func (r *Recording) Len() int {
	var most int64
	for i := range r.columns {
		most = max(most, r.columns[i].length)
	}
	return int(most)
}

// ParseRecording is ReadRecording for one in memory.
func ParseRecording(data []byte) (*Recording, error) { return ReadRecording(bytes.NewReader(data)) }

// ReadRecording reads any format that package recording knows.
func ReadRecording(source io.Reader) (*Recording, error) {
	rows, err := recording.NewReader(source, recording.Options{IgnoreTimes: true, MaxSize: maxRecordingSize})
	if err != nil {
		return nil, err
	}
	r := &Recording{Header: rows.Header, columns: make([]series, len(rows.Channels))}
	var p packer
	for p.size <= maxPackedSize {
		row, err := rows.Next()
		if err == io.EOF {
			return r, nil
		} else if err != nil {
			return nil, err
		}
		for i, value := range row.Values {
			if !math.IsNaN(value) {
				r.columns[i].add(value, &p)
			}
		}
	}
	return nil, fmt.Errorf("the recording's samples take more than the limit of %d MiB", maxPackedSize>>20)
}
