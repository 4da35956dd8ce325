package sim

import (
	"bytes"
	"compress/flate"
	"encoding/binary"
	"io"
	"math"
)

const (
	valueSize = 8
	blockSize = 4096 * valueSize
)

// A series holds a channel's values exactly. They are compressed in blocks,
// since as plain floats they would take up to four times the room of their text.
type series struct {
	blocks [][]byte
	tail   []byte // not compressed yet
	length int64
}

func (s *series) add(value float64, p *packer) {
	s.length++
	if s.tail = binary.LittleEndian.AppendUint64(s.tail, math.Float64bits(value)); len(s.tail) == blockSize {
		s.blocks, s.tail = append(s.blocks, p.pack(s.tail)), s.tail[:0]
	}
}

// A packer compresses blocks, and adds up their sizes. Its writes go to memory
// and cannot fail.
type packer struct {
	writer *flate.Writer
	packed bytes.Buffer
	size   int
}

func (p *packer) pack(block []byte) []byte {
	if p.writer == nil {
		p.writer, _ = flate.NewWriter(nil, flate.BestSpeed)
	}
	p.packed.Reset()
	p.writer.Reset(&p.packed)
	p.writer.Write(block)
	p.writer.Close()
	p.size += p.packed.Len()
	return bytes.Clone(p.packed.Bytes())
}

// A playhead reads a series, and keeps the block that it is in.
type playhead struct {
	series *series
	block  int64
	values []byte
}

// at loops at the end of the series.
func (p *playhead) at(position int64) float64 {
	offset := position % p.series.length * valueSize
	if block := offset / blockSize; p.values == nil || block != p.block {
		p.block, p.values = block, p.series.unpack(block)
	}
	return math.Float64frombits(binary.LittleEndian.Uint64(p.values[offset%blockSize:]))
}

func (s *series) unpack(block int64) []byte {
	if block == int64(len(s.blocks)) {
		return s.tail
	}
	values := make([]byte, blockSize)
	if _, err := io.ReadFull(flate.NewReader(bytes.NewReader(s.blocks[block])), values); err != nil {
		panic(err) // pack wrote it
	}
	return values
}
