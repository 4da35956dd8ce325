package iiod

import (
	"errors"
	"fmt"
	"strconv"
	"strings"

	"emotionfs/internal/iio"
)

// request is a command line whose syntax has been checked.
type request struct {
	verb   string // in upper case; empty for a blank line
	device string
	number int // milliseconds, bytes or scans, as the verb has it

	// Of READ and WRITE.
	scope   scope
	channel string
	attr    string // empty for all of the scope's

	mask iio.Mask // of OPEN
}

// String names the request for a person.
func (r request) String() string {
	return strings.Join(strings.Fields(fmt.Sprintln("libiio", r.verb, r.device, r.channel, r.attr)), " ")
}

// scope is one of the places where a device has attributes.
type scope string

const (
	deviceScope scope = ""
	inputScope  scope = "INPUT"
	outputScope scope = "OUTPUT"
	bufferScope scope = "BUFFER"
	debugScope  scope = "DEBUG"
)

// After these the next request cannot be found, or must not be.
var (
	errPayload = fmt.Errorf("a WRITE must end in a length of at most %d bytes", maxPayload)
	// Any web page can make a browser post commands to a loopback port.
	errHTTP = errors.New("it speaks HTTP; use a libiio program")
)

// parseRequest reads one line. A WRITE has its number even if the error is
// errSyntax, because that many bytes follow all the same.
func parseRequest(line string) (request, error) {
	words := strings.Fields(line)
	if len(words) == 0 {
		return request{}, nil
	}
	r, args, last := request{verb: strings.ToUpper(words[0])}, words[1:], words[len(words)-1]
	if strings.HasPrefix(last, "HTTP/") {
		return r, errHTTP
	}
	if len(args) > 0 {
		r.device = args[0]
	}
	ok := false
	switch r.verb {
	case "PRINT", "VERSION", "EXIT":
		ok = len(args) == 0
	case "TIMEOUT":
		ok = len(args) == 1 && r.setNumber(last, 0, maxNumber)
	case "GETTRIG", "CLOSE":
		ok = len(args) == 1
	case "SETTRIG":
		ok = len(args) == 1 || len(args) == 2
	case "SET":
		ok = len(args) == 3 && strings.EqualFold(args[1], "BUFFERS_COUNT") && r.setNumber(last, 1, maxNumber)
	case "OPEN":
		ok = len(args) == 3 && r.setNumber(args[1], 1, maxScans) && r.setMask(last)
	case "READBUF":
		ok = len(args) == 2 && r.setNumber(last, 1, maxNumber)
	case "READ":
		ok = len(args) >= 1 && r.setAttr(args[1:])
	case "WRITE":
		if !r.setNumber(last, 0, maxPayload) {
			return r, errPayload
		}
		ok = len(args) >= 2 && r.setAttr(args[1:len(args)-1])
	}
	if !ok {
		return r, errSyntax
	}
	return r, nil
}

const maxNumber = 1<<31 - 1

func (r *request) setNumber(word string, low, high int) bool {
	n, err := strconv.Atoi(word)
	if err != nil || n < low || n > high {
		return false
	}
	r.number = n
	return true
}

// setMask reads one word of 32 channels, which is more than any device has.
func (r *request) setMask(word string) bool {
	mask, err := strconv.ParseUint(word, 16, 32)
	r.mask = iio.Mask(mask)
	return err == nil && len(word) == 8
}

// setAttr reads "[INPUT channel | OUTPUT channel | BUFFER | DEBUG] [attr]".
func (r *request) setAttr(words []string) bool {
	if len(words) == 0 {
		return true
	}
	switch s := scope(strings.ToUpper(words[0])); s {
	case inputScope, outputScope:
		if len(words) < 2 {
			return false
		}
		r.scope, r.channel, words = s, words[1], words[2:]
	case bufferScope, debugScope:
		r.scope, words = s, words[1:]
	}
	if len(words) == 1 {
		r.attr = words[0]
	}
	return len(words) <= 1
}
