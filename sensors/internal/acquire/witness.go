package acquire

import (
	"slices"
	"sync"
	"time"
)

// witness sees where the replies to commands fall among the frames.
type witness struct {
	mu      sync.Mutex
	frames  int
	newest  []byte // nil before the first, and after damage
	oddEnd  bool
	replies []*neighbours // that no frame has followed yet
	last    *neighbours
}

// neighbours are the payloads on either side of a reply.
type neighbours struct{ before, after []byte }

func (w *witness) Frame(payload []byte) {
	const buttons = 0b11
	w.mu.Lock()
	defer w.mu.Unlock()
	w.frames, w.newest = w.frames+1, slices.Clone(payload)
	w.oddEnd = w.oddEnd || payload[len(payload)-1]&^buttons != 0
	for _, n := range w.replies {
		n.after = w.newest
	}
	w.replies = nil
}

func (w *witness) Lost(int) {
	w.mu.Lock()
	defer w.mu.Unlock()
	for _, n := range w.replies {
		n.before = nil
	}
	w.newest, w.replies = nil, nil
}

func (w *witness) Reply() {
	w.mu.Lock()
	defer w.mu.Unlock()
	w.last = &neighbours{before: w.newest}
	w.replies = append(w.replies, w.last)
}

// lastReply gives a place that is final once caughtUp says so.
func (w *witness) lastReply() *neighbours {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.last
}

// caughtUp tells whether a frame has followed every reply up to that one.
func (w *witness) caughtUp(n *neighbours) bool {
	w.mu.Lock()
	defer w.mu.Unlock()
	return !slices.Contains(w.replies, n)
}

// testimony is the newest payload, if any, and whether one has ended oddly.
func (w *witness) testimony() (payload []byte, oddEnd bool) {
	w.mu.Lock()
	defer w.mu.Unlock()
	return w.newest, w.oddEnd
}

// glimpse is a sink for a stream that is run only to see one frame.
type glimpse struct {
	pulse
	witness
	seen bell
}

func (g *glimpse) Reply()           {}
func (g *glimpse) Line([]byte) bool { return false }
func (g *glimpse) Mismatch(int)     {}

func (g *glimpse) Flush(time.Time, bool) time.Duration {
	if payload, _ := g.testimony(); payload != nil {
		g.seen.ring()
	}
	return 0
}
