package board

import (
	"context"
	"errors"
	"time"
)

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

// Abandon stops listening to the stream, whose sink gets no more calls.
func (c *Conn) Abandon() {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.sink = nil
	c.decoder.abandon()
}

// Stop abandons the stream, and ends it.
func (c *Conn) Stop(ctx context.Context) error {
	c.Abandon()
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

// Hearing is how a firmware treats commands during a stream.
type Hearing int

const (
	Untried Hearing = iota // or tried without a clear result
	Answers                // which leaves open whether the stream goes on
	Deaf
)

// trialWait is what a command gets during a stream, to show that it is heard.
const trialWait = 60 * time.Millisecond

// TryRead finds out whether the firmware answers during the running stream, by
// reading a register that is none the worse for it. Unless it Answers, the
// stream is stopped.
func (c *Conn) TryRead(ctx context.Context, p Prefix, addr byte) (Hearing, error) {
	if err := errors.Join(checkAddress(addr), c.catchUp(ctx)); err != nil {
		return Untried, err
	}
	c.mu.Lock()
	c.lateReply = false
	c.mu.Unlock()
	lines, err := c.exchange(ctx, readCommand(p, addr), registerQuestion(addr), trialWait)
	if len(lines) > 0 {
		return Answers, nil
	}
	if err = errors.Join(err, c.Stop(ctx)); err != nil {
		return Untried, err
	}
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.lateReply {
		return Untried, nil
	}
	return Deaf, nil
}

// TryPing is TryRead for an adapter without registers.
func (c *Conn) TryPing(ctx context.Context) (Hearing, error) {
	lines, err := c.exchange(ctx, string(c.landmark.query), c.landmark.question(), 4*trialWait)
	if len(lines) > 0 {
		return Answers, nil
	}
	c.unsure = true // a late reply would be taken for Stop's
	if err = errors.Join(err, c.Stop(ctx)); err != nil {
		return Untried, err
	}
	return Deaf, nil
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
