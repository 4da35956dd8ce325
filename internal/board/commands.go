package board

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"emotionfs/internal/fault"
)

// Prefix tells the firmware which of an adapter's sensors a command is for.
type Prefix string

const (
	Accel    Prefix = ""
	Gyro     Prefix = "g"
	Magn     Prefix = "m"
	Pressure Prefix = "p"
	Humidity Prefix = "h"
)

// ReadRegister returns the value of a sensor's register.
func (c *Conn) ReadRegister(ctx context.Context, p Prefix, addr byte) (byte, error) {
	return c.register(ctx, addr, readCommand(p, addr))
}

func readCommand(p Prefix, addr byte) string { return fmt.Sprintf("*%sr%02X", p, addr) }

// WriteRegister writes a sensor's register, and returns what it reads back as.
func (c *Conn) WriteRegister(ctx context.Context, p Prefix, addr, value byte) (byte, error) {
	if c.model == V2 {
		return c.register(ctx, addr, writeCommand(p, addr, value))
	}
	if err := c.PutRegister(ctx, p, addr, value); err != nil {
		return 0, err
	}
	return c.ReadRegister(ctx, p, addr)
}

// PutRegister is WriteRegister without the reading back, where the board can do
// without. Only a V2 is known to echo a write; the others get a pause instead.
func (c *Conn) PutRegister(ctx context.Context, p Prefix, addr, value byte) error {
	if c.model == V2 {
		_, err := c.WriteRegister(ctx, p, addr, value)
		return err
	}
	if err := errors.Join(checkAddress(addr), c.catchUp(ctx)); err != nil {
		return err
	}
	if err := c.tell(writeCommand(p, addr, value)); err != nil || c.model != D {
		return err
	}
	// USB can bring two commands closer together than they were sent, so the
	// pause counts from a reply.
	err := c.barrier(ctx)
	c.notBefore = time.Now().Add(writePause)
	return err
}

// writePause is what a D's user reports that it needs between writes.
const writePause = 10 * time.Millisecond

func writeCommand(p Prefix, addr, value byte) string {
	return fmt.Sprintf("*%sw%02X%02X", p, addr, value)
}

// checkAddress refuses one that the firmware, which adds 0x80 to read, would
// wrap around into a write.
func checkAddress(addr byte) error {
	if addr >= 0x80 {
		return fault.Invalid.Errorf("register %02X is beyond the last one, 7F", addr)
	}
	return nil
}

func registerQuestion(addr byte) *question {
	return &question{answers: func(line []byte) bool {
		answered, _, ok := parseRegisterReply(line)
		return ok && answered == addr
	}}
}

func (c *Conn) register(ctx context.Context, addr byte, command string) (byte, error) {
	if err := checkAddress(addr); err != nil {
		return 0, err
	}
	lines, err := c.ask(ctx, command, registerQuestion(addr))
	if err != nil {
		return 0, err
	}
	_, value, _ := parseRegisterReply([]byte(lines[0]))
	return value, nil
}

// Query is a command that the firmware answers with text about itself.
type Query string

const (
	Device   Query = "*dev"
	Version  Query = "*ver"
	Adapters Query = "*list"
	Devices  Query = "*listdev"
)

// Queries lists those that a board is known to answer.
func (m Model) Queries() []Query {
	if m != V2 {
		return []Query{Version}
	}
	return []Query{Device, Version, Adapters, Devices}
}

// Ask returns the reply without its padding; a list has a line for each name.
func (c *Conn) Ask(ctx context.Context, query Query) (string, error) {
	list := query == Adapters || query == Devices
	lines, err := c.ask(ctx, string(query), &question{answers: isFreeText, freeText: true, list: list})
	if err != nil {
		return "", err
	}
	if !list {
		return strings.TrimSpace(lines[0]), nil
	}
	isSeparator := func(r rune) bool { return strings.ContainsRune(" \t,;", r) }
	return strings.Join(strings.FieldsFunc(strings.Join(lines, " "), isSeparator), "\n"), nil
}

// singleWait is how long *single gets before it counts as ignored.
const singleWait = 40 * time.Millisecond

// Single asks for one sample as text. The firmware ignores that unless a sample
// is ready at that instant, and then the line is empty.
func (c *Conn) Single(ctx context.Context) (line string, err error) {
	if err := c.catchUp(ctx); err != nil {
		return "", err
	}
	lines, err := c.exchange(ctx, "*single", &question{answers: isSampleLine}, singleWait)
	if len(lines) == 0 {
		return "", err
	}
	return lines[0], nil
}

// Pin is a control pin of an analog adapter.
type Pin string

const (
	PowerDown Pin = "PD"
	SelfTest  Pin = "ST"
	HighPass  Pin = "HP"
	FullScale Pin = "FS"
)

// SetPin drives a pin. The firmware has no way to read one back.
func (c *Conn) SetPin(ctx context.Context, pin Pin, high bool) error {
	level := "OFF"
	if high {
		level = "ON"
	}
	if err := c.tell("*" + string(pin) + level); err != nil {
		return err
	}
	return c.barrier(ctx)
}
