// Package testbed runs the real program for tests: it builds emotionfs, plugs a
// simulated board into a pseudo-terminal, and mounts it from another process.
// The test keeps the board, to look inside it and to make it fail.
package testbed

import (
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"runtime/debug"
	"slices"
	"strings"
	"sync"
	"testing"
	"time"
)

// Patience bounds every wait. It is long, since only a failing test uses it up.
const Patience = 30 * time.Second

// Program is the path of the built emotionfs. Main sets it.
var Program string

// Main is a package's TestMain. The program gets the race detector if the
// tests have it.
func Main(m *testing.M) {
	dir, err := os.MkdirTemp("", "emotionfs-test")
	if err == nil {
		err = build(dir)
	}
	status := 1
	if err != nil {
		fmt.Fprintln(os.Stderr, err)
	} else {
		status = m.Run()
	}
	os.RemoveAll(dir)
	os.Exit(status)
}

func build(dir string) error {
	Program = filepath.Join(dir, "emotionfs")
	args := []string{"build", "-o", Program}
	if info, ok := debug.ReadBuildInfo(); ok && slices.Contains(info.Settings, debug.BuildSetting{Key: "-race", Value: "true"}) {
		args = append(args, "-race")
	}
	if output, err := exec.Command("go", append(args, "emotionfs/cmd/emotionfs")...).CombinedOutput(); err != nil {
		return fmt.Errorf("building emotionfs: %w\n%s", err, output)
	}
	for name, value := range map[string]string{
		"PATH":            dir + ":" + os.Getenv("PATH"),
		"GORACE":          "halt_on_error=1 atexit_sleep_ms=0",
		"XDG_STATE_HOME":  filepath.Join(dir, "state"),
		"EMOTIONFS_SYSFS": filepath.Join(dir, "no-usb"), // a board on the desk stays untouched
	} {
		if err := os.Setenv(name, value); err != nil {
			return err
		}
	}
	return os.Chmod(dir, 0o755) // some tests run it as another user
}

// Need skips the test if a tool is missing, except in CI, where that fails it.
func Need(t testing.TB, tools ...string) {
	t.Helper()
	for _, tool := range tools {
		if _, err := exec.LookPath(tool); err != nil {
			Lacks(t, tool+" is not installed; make test installs it")
		}
	}
}

// Lacks skips the test for that reason, except in CI, where it fails it.
func Lacks(t testing.TB, reason string) {
	t.Helper()
	if os.Getenv("CI") == "true" {
		t.Fatal(reason)
	}
	t.Skip(reason)
}

// Eventually waits for a condition.
func Eventually(t testing.TB, what string, holds func() bool) {
	t.Helper()
	for deadline := time.Now().Add(Patience); !holds(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			t.Fatalf("gave up waiting until %s", what)
		}
	}
}

// Run runs a command to its end, and returns all that it printed.
func Run(t testing.TB, name string, args ...string) (output string, status int) {
	t.Helper()
	cmd := exec.CommandContext(t.Context(), name, args...)
	printed, err := cmd.CombinedOutput()
	if cmd.ProcessState == nil {
		t.Fatal(err)
	}
	return string(printed), cmd.ProcessState.ExitCode()
}

// Must is Run for a command that has to succeed.
func Must(t testing.TB, name string, args ...string) string {
	t.Helper()
	output, status := Run(t, name, args...)
	if status != 0 {
		t.Fatalf("%s %q exited with %d:\n%s", name, args, status, output)
	}
	return output
}

// Mounted tells whether anything is mounted at dir.
func Mounted(dir string) bool {
	mounts, _ := os.ReadFile("/proc/self/mountinfo")
	return bytes.Contains(mounts, []byte(" "+dir+" "))
}

// lockedBuffer collects a process's output while a test reads it.
type lockedBuffer struct {
	mu   sync.Mutex
	text strings.Builder
}

func (b *lockedBuffer) Write(p []byte) (int, error) {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.Write(p)
}

func (b *lockedBuffer) String() string {
	b.mu.Lock()
	defer b.mu.Unlock()
	return b.text.String()
}
