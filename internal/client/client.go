// Package client reads a mounted tree as any other program would. It is for the
// commands that use a mount.
package client

import (
	"context"
	"errors"
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"time"

	"emotionfs/internal/abandon"
)

const (
	// StreamFile is in every sensor's folder.
	StreamFile = "buffer.csv"
	statsFile  = "board/stats"
	// answerTime is far more than a running daemon takes to list a folder.
	answerTime = 5 * time.Second
)

// Tree is the folder of a mount.
type Tree string

// Find takes a mount, or a sensor's folder in one, and then names that too.
func Find(ctx context.Context, dir string) (t Tree, sensor string, err error) {
	ctx, cancel := context.WithTimeoutCause(ctx, answerTime,
		fmt.Errorf("%s does not answer; if its daemon is stopped, continue that with fg or kill -CONT, or run emotionfs unmount", dir))
	defer cancel()
	place, err := abandon.Get(ctx, func() (place, error) { return locate(dir) })
	return place.tree, place.sensor, err
}

type place struct {
	tree   Tree
	sensor string
}

func locate(dir string) (place, error) {
	path, err := filepath.Abs(dir)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err == nil {
		_, err = os.ReadDir(path)
	}
	switch here := Tree(path); {
	case err != nil:
		return place{}, fmt.Errorf("%w; give the folder of a running emotionfs mount", err)
	case here.Has(StreamFile) && Tree(filepath.Dir(path)).Mounted():
		return place{Tree(filepath.Dir(path)), filepath.Base(path)}, nil
	case here.Mounted():
		return place{tree: here}, nil
	}
	return place{}, fmt.Errorf("%s is not a running emotionfs mount, nor a sensor's folder in one; run emotionfs mount first", dir)
}

// Path is that of a file in the tree.
func (t Tree) Path(name ...string) string { return filepath.Join(string(t), filepath.Join(name...)) }

// Has tells whether there is such a file.
func (t Tree) Has(name ...string) bool {
	_, err := os.Stat(t.Path(name...))
	return err == nil
}

// Mounted tells whether the folder is a tree.
func (t Tree) Mounted() bool { return t.Has(statsFile) }

// Read gives a file's text without its last line end.
func (t Tree) Read(name ...string) (string, error) {
	text, err := os.ReadFile(t.Path(name...))
	return strings.TrimSuffix(string(text), "\n"), err
}

// names lists a folder in alphabetical order; one that has gone is empty.
func (t Tree) names(folder string) (names []string) {
	entries, _ := os.ReadDir(t.Path(folder))
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

// FoldersWith lists those that have a file, in alphabetical order.
func (t Tree) FoldersWith(file string) []string {
	return slices.DeleteFunc(t.names("."), func(folder string) bool { return !t.Has(folder, file) })
}

// HasScale tells whether a sensor's stream is in IIO's units, or else in counts.
func (t Tree) HasScale(sensor string) bool {
	return slices.ContainsFunc(t.names(sensor), func(name string) bool { return strings.HasSuffix(name, "_scale") })
}

// Stats gives the board's counters by name.
func (t Tree) Stats() (map[string]int64, error) {
	text, err := t.Read(statsFile)
	stats := map[string]int64{}
	for line := range strings.Lines(text) {
		name, value, _ := strings.Cut(strings.TrimSpace(line), " ")
		stats[name], _ = strconv.ParseInt(value, 10, 64)
	}
	return stats, err
}

// Explain gives the daemon's sentence in place of a failed call's bare errno,
// unless another call has failed since.
func (t Tree) Explain(err error) error {
	failed, ok := errors.AsType[*os.PathError](err)
	if !ok {
		return err
	}
	if errors.Is(err, syscall.ENOTCONN) || errors.Is(err, syscall.ECONNABORTED) {
		return fmt.Errorf("%w: the daemon has gone", err)
	}
	last, _ := t.Read("board/last_error")
	if file, _, ok := strings.Cut(last, ": "); ok && t.Path(file) == failed.Path {
		return errors.New(last)
	}
	return err
}
