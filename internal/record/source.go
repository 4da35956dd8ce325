package record

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"syscall"
	"time"

	"emotionfs/internal/abandon"
	"emotionfs/internal/client"
)

const imu = "imu"

// imuParts are the sensors that imu has in one scan.
var imuParts = []string{"accel", "gyro"}

// A source is a mount's streams, running and described.
type source struct {
	client.Tree
	streams []*stream

	model, adapter, firmware, transport, settings string
}

// openSource gives up when ctx ends, even on a daemon that is stopped.
func openSource(ctx context.Context, dir string, sensors []string) (*source, error) {
	tree, named, err := client.Find(ctx, dir)
	if err != nil {
		return nil, err
	}
	if len(sensors) == 0 && named != "" {
		sensors = []string{named}
	}
	s := &source{Tree: tree}
	err = abandon.Do(ctx, func() error {
		err := s.open(sensors)
		if err != nil {
			s.close()
		}
		return err
	})
	if err != nil && ctx.Err() != nil {
		return nil, fmt.Errorf("nothing was recorded: %w", context.Cause(ctx))
	}
	return s, err
}

// open keeps its own doings out of the recording. Switching one sensor on can cost
// another some samples, and so can a look at the settings. It therefore opens each
// stream twice, which also gets rid of any queue from before.
func (s *source) open(sensors []string) (err error) {
	if sensors, err = s.choose(sensors); err != nil {
		return err
	}
	warm, err := s.openAll(sensors)
	defer closeAll(warm)
	if err != nil {
		return err
	}
	if err := s.skipQueued(warm); err != nil {
		return err
	}
	if err := s.describe(); err != nil {
		return s.Explain(err)
	}
	for _, w := range warm {
		next, err := openStream(s.Tree, w.folder)
		if err != nil {
			return s.Explain(err)
		}
		s.streams = append(s.streams, next)
	}
	s.nameApart()
	return s.skipQueued(s.streams)
}

// choose gives the folders to record.
func (s *source) choose(wanted []string) (chosen []string, err error) {
	present := s.FoldersWith(client.StreamFile)
	if len(present) == 0 {
		state, _ := s.Read("board/state")
		return nil, fmt.Errorf("%s has no sensor with a stream; board/state is %s", s.Tree, state)
	}
	if len(wanted) == 0 {
		wanted = present
	}
	for _, name := range wanted {
		switch name = strings.ToLower(strings.Trim(name, " /")); {
		case !slices.Contains(present, name):
			return nil, fmt.Errorf("%s has no sensor %.40q, only %s", s.Tree, name, strings.Join(present, ", "))
		case name == imu:
			chosen = append(chosen, imuParts...)
		default:
			chosen = append(chosen, name)
		}
	}
	slices.Sort(chosen)
	return slices.Compact(chosen), nil
}

// openAll takes imu for its two sensors, unless their rates differ.
func (s *source) openAll(sensors []string) (streams []*stream, err error) {
	if s.Has(imu, client.StreamFile) && len(sensors) >= len(imuParts) && slices.Equal(sensors[:len(imuParts)], imuParts) {
		if both, err := openStream(s.Tree, imu); err == nil {
			streams, sensors = append(streams, both), sensors[len(imuParts):]
		} else if !errors.Is(err, syscall.EBUSY) {
			return nil, s.Explain(err)
		}
	}
	for _, folder := range sensors {
		next, err := openStream(s.Tree, folder)
		if err != nil {
			return streams, s.Explain(err)
		}
		streams = append(streams, next)
	}
	return streams, nil
}

// skipQueued waits for a sample of each stream, the slowest first.
func (s *source) skipQueued(streams []*stream) error {
	for _, w := range slices.SortedFunc(slices.Values(streams), func(a, b *stream) int { return cmp.Compare(a.nominalHz, b.nominalHz) }) {
		if err := s.skip(w); err != nil {
			return err
		}
	}
	return nil
}

func (s *source) skip(w *stream) error {
	const periods = 80 // to settle, and to fill a FIFO
	patience := 10*time.Second + time.Duration(periods*w.ledger.period)
	ctx, cancel := context.WithTimeoutCause(context.Background(), patience,
		fmt.Errorf("%s gave no sample in %.0f s; see board/state, board/tristate and fifo/mode", w.folder, patience.Seconds()))
	defer cancel()
	return abandon.Do(ctx, func() error {
		withHeader, _ := w.lines.Peek(w.lines.Buffered())
		w.lines.Discard(bytes.LastIndexByte(withHeader, '\n') + 1)
		samples, err := w.next()
		if err != nil {
			return s.Explain(err)
		}
		w.earlier = samples[len(samples)-1].cells
		return nil
	})
}

func (s *source) describe() error {
	for name, text := range map[string]*string{
		"model": &s.model, "adapter": &s.adapter, "firmware_version": &s.firmware, "transport": &s.transport, "config": &s.settings,
	} {
		var err error
		// The daemon of an earlier release lacks some.
		if *text, err = s.Read("board", name); err != nil && !errors.Is(err, os.ErrNotExist) {
			return err
		}
	}
	s.settings += "\n"
	return nil
}

// nameApart gives a second column of one name, such as temp, its folder's too.
func (s *source) nameApart() {
	taken := map[string]bool{}
	for _, stream := range s.streams {
		for i, c := range stream.columns {
			if taken[c.name] {
				stream.columns[i].name = stream.folder + "_" + c.name
			}
			taken[c.name] = true
		}
	}
}

func (s *source) close() { closeAll(s.streams) }

func closeAll(streams []*stream) {
	for _, s := range streams {
		s.file.Close()
	}
}
