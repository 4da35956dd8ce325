package iio

import "context"

// reader is a Stream of a Buffer.
type reader struct {
	buffer   *Buffer
	layout   layout
	scanSize int
	waiter

	// Guarded by the waiter's turn.
	batch   [256]Sample // copied out, so that formatting holds no lock
	encoded []byte
	unread  []byte // the part of encoded that the last Read had no room for

	// Guarded by buffer.mu.
	next     uint64 // the number of its oldest queued sample
	wanted   int    // scans that the waiting Read has room for
	leftover bool   // unread is not empty
	ended    error
	poller   func() // Ready's wake
	polled   int    // scans that it has room for
}

func newReader(b *Buffer, l layout) *reader {
	header := l.header()
	return &reader{buffer: b, layout: l, scanSize: l.size(), waiter: newWaiter(), unread: header, leftover: header != nil, wanted: 1}
}

func (r *reader) queued() int { return int(r.buffer.pushed - r.next) }

// satisfies tells whether a Read with room for that many scans should return
// now. The default watermark is met by the source, which pushes in batches.
func (r *reader) satisfies(scans int) bool {
	return r.ended != nil || r.queued() >= max(1, min(scans, r.buffer.watermark))
}

// rouse wakes whoever has enough to read.
func (r *reader) rouse() {
	if r.satisfies(r.wanted) {
		r.signal()
	}
	if r.poller != nil && r.satisfies(r.polled) {
		r.poller()
		r.poller = nil
	}
}

func (r *reader) Ready(room int, wake func()) bool {
	r.buffer.mu.Lock()
	defer r.buffer.mu.Unlock()
	scans := room / r.scanSize
	if wake != nil {
		r.poller, r.polled = wake, scans
	}
	// A smaller read than the poll foresaw must not be left to wait for more.
	r.polled = min(r.polled, scans)
	return r.leftover || r.satisfies(scans)
}

func (r *reader) Read(ctx context.Context, p []byte) (int, error) {
	if err := r.enter(ctx); err != nil {
		return 0, err
	}
	defer r.leave()
	if len(r.unread) == 0 && len(p) > 0 {
		if err := r.await(ctx, max(1, len(p)/r.scanSize)); err != nil {
			return 0, err
		}
	}
	n := 0
	for n < len(p) && (len(r.unread) > 0 || r.encode(len(p)-n)) {
		copied := copy(p[n:], r.unread)
		n, r.unread = n+copied, r.unread[copied:]
	}
	r.buffer.mu.Lock()
	defer r.buffer.mu.Unlock()
	r.leftover = len(r.unread) > 0
	return n, nil
}

// await returns nil once there is a sample to read.
func (r *reader) await(ctx context.Context, wanted int) error {
	for {
		r.buffer.mu.Lock()
		r.wanted = wanted
		ready, queued, ended := r.satisfies(wanted), r.queued(), r.ended
		r.buffer.mu.Unlock()
		switch {
		case queued > 0 && (ready || ctx.Err() != nil):
			return nil
		case ended != nil:
			return ended
		case ctx.Err() != nil:
			return ctx.Err()
		}
		r.sleep(ctx)
	}
}

// encode takes about room bytes' worth of samples off the queue, if it has any.
func (r *reader) encode(room int) bool {
	b := r.buffer
	b.mu.Lock()
	batch := r.batch[:min(len(r.batch), r.queued(), max(1, room/r.scanSize))]
	for i := range batch {
		batch[i] = b.ring[r.next%uint64(b.length)]
		r.next++
	}
	b.mu.Unlock()

	r.encoded = r.encoded[:0]
	for i := range batch {
		r.encoded = r.layout.append(r.encoded, &batch[i])
	}
	r.unread = r.encoded
	return len(batch) > 0
}

func (r *reader) Close() {
	r.buffer.remove(r)
	r.buffer.config.Source.Stop()
}

// waiter lets the processes that share one open stream read it in turn, and
// lets each of them give up.
type waiter struct{ turn, wake chan struct{} }

func newWaiter() waiter { return waiter{make(chan struct{}, 1), make(chan struct{}, 1)} }

func (w waiter) enter(ctx context.Context) error {
	select {
	case w.turn <- struct{}{}:
		return nil
	default: // a free turn wins over an ended context
	}
	select {
	case w.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (w waiter) leave() { <-w.turn }

func (w waiter) sleep(ctx context.Context) {
	select {
	case <-w.wake:
	case <-ctx.Done():
	}
}

func (w waiter) signal() {
	select {
	case w.wake <- struct{}{}:
	default:
	}
}
