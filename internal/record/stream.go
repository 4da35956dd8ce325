package record

import (
	"bufio"
	"bytes"
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"
	"strconv"
	"strings"

	"emotionfs/internal/client"
	"emotionfs/internal/recording"
)

const (
	timeColumn = "timestamp_ns"
	readSize   = 128 << 10
)

// A stream is one sensor's open buffer.csv.
type stream struct {
	tree         client.Tree
	folder, name string
	columns      []column
	nominalHz    float64 // at the start; 0 if the sensor does not tell
	earlier      []byte  // the cells of a sample from just before the recording

	file   *os.File
	lines  *bufio.Reader
	ledger ledger
}

type column struct{ name, unit string }

// A sample is one line of a stream.
type sample struct {
	time  int64
	cells []byte // each after its comma
	lapse *lapse // nil if it comes one period after the last
}

func openStream(t client.Tree, folder string) (*stream, error) {
	s := &stream{tree: t, folder: folder}
	before, err := s.counters()
	if err != nil {
		return nil, err
	}
	if s.file, err = os.Open(t.Path(folder, client.StreamFile)); err != nil {
		return nil, err
	}
	s.lines = bufio.NewReaderSize(s.file, readSize)
	if err := s.readHeader(); err != nil {
		s.file.Close()
		return nil, err
	}
	s.name, _ = t.Read(folder, "name")
	s.nominalHz, _ = s.rate()
	s.ledger = newLedger(s, s.nominalHz, before)
	return s, nil
}

func (s *stream) readHeader() error {
	header, err := s.lines.ReadString('\n')
	if err != nil {
		return err
	}
	names := strings.Split(strings.TrimSpace(header), ",")
	if names[0] != timeColumn || len(names) == 1 {
		return fmt.Errorf("%s needs its timestamp and a channel; write 1 to their %[1]s/buffer0/in_*_en", s.folder)
	}
	scaled := s.tree.HasScale(s.folder)
	for _, name := range names[1:] {
		c := column{name, recording.CountsUnit}
		if channel, ok := recording.ChannelNamed(name); ok && scaled {
			c.unit = channel.Quantity.Unit
		}
		s.columns = append(s.columns, c)
	}
	return nil
}

// next waits for a line, and returns all that have come.
func (s *stream) next() ([]sample, error) {
	text, err := s.lines.ReadBytes('\n')
	if err != nil {
		return nil, err
	}
	ahead, _ := s.lines.Peek(s.lines.Buffered())
	ahead = ahead[:bytes.LastIndexByte(ahead, '\n')+1]
	text = append(text, ahead...)
	s.lines.Discard(len(ahead))

	samples := make([]sample, 0, bytes.Count(text, []byte("\n")))
	for line := range bytes.Lines(text) {
		comma := max(0, bytes.IndexByte(line, ','))
		time, err := strconv.ParseInt(string(line[:comma]), 10, 64)
		if err != nil || bytes.Count(line, []byte(",")) != len(s.columns) {
			return nil, fmt.Errorf("%s gave %.80q, which is not a sample", filepath.Join(s.folder, client.StreamFile), line)
		}
		samples = append(samples, sample{time: time, cells: line[comma : len(line)-1]})
	}
	return samples, nil
}

// An arrival is some of a stream's samples, or its end.
type arrival struct {
	stream  int
	samples []sample
	period  float64 // as the ledger now has it
	err     error   // io.EOF after an unmount
}

// follow ends with the stream, or with its first read after ctx has.
func (s *stream) follow(ctx context.Context, index int, arrivals chan<- arrival) {
	for a := (arrival{stream: index}); a.err == nil; {
		if a.samples, a.err = s.next(); a.err == nil {
			s.ledger.annotate(a.samples)
		} else if a.err != io.EOF && ctx.Err() == nil {
			a.err = s.tree.Explain(a.err)
		}
		a.period = s.ledger.period
		select {
		case arrivals <- a:
		case <-ctx.Done():
			return
		}
	}
}

func (s *stream) counters() (counters, error) {
	stats, err := s.tree.Stats()
	return counters{missed: stats["missed"], dropped: stats["dropped"]}, err
}

func (s *stream) gaps() (gaps []recording.Gap, err error) {
	text, err := s.tree.Read(s.folder, "gaps")
	for line := range strings.Lines(text) {
		var g recording.Gap
		fields := strings.Fields(line)
		if len(fields) < 4 {
			return nil, fmt.Errorf("%q is not a gap", line)
		}
		for i, number := range []*int64{&g.AfterNs, &g.BeforeNs, &g.Samples} {
			var bad error
			*number, bad = strconv.ParseInt(fields[i], 10, 64)
			err = errors.Join(err, bad)
		}
		g.Cause = fields[3]
		gaps = append(gaps, g)
	}
	return gaps, err
}

func (s *stream) rate() (hz float64, err error) {
	text, err := s.tree.Read(s.folder, "sampling_frequency")
	if err != nil {
		return 0, err
	}
	return strconv.ParseFloat(text, 64)
}
