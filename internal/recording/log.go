package recording

import (
	"fmt"
	"strconv"
	"strings"
	"unicode"
	"unicode/utf8"
)

// labelChannels holds the labels of *debug lines, in upper case.
var labelChannels = map[string]Channel{
	"X": {Unnamed, 0}, "Y": {Unnamed, 1}, "Z": {Unnamed, 2},
	"OUT1": {Unnamed, 0}, "OUT2": {Unnamed, 1}, "OUT3": {Unnamed, 2},
	"AX": {Accel, 0}, "AY": {Accel, 1}, "AZ": {Accel, 2},
	"GX": {AngularRate, 0}, "GY": {AngularRate, 1}, "GZ": {AngularRate, 2},
	"MX": {MagneticField, 0}, "MY": {MagneticField, 1}, "MZ": {MagneticField, 2},
	"P": {Pressure, 0}, "H": {Humidity, 0}, "T": {Temperature, 0},
	"VREF": unused, "4OUT1": unused, "4OUT2": unused, "4OUT3": unused,
}

var unused Channel

// betweenPairs is what may stand between a number and the next label.
const betweenPairs = blank + `,;"`

// A debugLog is the format of the firmware's text lines.
type debugLog struct {
	labels   []string // that every line has
	channels []Channel
}

func detectLog(line string) (log debugLog, ok bool) {
	pieces := strings.SplitN(upperASCII([]byte(line)), "=", len(labelChannels)+2)
	for i, piece := range pieces[:len(pieces)-1] {
		label := strings.Trim(piece, betweenPairs)
		if i == 0 {
			label = trailingLabel(label)
			if len(pieces) == 2 && endsInLetter(strings.TrimSuffix(strings.TrimRight(piece, blank), label)) {
				return log, false // a word such as Excel's "sep=", not the label P
			}
		} else {
			_, label = cutInteger(piece)
		}
		channel, known := labelChannels[label]
		if !known {
			return log, false
		}
		if log.labels = append(log.labels, label); channel != unused {
			log.channels = append(log.channels, channel)
		}
	}
	return log, len(log.channels) > 0
}

// upperASCII leaves every other byte alone, valid UTF-8 or not.
func upperASCII(text []byte) string {
	var upper strings.Builder
	upper.Grow(len(text))
	for _, c := range text {
		if 'a' <= c && c <= 'z' {
			c -= 'a' - 'A'
		}
		upper.WriteByte(c)
	}
	return upper.String()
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

func (l debugLog) parse(row *Row, line []byte) error {
	mismatch := func() error {
		return fmt.Errorf("%s is not a number for each of %s", excerpt(line), strings.Join(l.labels, ", "))
	}
	pieces := strings.SplitN(upperASCII(line), "=", len(l.labels)+1)
	if len(pieces) > 1 && trailingLabel(strings.Trim(pieces[0], betweenPairs)) != l.labels[0] {
		return mismatch()
	}
	numbers, slots := 0, row.Values
	for i, piece := range pieces[1:] {
		next := ""
		if i+1 < len(l.labels) {
			next = l.labels[i+1]
		}
		number, label := cutInteger(piece)
		value, err := strconv.ParseInt(number, 10, 32)
		endsLine := i+2 == len(pieces)
		switch {
		case err == nil && (label == next || endsLine && strings.HasPrefix(next, label)):
			if numbers++; labelChannels[l.labels[i]] != unused {
				slots[0], slots = float64(value), slots[1:]
			}
		case !endsLine || label != "" || strings.Trim(number, "+-") != "":
			return mismatch()
		}
	}
	if numbers < len(l.labels) {
		return fmt.Errorf("%w: %w", errCutShort, mismatch())
	}
	return nil
}

func (debugLog) lastDigits(line []byte) int { return len(lastValue(line)) }
