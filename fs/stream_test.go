package fs

import (
	"bytes"
	"math/rand/v2"
	"testing"
)

func TestAHandleKeepsItsLastReadAndLittleMore(t *testing.T) {
	source := rand.NewChaCha8([32]byte{})
	random := rand.New(source)
	var h streamHandle
	var all []byte
	for range 1000 {
		data := make([]byte, random.IntN(1<<random.IntN(18)))
		source.Read(data)
		h.remember(data)
		start := max(0, len(all)-rewindable)
		all = append(all, data...)

		again := make([]byte, len(all)-start+1)
		if n, err := h.reread(again, uint64(start)); err != nil || !bytes.Equal(again[:n], all[start:]) {
			t.Fatalf("after %d bytes, those from %d are not as they were: %v", len(all), start, err)
		}
		if cap(h.recent) > 4*max(rewindable, len(data))+1 {
			t.Fatalf("a read of %d bytes leaves %d held", len(data), cap(h.recent))
		}
	}
	if _, err := h.reread(make([]byte, 1), 0); err == nil {
		t.Error("what is long gone gave no error")
	}
}
