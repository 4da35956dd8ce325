package acquire

import (
	"bytes"
	"context"
	"sync"
	"sync/atomic"
	"time"

	"emotionfs/internal/board"
	"emotionfs/sensors/internal/timeline"
)

// text is the source for *debug's lines. They go to board/debug as they are, and
// are an analog adapter's samples.
type text struct {
	*rig
	pulse
	debug   Lines
	analog  *Analog // nil for a digital adapter
	readers atomic.Int32
	started bool

	mu    sync.Mutex
	lines int // since the last Flush
}

func (t *text) wanted(next *alarm) bool {
	return t.analog != nil && t.analog.wanted(time.Now(), next) || t.readers.Load() > 0
}

func (t *text) report() string { return "text: the lines of " + string(board.Text) }

func (t *text) stop(cause timeline.Cause) {
	if t.started = false; t.analog != nil {
		t.analog.interrupt(cause)
	}
}

// patience is the silence that the stream may keep.
func (t *text) patience() time.Duration {
	if t.analog != nil {
		return t.analog.stallLimit()
	}
	limit := stallTime
	for _, s := range t.sensors {
		limit = max(limit, stallLimit(s.State()))
	}
	return limit
}

func (t *text) step(ctx context.Context, _ demand, next *alarm) error {
	if t.started && t.link.feed != feed(t) {
		t.stop(t.link.cause)
	}
	if !t.started {
		if !settled(t.running(), next) {
			return nil
		}
		if t.started = true; t.analog != nil {
			t.analog.interrupt(timeline.Recovery)
		}
		t.begin()
		next.by(time.Now().Add(stallTime))
		return t.link.start(ctx, board.Text, board.Framing{}, t)
	}
	limit := t.patience()
	if t.analog == nil && len(t.running()) == 0 {
		t.excuse() // the user has switched the sensors off
	}
	if !t.silentFor(limit, next) {
		return nil
	}
	next.now()
	if t.hasFlowed() {
		return t.revive(ctx, limit)
	}
	if err := t.link.stop(ctx, timeline.Board); err != nil {
		return err
	}
	_, err := t.recheck(ctx)
	return err
}

func (t *text) Frame([]byte) {}
func (t *text) Lost(int)     {}
func (t *text) Mismatch(int) {}

func (t *text) Line(line []byte) bool {
	if bytes.IndexByte(line, '=') < 0 || t.analog != nil && !t.analog.take(line) {
		return false
	}
	t.message()
	t.debug.Push(line)
	t.mu.Lock()
	defer t.mu.Unlock()
	t.lines++
	return true
}

func (t *text) Flush(arrived time.Time, backlog bool) time.Duration {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.lines > 0 {
		t.lines = 0
		if t.beat(arrived); t.analog != nil {
			t.analog.arrived(arrived, backlog)
		}
	}
	return 0
}
