package iio

import (
	"context"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"slices"
	"sync/atomic"
	"testing"
	"time"
)

type countingSource struct{ users int }

func (s *countingSource) Start(context.Context) error { s.users++; return nil }
func (s *countingSource) Stop()                       { s.users-- }

type bench struct {
	*Buffer
	t       *testing.T
	source  countingSource
	dropped atomic.Uint64
	pushed  int32
}

func newBench(t *testing.T, channels ...Channel) *bench {
	b := &bench{t: t}
	if channels == nil {
		channels = []Channel{{Type: "count", Scan: ScanType{Bits: 8, Storage: 8}}}
	}
	b.Buffer = NewBuffer(BufferConfig{Source: &b.source, Channels: channels, TopRate: 100, Dropped: &b.dropped})
	return b
}

func (b *bench) open(format Format, mask Mask) Stream {
	stream, err := b.OpenChannels(b.t.Context(), format, mask)
	if err != nil {
		b.t.Fatal(err)
	}
	return stream
}

func (b *bench) push(n int) {
	samples := make([]Sample, n)
	for i := range samples {
		b.pushed++
		samples[i].Raw[0] = b.pushed
	}
	b.Push(samples)
}

func (b *bench) set(name, value string) {
	attrs := b.Attrs()
	if err := attrs[slices.IndexFunc(attrs, func(a Attr) bool { return a.Name == name })].Write(b.t.Context(), value); err != nil {
		b.t.Fatal(err)
	}
}

// queued returns what a reader has, without waiting.
func queued(stream Stream) []byte {
	ctx, cancel := context.WithCancel(context.Background())
	cancel()
	data := make([]byte, 4096)
	n, _ := stream.Read(ctx, data)
	return data[:n]
}

func TestRecordsAreLaidOutAsTheKernelDoes(t *testing.T) {
	word := ScanType{Bits: 12, Storage: 16, Shift: 4}
	b := newBench(t, Channel{Type: "a", Scan: word}, Channel{Type: "unscanned"}, Channel{Type: "b", Scan: word}, Channel{Type: "c", Scan: ScanType{Bits: 24, Storage: 32}})
	for mask, want := range map[Mask]string{
		0b0011: "1000e0ff",
		0b0101: "10000000fdffffff",
		0b1001: "1000000000000000" + "0807060504030201",
		0b1111: "1000e0fffdffffff" + "0807060504030201",
	} {
		stream := b.open(Records, mask)
		b.Push([]Sample{{Time: 0x0102030405060708, Raw: [MaxValues]int32{1, -2, -3}}})
		if got := hex.EncodeToString(queued(stream)); got != want || b.RecordSize(mask) != len(want)/2 {
			t.Errorf("mask %04b gave %s, of size %d", mask, got, b.RecordSize(mask))
		}
	}
}

func TestEachLineHasTheUnitsOfItsOwnTime(t *testing.T) {
	b := newBench(t)
	stream := b.open(CSV, 0b11)
	for i, units := range []*Units{{{Scale: 0.25}}, {{Offset: 2, Scale: 1000}}, {{Scale: 1e-7}}, {{Scale: math.NaN()}}, nil} {
		b.Push([]Sample{{Time: int64(i), Raw: [MaxValues]int32{-1}, Units: units}})
	}
	if got := string(queued(stream)); got != "timestamp_ns,count\n0,-0.250000\n1,1000.000000\n2,0.000000\n3,nan\n4,-1\n" {
		t.Errorf("got %q", got)
	}
}

func TestOnlyTheSlowReaderLoses(t *testing.T) {
	b := newBench(t)
	b.set("length", "4")
	slow, brisk := b.open(Records, 1), b.open(Records, 1)
	var got []byte
	for range 3 {
		b.push(3)
		got = append(got, queued(brisk)...)
	}
	b.set("length", "100") // keeps what is queued
	if rest := queued(slow); len(got) != 9 || !slices.Equal(rest, []byte{6, 7, 8, 9}) || b.dropped.Load() != 5 {
		t.Errorf("the readers got %v and %v, with %d dropped", got, rest, b.dropped.Load())
	}
}

func TestTheSourceRunsWhileAnyoneWantsIt(t *testing.T) {
	b := newBench(t)
	b.set("enable", "1")
	b.set("enable", "1")
	b.push(2)
	stream := b.open(Records, 1)
	b.set("enable", "0")
	if got := queued(stream); b.source.users != 1 || !slices.Equal(got, []byte{1, 2}) {
		t.Errorf("%d users, and the reader got %v", b.source.users, got)
	}
	if stream.Close(); b.source.users != 0 {
		t.Errorf("%d users are left", b.source.users)
	}
}

func TestAnEndComesAfterWhatIsQueued(t *testing.T) {
	b := newBench(t)
	b.set("watermark", "10")
	stream := b.open(Records, 1)
	b.push(2)
	b.End(io.EOF)
	data := make([]byte, 100)
	if n, err := stream.Read(t.Context(), data); n != 2 || err != nil {
		t.Errorf("read %d, %v", n, err)
	}
	if _, err := stream.Read(t.Context(), data); !errors.Is(err, io.EOF) {
		t.Errorf("then got %v", err)
	}
	if _, err := b.Open(t.Context(), Records); err == nil {
		t.Error("a reader opened after the end")
	}
}

func TestAFeedDropsWholeLines(t *testing.T) {
	feed := Feed{Source: new(countingSource), Dropped: new(atomic.Uint64)}
	stream, err := feed.Open(t.Context())
	if err != nil {
		t.Fatal(err)
	}
	const lines = feedBacklog / 5
	for range lines {
		feed.Push([]byte("123456789"))
	}
	size := 0
	for data := queued(stream); len(data) > 0; data = queued(stream) {
		size += len(data)
	}
	if dropped := int(feed.Dropped.Load()); dropped == 0 || size != 10*(lines-dropped) {
		t.Errorf("read %d bytes, with %d lines dropped", size, dropped)
	}
}

func TestABatchFitsTheWatermarkAndTheQueue(t *testing.T) {
	b := newBench(t)
	for _, c := range []struct {
		name, value string
		want        time.Duration
	}{{"length", "1000", 17}, {"length", "8", 4}, {"watermark", "3", 2}, {"watermark", "1", 0}} {
		if b.set(c.name, c.value); b.Patience(time.Millisecond) != c.want*time.Millisecond {
			t.Errorf("with %s %s the source may wait %v", c.name, c.value, b.Patience(time.Millisecond))
		}
	}
}
