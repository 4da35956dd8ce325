package iio

import (
	"context"
	"strconv"

	"emotionfs/internal/fault"
)

// Attrs are the buffer's controls: enable, length, watermark, data_available.
func (b *Buffer) Attrs() []Attr {
	return []Attr{
		Switch("enable", locked(b, func() bool { return b.enabled }), b.setEnabled),
		Count("length", minLength, MaxLength, locked(b, func() int { return b.length }), b.setLength),
		Count("watermark", 1, MaxLength, b.currentWatermark, b.setWatermark),
		Count("data_available", 0, MaxLength, locked(b, b.available), nil),
	}
}

// scanAttrs describe and choose the channels of readers yet to open.
func (b *Buffer) scanAttrs() []Attr {
	var attrs []Attr
	for i, c := range b.channels {
		choose := func(_ context.Context, on bool) error {
			b.mu.Lock()
			defer b.mu.Unlock()
			b.mask &^= 1 << i
			if on {
				b.mask |= 1 << i
			}
			return nil
		}
		prefix := "in_" + c.ID()
		attrs = append(attrs,
			Switch(prefix+"_en", locked(b, func() bool { return b.mask.has(i) }), choose),
			Constant(prefix+"_index", strconv.Itoa(i)),
			Constant(prefix+"_type", c.Scan.String()))
	}
	return attrs
}

func locked[T int | bool](b *Buffer, get func() T) func(context.Context) (T, error) {
	return func(context.Context) (T, error) {
		b.mu.Lock()
		defer b.mu.Unlock()
		return get(), nil
	}
}

// available counts the scans of the longest queue.
func (b *Buffer) available() int {
	if b.enabled && len(b.readers) == 0 {
		return b.unclaimedCount()
	}
	longest := 0
	for _, r := range b.readers {
		longest = max(longest, r.queued())
	}
	return longest
}

func (b *Buffer) setEnabled(ctx context.Context, on bool) error {
	if on {
		b.mu.Lock()
		none := b.mask == 0
		b.mu.Unlock()
		if none {
			return fault.Invalid.Errorf("no channel is enabled; see buffer0/in_*_en")
		}
		if err := b.config.Source.Start(ctx); err != nil {
			return err
		}
	}
	b.mu.Lock()
	was := b.enabled
	if b.enabled = on; !was {
		b.unclaimed = b.pushed
	}
	b.releaseIfIdle()
	b.mu.Unlock()
	if was {
		b.config.Source.Stop()
	}
	return nil
}

func (b *Buffer) setLength(_ context.Context, length int) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	kept := uint64(min(b.available(), length))
	if b.ring != nil {
		ring := make([]Sample, length)
		for n := b.pushed - kept; n < b.pushed; n++ {
			ring[n%uint64(length)] = b.ring[n%uint64(b.length)]
		}
		b.ring = ring
	}
	b.unclaimed = b.pushed - kept
	b.length, b.watermark = length, min(b.watermark, length)
	b.settleReaders()
	return nil
}

func (b *Buffer) currentWatermark(ctx context.Context) (int, error) {
	b.mu.Lock()
	chosen, length := b.watermark, b.length
	b.mu.Unlock()
	if chosen != 0 {
		return chosen, nil
	}
	hz, err := b.config.Rate(ctx)
	return min(max(1, int(hz*defaultDelay.Seconds())), length), err
}

func (b *Buffer) setWatermark(_ context.Context, watermark int) error {
	b.mu.Lock()
	defer b.mu.Unlock()
	if watermark > b.length {
		return fault.Invalid.Errorf("a watermark of %d is above the length, %d", watermark, b.length)
	}
	b.watermark = watermark
	b.settleReaders()
	return nil
}
