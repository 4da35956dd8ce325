package recording

import (
	"bytes"
	"fmt"
	"slices"
	"time"
)

// maxColumns keeps a line of nothing but separators from costing much memory.
const maxColumns = 256

// A dialect is how a line falls into cells.
type dialect struct {
	separator byte
	// quoting lets quotes protect a separator. It is off for a spreadsheet that
	// took each line for one cell, and saved that in quotes.
	quoting bool
}

var dialects = []dialect{{'\t', true}, {';', true}, {',', true}, {'\t', false}, {';', false}, {',', false}}

// split appends a line's cells, without padding or quotes.
func (d dialect) split(cells [][]byte, line []byte) [][]byte {
	for len(cells) < maxColumns-1 {
		from := 0
		if quoted := bytes.TrimLeft(line, " "); d.quoting && len(quoted) > 0 && quoted[0] == '"' {
			from = len(line) - len(quoted) + closingQuote(quoted)
		}
		end := bytes.IndexByte(line[from:], d.separator)
		if end < 0 {
			break
		}
		cells, line = append(cells, trimCell(line[:from+end])), line[from+end+1:]
	}
	return append(cells, trimCell(line))
}

// closingQuote is 0 if the opening one stands alone.
func closingQuote(quoted []byte) int {
	for i := 1; i < len(quoted); i++ {
		if quoted[i] != '"' {
			continue
		} else if i+1 == len(quoted) || quoted[i+1] != '"' {
			return i
		}
		i++ // a doubled quote stands for one
	}
	return 0
}

func trimCell(cell []byte) []byte { return bytes.Trim(cell, blank+`"`) }

// filled is the number of cells up to the last that is not empty.
func filled(cells [][]byte) int {
	n := len(cells)
	for n > 0 && len(cells[n-1]) == 0 {
		n--
	}
	return n
}

// detectTable reads a line as a header, in the dialect that makes most sense of it.
func detectTable(text string) *table {
	var best *table
	bestScore := -1
	for _, d := range dialects {
		if d.separator != '\t' && !bytes.Contains([]byte(text), []byte{d.separator}) {
			continue
		}
		t, score := &table{dialect: d}, 0
		titles := d.split(nil, []byte(text))
		for _, title := range titles[:filled(titles)] {
			c := parseColumn(string(title))
			if t.columns = append(t.columns, c); c.role > index || c.Quantity != nil {
				score++
			}
		}
		if score > bestScore {
			best, bestScore = t, score
		}
	}
	return best
}

func (t *table) has(r role) bool {
	return slices.ContainsFunc(t.columns, func(c column) bool { return c.role == r })
}

// lack says what keeps a line that names channels from being a header.
func (t *table) lack() error {
	for _, c := range t.columns {
		switch {
		case c.role == counts:
			return fmt.Errorf("the columns, such as %s, are counts only, and the file lacks their scale; log the values in a unit such as %s too", excerpt(c.title), c.Quantity.studioUnit)
		case c.Quantity != nil && len(t.columns) > 1:
			return fmt.Errorf("the column %s lacks a known unit, such as [%s]", excerpt(c.title), c.Quantity.studioUnit)
		}
	}
	return nil
}

// arrange chooses the columns to use, and describes them.
func (t *table) arrange(h *Header, firstRow []byte, options Options) {
	first := t.split(nil, firstRow)
	for i := range t.columns {
		c := &t.columns[i]
		switch {
		case c.role == values && !t.outranked(*c):
			c.slot, h.Channels = len(h.Channels), append(h.Channels, c.Channel)
			continue
		case c.role == newData:
			continue
		case c.role == times && !t.timed && (c.tick != 0 || i < len(first) && speaksForItself(first[i])):
			if t.timed = true; !options.IgnoreTimes {
				h.Timed, h.HostTimes = true, c.tick > time.Nanosecond
				c.tick = max(c.tick, time.Nanosecond)
				continue
			}
		case c.role == counts && t.outranked(*c):
		case c.role != index:
			h.Skipped = append(h.Skipped, c.title)
		}
		c.role = unknown
	}
}

// outranked tells whether another column has the same channel in a better form:
// with a unit, or from the more sensitive of a part's two accelerometers.
func (t *table) outranked(c column) bool {
	return slices.ContainsFunc(t.columns, func(other column) bool {
		return other.role == values && other.Channel == c.Channel && (c.role == counts || c.highG && !other.highG)
	})
}

// speaksForItself tells whether a time needs no unit: it is a date, or as large
// as only Unix time in nanoseconds is.
func speaksForItself(cell []byte) bool {
	ns, ok := parseTime(cell, time.Nanosecond)
	return ok && ns > 1e17
}
