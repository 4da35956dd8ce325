package board

import (
	"bytes"
	"encoding/hex"
)

// parseRegisterReply reads the RAAhDDh that ends a line. What precedes it is a
// sensor's prefix, which the manual gives inconsistently, or noise.
func parseRegisterReply(line []byte) (addr, value byte, ok bool) {
	if len(line) < len("RAAhDDh") {
		return 0, 0, false
	}
	reply := line[len(line)-len("RAAhDDh"):]
	if reply[0] != 'R' || reply[3] != 'h' || reply[6] != 'h' {
		return 0, 0, false
	}
	var decoded [2]byte
	_, err := hex.Decode(decoded[:], []byte{reply[1], reply[2], reply[4], reply[5]})
	return decoded[0], decoded[1], err == nil
}

func isSampleLine(line []byte) bool { return bytes.IndexByte(line, '=') > 0 }

// Pair is one value of a *debug or *single line, such as aX=+1069.
type Pair struct {
	Label []byte // part of the line
	Value int32
}

// AppendPairs reads a line of label=number pairs with any padding. It is all
// or nothing: ok is false if the line holds anything else.
func AppendPairs(pairs []Pair, line []byte) (_ []Pair, ok bool) {
	const padding, separators, maxDigits = " \t", " \t,;", 9
	before := len(pairs)
	for line = bytes.TrimLeft(line, separators); len(line) > 0; line = bytes.TrimLeft(line, separators) {
		label, rest, found := bytes.Cut(line, []byte("="))
		label = bytes.TrimRight(label, padding)
		if !found || len(label) == 0 || bytes.ContainsFunc(label, isNoLabelRune) {
			return pairs[:before], false
		}
		rest = bytes.TrimLeft(rest, padding)
		sign := int32(1)
		if len(rest) > 0 && (rest[0] == '-' || rest[0] == '+') {
			if rest[0] == '-' {
				sign = -1
			}
			rest = bytes.TrimLeft(rest[1:], padding)
		}
		line = bytes.TrimLeft(rest, "0123456789")
		digits := rest[:len(rest)-len(line)]
		if len(digits) == 0 || len(digits) > maxDigits {
			return pairs[:before], false
		}
		var value int32
		for _, digit := range digits {
			value = value*10 + int32(digit-'0')
		}
		pairs = append(pairs, Pair{label, sign * value})
	}
	return pairs, len(pairs) > before
}

func isNoLabelRune(r rune) bool {
	return !('a' <= r && r <= 'z' || 'A' <= r && r <= 'Z' || '0' <= r && r <= '9' || r == '_')
}
