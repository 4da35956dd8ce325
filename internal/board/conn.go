// Package board speaks the eMotion firmware's serial protocol. It knows
// nothing of what a register means.
//
// The protocol is unforgiving. Most commands have no reply and none has an
// error; replies carry no tag; binary frames have no length, checksum or
// escape, and replies fall between them. So a Conn sends one command per write
// and keeps one outstanding, pauses after those that are not answered, cuts
// frames by length, and after a timeout proves that nothing is still on its way
// before it trusts a reply again.
//
// One goroutine reads the port. It hands stream data to a Sink and replies to
// the waiting command. Commands are for one caller at a time.
package board

import (
	"io"
	"sync"
	"sync/atomic"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/rawio"
)

// Port is an open serial port.
type Port interface {
	// Write must not block. Close must end a waiting Read.
	io.ReadWriteCloser
	// SetReadTimeout makes Read return 0, nil after that long; negative is never.
	SetReadTimeout(time.Duration) error
}

// Stats count events on the wire. They may outlive a Conn.
type Stats struct{ Frames, Resyncs, Timeouts atomic.Uint64 }

// Sink receives a stream. Its methods run on the goroutine that reads the
// port: they must not block, keep their arguments or call the Conn.
type Sink interface {
	// Frame gets the bytes between "st" and CR LF.
	Frame(payload []byte)
	// Line gets a line of *debug, and tells whether it made sense.
	Line(text []byte) bool
	// Reply marks the place of a command's reply among the frames.
	Reply()
	// Lost tells that damage cost about that many frames before the next one.
	Lost(frames int)
	// Mismatch tells that the frames on the wire are not the expected ones.
	Mismatch(length int)
	// Flush ends a burst; backlog means that more is waiting. It returns how
	// long the next burst may be left to build up.
	Flush(arrived time.Time, backlog bool) time.Duration
}

const (
	// A terminal holds 4 KiB; beyond that the kernel makes the board wait.
	terminalBuffer = 4096
	burstBytes     = terminalBuffer * 2 / 3
	// confirmTime is the silence that vouches for a doubtful frame.
	confirmTime = 5 * time.Millisecond
)

// Conn is the one owner of a board's serial port.
type Conn struct {
	port  Port
	stats *Stats
	done  chan struct{} // closed once the port has failed or is closed
	err   error         // why; set before done is closed
	pause rawio.Timer   // the reader's, between bursts
	heard chan struct{} // the question has news

	// Owned by the caller of the commands.
	model     Model     // as far as it has shown
	landmark  landmark  // set once an adapter is selected
	notBefore time.Time // end of the pause after a command without a reply
	unsure    bool      // a reply may still be on its way

	mu        sync.Mutex
	decoder   decoder
	sink      Sink
	question  *question
	deaf      bool      // input is being discarded
	lastRead  time.Time // of any byte
	stray     []byte    // the newest text that answered nothing
	lateReply bool      // a register's reply came with no question waiting
}

// New takes over port.
func New(port Port, stats *Stats) *Conn {
	c := &Conn{
		port: port, stats: stats, deaf: true, model: V2,
		done: make(chan struct{}), heard: make(chan struct{}, 1),
	}
	c.decoder.out = c
	if c.pause, c.err = rawio.NewTimer(); c.err != nil {
		c.err = fault.Gone.Errorf("the port cannot be read: %w", c.err)
		close(c.done)
		return c
	}
	go c.read()
	return c
}

// Done is closed when the board is unplugged or the Conn is closed.
func (c *Conn) Done() <-chan struct{} { return c.done }

// Err is nil until Done is closed, and then a fault.Gone.
func (c *Conn) Err() error {
	select {
	case <-c.done:
		return c.err
	default:
		return nil
	}
}

// Close releases the port.
func (c *Conn) Close() error {
	err := c.port.Close()
	c.pause.Hurry()
	<-c.done
	return err
}

func (c *Conn) read() {
	defer close(c.done)
	defer c.pause.Close()
	input := make([]byte, terminalBuffer)
	for timeout := time.Duration(-1); ; {
		err := c.port.SetReadTimeout(timeout)
		n := 0
		if err == nil {
			n, err = c.port.Read(input)
		}
		if err != nil {
			c.err = fault.Gone.Errorf("the board has gone: %w", err)
			return
		}
		var pause time.Duration
		if pause, timeout = c.receive(input[:n]); pause > 0 {
			c.pause.Sleep(pause)
		}
	}
}

// receive decodes one read. It returns how long to rest before the next, and
// how long that one may wait.
func (c *Conn) receive(data []byte) (pause, timeout time.Duration) {
	now := time.Now()
	c.mu.Lock()
	defer c.mu.Unlock()
	elapsed := now.Sub(c.lastRead)
	if len(data) > 0 {
		c.lastRead = now
	}
	if c.deaf {
		c.noteStray(data)
		return 0, -1
	}
	doubtful := c.decoder.feed(data)
	if c.sink != nil {
		pause = c.sink.Flush(now, len(data) > burstBytes)
	}
	// Only now, so that what came before a reply is delivered before it.
	if c.question != nil && c.question.news(c.decoder.text) {
		signal(c.heard)
	}
	switch {
	case doubtful:
		return 0, confirmTime
	case c.question != nil || len(data) == 0 || len(data) >= terminalBuffer-1:
		return 0, -1
	}
	return min(pause, min(elapsed, time.Second)*burstBytes/time.Duration(len(data))), -1
}

func (c *Conn) noteStray(text []byte) {
	if len(text) > 0 {
		c.stray = append(c.stray[:0], text[:min(len(text), 40)]...)
	}
}

func (c *Conn) frame(payload []byte, lost int) {
	c.stats.Frames.Add(1)
	if c.sink == nil {
		return
	}
	if lost > 0 {
		c.sink.Lost(lost)
	}
	c.sink.Frame(payload)
}

func (c *Conn) line(text []byte, whole bool) (understood bool) {
	if c.question != nil && c.question.take(text) {
		if c.sink != nil {
			c.sink.Reply()
		}
		return true
	}
	if c.sink != nil && whole && c.sink.Line(text) {
		c.stats.Frames.Add(1)
		return true
	}
	// What trails a stream or a timeout is late, not damaged.
	if _, _, ok := parseRegisterReply(text); ok {
		c.lateReply = true
		return true
	}
	if c.sink == nil && isSampleLine(text) {
		return true
	}
	c.noteStray(text)
	return false
}

func (c *Conn) damage() { c.stats.Resyncs.Add(1) }

func (c *Conn) mismatch(length int) {
	if c.sink != nil {
		c.sink.Mismatch(length)
	}
}

func signal(c chan struct{}) {
	select {
	case c <- struct{}{}:
	default:
	}
}
