package fs

import (
	"context"
	"fmt"
	"strings"

	"emotionfs/internal/iio"
)

// content is what is behind a file: an attribute, or else a stream.
type content struct {
	iio.Attr
	stream func(context.Context) (iio.Stream, error)
}

func (c *content) readable() bool { return c.Read != nil || c.stream != nil }
func (c *content) writable() bool { return c.Write != nil || c.Upload != nil }

// layout is what a folder should hold.
type layout struct {
	files     map[string]*content
	folders   map[string]*layout
	registers bool            // its names are hex numbers, which have other spellings
	aliases   map[string]byte // unlisted names of registers, in upper case
}

func newLayout() *layout { return &layout{files: map[string]*content{}, folders: map[string]*layout{}} }

func (l *layout) folder(name string) *layout {
	if l.folders[name] == nil {
		l.folders[name] = newLayout()
	}
	return l.folders[name]
}

// put places a file at a path below l.
func (l *layout) put(path string, c *content) {
	if parent, rest, nested := strings.Cut(path, "/"); nested {
		l.folder(parent).put(rest, c)
	} else {
		l.files[path] = c
	}
}

func layOut(devices []*iio.Device) *layout {
	root := newLayout()
	for _, d := range devices {
		l := root.folder(d.Folder)
		for _, attr := range d.Files() {
			l.put(attr.Name, &content{Attr: attr})
		}
		for _, feed := range d.Feeds {
			l.put(feed.Name, &content{stream: feed.Open})
		}
		if d.Buffer != nil {
			l.files["buffer"], l.files["buffer.csv"] = samples(d.Buffer, iio.Records), samples(d.Buffer, iio.CSV)
		}
		if d.Registers != nil {
			regs := l.folder("regs")
			regs.registers, regs.aliases = true, d.RegisterNames
			for addr := range byte(iio.RegisterCount) {
				regs.files[registerName(addr)] = register(d.Registers, addr)
			}
		}
	}
	return root
}

func samples(b *iio.Buffer, format iio.Format) *content {
	return &content{stream: func(ctx context.Context) (iio.Stream, error) { return b.Open(ctx, format) }}
}

func registerName(addr byte) string { return fmt.Sprintf("%02X", addr) }

func register(chip iio.Registers, addr byte) *content {
	return &content{Attr: iio.Attr{
		Read: func(ctx context.Context) (string, error) {
			value, err := chip.ReadRegister(ctx, addr)
			return fmt.Sprintf("%02X", value), err
		},
		Write: func(ctx context.Context, text string) error {
			value, err := iio.ParseHexByte(text)
			if err != nil {
				return err
			}
			return chip.WriteRegister(ctx, addr, value)
		},
	}}
}
