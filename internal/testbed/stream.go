package testbed

import (
	"bufio"
	"encoding/binary"
	"io"
	"os"
	"strconv"
	"strings"
	"testing"
)

// Stream is an open stream of the tree.
type Stream struct {
	*bufio.Reader
	File *os.File
	t    testing.TB
}

// Open opens a stream until the test ends.
func (m *Mount) Open(name string) *Stream {
	m.t.Helper()
	file, err := os.Open(m.Path(name))
	if err != nil {
		m.t.Fatal(err)
	}
	m.t.Cleanup(func() { file.Close() })
	return &Stream{bufio.NewReaderSize(file, 64<<10), file, m.t}
}

// Line returns the next line, without its newline.
func (s *Stream) Line() string {
	s.t.Helper()
	line, err := s.ReadString('\n')
	if err != nil {
		s.t.Fatal(err)
	}
	return strings.TrimSuffix(line, "\n")
}

// Row returns the numbers of the next line of buffer.csv, after its timestamp.
func (s *Stream) Row() []float64 {
	s.t.Helper()
	var values []float64
	for _, cell := range strings.Split(s.Line(), ",")[1:] {
		value, err := strconv.ParseFloat(cell, 64)
		if err != nil {
			s.t.Fatal(err)
		}
		values = append(values, value)
	}
	return values
}

// Scan is a record of three 16-bit axes and the timestamp.
type Scan struct {
	X, Y, Z uint16
	Time    int64
}

// Count is the sample's number, from a simulated sensor that counts.
func (s Scan) Count() int { return int(s.X>>4) | int(s.Y>>4)<<12 }

// Whole tells whether such a sample's axes belong together.
func (s Scan) Whole() bool { return s.Z == ^s.X&^0xF }

// ReadScan reads one record.
func ReadScan(r io.Reader) (Scan, error) {
	var record [16]byte
	_, err := io.ReadFull(r, record[:])
	word := binary.LittleEndian.Uint16
	return Scan{word(record[0:]), word(record[2:]), word(record[4:]), int64(binary.LittleEndian.Uint64(record[8:]))}, err
}

// Scans returns the next n records.
func (s *Stream) Scans(n int) []Scan {
	s.t.Helper()
	scans := make([]Scan, n)
	for i := range scans {
		var err error
		if scans[i], err = ReadScan(s); err != nil {
			s.t.Fatal(err)
		}
	}
	return scans
}

// Gaps checks that counted samples are whole and in order, with rising
// timestamps. It returns the index of each that follows lost ones.
func Gaps(t testing.TB, scans []Scan) (gaps []int) {
	t.Helper()
	for i, s := range scans {
		if !s.Whole() {
			t.Errorf("sample %d is torn: %04X", i, s)
		}
		if i == 0 {
			continue
		}
		if before := scans[i-1]; s.Time <= before.Time || s.Count() == before.Count() {
			t.Errorf("sample %d, %+v, repeats or predates %+v", i, s, before)
		} else if s.Count() != before.Count()+1 {
			gaps = append(gaps, i)
		}
	}
	return gaps
}
