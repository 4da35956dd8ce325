package watch

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

const (
	streamFile = "buffer.csv"
	statsFile  = "board/stats"
)

// Target is a sensor of a mounted tree.
type Target struct {
	mount  string
	sensor string // its folder; the first one stands in while there is none such
}

// Find takes a mount, for its first sensor, or a sensor's folder.
func Find(dir string) (Target, error) {
	path, err := filepath.Abs(dir)
	if err == nil {
		path, err = filepath.EvalSymlinks(path)
	}
	if err == nil {
		_, err = os.ReadDir(path)
	}
	switch {
	case err != nil:
		return Target{}, fmt.Errorf("%w; give the folder of a running emotionfs mount", err)
	case exists(path, streamFile):
		return Target{filepath.Dir(path), filepath.Base(path)}, nil
	case exists(path, statsFile):
		return Target{mount: path}, nil
	}
	return Target{}, fmt.Errorf("%s is neither an emotionfs mount nor a sensor's folder in one; run emotionfs mount first", dir)
}

func exists(path ...string) bool {
	_, err := os.Stat(filepath.Join(path...))
	return err == nil
}

// names lists a folder in alphabetical order; one that has gone is empty.
func names(dir string) []string {
	entries, _ := os.ReadDir(dir)
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func sensorsOf(mount string) []string {
	return slices.DeleteFunc(names(mount), func(name string) bool { return !exists(mount, name, streamFile) })
}

// hasScale tells whether a sensor's stream is in IIO's units or in counts.
func hasScale(sensorDir string) bool {
	return slices.ContainsFunc(names(sensorDir), func(name string) bool {
		return strings.HasPrefix(name, "in_") && strings.HasSuffix(name, "_scale")
	})
}

// readText is for labels, which are left blank when their file cannot be read.
func readText(path ...string) string {
	text, _ := os.ReadFile(filepath.Join(path...))
	return strings.TrimSpace(string(text))
}

func readDropped(mount string) string {
	for line := range strings.Lines(readText(mount, statsFile)) {
		if count, ok := strings.CutPrefix(line, "dropped "); ok {
			return strings.TrimSpace(count)
		}
	}
	return ""
}
