package iio

import (
	"context"
	"fmt"
	"math"
	"strconv"
	"strings"

	"emotionfs/internal/fault"
)

// Trim drops what shells and C programs leave around a value: white space and
// a closing NUL.
func Trim(text string) string {
	return strings.TrimSpace(strings.TrimSuffix(text, "\x00"))
}

// Decimal is a number in billionths, the finest step of the kernel's
// attributes. Unlike floats, two of them compare exactly.
type Decimal int64

const billion = 1_000_000_000

// NewDecimal rounds f to nine decimals.
func NewDecimal(f float64) Decimal { return Decimal(math.Round(f * billion)) }

// ParseDecimal reads a sign, digits and at most one point. Like the kernel it
// cuts surplus decimals and takes no exponent.
func ParseDecimal(text string) (Decimal, error) {
	text = Trim(text)
	unsigned, negative := strings.CutPrefix(text, "-")
	if !negative {
		unsigned = strings.TrimPrefix(text, "+")
	}
	whole, fraction, _ := strings.Cut(unsigned, ".")
	digits := whole + fraction
	n, err := strconv.ParseInt(whole+(fraction + "000000000")[:9], 10, 64)
	if digits == "" || strings.Trim(digits, "0123456789") != "" || err != nil {
		return 0, fault.Invalid.Errorf("%.40q is not a decimal number", text)
	}
	if negative {
		n = -n
	}
	return Decimal(n), nil
}

// String prints an integer, or six decimals, or nine: the fewest that are exact.
func (d Decimal) String() string {
	text := d.Nano()
	if d%billion == 0 {
		return text[:len(text)-len(".000000000")]
	}
	return strings.TrimSuffix(text, "000")
}

// Nano prints all nine decimals, as the kernel does for a scale.
func (d Decimal) Nano() string {
	sign := ""
	if d < 0 {
		sign, d = "-", -d
	}
	return fmt.Sprintf("%s%d.%09d", sign, d/billion, d%billion)
}

// ParseCount reads a whole number from low to high.
func ParseCount(text string, low, high int) (int, error) {
	n, err := strconv.Atoi(Trim(text))
	if err != nil || n < low || n > high {
		return 0, fault.Invalid.Errorf("%.40q is not a whole number from %d to %d", Trim(text), low, high)
	}
	return n, nil
}

// ParseHexByte reads one or two hex digits, with or without 0x.
func ParseHexByte(text string) (byte, error) {
	digits := strings.TrimPrefix(strings.ToLower(Trim(text)), "0x")
	n, err := strconv.ParseUint(digits, 16, 8)
	if err != nil || len(digits) > 2 {
		return 0, fault.Invalid.Errorf("%.40q is not a hex byte such as 47 or 0xC7", Trim(text))
	}
	return byte(n), nil
}

// Count returns an attribute for a whole number from low to high. A nil set
// makes it read-only.
func Count(name string, low, high int, get func(context.Context) (int, error), set func(context.Context, int) error) Attr {
	a := Attr{Name: name, Read: func(ctx context.Context) (string, error) {
		n, err := get(ctx)
		if err != nil {
			return "", err
		}
		return strconv.Itoa(n), nil
	}}
	if set != nil {
		a.Write = func(ctx context.Context, text string) error {
			n, err := ParseCount(text, low, high)
			if err != nil {
				return err
			}
			return set(ctx, n)
		}
	}
	return a
}

// Switch returns an attribute that is 0 or 1.
func Switch(name string, get func(context.Context) (bool, error), set func(context.Context, bool) error) Attr {
	return Count(name, 0, 1,
		func(ctx context.Context) (int, error) {
			on, err := get(ctx)
			if on {
				return 1, err
			}
			return 0, err
		},
		func(ctx context.Context, n int) error { return set(ctx, n == 1) })
}
