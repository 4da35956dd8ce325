package ucf

import (
	"fmt"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"
)

// program is the File that a parser is building, and the rules that hold
// whichever form it came in.
type program struct {
	File
	waited time.Duration
}

func (p *program) add(s Step) {
	p.Steps = append(p.Steps, s)
	p.waited += s.Wait
}

// maxParts is more than any family of interchangeable parts has.
const maxParts = 64

func (p *program) addPart(name string) {
	if len(p.Parts) < maxParts && !slices.Contains(p.Parts, name) {
		p.Parts = append(p.Parts, name)
	}
}

var (
	word = regexp.MustCompile(`[0-9A-Z]+`)
	part = regexp.MustCompile(`^(AIS|ASM|H3LIS|HTS|IIS|ILPS|ISM|LIS|LPR|LPS|LPY|LSM|LY|ST1VAFE|[AIL][23]GD?)\d`)
)

// addPartsIn picks the words of ST's naming scheme out of free text.
func (p *program) addPartsIn(title string) {
	for _, w := range word.FindAllString(strings.ToUpper(title), -1) {
		if part.MatchString(w) {
			p.addPart(w)
		}
	}
}

// parseWait reads the milliseconds of a wait that would be added next.
func (p *program) parseWait(text string) (time.Duration, error) {
	ms, err := strconv.ParseUint(text, 10, 32)
	wait := time.Duration(ms) * time.Millisecond
	if err != nil || wait > maxWait {
		return 0, fmt.Errorf("%.20q is not a wait; give whole milliseconds from 0 to %d", text, maxWait.Milliseconds())
	}
	if p.waited+wait > MaxTotalWait {
		return 0, fmt.Errorf("the waits add up to more than %.0f s; shorten them or split the file", MaxTotalWait.Seconds())
	}
	return wait, nil
}

func hexDigits(text string) string { return strings.TrimPrefix(strings.ToLower(text), "0x") }

// parseByte insists on both digits: a lone one is what a cut file ends in.
func parseByte(text string) (byte, error) {
	digits := hexDigits(text)
	n, err := strconv.ParseUint(digits, 16, 8)
	if err != nil || len(digits) != 2 {
		return 0, fmt.Errorf("%.20q is not a byte; give two hex digits, such as 0F", text)
	}
	return byte(n), nil
}

func parseRegister(text string) (byte, error) {
	reg, err := parseByte(text)
	if err == nil && reg > maxRegister {
		return 0, fmt.Errorf("there is no register %02X; addresses end at %02X", reg, maxRegister)
	}
	return reg, err
}
