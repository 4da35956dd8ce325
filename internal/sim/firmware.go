package sim

import (
	"cmp"
	"fmt"
	"slices"
	"strconv"
	"strings"
	"time"
)

// maxLine is the command buffer's size.
const maxLine = 64

// firmware is the microcontroller's memory. Its zero value is the reset state.
type firmware struct {
	line    []byte
	handler *adapter // nil until *setdb
	layout  *Layout  // of its frames
	driven  bool
	echo    bool
	hung    bool
	pins    registers // the levels of the analog pins
	delayed *delayedReply

	lastCode     string // given to *setdb
	halfSelected bool   // by a *setdb that did not take, and blocks the next
	suppliedFrom time.Duration
	nextWrite    time.Duration

	stream      streamMode
	claim       claim
	readout     readout
	framesBuilt byte
}

// A delayedReply is one that the firmware is blocked in front of.
type delayedReply struct {
	text  string
	until time.Duration
}

// receive runs the commands in input. If the firmware blocks, it returns the
// input that is left and the time at which to call it again.
func (b *Board) receive(input []byte) (rest []byte, blockedUntil time.Duration) {
	b.lock()
	defer b.unlock()
	if b.delayed != nil && b.delayed.until <= b.now {
		b.send([]byte(b.delayed.text))
		b.delayed = nil
	}
	for ; len(input) > 0 && b.delayed == nil && !b.silent && b.now >= b.deafUntil; input = input[1:] {
		b.receiveChar(input[0])
	}
	if b.delayed != nil {
		return input, b.delayed.until
	}
	return nil, 0
}

func (b *Board) receiveChar(char byte) {
	switch {
	case char == '\r' || char == '\n' && b.exampleLines:
		line := string(b.line)
		b.line = b.line[:0]
		b.runLine(line)
	case b.exampleLines && (char == '*' || len(b.line) == maxLine):
		b.line = append(b.line[:0], char)
	case char != '\n' && len(b.line) < maxLine:
		b.line = append(b.line, char)
	}
}

func (b *Board) runLine(line string) {
	if line == "" {
		return
	}
	b.record(line)
	word, isCommand := strings.CutPrefix(upperASCII(line), "*")
	if !isCommand || b.hung || !b.understands(line, word) || !b.interruptStream(word) {
		return
	}
	switch {
	case word == "BOARD" && b.identity != "":
		b.replyNames(b.identity)
	case word == "DBRESET":
		b.drive(false)
		b.handler, b.halfSelected = nil, false
	case b.handler == nil:
		b.runUnselected(word)
	case b.runGeneral(word):
	case b.driven:
		b.runDriven(word)
	}
}

// interruptStream does to a stream what a command does in this dialect, and
// reports whether the command is heard.
func (b *Board) interruptStream(word string) (heard bool) {
	switch b.options.Dialect.DuringStream {
	case Dropped:
		return b.stream == idle || strings.Contains(word, "FIFO") ||
			slices.Contains([]string{"STOP", "ZON", "ZOFF", "START", "DEBUG"}, word)
	case EndsStream:
		b.stream = idle
	}
	return true
}

// upperASCII leaves every other byte alone, valid UTF-8 or not.
func upperASCII(s string) string {
	upper := []byte(s)
	for i, char := range upper {
		if 'a' <= char && char <= 'z' {
			upper[i] -= 'a' - 'A'
		}
	}
	return string(upper)
}

func (b *Board) runUnselected(word string) {
	if code, ok := strings.CutPrefix(word, "SETDB"); ok {
		b.selectAdapter(code)
	} else if b.options.Dialect.AnswersUnselected || b.identity != "" {
		b.describeFirmware(word)
	}
}

func (b *Board) selectAdapter(code string) {
	if b.halfSelected {
		return
	}
	b.halfSelected, b.lastCode = b.selectsTwice && code != b.lastCode, code
	switch {
	case b.halfSelected:
	case code == b.spelling(b.fitted):
		b.handler = b.fitted
	case code != b.fitted.code:
		b.handler = findAdapter(code)
	}
	if b.handler != nil {
		b.layout = b.layoutFor(b.handler)
	}
}

