package doctor

import (
	"bytes"
	"maps"
	"slices"
	"sync"

	"emotionfs/internal/board"
)

// tap is a port that can keep what it reads.
type tap struct {
	board.Port
	mu        sync.Mutex
	listening bool
	heard     []byte
}

func (t *tap) Read(p []byte) (int, error) {
	n, err := t.Port.Read(p)
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.listening {
		t.heard = append(t.heard, p[:n]...)
	}
	return n, err
}

// during returns the bytes that arrive while action runs.
func (t *tap) during(action func() error) ([]byte, error) {
	t.mu.Lock()
	t.listening, t.heard = true, nil
	t.mu.Unlock()
	err := action()
	t.mu.Lock()
	defer t.mu.Unlock()
	t.listening = false
	return t.heard, err
}

// usualFrame finds the commonest length from one "st" to the next that follows
// a line end, and returns a frame of that length.
func usualFrame(wire []byte) []byte {
	counts, examples := map[int]int{}, map[int][]byte{}
	for body := range bytes.SplitSeq(append([]byte("\r\n"), wire...), []byte("\r\nst")) {
		counts[len(body)]++
		examples[len(body)] = body
	}
	delete(counts, 0)
	if len(counts) == 0 {
		return nil
	}
	usual := slices.MaxFunc(slices.Sorted(maps.Keys(counts)), func(a, b int) int { return counts[a] - counts[b] })
	if counts[usual] < 2 {
		return nil
	}
	return slices.Concat([]byte("st"), examples[usual], []byte("\r\n"))
}
