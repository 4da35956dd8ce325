package sim

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// labelChannels holds the labels of *debug lines, in upper case.
var labelChannels = map[string]channel{
	"X": {unnamed, 0}, "Y": {unnamed, 1}, "Z": {unnamed, 2},
	"OUT1": {unnamed, 0}, "OUT2": {unnamed, 1}, "OUT3": {unnamed, 2},
	"AX": {Accel, 0}, "AY": {Accel, 1}, "AZ": {Accel, 2},
	"GX": {Gyro, 0}, "GY": {Gyro, 1}, "GZ": {Gyro, 2},
	"MX": {Magn, 0}, "MY": {Magn, 1}, "MZ": {Magn, 2},
	"P": {Pressure, 0}, "H": {Humidity, 0}, "T": {temperature, 0},
	"VREF": ignored, "4OUT1": ignored, "4OUT2": ignored, "4OUT3": ignored,
}

// betweenPairs is what may stand between a number and the next label.
const betweenPairs = blank + `,;"`

// A logFormat is the labels that every line of a log has.
type logFormat []string

// detectDebugLog returns no parser for a line that is not a *debug line.
func detectDebugLog(line string) ([]channel, rowParser) {
	pieces := strings.SplitN(upperASCII(line), "=", len(labelChannels)+2)
	var format logFormat
	var layout []channel
	for i, piece := range pieces[:len(pieces)-1] {
		label := strings.Trim(piece, betweenPairs)
		if i == 0 {
			label = trailingLabel(label)
			if len(pieces) == 2 && endsInLetter(strings.TrimSuffix(strings.TrimRight(piece, blank), label)) {
				return nil, nil // a word such as Excel's "sep=", not the label P
			}
		} else {
			_, label = cutInteger(piece)
		}
		ch, known := labelChannels[label]
		if !known {
			return nil, nil
		}
		format, layout = append(format, label), append(layout, ch)
	}
	if !slices.ContainsFunc(layout, func(ch channel) bool { return ch != ignored }) {
		return nil, nil
	}
	return layout, format.parseRow
}

// trailingLabel finds a line's first label behind a host's time or other junk.
func trailingLabel(text string) string {
	for length := min(len(text), len("OUT1")); length > 0; length-- {
		label := text[len(text)-length:]
		if _, known := labelChannels[label]; known {
			return label
		}
	}
	return ""
}

func endsInLetter(text string) bool {
	last, _ := utf8.DecodeLastRuneInString(text)
	return unicode.IsLetter(last)
}

// cutInteger splits text into a signed number and what follows, both unpadded.
func cutInteger(text string) (number, rest string) {
	text = strings.TrimLeft(text, blank)
	sign := text[:len(text)-len(strings.TrimLeft(text, "+-"))]
	text = strings.TrimLeft(text[len(sign):], blank)
	rest = strings.TrimLeft(text, "0123456789")
	return sign + text[:len(text)-len(rest)], strings.Trim(rest, betweenPairs)
}

func (f logFormat) parseRow(row []float64, line string) ([]float64, error) {
	mismatch := func() error {
		return fmt.Errorf("%s is not a number for each of %s", excerpt(line), strings.Join(f, ", "))
	}
	pieces := strings.SplitN(upperASCII(line), "=", len(f)+1)
	if len(pieces) > 1 && trailingLabel(strings.Trim(pieces[0], betweenPairs)) != f[0] {
		return nil, mismatch()
	}
	for i, piece := range pieces[1:] {
		next := ""
		if i+1 < len(f) {
			next = f[i+1]
		}
		number, label := cutInteger(piece)
		value, err := strconv.ParseInt(number, 10, 32)
		endsLine := i+2 == len(pieces)
		switch {
		case err == nil && (label == next || endsLine && strings.HasPrefix(next, label)):
			row = append(row, float64(value))
		case !endsLine || label != "" || strings.Trim(number, "+-") != "":
			return nil, mismatch()
		}
	}
	if len(row) < len(f) {
		return nil, fmt.Errorf("%w: %w", errCutShort, mismatch())
	}
	return row, nil
}
