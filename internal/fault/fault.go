// Package fault names the kinds of failure that callers tell apart.
//
// Every layer wraps its errors in a sentence that gives the cause, and marks
// the few that a script can act on with a Kind. The edges (the FUSE tree and
// the libiio server) turn the Kind into an errno; an unmarked error is EIO.
package fault

import "fmt"

// Kind is a class of failure. Test for one with errors.Is.
type Kind string

const (
	Invalid Kind = "invalid value"
	Timeout Kind = "the board is silent"
	Gone    Kind = "no board"
	Busy    Kind = "not possible in this state"
)

func (k Kind) Error() string { return string(k) }

// Errorf is fmt.Errorf for an error of kind k. The kind adds no text.
func (k Kind) Errorf(format string, args ...any) error {
	return marked{fmt.Errorf(format, args...), k}
}

type marked struct {
	error
	kind Kind
}

func (m marked) Unwrap() []error { return []error{m.error, m.kind} }
