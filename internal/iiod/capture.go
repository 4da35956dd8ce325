package iiod

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/iio"
)

const (
	chunkSize = 32 << 10
	// flushEvery bounds how long a high watermark holds samples back from a
	// client, and how long a vanished client keeps a silent stream.
	flushEvery = 100 * time.Millisecond
)

// capture is a buffer that a client has opened. It outlives its stream, which
// is released when the client idles or the board goes, and opened again by the
// next READBUF.
type capture struct {
	device device
	mask   iio.Mask
	scans  int // in a block of the client's
	stream iio.Stream

	padded, bare int // a record's size with and without its tail padding
	records      []byte
	reply        []byte
	// owed has the records of the unfinished block of a client that takes only
	// whole ones. If that block fails, they begin the next.
	owed []byte
}

func (s *session) openCapture(ctx context.Context, d device, r request) error {
	if s.capture != nil {
		return errOpen
	}
	c := &capture{device: d, mask: r.mask, scans: r.number}
	if err := c.start(ctx, d); err != nil {
		return err
	}
	c.padded, c.bare = d.Buffer.RecordSize(c.mask), bareSize(d.Buffer.Channels(), c.mask)
	c.records = make([]byte, chunkSize)
	s.capture = c
	return nil
}

func (s *session) closeCapture() {
	if s.capture != nil {
		s.capture.release()
		s.capture = nil
	}
}

func (c *capture) is(device string) bool { return c != nil && c.device.is(device) }

func (c *capture) start(ctx context.Context, d device) (err error) {
	if d.Buffer == nil {
		return errSyntax
	}
	c.stream, err = d.Buffer.OpenChannels(ctx, iio.Records, c.mask)
	return err
}

func (c *capture) release() {
	if c.stream != nil {
		c.stream.Close()
		c.stream, c.owed = nil, nil
	}
}

// bareSize is where the last value of a record ends.
func bareSize(channels []iio.Channel, mask iio.Mask) int {
	size := 0
	for i, c := range channels {
		if width := c.Scan.Storage / 8; mask>>i&1 == 1 {
			size += -size&(width-1) + width
		}
	}
	return size
}

// recordSize works out from the size of a block how the client lays out a
// record. libiio 0.24 forgets the tail padding, so that pressure and temperature
// take 6 bytes; the kernel and later versions make that 8.
func (c *capture) recordSize(block int) (int, error) {
	switch {
	case block == c.scans*c.bare:
		return c.bare, nil
	case block <= c.scans*c.padded && block%c.padded == 0:
		return c.padded, nil
	}
	return 0, errSyntax
}

// readBuffer sends a block in chunks as its samples come, because the client's
// timeout is for each chunk and a block can take minutes.
func (s *session) readBuffer(ctx context.Context, r request) error {
	c := s.capture
	if !c.is(r.device) {
		return s.fail(r, errNotOpen)
	}
	size, err := c.recordSize(r.number)
	if err == nil && c.stream == nil {
		err = s.resumeCapture(ctx)
	}
	if err != nil {
		return s.fail(r, err)
	}
	for sent := 0; sent < r.number; {
		records, err := s.nextRecords(ctx, sent/size, (r.number-sent)/size)
		if err != nil {
			return s.endBlock(r, sent, err)
		}
		length := len(records) / c.padded * size
		c.reply = fmt.Appendf(c.reply[:0], "%d\n", length)
		if sent == 0 {
			c.reply = fmt.Appendf(c.reply, "%08x\n", c.mask)
		}
		for ; len(records) > 0; records = records[c.padded:] {
			c.reply = append(c.reply, records[:size]...)
		}
		if err := s.send(c.reply); err != nil {
			return err
		}
		sent += length
	}
	if s.wholeBlocks {
		c.owed = slices.Delete(c.owed, 0, r.number/size*c.padded)
	}
	return nil
}

// nextRecords returns from one to limit padded records, to follow those sent.
func (s *session) nextRecords(ctx context.Context, sent, limit int) ([]byte, error) {
	c := s.capture
	limit = min(limit, chunkSize/c.padded)
	if start := sent * c.padded; start < len(c.owed) {
		return c.owed[start:min(len(c.owed), start+limit*c.padded)], nil
	}
	records, err := s.awaitRecords(ctx, c.records[:limit*c.padded])
	if s.wholeBlocks {
		c.owed = append(c.owed, records...)
	}
	return records, err
}

func (s *session) resumeCapture(ctx context.Context) error {
	d, err := s.catalog.find(s.capture.device.id)
	if err != nil {
		return err
	}
	ctx, cancel := s.withTimeout(ctx)
	defer cancel()
	return s.capture.start(ctx, d)
}

// connectionError is a failure that no reply can report.
type connectionError struct{ error }

// awaitRecords returns as much of room as it has filled.
func (s *session) awaitRecords(ctx context.Context, room []byte) ([]byte, error) {
	c := s.capture
	ctx, cancel := s.withTimeout(ctx)
	defer cancel()
	for {
		slice, cancel := context.WithTimeout(ctx, flushEvery)
		n, err := c.stream.Read(slice, room)
		quiet := err != nil && err == slice.Err()
		cancel()
		if !quiet {
			return room[:n], err
		}
		if ctx.Err() != nil {
			return nil, ctx.Err()
		}
		if err := s.checkPresent(); err != nil {
			return nil, connectionError{err}
		}
	}
}

// endBlock cuts a block short. Clients discard one that ends in an error, so a
// block with samples ends cleanly where the client can tell that it is short,
// and the next meets the same failure.
func (s *session) endBlock(r request, sent int, err error) error {
	if lost, ok := errors.AsType[connectionError](err); ok {
		return lost.error
	}
	if sent > 0 && !s.wholeBlocks {
		return s.send(number(0))
	}
	if err == context.DeadlineExceeded {
		return s.fail(r, fmt.Errorf("no sample came within %v; check board/state and the sensor's rate: %w", s.timeout, err))
	}
	s.capture.release()
	return s.fail(r, err)
}
