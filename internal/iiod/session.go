package iiod

import (
	"bufio"
	"context"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"net"
	"os"
	"time"
)

const (
	// defaultTimeout is what libiio asks for by default. Version 0.24 does not
	// repeat its choice on a buffer's connection.
	defaultTimeout = 2500 * time.Millisecond
	// stallLimit is how long a client may take over its first request, over
	// finishing any other, and over accepting a piece of a reply.
	stallLimit = 10 * time.Second
	// idleLimit is how long a stream runs for a client that asks for nothing.
	idleLimit = time.Minute
)

// The version whose protocol this is. Clients insist on a tag of 7 characters.
const versionMajor, versionMinor, versionTag = "0", "24", "emotion"

// session is one connection.
type session struct {
	*server
	conn net.Conn
	in   *bufio.Reader
	log  *slog.Logger

	timeout  time.Duration   // of each request; 0 for none
	selected map[string]byte // direct_reg_access's address, by device id
	// wholeBlocks is for libiio 1.0, which alone asks for BINARY. It takes any
	// block for a full one, so a short one would end in old samples.
	wholeBlocks bool
	capture     *capture // between OPEN and CLOSE
}

func newSession(s *server, conn net.Conn) *session {
	return &session{
		server:   s,
		conn:     conn,
		in:       bufio.NewReaderSize(conn, maxLine),
		log:      s.log.With("client", conn.RemoteAddr()),
		timeout:  defaultTimeout,
		selected: map[string]byte{},
	}
}

// run answers requests, and returns why the connection is of no further use.
func (s *session) run(ctx context.Context) error {
	for {
		r, payload, err := s.receive()
		switch {
		case errors.Is(err, errSyntax):
			s.wholeBlocks = s.wholeBlocks || r.verb == "BINARY" // refused, so that it falls back
			err = s.fail(r, err)
		case errors.Is(err, errPayload):
			return errors.Join(err, s.fail(r, errSyntax))
		case err != nil:
			return err
		case r.verb == "EXIT":
			return io.EOF
		case r.verb == "READBUF":
			err = s.readBuffer(ctx, r)
		case r.verb != "":
			err = s.answer(ctx, r, payload)
		}
		if err == nil {
			err = s.awaitRequest()
		}
		if err != nil {
			return err
		}
	}
}

// awaitRequest has no limit, since a program may hold its context for days,
// but does not keep the sensor streaming meanwhile.
func (s *session) awaitRequest() error {
	if s.capture != nil {
		if err := s.peek(1, idleLimit); !errors.Is(err, os.ErrDeadlineExceeded) {
			return err
		}
		s.capture.release()
	}
	s.conn.SetReadDeadline(time.Time{})
	_, err := s.in.Peek(1)
	return err
}

func (s *session) peek(n int, limit time.Duration) error {
	s.conn.SetReadDeadline(time.Now().Add(limit))
	_, err := s.in.Peek(n)
	return err
}

// checkPresent looks for a hang-up behind whatever the client has sent ahead.
func (s *session) checkPresent() error {
	if err := s.peek(s.in.Buffered()+1, time.Millisecond); !errors.Is(err, os.ErrDeadlineExceeded) {
		return err
	}
	return nil
}

func (s *session) receive() (r request, payload []byte, err error) {
	s.conn.SetReadDeadline(time.Now().Add(stallLimit))
	line, err := s.in.ReadSlice('\n')
	if errors.Is(err, bufio.ErrBufferFull) {
		return r, nil, fmt.Errorf("it sent a line of more than %d bytes", maxLine)
	}
	if err != nil {
		return r, nil, fmt.Errorf("reading its request: %w", err)
	}
	r, err = parseRequest(string(line))
	if r.verb == "WRITE" {
		payload = make([]byte, r.number)
		if _, err := io.ReadFull(s.in, payload); err != nil {
			return r, nil, fmt.Errorf("reading the value of its WRITE: %w", err)
		}
	}
	return r, payload, err
}

func (s *session) answer(ctx context.Context, r request, payload []byte) error {
	ctx, cancel := s.withTimeout(ctx)
	defer cancel()
	reply, err := s.execute(ctx, r, payload)
	if err != nil {
		return s.fail(r, err)
	}
	return s.send(reply)
}

func (s *session) withTimeout(ctx context.Context) (context.Context, context.CancelFunc) {
	if s.timeout == 0 {
		return context.WithCancel(ctx)
	}
	return context.WithTimeout(ctx, s.timeout)
}

func (s *session) execute(ctx context.Context, r request, payload []byte) (reply []byte, err error) {
	switch r.verb {
	case "VERSION":
		return []byte(versionMajor + "." + versionMinor + "." + versionTag + "\n"), nil
	case "TIMEOUT":
		s.timeout = time.Duration(r.number) * time.Millisecond
		return number(0), nil
	case "PRINT":
		description, err := describe(ctx, s.catalog.devices())
		return block(description), err
	case "CLOSE":
		if !s.capture.is(r.device) {
			return nil, errNotOpen
		}
		s.closeCapture()
		return number(0), nil
	}

	d, err := s.catalog.find(r.device)
	if err != nil {
		return nil, err
	}
	switch r.verb {
	case "READ":
		value, err := s.read(ctx, d, r)
		return block(value), err
	case "WRITE":
		return number(len(payload)), s.write(ctx, d, r, payload)
	case "OPEN":
		return number(0), s.openCapture(ctx, d, r)
	case "SET": // the number of kernel buffers means nothing here
		return number(0), nil
	default: // GETTRIG and SETTRIG
		return nil, errNoTrigger
	}
}

func number(n int) []byte { return fmt.Appendf(nil, "%d\n", n) }

func block(data []byte) []byte { return fmt.Appendf(nil, "%d\n%s\n", len(data), data) }

// fail tells the client the errno, and the log the cause.
func (s *session) fail(r request, err error) error {
	if _, expected := errors.AsType[refusal](err); !expected && !errors.Is(err, context.Canceled) {
		s.log.Warn("libiio request failed", "request", r.verb, "device", r.device, "attribute", r.attr, "error", err)
		s.catalog.tree.NoteFailure(r.String(), err)
	}
	return s.send(number(status(err)))
}

func (s *session) send(reply []byte) error {
	s.conn.SetWriteDeadline(time.Now().Add(stallLimit))
	if _, err := s.conn.Write(reply); err != nil {
		return fmt.Errorf("sending it a reply: %w", err)
	}
	return nil
}