// spelling returns the code by which the firmware knows an adapter.
func (b *Board) spelling(a *adapter) string {
	if a.code == b.fitted.code {
		return cmp.Or(upperASCII(b.options.FirmwareCode), a.code)
	}
	return a.code
}

// runGeneral serves the commands that work in 3-state too, and reports whether
// word was one of them.
func (b *Board) runGeneral(word string) bool {
	switch word {
	case "ZOFF", "ZON":
		b.drive(word == "ZOFF")
	case "ECHOON", "ECHOOFF":
		b.echo = word == "ECHOON"
	case "DEV":
		b.reply(padded(b.handler.device))
	default:
		return b.describeFirmware(word)
	}
	return true
}

func padded(name string) string { return fmt.Sprintf("%-10s\r\n\x00", name) }

// describeFirmware serves *ver and the lists, and reports whether word was one.
func (b *Board) describeFirmware(word string) bool {
	var names []string
	switch word {
	case "VER":
		names = []string{cmp.Or(b.options.Version, b.version)}
	case "LIST":
		for _, a := range adapters {
			names = append(names, "MKI"+b.spelling(a))
		}
	case "LISTDEV":
		for _, a := range adapters {
			names = append(names, a.device)
		}
	default:
		return false
	}
	b.replyNames(names...)
	return true
}

func (b *Board) replyNames(names ...string) {
	switch b.options.Dialect.Text {
	case TextBare:
		b.reply(strings.Join(names, " "))
	case TextPadded:
		for i, name := range names {
			names[i] = padded(name)
		}
		b.reply(strings.Join(names, ""))
	default:
		b.reply(strings.Join(names, "\r\n") + "\r\n")
	}
}

func (b *Board) runDriven(word string) {
	switch word {
	case "START":
		b.startStream(frames)
	case "DEBUG":
		b.startStream(textLines)
	case "STOP":
		b.stream = idle
	case "SINGLE":
		b.single()
	default:
		if b.handler.isAnalog() {
			b.drivePin(word)
		} else {
			b.runPrefixed(word)
		}
	}
}

// runPrefixed serves the commands that name a sensor by their first letter.
func (b *Board) runPrefixed(word string) {
	kind := Accel
	for k := Gyro; k <= Humidity; k++ {
		if rest, ok := strings.CutPrefix(word, prefixes[k]); ok {
			kind, word = k, rest
			break
		}
	}
	if word == "" || b.handler.sensor(kind) == nil && !b.handler.isPlain() {
		return
	}
	// The handler looks at fixed places of a zeroed buffer, however short the word.
	operands := word[1:] + "\x00\x00\x00\x00"
	switch word[0] {
	case 'R':
		b.readRegister(kind, prefixes[kind], operands[:2])
	case 'W':
		b.writeRegister(kind, operands[:2], operands[2:4])
	case 'F':
		b.runFIFOCommand(kind, word)
	}
}

// hexByte gives 0, the simulator's "undefined address", for malformed digits.
func hexByte(digits string) (value byte, ok bool) {
	n, err := strconv.ParseUint(digits, 16, 8)
	return byte(n), err == nil
}

func (b *Board) readRegister(k Kind, replyPrefix, addrDigits string) {
	addr, _ := hexByte(addrDigits)
	b.reply(fmt.Sprintf("%sR%sh%02Xh\r\n", replyPrefix, addrDigits, b.hostRead(b.chip(k), addr)))
}

func (b *Board) writeRegister(k Kind, addrDigits, valueDigits string) {
	addr, addrOK := hexByte(addrDigits)
	value, valueOK := hexByte(valueDigits)
	if addrOK && valueOK && b.admitsWrite() {
		b.busWrite(b.chip(k), addr, value)
	}
	if !b.echo {
		return
	}
	prefix := prefixes[k]
	if k == Gyro && !b.options.Dialect.PrefixedGyroEcho {
		prefix = ""
	}
	b.readRegister(k, prefix, addrDigits)
}

func (b *Board) reply(text string) {
	if b.replyDelay > 0 {
		b.delayed, b.replyDelay = &delayedReply{text, b.now + b.replyDelay}, 0
		return
	}
	b.send([]byte(text))
}
