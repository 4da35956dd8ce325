package ucf

import (
	"encoding/json"
	"fmt"
	"strings"
)

// jsonScanner is JSON's grammar, with comments, as a machine that is pushed bytes.
// The decoder of encoding/json pulls them, so it cannot be left waiting for the next piece.
type jsonScanner struct {
	visitor jsonVisitor
	nest    []container
	allowed string // the tokens that may come next, each by its first byte
	token   []byte // an unfinished string or literal
	escape  int    // where in token an unfinished escape starts, or 0
	comment comment
}

// jsonVisitor hears of values by their path, such as ".sensors[].name".
type jsonVisitor interface {
	// enter starts a value: an object, an array, or a scalar with its text.
	enter(path string, kind jsonKind, text string, line int) error
	// leave ends an object or an array.
	leave(path string) error
}

type jsonKind string

const (
	object  jsonKind = "an object"
	array   jsonKind = "a list"
	quoted  jsonKind = "a string"
	literal jsonKind = "a number"
)

type container struct {
	path    string
	member  string // the path of the value that is due; empty while a key is
	closing string
}

const (
	valueStart = `{["-0123456789tfn`
	maxDepth   = 32
	maxLiteral = 64
)

// pathSafe keeps a key from passing for a path of several.
var pathSafe = strings.NewReplacer(".", "_", "[", "_")

func (s *jsonScanner) push(b byte, line int) error {
	switch {
	case s.comment != noComment:
		return s.comment.next(b)
	case len(s.token) == 0:
	case s.token[0] == '"':
		return s.pushQuoted(b, line)
	case !isSpace(b) && !strings.ContainsRune(",]}/#", rune(b)):
		return s.pushLiteral(b)
	default:
		if err := s.endToken(line); err != nil {
			return err
		}
	}
	switch {
	case isSpace(b) || b == 0 && s.done():
		return nil
	case b == '/':
		s.comment = afterSlash
		return nil
	case b == '#' || s.done() && strings.IndexByte("-`~", b) >= 0: // a .ucf's comment, or the closing fence
		s.comment = inLine
		return nil
	case (b == '.' || b == '0') && len(s.nest) == 1 && s.allowed == `"}`: // an initialiser
		return errHeader
	case strings.IndexByte(s.allowed, b) < 0:
		return fmt.Errorf("%q is out of place in the JSON; check the commas, quotes and brackets before it", []byte{b})
	}
	switch b {
	case '{', '[':
		return s.open(b, line)
	case '}', ']':
		closed := s.top().path
		s.nest = s.nest[:len(s.nest)-1]
		s.endValue()
		return s.visitor.leave(closed)
	case ',', ':':
		if s.allowed = valueStart; s.top().member == "" {
			s.allowed = `"`
		}
	default:
		s.token = append(s.token, b)
	}
	return nil
}

func (s *jsonScanner) done() bool { return s.allowed == "" }

func (s *jsonScanner) top() *container { return &s.nest[len(s.nest)-1] }

func (s *jsonScanner) open(bracket byte, line int) error {
	if len(s.nest) == maxDepth {
		return fmt.Errorf("the JSON is nested more than %d deep; give a register configuration", maxDepth)
	}
	path := ""
	if len(s.nest) > 0 {
		path = s.top().member
	}
	if bracket == '{' {
		s.nest, s.allowed = append(s.nest, container{path, "", "}"}), `"}`
		return s.visitor.enter(path, object, "", line)
	}
	s.nest, s.allowed = append(s.nest, container{path, path + "[]", "]"}), valueStart+"]"
	return s.visitor.enter(path, array, "", line)
}

func (s *jsonScanner) endValue() {
	if s.allowed = ""; len(s.nest) == 0 {
		return
	}
	if s.allowed = "," + s.top().closing; s.top().closing == "}" {
		s.top().member = ""
	}
}

func (s *jsonScanner) pushQuoted(b byte, line int) error {
	s.token = append(s.token, b)
	switch {
	case b < ' ':
		return fmt.Errorf("the string %.20q is broken off; close it with a quote", s.token[1:])
	case s.escape > 0:
		escape := string(s.token[s.escape:])
		if !json.Valid([]byte(`"` + escape + `0000"`)) {
			return fmt.Errorf(`%q is not a JSON escape; write a backslash as \\`, escape)
		}
		if escape[1] != 'u' || len(escape) == len(`\u0000`) {
			s.escape = 0
		}
	case b == '\\':
		s.escape = len(s.token) - 1
	case b == '"':
		return s.endToken(line)
	}
	return nil
}

func (s *jsonScanner) pushLiteral(b byte) error {
	s.token = append(s.token, b)
	text := string(s.token)
	named := strings.HasPrefix("true", text) || strings.HasPrefix("false", text) || strings.HasPrefix("null", text)
	if named || len(text) <= maxLiteral && (json.Valid(s.token) || json.Valid([]byte(text+"0"))) {
		return nil
	}
	return s.badLiteral()
}

func (s *jsonScanner) badLiteral() error {
	return fmt.Errorf("%.20q is not a JSON value; put it in quotes", s.token)
}

func (s *jsonScanner) endToken(line int) error {
	kind, text := literal, string(s.token)
	if !json.Valid(s.token) {
		return s.badLiteral()
	}
	if s.token[0] == '"' {
		kind = quoted
		if err := json.Unmarshal(s.token, &text); err != nil {
			return err
		}
	}
	s.token = s.token[:0]
	path := s.top().member
	if path == "" {
		key := pathSafe.Replace(fmt.Sprintf("%.32s", text))
		s.top().member, s.allowed = s.top().path+"."+strings.ToLower(key), ":"
		return nil
	}
	s.endValue()
	return s.visitor.enter(path, kind, text, line)
}
