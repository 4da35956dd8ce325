// Package iio is the device model that the FUSE tree and the libiio server
// both show. It follows the kernel's Industrial I/O subsystem and knows nothing
// of boards or of FUSE.
//
// A Tree holds Devices. A Device has text attributes, channels that carry more
// attributes, perhaps registers, and perhaps a Buffer. Whoever owns the
// hardware fills in the functions and pushes Samples into the Buffer; any
// number of readers take them out, each at its own pace and in its own layout.
//
// Every call that can wait takes a context. Errors carry a fault.Kind.
package iio

import (
	"context"
	"io"
)

// Device is one folder of the tree. It does not change once it is published.
type Device struct {
	Folder    string // "accel"
	Name      string // "lis3dh"; empty for a folder that is no sensor
	Attrs     []Attr // a name is a path, such as "fields/CTRL_REG1/odr"
	Channels  []Channel
	Registers Registers // nil without any
	Buffer    *Buffer   // nil without a sample stream
	Feeds     []*Feed   // their names are paths too
	// RegisterNames gives addresses by the datasheet's names, in upper case.
	RegisterNames map[string]byte
	// Unlisted marks a folder that opens, but that a listing leaves out.
	Unlisted bool
}

// Attr is a value in text form. A nil function forbids that access.
type Attr struct {
	Name string
	// Read returns the value without its final newline.
	Read func(context.Context) (string, error)
	// Write takes the value as the user sent it, line end and all. It may take
	// long, if it returns the context's error soon after that ends.
	Write func(context.Context, string) error
	// Upload stands in for Write where the value is a file that comes in pieces.
	Upload func() Upload
	// Long marks a text that may exceed 4096 bytes, as any with Upload may. Its
	// limit is 16 MiB, and reading it must start and change nothing.
	Long bool
}

// Upload collects a file. Write rejects it as early as it can, and nothing
// takes effect before Commit.
type Upload interface {
	io.Writer
	Commit(context.Context) error
}

// Constant returns an attribute that always reads as value.
func Constant(name, value string) Attr {
	return Attr{Name: name, Read: func(context.Context) (string, error) { return value, nil }}
}

// RegisterCount is the number of register addresses, which start at 0.
const RegisterCount = 0x80

// Registers reaches a chip directly. Every call goes to the chip.
type Registers interface {
	ReadRegister(ctx context.Context, addr byte) (byte, error)
	WriteRegister(ctx context.Context, addr, value byte) error
}

// Stream is one reader's view of a Buffer or a Feed.
type Stream interface {
	// Read waits for data. When ctx ends it returns what there is, or else
	// ctx's error with nothing consumed. It returns io.EOF after a clean end.
	Read(ctx context.Context, p []byte) (int, error)
	// Ready tells whether a Read with room for that many bytes would return at
	// once. A wake that is not nil replaces any earlier one, and is called once:
	// when more data or the end next makes that so. It must not block or call back.
	Ready(room int, wake func()) bool
	// Close must be called exactly once.
	Close()
}

// Channel is one measured quantity, such as acceleration along X.
type Channel struct {
	Type     string   // the kernel's name: "accel", "anglvel", "temp"
	Modifier string   // "x"; empty where the type has one channel
	Scan     ScanType // zero for a channel that is not in the buffer
	Attrs    []Attr   // its own: "raw" is the file in_accel_x_raw
	Shared   []Attr   // its type's: "scale" is the file in_accel_scale
}

// ID is the channel's name in files and in libiio: "accel_x".
func (c Channel) ID() string {
	if c.Modifier == "" {
		return c.Type
	}
	return c.Type + "_" + c.Modifier
}

// FileName is the name of the file for one of c.Attrs.
func (c Channel) FileName(a Attr) string { return "in_" + c.ID() + "_" + a.Name }

// SharedFileName is the name of the file for one of c.Shared.
func (c Channel) SharedFileName(a Attr) string { return "in_" + c.Type + "_" + a.Name }

// Files lists every attribute of the device, its channels and its buffer, each
// named by its path below the device's folder.
func (d *Device) Files() []Attr {
	var files []Attr
	taken := map[string]bool{}
	add := func(path string, a Attr) {
		if !taken[path] {
			a.Name, taken[path] = path, true
			files = append(files, a)
		}
	}
	for _, a := range d.Attrs {
		add(a.Name, a)
	}
	if d.Name != "" {
		add("name", Constant("name", d.Name))
	}
	for _, c := range d.Channels {
		for _, a := range c.Attrs {
			add(c.FileName(a), a)
		}
		for _, a := range c.Shared {
			add(c.SharedFileName(a), a)
		}
	}
	if d.Buffer != nil {
		for _, a := range d.Buffer.Attrs() {
			add("buffer0/"+a.Name, a)
		}
		for _, a := range d.Buffer.scanAttrs() {
			add("buffer0/"+a.Name, a)
			add("scan_elements/"+a.Name, a) // their place before Linux 5.11
		}
	}
	return files
}
