package record

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"

	"emotionfs/internal/recording"
)

// A Format is how rows are written.
type Format string

const (
	CSV        Format = "csv"         // buffer.csv's columns
	MEMSStudio Format = "mems-studio" // ST's
)

// Formats lists all, the default first.
var Formats = []Format{CSV, MEMSStudio}

type encoder interface {
	header() []byte
	append(text []byte, r row) []byte
}

func (f Format) encoder(s *source) (encoder, error) {
	if f == MEMSStudio {
		return newStudioEncoder(s)
	}
	return csvEncoder{s.streams}, nil
}

type csvEncoder struct{ streams []*stream }

func (e csvEncoder) header() []byte {
	text := []byte(timeColumn)
	for _, s := range e.streams {
		for _, c := range s.columns {
			text = append(append(text, ','), c.name...)
		}
	}
	return append(text, '\n')
}

func (e csvEncoder) append(text []byte, r row) []byte {
	text = strconv.AppendInt(text, r.time, 10)
	for i, s := range r.samples {
		if s != nil {
			text = append(text, s.cells...)
			continue
		}
		for range e.streams[i].columns {
			text = append(text, ',')
		}
	}
	return append(text, '\n')
}

// A studioEncoder leaves no cell empty. As in MEMS Studio's logs, a sensor
// without a new sample repeats its last, and new_data tells which are new.
type studioEncoder struct {
	adapter string
	sensors []studioSensor
	start   int64
}

type studioSensor struct {
	columns []recording.StudioColumn
	bits    uint64
	cells   []byte
}

func newStudioEncoder(s *source) (*studioEncoder, error) {
	e := &studioEncoder{adapter: s.adapter}
	for _, stream := range s.streams {
		var sensor studioSensor
		for _, c := range stream.columns {
			channel, ok := recording.ChannelNamed(c.name)
			if !ok || c.unit == recording.CountsUnit {
				return nil, fmt.Errorf("MEMS Studio has no column for %s in %s; use the format %s", c.name, c.unit, CSV)
			}
			column := channel.Studio()
			sensor.columns, sensor.bits = append(sensor.columns, column), sensor.bits|column.Bit
		}
		sensor.convert(stream.earlier)
		e.sensors = append(e.sensors, sensor)
	}
	return e, nil
}

func (e *studioEncoder) header() []byte {
	code, part, _ := strings.Cut(e.adapter, " ")
	text := fmt.Appendf(nil, "# STEVAL-MKI%s (%s)\n\ntime[us]", code, part)
	for _, s := range e.sensors {
		for _, c := range s.columns {
			text = append(append(text, ','), c.Name...)
		}
	}
	if len(e.sensors) > 1 {
		text = append(text, ",new_data"...)
	}
	return append(text, '\n')
}

func (e *studioEncoder) append(text []byte, r row) []byte {
	if e.start == 0 {
		e.start = r.time
	}
	text = strconv.AppendInt(text, (r.time-e.start+500)/1000, 10)
	var fresh uint64
	for i, s := range r.samples {
		sensor := &e.sensors[i]
		if s != nil {
			sensor.convert(s.cells)
			fresh |= sensor.bits
		}
		text = append(text, sensor.cells...)
	}
	if len(e.sensors) > 1 {
		text = fmt.Appendf(text, ",0x%02X", fresh)
	}
	return append(text, '\n')
}

func (s *studioSensor) convert(cells []byte) {
	s.cells, cells = s.cells[:0], cells[1:]
	for _, c := range s.columns {
		var cell []byte
		cell, cells, _ = bytes.Cut(cells, []byte(","))
		value, err := strconv.ParseFloat(string(cell), 64)
		if err != nil {
			value = math.NaN()
		}
		s.cells = strconv.AppendFloat(append(s.cells, ','), value*c.Factor, 'f', c.Decimals, 64)
	}
}
