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
	return c.register(ctx, addr, fmt.Sprintf("*%sr%02X", p, addr))
}

// WriteRegister writes a sensor's register, and returns what it reads back as.
func (c *Conn) WriteRegister(ctx context.Context, p Prefix, addr, value byte) (byte, error) {
	return c.register(ctx, addr, fmt.Sprintf("*%sw%02X%02X", p, addr, value))
}

func (c *Conn) register(ctx context.Context, addr byte, command string) (byte, error) {
	// The firmware adds 0x80 to read, which would wrap around into a write.
	if addr >= 0x80 {
		return 0, fault.Invalid.Errorf("register %02X is beyond the last one, 7F", addr)
	}
	lines, err := c.ask(ctx, command, &question{answers: func(line []byte) bool {
		answered, _, ok := parseRegisterReply(line)
		return ok && answered == addr
	}})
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

// Stream is a command that makes the firmware send samples.
type Stream string

const (
	Frames Stream = "*start"
	Text   Stream = "*debug"
)

// FIFOCommand sets a sensor's FIFO mode, and streams what the FIFO holds.
type FIFOCommand string

const (
	FIFOReset          FIFOCommand = "fiforst"
	FIFOMode           FIFOCommand = "fifomde"
	FIFOStream         FIFOCommand = "fifostr"
	FIFOStreamToFIFO   FIFOCommand = "fifostf"
	FIFOTrigger        FIFOCommand = "fifotrg" // fifostf, in the firmware of 2012
	FIFOBypassToFIFO   FIFOCommand = "fifobtf"
	FIFOBypassToStream FIFOCommand = "fifobts"
	FIFODynamicStream  FIFOCommand = "fifodstr"
)

// For addresses the command to one sensor. Before it does anything else the
// firmware waits for that sensor's interrupt source to clear, perhaps for ever.
func (f FIFOCommand) For(p Prefix) Stream { return Stream("*" + string(p) + string(f)) }

// Start begins a stream on an idle board.
func (c *Conn) Start(ctx context.Context, stream Stream, framing Framing, sink Sink) error {
	if err := c.catchUp(ctx); err != nil {
		return err
	}
	c.mu.Lock()
	c.decoder.reset(framing)
	c.sink = sink
	c.mu.Unlock()
	return c.tell(string(stream))
}

// Stop ends the stream. Its sink gets no call once Stop has begun.
func (c *Conn) Stop(ctx context.Context) error {
	c.mu.Lock()
	c.sink = nil
	c.mu.Unlock()
	if err := c.tell("*stop"); err != nil {
		return err
	}
	if err := c.barrier(ctx); err != nil {
		return err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	c.decoder.reset(Framing{})
	return nil
}

// Poke runs a stream on an idle board for a while, and discards it. It tells
// whether the firmware sent anything, as it does when it knows the command.
func (c *Conn) Poke(ctx context.Context, stream Stream, length time.Duration) (answered bool, err error) {
	if err := c.catchUp(ctx); err != nil {
		return false, err
	}
	c.mu.Lock()
	c.deaf = true // the frames may have any form
	c.mu.Unlock()
	sent := time.Now()
	err = errors.Join(c.tell(string(stream)), c.Sleep(ctx, length), c.tell("*stop"), c.Sleep(ctx, quietTime))
	c.mu.Lock()
	c.deaf, answered = false, c.lastRead.After(sent)
	c.mu.Unlock()
	if err != nil {
		return false, err
	}
	return answered, c.barrier(ctx)
}
