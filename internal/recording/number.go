package recording

import (
	"math"
	"strconv"
	"strings"
	"time"
)

// exactDigits is how many decimal digits a float64 always holds exactly.
const exactDigits = 15

var powersOfTen = [exactDigits + 1]float64{1, 1e1, 1e2, 1e3, 1e4, 1e5, 1e6, 1e7, 1e8, 1e9, 1e10, 1e11, 1e12, 1e13, 1e14, 1e15}

// scanDecimal reads a short number such as -9.806650 from the start of text, and
// returns its length, or 0. Both sides of the division are exact, so the result
// is the one that strconv takes several times as long to give.
func scanDecimal(text []byte) (value float64, n int) {
	negative := len(text) > 0 && text[0] == '-'
	if negative {
		n++
	}
	var whole int64
	digits, decimals := -n, 0
	for ; n < len(text) && isDigit(text[n]); n++ {
		whole = whole*10 + int64(text[n]-'0')
	}
	if digits += n; n < len(text) && text[n] == '.' {
		point := n
		for n++; n < len(text) && isDigit(text[n]); n++ {
			whole = whole*10 + int64(text[n]-'0')
		}
		decimals = n - point - 1
	}
	if digits += decimals; digits == 0 || digits > exactDigits {
		return 0, 0
	}
	if value = float64(whole) / powersOfTen[decimals]; negative {
		value = -value
	}
	return value, n
}

// scanTicks reads a whole number of ticks from the start of text, and returns
// it in nanoseconds with its length, or 0.
func scanTicks(text []byte, tick time.Duration) (ns int64, n int) {
	const maxDigits = 19 // which cannot overflow a uint64
	var count uint64
	for ; n < len(text) && isDigit(text[n]); n++ {
		count = count*10 + uint64(text[n]-'0')
	}
	if n > maxDigits || count >= maxTime || tick > 1 && count >= maxTime/uint64(tick) {
		return 0, 0
	}
	return int64(count) * int64(tick), n
}

// maxTime keeps the difference of any two times within an int64. As Unix time
// it is in the year 2116.
const maxTime = 1 << 62

var numberSpellings = strings.NewReplacer(",", ".", "−", "-")

// parseDecimal reads a finite number with a decimal point or comma.
func parseDecimal(cell []byte) (float64, bool) {
	if value, n := scanDecimal(cell); n == len(cell) {
		return value, n > 0
	}
	text := numberSpellings.Replace(string(cell))
	value, err := strconv.ParseFloat(text, 64)
	return value, err == nil && !math.IsNaN(value) && !math.IsInf(value, 0) && !strings.ContainsAny(text, "xX_")
}

// parseTime reads a number of ticks, or a date as pandas writes one.
func parseTime(cell []byte, tick time.Duration) (ns int64, ok bool) {
	if ns, n := scanTicks(cell, tick); n > 0 && n == len(cell) {
		return ns, true
	}
	if count, ok := parseDecimal(cell); ok {
		ns := math.Round(count * float64(tick))
		return int64(ns), math.Abs(ns) < maxTime
	}
	text := strings.Replace(string(cell), " ", "T", 1)
	for _, layout := range []string{"2006-01-02T15:04:05", time.RFC3339} {
		if date, err := time.Parse(layout, text); err == nil {
			return date.UnixNano(), date.Sub(time.Unix(0, 0)) < maxTime && date.Unix() >= 0
		}
	}
	return 0, false
}
