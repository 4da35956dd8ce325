package iio

import (
	"context"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"emotionfs/internal/fault"
)

// Limits that keep memory bounded whatever readers do.
const (
	MaxLength  = 1 << 20 // scans that a reader may be behind
	MaxReaders = 64      // of one Buffer or Feed
)

const (
	minLength      = 2
	defaultBacklog = 10 * time.Second
	// defaultDelay leaves room for scheduling within a promise of 20 ms.
	defaultDelay = 17 * time.Millisecond
)

// Source is what produces a stream's data. It runs from the first Start that
// succeeds until each has had its Stop.
type Source interface {
	Start(context.Context) error
	Stop()
}

// BufferConfig describes a Buffer.
type BufferConfig struct {
	Source   Source
	Channels []Channel // those with a scan type become the scan, in this order
	TopRate  float64   // in hertz; sizes the default length
	// Rate is the present one in hertz, or 0; the default watermark follows it.
	Rate    func(context.Context) (float64, error)
	Dropped *atomic.Uint64 // counts samples lost by readers that fell behind
}

// Buffer hands every pushed sample to every reader.
//
// Each reader's queue is a cursor into one ring, so a reader costs no memory
// and the producer never waits: one that falls more than length scans behind
// loses its oldest samples.
type Buffer struct {
	config   BufferConfig
	channels []Channel

	mu        sync.Mutex
	ring      []Sample // allocated while the stream runs
	pushed    uint64
	readers   []*reader
	unclaimed uint64 // with enable set and no reader, where the next one starts
	enabled   bool
	mask      Mask
	length    int
	watermark int   // 0 until the user chooses one
	ended     error // set by End
}

// NewBuffer returns an idle buffer with every channel enabled.
func NewBuffer(config BufferConfig) *Buffer {
	b := &Buffer{config: config, length: 1024}
	for _, c := range config.Channels {
		if c.Scan != (ScanType{}) {
			b.channels = append(b.channels, c)
		}
	}
	b.channels = append(b.channels, timestampChannel)
	b.mask = 1<<len(b.channels) - 1
	// A real sensor may run faster than its nominal rate.
	for float64(b.length) < 1.1*config.TopRate*defaultBacklog.Seconds() {
		b.length *= 2
	}
	return b
}

// Channels lists the scan's channels by index; the last is the timestamp.
func (b *Buffer) Channels() []Channel { return b.channels }

// RecordSize is the length in bytes of a record of those channels.
func (b *Buffer) RecordSize(mask Mask) int { return layout{Records, b.channels, mask}.size() }

// Open starts a reader of the channels that are enabled now.
func (b *Buffer) Open(ctx context.Context, format Format) (Stream, error) {
	b.mu.Lock()
	mask := b.mask
	b.mu.Unlock()
	return b.OpenChannels(ctx, format, mask)
}

// OpenChannels starts a reader of its own choice of channels.
func (b *Buffer) OpenChannels(ctx context.Context, format Format, mask Mask) (Stream, error) {
	if mask == 0 || mask>>len(b.channels) != 0 {
		return nil, fault.Invalid.Errorf("a stream needs at least one of its %d channels, and no other; see buffer0/in_*_en", len(b.channels))
	}
	r := newReader(b, layout{format, b.channels, mask})
	// The reader joins first, so that it cannot miss the source's first sample.
	if err := b.add(r); err != nil {
		return nil, err
	}
	if err := b.config.Source.Start(ctx); err != nil {
		b.remove(r)
		return nil, err
	}
	return r, nil
}

func (b *Buffer) add(r *reader) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if err := admit(len(b.readers), b.ended); err != nil {
		return err
	}
	r.next = b.pushed
	if b.enabled && len(b.readers) == 0 {
		r.next -= uint64(b.unclaimedCount())
	}
	b.readers = append(b.readers, r)
	return nil
}

// admit tells why a stream can take no further reader.
func admit(readers int, ended error) error {
	if ended != nil {
		return fault.Gone.Errorf("the device has gone")
	}
	if readers >= MaxReaders {
		return fault.Busy.Errorf("the stream already has %d readers, which is the limit", MaxReaders)
	}
	return nil
}

func (b *Buffer) remove(r *reader) {
	b.mu.Lock()
	defer b.mu.Unlock()
	b.readers = slices.DeleteFunc(b.readers, func(other *reader) bool { return other == r })
	b.unclaimed = r.next
	b.releaseIfIdle()
}

func (b *Buffer) running() bool { return b.enabled || len(b.readers) > 0 }

func (b *Buffer) releaseIfIdle() {
	if !b.running() {
		b.ring = nil
	}
}

func (b *Buffer) unclaimedCount() int { return int(min(b.pushed-b.unclaimed, uint64(b.length))) }

// Push queues samples for every reader. It never blocks.
func (b *Buffer) Push(samples []Sample) {
	b.mu.Lock()
	defer b.mu.Unlock()
	if !b.running() {
		return
	}
	if b.ring == nil {
		b.ring = make([]Sample, b.length)
	}
	for len(samples) > 0 {
		n := copy(b.ring[b.pushed%uint64(b.length):], samples)
		b.pushed += uint64(n)
		samples = samples[n:]
	}
	b.settleReaders()
}

// settleReaders moves on those that the ring has overtaken, and wakes those
// that have enough to read.
func (b *Buffer) settleReaders() {
	for _, r := range b.readers {
		if lost := r.queued() - b.length; lost > 0 {
			r.next += uint64(lost)
			b.config.Dropped.Add(uint64(lost))
		}
		r.rouse()
	}
}

// Patience is how long the source may collect samples that are period apart
// before it pushes them. Fewer, larger pushes cost less CPU.
func (b *Buffer) Patience(period time.Duration) time.Duration {
	b.mu.Lock()
	defer b.mu.Unlock()
	// A batch must fit the queue with room to spare, or it would overrun every reader.
	scans := b.length / 2
	if b.watermark != 0 {
		scans = min(scans, b.watermark-1)
	}
	return min(time.Duration(scans)*period, defaultDelay)
}

// Fail ends the present readers with err, once they have read what is queued.
func (b *Buffer) Fail(err error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	for _, r := range b.readers {
		if r.ended == nil {
			r.ended = err
		}
	}
	b.settleReaders()
}

// End is Fail for good: no reader can open afterwards. io.EOF is a clean end.
func (b *Buffer) End(err error) {
	b.mu.Lock()
	b.ended = err
	b.mu.Unlock()
	b.Fail(err)
}
