package testbed

import (
	"errors"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
)

// Mount is a running emotionfs mount.
type Mount struct {
	Dir     string
	Process *os.Process
	t       testing.TB
	log     lockedBuffer
	exited  chan struct{}
	err     error
	waited  bool
}

// Launch starts emotionfs mount with flags, and stops it when the test ends.
func Launch(t testing.TB, flags ...string) *Mount {
	t.Helper()
	m := &Mount{Dir: filepath.Join(t.TempDir(), "tree"), t: t, exited: make(chan struct{})}
	cmd := exec.Command(Program, append([]string{"mount", m.Dir}, flags...)...)
	cmd.Stderr = &m.log
	if err := cmd.Start(); err != nil {
		t.Fatal(err)
	}
	m.Process = cmd.Process
	go func() {
		m.err = cmd.Wait()
		close(m.exited)
	}()
	// A read that never returns must fail its own test, and show the daemon's stacks.
	watchdog := time.AfterFunc(4*Patience, func() { m.Process.Signal(syscall.SIGQUIT) })
	t.Cleanup(func() {
		watchdog.Stop()
		if !m.waited {
			m.Process.Signal(syscall.SIGTERM)
			if err := m.Wait(); err != nil {
				t.Errorf("the daemon ended with %v", err)
			}
		}
		if Mounted(m.Dir) {
			t.Errorf("%s is still mounted", m.Dir)
			exec.Command(Program, "unmount", m.Dir).Run()
		}
		if t.Failed() {
			t.Logf("the daemon's log:\n%s", m.Log())
		}
	})
	return m
}

// Start is Launch, and waits for the tree to work.
func Start(t testing.TB, flags ...string) *Mount {
	t.Helper()
	m := Launch(t, flags...)
	m.AwaitLog("msg=mounted")
	return m
}

// Serve mounts a new simulated board under its own adapter's code.
func Serve(t testing.TB, options sim.Options, flags ...string) (*Mount, *Board) {
	t.Helper()
	b := Plug(t, options)
	return Start(t, append([]string{"--port", b.Link, "--adapter", options.Adapter}, flags...)...), b
}

// Wait returns how the daemon ended.
func (m *Mount) Wait() error {
	m.waited = true
	select {
	case <-m.exited:
		return m.err
	case <-time.After(Patience):
		m.Process.Signal(syscall.SIGQUIT) // its stacks go to the log
		<-m.exited
		return errors.New("no end, so it was killed")
	}
}

// Log is what the daemon has printed.
func (m *Mount) Log() string { return m.log.String() }

// AwaitLog waits for the daemon to print text.
func (m *Mount) AwaitLog(text string) {
	m.t.Helper()
	Eventually(m.t, "the log has "+text, func() bool {
		select {
		case <-m.exited:
			if !strings.Contains(m.Log(), text) {
				m.t.Fatalf("the daemon ended with %v", m.err)
			}
		default:
		}
		return strings.Contains(m.Log(), text)
	})
}

// Path is the full path of a file in the tree.
func (m *Mount) Path(name string) string { return filepath.Join(m.Dir, name) }

// Try reads a file, without its final newline.
func (m *Mount) Try(name string) (string, error) {
	text, err := os.ReadFile(m.Path(name))
	return strings.TrimSuffix(string(text), "\n"), err
}

// TryWrite writes a file as "echo -n" would.
func (m *Mount) TryWrite(name, text string) error {
	return os.WriteFile(m.Path(name), []byte(text), 0o644)
}

// Read is Try for a read that has to succeed.
func (m *Mount) Read(name string) string {
	m.t.Helper()
	text, err := m.Try(name)
	if err != nil {
		m.t.Fatal(err)
	}
	return text
}

// Write writes a line, which has to succeed.
func (m *Mount) Write(name, line string) {
	m.t.Helper()
	if err := m.TryWrite(name, line+"\n"); err != nil {
		m.t.Fatalf("writing %q: %v", line, err)
	}
}

// Expect checks what a file reads as.
func (m *Mount) Expect(name, want string) {
	m.t.Helper()
	if got := m.Read(name); got != want {
		m.t.Errorf("%s is %q, want %q", name, got, want)
	}
}

// Await waits for a file to read as want.
func (m *Mount) Await(name, want string) {
	m.t.Helper()
	Eventually(m.t, name+" is "+want, func() bool {
		got, err := m.Try(name)
		return err == nil && got == want
	})
}

// Number reads a file that holds one.
func (m *Mount) Number(name string) float64 {
	m.t.Helper()
	n, err := strconv.ParseFloat(m.Read(name), 64)
	if err != nil {
		m.t.Fatal(err)
	}
	return n
}

// Stat is one counter of board/stats.
func (m *Mount) Stat(name string) int {
	m.t.Helper()
	for line := range strings.Lines(m.Read("board/stats")) {
		if value, ok := strings.CutPrefix(strings.TrimSpace(line), name+" "); ok {
			if n, err := strconv.Atoi(value); err == nil {
				return n
			}
		}
	}
	m.t.Fatalf("board/stats has no %s", name)
	return 0
}
