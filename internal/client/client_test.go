package client

import (
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
)

func newTree(t *testing.T) Tree {
	tree := Tree(t.TempDir())
	for name, text := range map[string]string{"board/stats": "dropped 7\n", "board/last_error": "accel/name: too slow\n", "accel/buffer.csv": ""} {
		os.MkdirAll(filepath.Dir(tree.Path(name)), 0o755)
		if err := os.WriteFile(tree.Path(name), []byte(text), 0o644); err != nil {
			t.Fatal(err)
		}
	}
	return tree
}

func TestFind(t *testing.T) {
	tree := newTree(t)
	for _, name := range []string{"", "accel"} {
		if found, sensor, err := Find(t.Context(), tree.Path(name)); found != tree || sensor != name || err != nil {
			t.Errorf("%q: got %s, %q, %v", name, found, sensor, err)
		}
	}
	for _, name := range []string{"board", "board/stats", "nothing"} {
		if _, _, err := Find(t.Context(), tree.Path(name)); err == nil || !strings.Contains(err.Error(), "emotionfs mount") {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

func TestExplainTakesNoOtherFilesSentence(t *testing.T) {
	tree := newTree(t)
	for name, want := range map[string]string{"accel/name": "accel/name: too slow", "accel/gaps": "accel/gaps: device or resource busy"} {
		if err := tree.Explain(&os.PathError{Op: "read", Path: tree.Path(name), Err: syscall.EBUSY}); !strings.HasSuffix(err.Error(), want) {
			t.Errorf("got %v, want %s", err, want)
		}
	}
}
