package recording

import (
	"regexp"
	"slices"
	"strings"
	"time"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
)

// A role is what a table's column is good for.
type role int

const (
	unknown role = iota // skipped, and said so
	index               // the nameless first column of pandas; skipped quietly
	counts              // a channel without its scale
	values
	times
	newData // MEMS Studio's mask of the sensors that a row has news of
)

// A column is what a header says about the cells under it.
type column struct {
	title string
	role  role

	Channel
	factor float64 // to IIO's unit
	highG  bool
	slot   int // in a Row's values

	tick time.Duration // the unit of times; 0 if the title has none
}

var (
	withUnit  = regexp.MustCompile(`^(.*?)\s*[\[(]\s*(.*?)\s*[\])]$`)
	spellings = strings.NewReplacer("µ", "u", "μ", "u", " ", "_")
	ticks     = map[string]time.Duration{"ns": time.Nanosecond, "us": time.Microsecond, "ms": time.Millisecond, "s": time.Second}
)

func parseColumn(title string) column {
	if !utf8.ValidString(title) { // for the µ and ° of an old spreadsheet
		title, _ = charmap.Windows1252.NewDecoder().String(title)
	}
	c := column{title: title}
	name, unit := strings.ToLower(strings.TrimLeft(title, "# ")), "" // numpy makes a comment of its header
	if match := withUnit.FindStringSubmatch(name); match != nil {
		name, unit = match[1], match[2]
	}
	name, unit = spellings.Replace(name), spellings.Replace(unit)

	stem, suffix := name, ""
	if i := strings.LastIndexByte(name, '_'); i >= 0 {
		stem, suffix = name[:i], name[i+1:]
	}
	isTime := func(name string) bool { return name == "time" || name == "timestamp" }
	switch {
	case title == "":
		c.role = index
	case name == "new_data":
		c.role = newData
	case isTime(name) && unit == "", (isTime(name) || name == "t") && ticks[unit] != 0:
		c.role, c.tick = times, ticks[unit]
	case isTime(stem) && unit == "" && ticks[suffix] != 0:
		c.role, c.tick = times, ticks[suffix]
	case len(suffix) == 1 && strings.Contains("xyz", suffix):
		c.Axis = strings.Index("xyz", suffix)
		c.identify(stem, unit, true)
	default:
		c.identify(name, unit, false)
	}
	return c
}

// identify takes a name without a unit only if it is IIO's, which implies one.
func (c *column) identify(name, unit string, hasAxis bool) {
	for _, q := range quantities {
		if q.HasAxes != hasAxis || name != q.Name && !slices.Contains(q.aliases, name) {
			continue
		}
		c.Quantity, c.highG = q, name == highG
		switch {
		case unit == "" && name == q.Name:
			c.role, c.factor = values, 1
		case unit == "lsb":
			c.role = counts
		case q.units[unit] != 0:
			c.role, c.factor = values, q.units[unit]
		}
	}
}

func (c column) newDataBit() uint64 {
	if c.highG {
		return highGBit
	}
	return c.Quantity.studioBit
}
