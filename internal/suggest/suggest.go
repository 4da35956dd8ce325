// Package suggest guesses what a mistyped name was meant to be.
package suggest

import (
	"slices"
	"strings"
)

const (
	maxSlips = 2
	maxNamed = 4 // a longer list is no guess
)

// Question returns "did you mean A or B? Otherwise ", to go before the general
// advice of an error, or "" if no name is near what was typed.
func Question(typed string, names []string) string {
	near := nearest(strings.ToUpper(typed), names)
	if len(near) == 0 || len(near) > maxNamed {
		return ""
	}
	list := near[len(near)-1]
	if len(near) > 1 {
		list = strings.Join(near[:len(near)-1], ", ") + " or " + list
	}
	return "did you mean " + list + "? Otherwise "
}

// nearest returns the names that are the fewest slips from typed.
func nearest(typed string, names []string) []string {
	// In a short word two slips would make nearly any other.
	for allowed := range min(maxSlips, len(typed)/3) + 1 {
		near := slices.DeleteFunc(slices.Clone(names), func(name string) bool { return !within(allowed, typed, strings.ToUpper(name)) })
		if len(near) > 0 {
			slices.Sort(near)
			return slices.Compact(near)
		}
	}
	return nil
}

// within tells whether that many slips can make b of a. A slip is a letter
// wrong, added or left out, or two neighbours swapped.
func within(slips int, a, b string) bool {
	for a != "" && b != "" && a[0] == b[0] {
		a, b = a[1:], b[1:]
	}
	if slips == 0 || a == "" || b == "" {
		return len(a)+len(b) <= slips
	}
	slips--
	swapped := len(a) > 1 && len(b) > 1 && a[0] == b[1] && a[1] == b[0]
	return within(slips, a[1:], b[1:]) || within(slips, a[1:], b) || within(slips, a, b[1:]) || swapped && within(slips, a[2:], b[2:])
}
