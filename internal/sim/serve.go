package sim

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"sync"
	"time"

	"golang.org/x/sys/unix"
)

const (
	// usbFrame is the interval at which a full-speed host collects a stream.
	usbFrame = time.Millisecond
	// maxBurst is the most that one write hands over.
	maxBurst = 32 << 10
)

// A packet is what one read of the port gave.
type packet struct {
	data    []byte
	arrival time.Duration
}

// Serve runs the firmware on a port until ctx ends, when it returns nil, or the
// port fails. It closes the port, which must end any Read or Write in progress.
// The firmware and the chips keep their state between calls; unsent output is
// dropped. A board serves one port at a time.
func (b *Board) Serve(ctx context.Context, port io.ReadWriteCloser) error {
	if err := b.attach(); err != nil {
		return errors.Join(err, port.Close())
	}
	return b.serveAttached(ctx, port)
}

func (b *Board) attach() error {
	b.lock()
	defer b.unlock()
	if b.serving {
		return errors.New("the simulated board is already plugged in")
	}
	b.serving = true
	return nil
}

func (b *Board) detach() {
	b.lock()
	defer b.unlock()
	b.serving, b.delayed = false, nil
	b.outbox.Reset()
}

func (b *Board) serveAttached(ctx context.Context, port io.ReadWriteCloser) error {
	defer b.detach()
	session, end := context.WithCancelCause(ctx)
	defer end(nil)
	packets := make(chan packet, 64)
	var workers sync.WaitGroup
	workers.Go(func() { end(b.readPackets(session, port, packets)) })
	workers.Go(func() { b.runPackets(session, packets) })
	workers.Go(func() { end(b.writeOutput(session, port)) })
	<-session.Done()
	closeErr := port.Close()
	workers.Wait()
	if ctx.Err() != nil {
		return closeErr
	}
	return fmt.Errorf("the simulated board's port failed: %w", context.Cause(session))
}

func (b *Board) readPackets(ctx context.Context, port io.Reader, packets chan<- packet) error {
	buffer := make([]byte, 4096)
	for {
		n, err := port.Read(buffer)
		select {
		case packets <- packet{bytes.Clone(buffer[:n]), b.clock()}:
		case <-ctx.Done():
			return nil
		}
		if err != nil {
			return err
		}
	}
}

func (b *Board) runPackets(ctx context.Context, packets <-chan packet) {
	for {
		select {
		case p := <-packets:
			due := p.arrival + b.options.Latency
			for due != 0 && b.sleepUntil(ctx, due) {
				p.data, due = b.receive(p.data)
			}
		case <-ctx.Done():
			return
		}
	}
}

// sleepUntil reports whether the time came before ctx ended. Go's timers are
// only good to a millisecond, so the kernel does the end of the wait and a
// spin covers the kernel's timer slack.
func (b *Board) sleepUntil(ctx context.Context, due time.Duration) bool {
	const timerError, timerSlack = 2 * time.Millisecond, 80 * time.Microsecond
	for ctx.Err() == nil {
		switch left := due - b.clock(); {
		case left <= 0:
			return true
		case left > timerError:
			select {
			case <-time.After(left - timerError):
			case <-ctx.Done():
			}
		case left > timerSlack:
			nap := unix.NsecToTimespec(int64(left - timerSlack))
			_ = unix.Nanosleep(&nap, nil) // cut short by a signal, it is repeated
		}
	}
	return false
}

// writeOutput is what drives a stream. While it is blocked on a host that does
// not read, nothing runs; the model catches up afterwards.
func (b *Board) writeOutput(ctx context.Context, port io.Writer) error {
	burst := make([]byte, maxBurst)
	timer := time.NewTimer(never)
	defer timer.Stop()
	for {
		n, next := b.takeOutput(burst)
		if n > 0 {
			if _, err := port.Write(burst[:n]); err != nil {
				return err
			}
		}
		if n == len(burst) {
			continue
		}
		timer.Reset(next - b.clock())
		select {
		case <-timer.C:
		case <-b.changed:
		case <-ctx.Done():
			return nil
		}
	}
}

// takeOutput fills burst with waiting output, and says when there may be more.
func (b *Board) takeOutput(burst []byte) (n int, next time.Duration) {
	b.lock()
	defer b.mu.Unlock() // not b.unlock, which would wake the caller again
	n = copy(burst, b.outbox.Next(b.jam.admit(b.now, b.outbox.Len(), len(burst))))
	switch {
	case b.jam.parts > 0:
		return n, b.jam.next
	case b.silent:
		return n, never
	}
	return n, max(b.nextPoll(), b.now.Truncate(usbFrame)+usbFrame)
}
