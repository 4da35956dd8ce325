package mount

import (
	"errors"
	"math"
	"os"
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestMain(m *testing.M) {
	if os.Getenv(boardVariable) != "" {
		runBoardProcess()
		return
	}
	testbed.Main(m)
}

const (
	lis3dh    = "105V1"
	lis2hh12  = "164V1"
	lsm6dsl   = "178V1"
	lis3mdl   = "137V1"
	lsm303agr = "172V1"
	lps22hb   = "001V1"
)

var kinds = map[string]sim.Kind{"accel": sim.Accel, "gyro": sim.Gyro, "magn": sim.Magn, "pressure": sim.Pressure, "humidity": sim.Humidity}

// serve is testbed.Serve for a test that runs beside others.
func serve(t *testing.T, options sim.Options, flags ...string) (*testbed.Mount, *testbed.Board) {
	t.Helper()
	t.Parallel()
	return testbed.Serve(t, options, flags...)
}

func expectErrno(t *testing.T, what string, err error, want syscall.Errno) {
	t.Helper()
	if !errors.Is(err, want) {
		t.Errorf("%s: got %v, want %v", what, err, want)
	}
}

func expectReadError(t *testing.T, m *testbed.Mount, name string, want syscall.Errno) {
	t.Helper()
	_, err := m.Try(name)
	expectErrno(t, "reading "+name, err, want)
}

func expectNear(t *testing.T, what string, got, want float64) {
	t.Helper()
	if !(math.Abs(got-want) <= 1e-4*math.Abs(want)) {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func expectEqual[T comparable](t *testing.T, what string, got, want []T) {
	t.Helper()
	if !slices.Equal(got, want) {
		t.Errorf("%s: got %v, want %v", what, got, want)
	}
}

func expectRegister(t *testing.T, b *testbed.Board, kind sim.Kind, addr, want byte) {
	t.Helper()
	if got := b.Register(kind, addr); got != want {
		t.Errorf("register %02X is %02X, want %02X", addr, got, want)
	}
}

func list(t *testing.T, dir string) string {
	t.Helper()
	entries, err := os.ReadDir(dir)
	if err != nil {
		t.Fatal(err)
	}
	var names []string
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return strings.Join(names, " ")
}

// awaitIdle waits for the stream that a raw read leaves running to end.
func awaitIdle(t *testing.T, b *testbed.Board) {
	t.Helper()
	testbed.Eventually(t, "the board is idle", func() bool {
		commands := b.Commands()
		return !b.Status().Streaming && commands[len(commands)-1] != "*stop"
	})
}

func saveFile(t *testing.T, name, text string) string {
	t.Helper()
	path := t.TempDir() + "/" + name
	if err := os.WriteFile(path, []byte(text), 0o644); err != nil {
		t.Fatal(err)
	}
	return path
}

// must is for steps of a set-up that have no business failing.
func must[T any](value T, err error) T {
	if err != nil {
		panic(err)
	}
	return value
}

func timeOf(s testbed.Scan) time.Time { return time.Unix(0, s.Time) }
