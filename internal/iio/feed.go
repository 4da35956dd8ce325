package iio

import (
	"bytes"
	"context"
	"slices"
	"sync"
	"sync/atomic"
)

// feedBacklog is how many bytes a reader of a Feed may be behind.
const feedBacklog = 256 << 10

// Feed is a stream of text lines, for what is not a sample. A reader that
// falls behind loses the newest lines, whole.
type Feed struct {
	Name    string
	Source  Source
	Dropped *atomic.Uint64

	mu      sync.Mutex
	readers []*feedReader
	ended   error
}

type feedReader struct {
	feed *Feed
	waiter

	// Guarded by feed.mu.
	queue  bytes.Buffer
	ended  error
	poller func() // Ready's wake
}

// Open starts a reader.
func (f *Feed) Open(ctx context.Context) (Stream, error) {
	r := &feedReader{feed: f, waiter: newWaiter()}
	f.mu.Lock()
	err := admit(len(f.readers), f.ended)
	if err == nil {
		f.readers = append(f.readers, r)
	}
	f.mu.Unlock()
	if err != nil {
		return nil, err
	}
	if err := f.Source.Start(ctx); err != nil {
		f.remove(r)
		return nil, err
	}
	return r, nil
}

func (f *Feed) remove(r *feedReader) {
	f.mu.Lock()
	defer f.mu.Unlock()
	f.readers = slices.DeleteFunc(f.readers, func(other *feedReader) bool { return other == r })
}

// Push queues line and a newline for every reader. It never blocks.
func (f *Feed) Push(line []byte) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range f.readers {
		if r.queue.Len()+len(line) >= feedBacklog {
			f.Dropped.Add(1)
			continue
		}
		r.queue.Write(line)
		r.queue.WriteByte('\n')
		r.rouse()
	}
}

// Fail ends the present readers with err, once they have read what is queued.
func (f *Feed) Fail(err error) {
	f.mu.Lock()
	defer f.mu.Unlock()
	for _, r := range f.readers {
		if r.ended == nil {
			r.ended = err
		}
		r.rouse()
	}
}

// End is Fail for good: no reader can open afterwards. io.EOF is a clean end.
func (f *Feed) End(err error) {
	f.mu.Lock()
	f.ended = err
	f.mu.Unlock()
	f.Fail(err)
}

func (r *feedReader) rouse() {
	r.signal()
	if r.poller != nil {
		r.poller()
		r.poller = nil
	}
}

func (r *feedReader) Ready(_ int, wake func()) bool {
	r.feed.mu.Lock()
	defer r.feed.mu.Unlock()
	if wake != nil {
		r.poller = wake
	}
	return r.queue.Len() > 0 || r.ended != nil
}

func (r *feedReader) Read(ctx context.Context, p []byte) (int, error) {
	if err := r.enter(ctx); err != nil {
		return 0, err
	}
	defer r.leave()
	for {
		r.feed.mu.Lock()
		n, ended := copy(p, r.queue.Next(len(p))), r.ended
		r.feed.mu.Unlock()
		switch {
		case n > 0 || len(p) == 0:
			return n, nil
		case ended != nil:
			return 0, ended
		case ctx.Err() != nil:
			return 0, ctx.Err()
		}
		r.sleep(ctx)
	}
}

func (r *feedReader) Close() {
	r.feed.remove(r)
	r.feed.Source.Stop()
}
