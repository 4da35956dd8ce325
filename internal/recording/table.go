package recording

import (
	"bytes"
	"fmt"
	"math"
	"strconv"
	"strings"
)

// A table is the format that a header line announces.
type table struct {
	dialect
	columns []column
	timed   bool // only then does an empty cell have a meaning
	cells   [][]byte
}

func (t *table) parse(row *Row, line []byte) error {
	if t.parsePlain(row, line) {
		return nil
	}
	return t.parseAny(row, line)
}

// parsePlain is the fast path, for lines of bare decimals as programs write
// them. It leaves any other to parseAny.
func (t *table) parsePlain(row *Row, line []byte) bool {
	for i := range t.columns {
		c, n := &t.columns[i], 0
		switch c.role {
		case values:
			if row.Values[c.slot], n = scanDecimal(line); n > 0 {
				row.Values[c.slot] *= c.factor
			} else if row.Values[c.slot] = math.NaN(); !t.timed {
				return false
			}
		case times:
			if row.Time, n = scanTicks(line, c.tick); n == 0 {
				return false
			}
		case unknown:
			for ; n < len(line) && line[n] != t.separator; n++ {
				if line[n] <= ' ' || line[n] == '"' || line[n] >= 0x80 {
					return false
				}
			}
		default:
			return false
		}
		if n == len(line) {
			return i == len(t.columns)-1
		} else if line[n] != t.separator {
			return false
		}
		line = line[n+1:]
	}
	return false
}

func (t *table) parseAny(row *Row, line []byte) error {
	t.cells = t.split(t.cells[:0], line)
	used, width := filled(t.cells), len(t.columns)
	if used > width {
		return fmt.Errorf("%d values under a header of %d columns", used, width)
	}
	fresh := uint64(math.MaxUint64)
	for i, cell := range t.cells[:min(width, len(t.cells))] {
		if i >= used && !t.timed {
			break
		}
		if want := t.parseCell(row, &fresh, &t.columns[i], cell); want != "" {
			if i >= used-1 && t.parseCell(row, &fresh, &t.columns[i], append(bytes.Clone(cell), '0')) == "" {
				return fmt.Errorf("%w at %s", errCutShort, excerpt(cell))
			}
			return fmt.Errorf("%s in column %d is not %s", excerpt(cell), i+1, want)
		}
	}
	for i := range t.columns {
		if c := &t.columns[i]; c.role == values && fresh&c.newDataBit() == 0 {
			row.Values[c.slot] = math.NaN()
		}
	}
	if len(t.cells) < width || !t.timed && t.lacksValue(used) {
		return fmt.Errorf("%w: %d values under a header of %d columns", errCutShort, used, width)
	}
	return nil
}

func (t *table) lacksValue(used int) bool {
	return (&table{columns: t.columns[used:]}).has(values)
}

// parseCell returns what a bad cell should have been.
func (t *table) parseCell(row *Row, fresh *uint64, c *column, cell []byte) (want string) {
	switch c.role {
	case values:
		value, ok := parseDecimal(cell)
		if !ok {
			// buffer.csv has nan where the scale is unknown, and numpy for no value.
			if value = math.NaN(); !t.timed || len(cell) > 0 && !bytes.EqualFold(cell, []byte("nan")) {
				return "a number"
			}
		}
		if row.Values[c.slot] = value * c.factor; math.IsInf(row.Values[c.slot], 0) {
			return "a number"
		}
	case times:
		var ok bool
		if row.Time, ok = parseTime(cell, c.tick); !ok {
			return "a time"
		}
	case newData:
		var err error
		if *fresh, err = strconv.ParseUint(strings.TrimPrefix(strings.ToLower(string(cell)), "0x"), 16, 64); err != nil {
			return "a mask such as 0x18"
		}
	}
	return ""
}

// lastDigits counts the decimals. It is negative for an empty cell.
func (t *table) lastDigits(line []byte) int {
	start := len(line)
	for start > 0 && isDigit(line[start-1]) {
		start--
	}
	if start > 1 && line[start-1] == '.' && isDigit(line[start-2]) {
		return len(line) - start
	}
	value := lastValue(line)
	if len(value) == 0 {
		return -1
	}
	_, decimals, _ := bytes.Cut(value, []byte("."))
	return len(decimals)
}
