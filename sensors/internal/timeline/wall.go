package timeline

import (
	"math"
	"sync"
	"time"
)

// catchUp is the part of each interval that goes to follow a system time that
// was set back.
const catchUp = 0.005

// Wall turns monotonic time into Unix time, alike for all tracks. It takes a
// forward step of the system's time at once. A backward one is spread out while
// any track has readers, whose timestamps must keep rising.
type Wall struct {
	origin time.Time
	offset func() int64

	mu      sync.Mutex
	reading wallReading
	holders int
}

// wallReading is Unix time less monotonic time, which from a moment on falls
// towards a target.
type wallReading struct{ offset, from, target int64 }

func (r wallReading) unix(at int64) int64 {
	if r.offset == r.target {
		return at + r.offset
	}
	return at + max(r.target, r.offset-int64(float64(max(0, at-r.from))*catchUp))
}

// NewWall follows the system's time.
func NewWall() *Wall {
	origin := time.Now()
	return newWall(origin, func() int64 {
		// The two clocks are not read in the same instant, and a thread may be
		// preempted in between; twice in a row it is not.
		var offsets [3]int64
		for i := range offsets {
			now := time.Now()
			offsets[i] = now.UnixNano() - int64(now.Sub(origin))
		}
		return max(min(offsets[0], offsets[1]), min(max(offsets[0], offsets[1]), offsets[2]))
	})
}

func newWall(origin time.Time, offset func() int64) *Wall {
	now := offset()
	return &Wall{origin: origin, offset: offset, reading: wallReading{offset: now, target: now}}
}

func (w *Wall) since(t time.Time) float64 { return float64(t.Sub(w.origin)) }

func (w *Wall) read(now float64) wallReading {
	w.mu.Lock()
	defer w.mu.Unlock()
	r, at, target := &w.reading, int64(now), w.offset()
	if math.Abs(float64(target-r.target)) > float64(usualLag) {
		*r = wallReading{offset: max(target, r.unix(at)-at), from: at, target: target}
	}
	if w.holders == 0 {
		r.offset = r.target
	}
	return *r
}

// hold counts the tracks that have readers.
func (w *Wall) hold(change int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	if w.holders == 0 {
		now := w.offset()
		w.reading = wallReading{offset: now, target: now}
	}
	w.holders += change
}
