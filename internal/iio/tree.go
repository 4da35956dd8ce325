package iio

import "sync"

// Tree is the set of devices on show. The zero Tree is empty and ready to use.
type Tree struct {
	publishing sync.Mutex // keeps watchers' calls in the order of the changes
	watchers   []func([]*Device)

	mu      sync.Mutex
	devices []*Device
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
