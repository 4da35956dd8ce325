package sim

import (
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

// columnChannels holds the column names of buffer.csv.
var columnChannels = map[string]channel{
	"accel_x": {Accel, 0}, "accel_y": {Accel, 1}, "accel_z": {Accel, 2},
	"anglvel_x": {Gyro, 0}, "anglvel_y": {Gyro, 1}, "anglvel_z": {Gyro, 2},
	"magn_x": {Magn, 0}, "magn_y": {Magn, 1}, "magn_z": {Magn, 2},
	"pressure": {Pressure, 0}, "humidityrelative": {Humidity, 0}, "temp": {temperature, 0},
	"timestamp_ns": ignored, "timestamp": ignored, "steps": ignored, "": ignored,
}

// maxColumns keeps a line of nothing but separators from costing much memory.
const maxColumns = 256

// A tableFormat is the shape that a header line announces.
type tableFormat struct {
	separator string
	layout    []channel
}

// detectTable returns no parser and no error for a line that is not a header.
func detectTable(line string) ([]channel, rowParser, error) {
	format := tableFormat{separator: ","}
	if strings.Contains(line, ";") {
		format.separator = ";"
	} else if !strings.Contains(line, ",") {
		format.separator = "\t"
	}
	var unknown []string
	for _, name := range format.cells(line) {
		if ch, known := columnChannels[strings.ToLower(name)]; known {
			format.layout = append(format.layout, ch)
		} else {
			unknown = append(unknown, name)
		}
	}
	switch {
	case !slices.ContainsFunc(format.layout, func(ch channel) bool { return ch != ignored }):
		return nil, nil, nil
	case len(unknown) > 0:
		return nil, nil, fmt.Errorf("the column %s is none of timestamp_ns, accel_x, anglvel_x, magn_x (or _y, _z), pressure, humidityrelative, temp and steps", excerpt(unknown[0]))
	}
	return format.layout, format.parseRow, nil
}

// cells splits a line, and drops the empty cells at its end.
func (f tableFormat) cells(line string) []string {
	cells := strings.SplitN(line, f.separator, maxColumns)
	for i, cell := range cells {
		cells[i] = strings.Trim(cell, blank+`"`)
	}
	for len(cells) > 0 && cells[len(cells)-1] == "" {
		cells = cells[:len(cells)-1]
	}
	return cells
}

func (f tableFormat) parseRow(row []float64, line string) ([]float64, error) {
	cells := f.cells(line)
	if len(cells) > len(f.layout) {
		return nil, fmt.Errorf("%d values under a header of %d columns", len(cells), len(f.layout))
	}
	for i, cell := range cells {
		value, ok := parseDecimal(cell)
		if !ok && f.layout[i] != ignored {
			if _, unfinished := parseDecimal(cell + "0"); unfinished && i == len(cells)-1 {
				return nil, fmt.Errorf("%w at %s", errCutShort, excerpt(cell))
			}
			return nil, fmt.Errorf("%s in column %d is not a number", excerpt(cell), i+1)
		}
		row = append(row, value)
	}
	if len(cells) < len(f.layout) {
		return nil, fmt.Errorf("%w: %d values under a header of %d columns", errCutShort, len(cells), len(f.layout))
	}
	return row, nil
}

// parseDecimal reads a finite number with a decimal point or comma.
func parseDecimal(text string) (float64, bool) {
	text = strings.Replace(strings.Replace(text, ",", ".", 1), "−", "-", 1)
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) && !strings.ContainsAny(text, "xX_")
}
