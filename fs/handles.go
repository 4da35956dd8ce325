package fs

import (
	"cmp"
	"context"
	"slices"
	"sync"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// handle is an open file. It keeps the entry that its path had then.
type handle interface {
	read(ctx context.Context, in *fuse.ReadIn, dest []byte) (int, error)
	poll(wake func()) (events uint32)
}

// handleTable numbers the open files, from 1 and in the order of their opening.
type handleTable struct {
	mu   sync.Mutex
	last uint64
	open map[uint64]handle
}

func (t *handleTable) add(h handle) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.open == nil {
		t.open = map[uint64]handle{}
	}
	t.last++
	t.open[t.last] = h
	return t.last
}

func (t *handleTable) get(id uint64) handle {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.open[id]
}

func (t *handleTable) remove(id uint64) handle {
	t.mu.Lock()
	defer t.mu.Unlock()
	defer delete(t.open, id)
	return t.open[id]
}

// attrs lists the open attributes that match, newest first.
func (t *handleTable) attrs(matches func(*attrHandle) bool) []*attrHandle {
	t.mu.Lock()
	defer t.mu.Unlock()
	var ids []uint64
	for id, h := range t.open {
		if a, ok := h.(*attrHandle); ok && matches(a) {
			ids = append(ids, id)
		}
	}
	slices.SortFunc(ids, func(a, b uint64) int { return cmp.Compare(b, a) })
	found := make([]*attrHandle, len(ids))
	for i, id := range ids {
		found[i] = t.open[id].(*attrHandle)
	}
	return found
}
