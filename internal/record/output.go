package record

import (
	"bytes"
	"compress/flate"
	"context"
	"encoding/binary"
	"encoding/json"
	"errors"
	"fmt"
	"hash/crc32"
	"io"
	"os"
	"strings"

	"golang.org/x/sys/unix"

	"emotionfs/internal/abandon"
	"emotionfs/internal/recording"
)

// An output is where the rows go. A regular file is complete after every write,
// even one that fails.
type output struct {
	stream   io.WriteCloser // a pipe or a device, or
	file     *os.File       // a regular file, with
	manifest string         // the path of its manifest

	packer  *packer // nil for plain text
	size    int64   // without the trailer
	trailer []byte  // ends what has been written, until more is written over it
}

// checkVacant refuses early what create would, before any sensor is touched.
func checkVacant(path string, force bool) error {
	info, err := os.Stat(path)
	switch {
	case err == nil && info.IsDir():
		return fmt.Errorf("%s is a folder; name the mount first, and then a file", path)
	case force || err == nil && !info.Mode().IsRegular():
		return nil
	}
	for _, path := range []string{path, recording.ManifestPath(path)} {
		if _, err := os.Lstat(path); err == nil {
			return fmt.Errorf("%s exists; choose another name, or overwrite it with --force", path)
		}
	}
	return nil
}

func create(ctx context.Context, options Options, m *recording.Manifest) (*output, error) {
	o, path := &output{stream: options.Stream}, options.Path
	if o.stream != nil {
		return o, nil
	}
	if strings.HasSuffix(strings.ToLower(path), ".gz") {
		o.packer = newPacker()
	}
	info, err := os.Stat(path)
	if err == nil && !info.Mode().IsRegular() {
		return o, abandon.Do(ctx, func() (err error) { // a FIFO waits for its reader
			o.stream, err = os.OpenFile(path, os.O_WRONLY, 0)
			return err
		})
	}
	isNew, flags := err != nil, os.O_WRONLY|os.O_CREATE
	if !options.Force {
		flags |= os.O_EXCL
	}
	if o.file, err = os.OpenFile(path, flags, 0o666); err != nil {
		return nil, err
	}
	o.manifest = recording.ManifestPath(path)
	if unix.Flock(int(o.file.Fd()), unix.LOCK_EX|unix.LOCK_NB) == unix.EWOULDBLOCK {
		err = fmt.Errorf("%s is being recorded already; choose another name", path)
	} else if err = o.describe(m); err == nil { // first, so that no old manifest vouches for new rows
		err = o.file.Truncate(0)
	} else if isNew {
		os.Remove(path)
	}
	if err != nil {
		o.file.Close()
		return nil, err
	}
	return o, nil
}

func (o *output) write(text []byte) (err error) {
	var trailer []byte
	if o.packer != nil {
		text, trailer = o.packer.pack(text)
	}
	if o.file == nil {
		_, err = o.stream.Write(text)
	} else if _, err = o.file.WriteAt(append(text, trailer...), o.size); err != nil {
		// Neither of these needs new room on a disk that is full.
		o.file.Truncate(o.size + int64(len(o.trailer)))
		o.file.WriteAt(o.trailer, o.size)
	}
	if err == nil {
		o.size, o.trailer = o.size+int64(len(text)), trailer
	}
	return err
}

func (o *output) close() (err error) {
	if o.file != nil {
		return errors.Join(o.file.Sync(), o.file.Close())
	}
	if len(o.trailer) > 0 {
		_, err = o.stream.Write(o.trailer)
	}
	return errors.Join(err, o.stream.Close())
}

// describe replaces the manifest in one step.
func (o *output) describe(m *recording.Manifest) error {
	if o.manifest == "" {
		return nil
	}
	text, err := json.MarshalIndent(m, "", "  ")
	if err != nil {
		return err
	}
	draft := fmt.Sprintf("%s.%d.tmp", o.manifest, os.Getpid())
	if err = os.WriteFile(draft, append(text, '\n'), 0o666); err == nil {
		err = os.Rename(draft, o.manifest)
	}
	if err != nil {
		os.Remove(draft)
		return fmt.Errorf("cannot save %s: %w", o.manifest, errors.Unwrap(err))
	}
	return nil
}

// A packer writes gzip that can end after any piece. gzip.Writer ends only once,
// and zcat and pandas refuse a file that lacks its end.
type packer struct {
	deflate   *flate.Writer
	packed    bytes.Buffer
	started   bool
	sum, size uint32
}

func newPacker() *packer {
	p := new(packer)
	p.deflate, _ = flate.NewWriter(&p.packed, flate.DefaultCompression) // fails only for a bad level
	return p
}

// pack returns the next piece, and what would end the file after it.
func (p *packer) pack(text []byte) (piece, trailer []byte) {
	const (
		header     = "\x1f\x8b\x08\x00\x00\x00\x00\x00\x00\x03" // RFC 1952: deflate, no name or time, Unix
		finalBlock = "\x01\x00\x00\xff\xff"                     // RFC 1951: stored, and empty
	)
	if p.packed.Reset(); !p.started {
		p.packed.WriteString(header)
	}
	p.deflate.Write(text) // to memory, which cannot fail
	p.deflate.Flush()
	p.started, p.sum, p.size = true, crc32.Update(p.sum, crc32.IEEETable, text), p.size+uint32(len(text))
	return p.packed.Bytes(), binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32([]byte(finalBlock), p.sum), p.size)
}
