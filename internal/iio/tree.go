package iio

import (
	"fmt"
	"strings"
	"sync"
)

// Tree is the set of devices on show. The zero Tree is empty and ready to use.
type Tree struct {
	publishing sync.Mutex // keeps watchers' calls in the order of the changes
	watchers   []func([]*Device)

	mu        sync.Mutex
	devices   []*Device
	announced map[string]announcement // by path
	listeners []func(path string)
	failure   string
}

type announcement struct {
	value   string
	changes uint64
}

// Devices returns the devices of this moment. Callers must not change them.
func (t *Tree) Devices() []*Device {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.devices
}

// Publish replaces the devices, and returns once every watcher has seen them.
func (t *Tree) Publish(devices ...*Device) {
	t.publishing.Lock()
	defer t.publishing.Unlock()
	t.mu.Lock()
	t.devices = devices
	t.mu.Unlock()
	for _, watcher := range t.watchers {
		watcher(devices)
	}
}

// Watch calls watcher with the present devices, and again at every Publish.
func (t *Tree) Watch(watcher func([]*Device)) {
	t.publishing.Lock()
	defer t.publishing.Unlock()
	t.watchers = append(t.watchers, watcher)
	watcher(t.Devices())
}

// Announce tells the present value of the attribute at path, such as
// "board/state". If that is news, those who watch values hear of it.
func (t *Tree) Announce(path, value string) {
	t.mu.Lock()
	last, listeners := t.announced[path], t.listeners
	if last.value != value {
		if t.announced == nil {
			t.announced = map[string]announcement{}
		}
		t.announced[path] = announcement{value, last.changes + 1}
	}
	t.mu.Unlock()
	if last.value != value {
		for _, listener := range listeners {
			listener(path)
		}
	}
}

// Changes counts the announced changes of the attribute at path.
func (t *Tree) Changes(path string) uint64 {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.announced[path].changes
}

// WatchValues calls listener after each of those. It must not block.
func (t *Tree) WatchValues(listener func(path string)) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.listeners = append(t.listeners, listener)
}

// NoteFailure keeps the cause of a user's failed call, of which the user sees
// only an errno. what is the file or the request.
func (t *Tree) NoteFailure(what string, err error) {
	// One line, and well within a page.
	sentence := strings.Join(strings.Fields(fmt.Sprintf("%.100s: %.900s", what, err)), " ")
	t.mu.Lock()
	defer t.mu.Unlock()
	t.failure = sentence
}

// LastFailure is the newest that was noted, or empty.
func (t *Tree) LastFailure() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.failure
}
