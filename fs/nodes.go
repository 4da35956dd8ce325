package fs

import (
	"path"
	"sync"
	"sync/atomic"

	"github.com/hanwen/go-fuse/v2/fuse"
)

// node is a path that the kernel has heard of. It outlives a change of adapter,
// so a shell that stands in a folder is not stranded.
type node struct {
	id, parent uint64
	path       string
	entry      atomic.Pointer[entry] // the last one, if the path has gone
	gone       atomic.Bool
}

// nodeKey keeps apart a file and a folder that have had one path.
type nodeKey struct {
	path   string
	folder bool
}

// nodeTable makes nodes as they are looked up. It frees none: all parts
// together have only some thousands of paths.
type nodeTable struct {
	mu     sync.Mutex
	layout layout
	byKey  map[nodeKey]*node
	byID   []*node
}

func newNodeTable() *nodeTable {
	t := &nodeTable{layout: layOut(nil), byKey: map[nodeKey]*node{}, byID: make([]*node, fuse.FUSE_ROOT_ID)}
	t.child(new(node), rootPath)
	return t
}

func (t *nodeTable) get(id uint64) *node {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.byID[id]
}

// child is nil if the folder has no such name.
func (t *nodeTable) child(parent *node, name string) *node {
	t.mu.Lock()
	defer t.mu.Unlock()
	name = path.Join(parent.path, name)
	e := t.layout[name]
	if e == nil {
		return nil
	}
	key := nodeKey{name, e.folder != nil}
	if t.byKey[key] == nil {
		n := &node{id: uint64(len(t.byID)), parent: parent.id, path: name}
		n.entry.Store(e)
		t.byKey[key], t.byID = n, append(t.byID, n)
	}
	return t.byKey[key]
}

// become takes a new layout, and returns the nodes of which the kernel may
// remember too much: those that have gone, and those whose mode has changed.
func (t *nodeTable) become(l layout) (gone, changed []*node) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.layout = l
	for key, n := range t.byKey {
		e := l[key.path]
		if e == nil || key.folder != (e.folder != nil) {
			if !n.gone.Swap(true) {
				gone = append(gone, n)
			}
			continue
		}
		if old := n.entry.Swap(e); old.readable() != e.readable() || old.writable() != e.writable() {
			changed = append(changed, n)
		}
		n.gone.Store(false)
	}
	return gone, changed
}
