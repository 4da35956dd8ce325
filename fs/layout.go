package fs

import (
	"context"
	"fmt"
	"path"
	"slices"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

// entry is what is behind a path: a folder, a stream, or else an attribute.
type entry struct {
	iio.Attr
	stream func(context.Context) (iio.Stream, error)
	folder *folder
}

type folder struct {
	names     []string        // sorted
	registers bool            // its names are hex numbers, which have other spellings
	aliases   map[string]byte // unlisted names of registers, in upper case
}

func (e *entry) readable() bool { return e.Read != nil || e.stream != nil || e.folder != nil }
func (e *entry) writable() bool { return e.Write != nil || e.Upload != nil }
func (e *entry) long() bool     { return e.Long || e.Upload != nil }

// layout is the whole tree at one moment, by path. It never changes.
type layout map[string]*entry

const rootPath = "."

// put adds an entry, and the folders above it.
func (l layout) put(name string, e *entry) {
	if l[name] == nil {
		parent := l.folder(path.Dir(name))
		parent.names = append(parent.names, path.Base(name))
	}
	l[name] = e
}

func (l layout) folder(name string) *folder {
	if l[name] == nil {
		l.put(name, &entry{folder: new(folder)})
	}
	return l[name].folder
}

func layOut(devices []*iio.Device) layout {
	l := layout{rootPath: {folder: new(folder)}}
	for _, d := range devices {
		if d.Unlisted {
			l[d.Folder] = &entry{folder: new(folder)}
		}
		l.folder(d.Folder)
		in := d.Folder + "/"
		for _, attr := range d.Files() {
			l.put(in+attr.Name, &entry{Attr: attr})
		}
		for _, feed := range d.Feeds {
			l.put(in+feed.Name, &entry{stream: feed.Open})
		}
		if d.Buffer != nil {
			l.put(in+"buffer", samples(d.Buffer, iio.Records))
			l.put(in+"buffer.csv", samples(d.Buffer, iio.CSV))
		}
		if d.Registers != nil {
			regs := l.folder(in + "regs")
			regs.registers, regs.aliases = true, d.RegisterNames
			for addr := range byte(iio.RegisterCount) {
				l.put(in+"regs/"+registerName(addr), register(d.Registers, addr))
			}
		}
	}
	for _, e := range l {
		if e.folder != nil {
			slices.Sort(e.folder.names)
		}
	}
	return l
}

func samples(b *iio.Buffer, format iio.Format) *entry {
	return &entry{stream: func(ctx context.Context) (iio.Stream, error) { return b.Open(ctx, format) }}
}

func registerName(addr byte) string { return fmt.Sprintf("%02X", addr) }

func register(chip iio.Registers, addr byte) *entry {
	return &entry{Attr: iio.Attr{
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

// resolve gives the listed spelling of a name, and tells whether that holds
// for any adapter.
func (f *folder) resolve(name string) (listed string, lasting bool, err error) {
	if !f.registers {
		return name, true, nil
	}
	if addr, err := iio.ParseHexByte(name); err == nil && addr < iio.RegisterCount && name == iio.Trim(name) {
		return registerName(addr), true, nil
	}
	if addr, ok := f.aliases[strings.ToUpper(name)]; ok {
		return registerName(addr), false, nil
	}
	return "", false, fault.Invalid.Errorf("%.40q is no register; they are named 00 to 7F, or as the file registers lists them", name)
}
