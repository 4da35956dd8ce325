package iiod

import (
	"fmt"
	"slices"
	"strings"
	"sync"

	"emotionfs/internal/iio"
)

// catalog gives the tree's sensors their ids.
type catalog struct {
	tree *iio.Tree

	mu  sync.Mutex
	ids map[string]string // by kind; never reassigned
}

// device is a sensor as clients see it.
type device struct {
	*iio.Device
	id string
}

// devices lists the sensors of this moment.
func (c *catalog) devices() []device {
	c.mu.Lock()
	defer c.mu.Unlock()
	if c.ids == nil {
		c.ids = map[string]string{}
	}
	var devices []device
	for _, d := range c.tree.Devices() {
		if d.Name == "" || d.Unlisted {
			continue
		}
		kind := kindOf(d)
		if c.ids[kind] == "" {
			c.ids[kind] = fmt.Sprintf("iio:device%d", len(c.ids))
		}
		devices = append(devices, device{d, c.ids[kind]})
	}
	return devices
}

// kindOf is equal for two devices if a client that knows one can use the other.
func kindOf(d *iio.Device) string {
	words := []string{d.Folder, d.Name}
	for _, c := range d.Channels {
		words = append(words, c.ID(), c.Scan.String())
	}
	return strings.Join(words, " ")
}

func (c *catalog) find(idOrName string) (device, error) {
	for _, d := range c.devices() {
		if d.is(idOrName) {
			return d, nil
		}
	}
	return device{}, errNoDevice
}

func (d device) is(idOrName string) bool { return idOrName == d.id || idOrName == d.Name }

// channels lists the buffer's channels by scan index, then the others. That is
// how libiio sorts them, so its masks are the buffer's.
func (d device) channels() (all []iio.Channel, scanned int) {
	if d.Buffer == nil {
		return d.Channels, 0
	}
	all = slices.Clone(d.Buffer.Channels())
	scanned = len(all)
	for _, c := range d.Channels {
		// The device's description of a channel is the one with its attributes.
		if i := slices.IndexFunc(all, func(s iio.Channel) bool { return s.ID() == c.ID() }); i >= 0 {
			all[i].Attrs, all[i].Shared = c.Attrs, c.Shared
		} else {
			all = append(all, c)
		}
	}
	return all, scanned
}

// attr is an attribute under its libiio name.
type attr struct {
	iio.Attr
	filename string // for a channel's
}

// treeOnly are the files and folders that clients are not shown. libiio's tools
// read every attribute, which these would make slow, and cut a value at 1 KiB.
var treeOnly = []string{"fields", "registers", "gaps", "self_test_run", "self_test_result", "self_test_limits", "events"}

func (d device) attrs() []attr {
	return show(slices.DeleteFunc(slices.Clone(d.Attrs), func(a iio.Attr) bool {
		top, _, _ := strings.Cut(a.Name, "/")
		return slices.Contains(treeOnly, top)
	}), nil)
}

// bufferAttrs leaves out enable, as libiio does: it would keep the stream
// running after its client had gone.
func (d device) bufferAttrs() []attr {
	if d.Buffer == nil {
		return nil
	}
	return slices.DeleteFunc(show(d.Buffer.Attrs(), nil), func(a attr) bool { return a.Name == "enable" })
}

func channelAttrs(c iio.Channel) []attr {
	return slices.Concat(show(c.Attrs, c.FileName), show(c.Shared, c.SharedFileName))
}

// show leaves out what cannot be read, since libiio's tools read everything.
func show(attrs []iio.Attr, filename func(iio.Attr) string) []attr {
	var shown []attr
	for _, a := range attrs {
		if a.Read == nil {
			continue
		}
		next := attr{Attr: a}
		if filename != nil {
			next.filename = filename(a)
		}
		next.Name = strings.ReplaceAll(a.Name, "/", "_")
		shown = append(shown, next)
	}
	return shown
}
