package board

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"strings"
	"syscall"
	"time"

	"emotionfs/internal/fault"
)

const (
	// ReplyTimeout is short enough for two to pass within 2 s.
	ReplyTimeout = 900 * time.Millisecond
	// commandPause follows a command that has no reply, as in ST's own host.
	commandPause = 10 * time.Millisecond
	// textPause is the silence that ends a reply without an end marker.
	textPause = 60 * time.Millisecond
	// grace lets a command that is already on the wire finish after an
	// interrupt, or a caller that retries would run it twice.
	grace = 100 * time.Millisecond
	// maxReplyLines bounds a reply that has no end marker.
	maxReplyLines = 1024
)

// question is the outstanding command's view of the input.
type question struct {
	answers func(line []byte) bool
	// freeText is a reply of unknown form, which silence ends, terminated or not.
	freeText bool
	list     bool // it has any number of lines

	lines   []string
	partial int // length of the unterminated text
	seen    int // len(lines) at the last news
}

func (q *question) take(line []byte) bool {
	if q.complete() || !q.answers(line) {
		return false
	}
	q.lines = append(q.lines, string(line))
	return true
}

func (q *question) complete() bool {
	return len(q.lines) > 0 && !q.list || len(q.lines) >= maxReplyLines
}

// news tells whether any of the reply has come since it was last asked.
func (q *question) news(partial []byte) bool {
	grew := len(q.lines) > q.seen || q.freeText && len(partial) > q.partial
	q.seen, q.partial = len(q.lines), len(partial)
	return grew
}

// isFreeText tells a reply such as *ver's from what else may arrive meanwhile.
func isFreeText(line []byte) bool {
	_, _, isRegister := parseRegisterReply(line)
	return !isRegister && !isSampleLine(line) && len(bytes.TrimSpace(line)) > 0
}

// Sleep waits, unless ctx ends or the board goes first.
func (c *Conn) Sleep(ctx context.Context, d time.Duration) error {
	if d <= 0 {
		return c.Err()
	}
	timer := time.NewTimer(d)
	defer timer.Stop()
	select {
	case <-timer.C:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	case <-c.done:
		return c.err
	}
}

// write sends one line, in one write. It does not heed a context: the pause
// before it is short, and a half-done sequence of commands helps no one.
func (c *Conn) write(line string) error {
	if err := c.Sleep(context.Background(), time.Until(c.notBefore)); err != nil {
		return err
	}
	_, err := c.port.Write([]byte(line + "\r"))
	switch {
	case errors.Is(err, syscall.EAGAIN):
		return c.timedOut("takes no input")
	case err != nil:
		return fault.Gone.Errorf("the board has gone: %w", err)
	}
	return nil
}

// tell sends commands that have no reply.
func (c *Conn) tell(commands ...string) error {
	for _, command := range commands {
		if err := c.write(command); err != nil {
			return err
		}
		c.notBefore = time.Now().Add(commandPause)
	}
	return nil
}

func (c *Conn) timedOut(what string) error {
	c.unsure = true
	c.stats.Timeouts.Add(1)
	return fault.Timeout.Errorf("the board %s; if that lasts, %s", what, remedies[c.model])
}

// ask sends a command and returns the lines that answer it.
func (c *Conn) ask(ctx context.Context, command string, q *question) ([]string, error) {
	if err := c.catchUp(ctx); err != nil {
		return nil, err
	}
	return c.demand(ctx, command, q)
}

// catchUp makes sure that no earlier reply is still to come. The firmware
// answers in order, so whatever precedes its answer to the landmark is stale.
func (c *Conn) catchUp(ctx context.Context) error {
	if !c.unsure {
		return nil
	}
	// A lone CR ends a command whose tail was lost.
	if err := c.tell(""); err != nil {
		return err
	}
	if err := c.barrier(ctx); err != nil {
		return err
	}
	// Earlier attempts to catch up may have replies of their own.
	if err := c.Sleep(ctx, textPause/3); err != nil {
		return err
	}
	c.unsure = false
	return nil
}

// landmark is a question whose answer is known, and like no other.
type landmark struct {
	query  Query
	answer string
}

func (l landmark) question() *question {
	return &question{freeText: true, answers: func(line []byte) bool { return bytes.Contains(line, []byte(l.answer)) }}
}

// barrier returns once all that the board sent before it has been decoded.
func (c *Conn) barrier(ctx context.Context) error {
	if c.landmark == (landmark{}) {
		return c.Sleep(ctx, textPause)
	}
	_, err := c.demand(ctx, string(c.landmark.query), c.landmark.question())
	return err
}

// Ping checks that the firmware answers, and still has its adapter selected.
func (c *Conn) Ping(ctx context.Context) error {
	if err := c.catchUp(ctx); err != nil {
		return err
	}
	return c.barrier(ctx)
}

// demand is exchange for a command that must be answered.
func (c *Conn) demand(ctx context.Context, command string, q *question) ([]string, error) {
	lines, err := c.exchange(ctx, command, q, ReplyTimeout)
	if err != nil || len(lines) > 0 {
		return lines, err
	}
	what := "does not answer " + command
	if stray := c.strayText(); stray != "" {
		what += fmt.Sprintf(" but sends %q", stray)
	}
	return nil, c.timedOut(what)
}

func (c *Conn) strayText() string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return strings.TrimSpace(string(c.stray))
}

// exchange sends a command and waits for its reply; no lines mean none came.
func (c *Conn) exchange(ctx context.Context, command string, q *question, timeout time.Duration) ([]string, error) {
	c.await(q)
	defer c.await(nil)
	if err := c.write(command); err != nil {
		return nil, err
	}
	c.pause.Hurry()

	deadline := time.Now().Add(timeout)
	timer := time.NewTimer(timeout)
	defer timer.Stop()
	interrupt := ctx.Done()
	for {
		select {
		case <-c.done:
			return nil, c.err
		case <-interrupt:
			interrupt, deadline = nil, time.Now().Add(min(grace, time.Until(deadline)))
			timer.Reset(min(textPause, time.Until(deadline)))
		case <-c.heard:
			if lines, complete := c.reply(q, false); complete {
				return lines, nil
			}
			timer.Reset(min(textPause, time.Until(deadline)))
		case <-timer.C:
			if lines, _ := c.reply(q, true); len(lines) > 0 {
				return lines, nil
			}
			if left := time.Until(deadline); left > 0 {
				timer.Reset(left)
				continue
			}
			if interrupt == nil && ctx.Err() != nil {
				c.unsure = true
				return nil, ctx.Err()
			}
			return nil, nil
		}
	}
}

func (c *Conn) await(q *question) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.question, c.decoder.wantsText = q, q != nil && q.freeText
	if q == nil {
		return
	}
	c.stray = c.stray[:0]
	if q.freeText && c.sink == nil {
		c.decoder.text = c.decoder.text[:0] // noise must not become part of the reply
	}
	select {
	case <-c.heard:
	default:
	}
}

func (c *Conn) reply(q *question, silent bool) (lines []string, complete bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if silent && q.freeText && !isSampleLine(c.decoder.text) {
		c.decoder.endLine()
	}
	return q.lines, q.complete()
}
