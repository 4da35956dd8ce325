package ucf

import (
	"bytes"
	"fmt"
	"regexp"
	"slices"
	"strings"
)

const (
	maxCommand = 256  // bytes of a line before its comment
	maxKept    = 1024 // of a whole line; the rest of a comment is not looked at
	waitWord   = "WAIT"
)

// textParser reads a .ucf.
type textParser struct {
	program
	line    []byte // so far, with each run of blanks as one space
	checked int    // the length of line at the last pause
	block   comment

	pastHead     bool // a title is no longer possible
	hasDirective bool
}

// awaitsFirstStep tells whether a line starts here, with nothing to run before it.
func (t *textParser) awaitsFirstStep() bool {
	return len(t.Steps) == 0 && len(t.line) == 0 && t.block == noComment
}

func (t *textParser) push(b byte, line int) error {
	switch {
	case t.block != noComment:
		return t.block.next(b)
	case b == '\n':
		return t.endLine(line)
	case b == '*' && t.endsInLoneSlash():
		t.line, t.block = t.line[:len(t.line)-1], inBlock
		return t.endLine(line)
	case len(t.line) == maxKept:
	case b != ' ' && b != '\t' && b != 0: // C programs write their string's NUL
		t.line = append(t.line, b)
	case len(t.line) > 0 && t.line[len(t.line)-1] != ' ':
		t.line = append(t.line, ' ')
	}
	return nil
}

func (t *textParser) endsInLoneSlash() bool {
	if !bytes.HasSuffix(t.line, []byte("/")) {
		return false
	}
	_, commented := cutComment(string(t.line))
	return !commented
}

func (t *textParser) endLine(number int) error {
	line := string(t.line)
	t.line, t.checked = t.line[:0], 0
	if line == "" || fence.MatchString(line) {
		return nil
	}
	head := !t.pastHead
	if t.pastHead = true; head {
		t.addPartsIn(line)
	}
	command, _ := cutComment(line)
	words, err := split(command)
	switch {
	case err != nil:
		return err
	case len(words) == 0:
		t.hasDirective = t.hasDirective || directive.MatchString(line)
		return nil
	case len(t.Steps) == 0 && declaration.MatchString(command):
		return errHeader
	case head && isTitle(command):
		return nil
	}
	step, err := t.parseCommand(words)
	if err == nil {
		step.Line = number
		t.add(step)
	}
	return err
}

func (t *textParser) end(line int) (File, error) {
	if t.block.unfinished() {
		return File{}, errOpenComment
	}
	last := *t
	last.Parts, last.Steps = slices.Clip(t.Parts), slices.Clip(t.Steps)
	err := last.endLine(line)
	return last.File, err
}

// pause parses the most harmless completion of the unfinished line.
func (t *textParser) pause() error {
	if len(t.line) == t.checked {
		return nil
	}
	t.checked = len(t.line)
	if startOfFence.Match(t.line) {
		return nil
	}
	command, closed := cutComment(string(t.line))
	if !closed && strings.ContainsAny(command[len(command)-1:], "-/") {
		command, closed = command[:len(command)-1], true // half a comment mark
	}
	words, err := split(command)
	if err != nil || len(words) == 0 || !t.pastHead && (isTitle(command) || isTitle(string(t.line)+"x")) {
		return err
	}
	if !closed {
		words = complete(words, !strings.HasSuffix(command, " "))
	}
	_, err = t.parseCommand(words)
	return err
}

// complete makes a whole command of the first words of one. midWord tells that
// the last of them may still grow.
func complete(words []string, midWord bool) []string {
	last := &words[len(words)-1]
	if midWord && len(words) == 1 {
		for _, keyword := range slices.Concat(prefixes[Main:], []string{waitWord}) {
			if strings.HasPrefix(strings.ToUpper(keyword), strings.ToUpper(*last)) {
				*last = keyword
				break
			}
		}
	}
	if strings.EqualFold(words[0], waitWord) {
		if midWord && strings.HasSuffix(strings.ToLower(*last), "m") {
			*last += "s"
		}
		if len(words) == 1 {
			return append(words, "0")
		}
		return words
	}
	for midWord && len(words) > 1 && len(hexDigits(*last)) < 2 {
		*last += "0"
	}
	for len(words) < 3 {
		words = append(words, "00")
	}
	return words
}

func cutComment(line string) (command string, found bool) {
	command = line
	for _, mark := range []string{"--", "//", "#"} {
		command, _, _ = strings.Cut(command, mark)
	}
	return command, len(command) < len(line)
}

func split(command string) ([]string, error) {
	if len(command) > maxCommand {
		return nil, fmt.Errorf("the line is longer than %d bytes; if it is a comment, start it with --", maxCommand)
	}
	return strings.Fields(command), nil
}

var (
	// Markdown's, around a file that was copied from a page.
	fence        = regexp.MustCompile("^(```+|~~~+) ?\\w* ?$")
	startOfFence = regexp.MustCompile("^(`+|~+) ?\\w* ?$")

	prose = regexp.MustCompile(`^[^\x00-\x40\[][^\x00-\x1F]*$`)
	// A keyword; a short word and a number; or any word and two bytes.
	commandLike = regexp.MustCompile(`(?i)^((ac|ma|gy|pr|hu|wait)([^a-z]|$)|\S{1,5} \d|\S+ (0x)?[0-9a-f]{2} (0x)?[0-9a-f]{2})`)
)

// isTitle tells a bare title from a command, even a mistyped one, which must
// not be passed over in silence.
func isTitle(line string) bool { return prose.MatchString(line) && !commandLike.MatchString(line) }

func (t *textParser) parseCommand(words []string) (step Step, err error) {
	keyword, operands := words[0], words[1:]
	if strings.EqualFold(keyword, waitWord) {
		ms := strings.TrimSuffix(strings.ToLower(strings.Join(operands, " ")), "ms")
		step.Wait, err = t.parseWait(strings.TrimSpace(ms))
		return step, err
	}
	chip := slices.IndexFunc(prefixes[:], func(p string) bool { return strings.EqualFold(p, keyword) })
	if chip < 0 {
		return step, t.unlessHeader(fmt.Errorf("%.20q is not a command; start the line with Ac, Ma, Gy, Pr, Hu, WAIT or --", keyword))
	}
	if step.Chip = Chip(chip); len(operands) != 2 {
		return step, fmt.Errorf(`a write takes a register and a value, as in "%v 20 47"`, step.Chip)
	}
	if step.Reg, err = parseRegister(operands[0]); err != nil {
		return step, err
	}
	step.Value, err = parseByte(operands[1])
	return step, err
}
