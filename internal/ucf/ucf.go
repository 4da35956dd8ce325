// Package ucf reads and writes ST's register configuration files: the .ucf
// text of Unico, and the JSON that replaced it. It knows nothing of boards.
//
// A file is a program, not a table. It switches register banks and streams
// bytes through one address, so its Steps must run in order, none merged or
// left out, and need not read back.
//
// Both parsers are pushed a byte at a time, and object as soon as they meet what
// no continuation could mend. That is for the Collector's sake: a shell reports
// a failed write, but not a failed close.
package ucf

import (
	"bytes"
	"fmt"
	"strings"
	"time"
	"unicode"
)

// Limits of a file.
const (
	MaxSize      = 16 << 20
	maxWait      = 10 * time.Second
	MaxTotalWait = 60 * time.Second
	maxRegister  = 0x7F // on the bus, the top bit means "read"
)

// Chip says which of an adapter's chips a write is for.
type Chip int

// ST's files use Main and Magn; the others are this package's extension.
const (
	Main Chip = iota + 1
	Magn
	Gyro
	Pressure
	Humidity
)

var prefixes = [...]string{Main: "Ac", Magn: "Ma", Gyro: "Gy", Pressure: "Pr", Humidity: "Hu"}

// String gives the word that starts the chip's lines, such as "Ac".
func (c Chip) String() string {
	if c < Main || c > Humidity {
		return fmt.Sprintf("Chip(%d)", int(c))
	}
	return prefixes[c]
}

// Step is a write of Value to Reg of Chip or, without a Chip, a pause.
type Step struct {
	Chip       Chip
	Reg, Value byte
	Wait       time.Duration
	Line       int    // where the file has it, counted from 1
	Comment    string // for Format to write above it; Parse keeps none
}

// IsWait tells a pause from a write.
func (s Step) IsWait() bool { return s.Chip == 0 }

// String gives the step as a .ucf line. A wait is rounded up to milliseconds.
func (s Step) String() string {
	if s.IsWait() {
		return fmt.Sprintf("WAIT %d", (s.Wait + time.Millisecond - 1).Milliseconds())
	}
	return fmt.Sprintf("%v %02X %02X", s.Chip, s.Reg, s.Value)
}

// File is a configuration that has passed every check.
type File struct {
	Parts []string // those that its title or JSON names, in upper case
	Steps []Step   // at least one
}

// Parse reads a file of either form. Its errors are fault.Invalid.
func Parse(data []byte) (File, error) {
	var c Collector
	if _, err := c.Write(data); err != nil {
		return File{}, err
	}
	return c.File()
}

// Format returns steps as a .ucf, with title as its opening comment.
func Format(title string, steps []Step) []byte {
	var out bytes.Buffer
	fmt.Fprintln(&out, "--", oneLine(title))
	for _, s := range steps {
		// On a line of its own, for programs that know a command only by its whole line.
		if comment := oneLine(s.Comment); comment != "" {
			fmt.Fprintln(&out, "--", comment)
		}
		fmt.Fprintln(&out, s)
	}
	return out.Bytes()
}

// oneLine keeps text from ending its comment and going on as a command.
func oneLine(text string) string {
	return strings.Join(strings.FieldsFunc(text, func(r rune) bool { return unicode.IsSpace(r) || unicode.IsControl(r) }), " ")
}
