package record

import (
	"bytes"
	"cmp"
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
	"syscall"
	"time"
)

const (
	streamFile = "buffer.csv"
	statsFile  = "board/stats"
	imu        = "imu"
)

// imuParts are the sensors that imu has in one scan.
var imuParts = []string{"accel", "gyro"}

// A source is a mount's streams, running and described.
type source struct {
	tree
	streams []*stream

	model, adapter, firmware, transport, settings string
}

// A tree is the folder of a mount.
type tree string

func (t tree) path(name ...string) string { return filepath.Join(string(t), filepath.Join(name...)) }

func (t tree) has(name ...string) bool {
	_, err := os.Stat(t.path(name...))
	return err == nil
}

func (t tree) read(name ...string) (string, error) {
	text, err := os.ReadFile(t.path(name...))
	return strings.TrimSuffix(string(text), "\n"), err
}

// explain adds the daemon's sentence to the bare errno of a failed call.
func (t tree) explain(err error) error {
	if errors.Is(err, syscall.ENOTCONN) || errors.Is(err, syscall.ECONNABORTED) {
		return fmt.Errorf("%w: the daemon has gone", err)
	}
	if _, isErrno := errors.AsType[syscall.Errno](err); isErrno && !errors.Is(err, os.ErrNotExist) {
		if sentence, _ := t.read("board/last_error"); sentence != "" {
			return fmt.Errorf("%w: %s", err, sentence)
		}
	}
	return err
}

// openSource gives up when ctx ends, even on a daemon that is stopped.
func openSource(ctx context.Context, dir string, sensors []string) (*source, error) {
	s := new(source)
	err := unlessDone(ctx, func() error {
		err := s.open(dir, sensors)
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

// unlessDone abandons a call that no context reaches.
func unlessDone(ctx context.Context, call func() error) error {
	done := make(chan error, 1)
	go func() { done <- call() }()
	select {
	case err := <-done:
		return err
	case <-ctx.Done():
		return context.Cause(ctx)
	}
}

// open keeps its own doings out of the recording. Switching one sensor on can cost
// another some samples, and so can a look at the settings. It therefore opens each
// stream twice, which also gets rid of any queue from before.
func (s *source) open(dir string, sensors []string) (err error) {
	if s.tree, sensors, err = choose(dir, sensors); err != nil {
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
		return s.explain(err)
	}
	for _, w := range warm {
		next, err := openStream(s.tree, w.folder)
		if err != nil {
			return s.explain(err)
		}
		s.streams = append(s.streams, next)
	}
	s.nameApart()
	return s.skipQueued(s.streams)
}

// choose finds the mount, and the folders to record.
func choose(dir string, wanted []string) (tree, []string, error) {
	path, err := filepath.Abs(dir)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	t := tree(path)
	if err == nil && t.has(streamFile) {
		if t = tree(filepath.Dir(path)); len(wanted) == 0 {
			wanted = []string{filepath.Base(path)}
		}
	}
	if err != nil || !t.has(statsFile) {
		return t, nil, fmt.Errorf("%s is not a running emotionfs mount; run emotionfs mount first, and name its folder before the file", dir)
	}
	entries, err := os.ReadDir(string(t))
	if err != nil {
		return t, nil, err
	}
	var present, chosen []string
	for _, entry := range entries {
		if t.has(entry.Name(), streamFile) {
			present = append(present, entry.Name())
		}
	}
	if len(present) == 0 {
		state, _ := t.read("board/state")
		return t, nil, fmt.Errorf("%s has no sensor with a stream; board/state is %s", dir, state)
	}
	if len(wanted) == 0 {
		wanted = present
	}
	for _, name := range wanted {
		switch name = strings.ToLower(strings.Trim(name, " /")); {
		case !slices.Contains(present, name):
			return t, nil, fmt.Errorf("%s has no sensor %.40q, only %s", dir, name, strings.Join(present, ", "))
		case name == imu:
			chosen = append(chosen, imuParts...)
		default:
			chosen = append(chosen, name)
		}
	}
	slices.Sort(chosen)
	return t, slices.Compact(chosen), nil
}

// openAll takes imu for its two sensors, unless their rates differ.
func (s *source) openAll(sensors []string) (streams []*stream, err error) {
	if s.has(imu, streamFile) && len(sensors) >= len(imuParts) && slices.Equal(sensors[:len(imuParts)], imuParts) {
		if both, err := openStream(s.tree, imu); err == nil {
			streams, sensors = append(streams, both), sensors[len(imuParts):]
		} else if !errors.Is(err, syscall.EBUSY) {
			return nil, s.explain(err)
		}
	}
	for _, folder := range sensors {
		next, err := openStream(s.tree, folder)
		if err != nil {
			return streams, s.explain(err)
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
	return unlessDone(ctx, func() error {
		withHeader, _ := w.lines.Peek(w.lines.Buffered())
		w.lines.Discard(bytes.LastIndexByte(withHeader, '\n') + 1)
		samples, err := w.next()
		if err != nil {
			return s.explain(err)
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
		if *text, err = s.read("board", name); err != nil && !errors.Is(err, os.ErrNotExist) {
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
