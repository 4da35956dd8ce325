package record

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"testing"

	"emotionfs/internal/recording"
	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

const python = "/usr/bin/python3"

func TestMain(m *testing.M) { testbed.Main(m) }

// A run is one of emotionfs record.
type run struct {
	t      testing.TB
	path   string
	cmd    *exec.Cmd
	stderr bytes.Buffer
}

func start(t testing.TB, m *testbed.Mount, name string, flags ...string) *run {
	r := &run{t: t, path: filepath.Join(t.TempDir(), name)}
	r.cmd = exec.CommandContext(t.Context(), testbed.Program, append([]string{"record", m.Dir, r.path}, flags...)...)
	r.cmd.Stderr = &r.stderr
	if err := r.cmd.Start(); err != nil {
		t.Fatal(err)
	}
	return r
}

func (r *run) size() int64 {
	if info, err := os.Stat(r.path); err == nil {
		return info.Size()
	}
	return 0
}

// awaitRows waits for the file to grow by more than a header.
func (r *run) awaitRows() {
	r.t.Helper()
	before := r.size()
	testbed.Eventually(r.t, "the recording grows", func() bool { return r.size() > before+1000 })
}

func (r *run) wait(status int) *recording.Manifest {
	r.t.Helper()
	if r.cmd.Wait(); r.cmd.ProcessState.ExitCode() != status {
		r.t.Fatalf("record ended with %v, want %d: %s", r.cmd.ProcessState, status, &r.stderr)
	}
	return manifest(r.t, r.path)
}

func manifest(t testing.TB, path string) *recording.Manifest {
	t.Helper()
	m, err := recording.ReadManifest(path)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

// A table is a recording, read without the project's reader.
type table struct {
	header string
	times  []int64
	cells  [][]string
}

func load(t testing.TB, path string) (tb table) {
	t.Helper()
	text, ended := strings.CutSuffix(testbed.Must(t, "gzip", "-dcf", path), "\n")
	if !ended {
		t.Fatalf("%s ends in the middle of a line", path)
	}
	lines := strings.Split(text, "\n")
	tb.header = lines[0]
	for _, line := range lines[1:] {
		cells := strings.Split(line, ",")
		time, err := strconv.ParseInt(cells[0], 10, 64)
		if err != nil || len(cells) != strings.Count(tb.header, ",")+1 || len(tb.times) > 0 && time <= tb.times[len(tb.times)-1] {
			t.Fatalf("row %d is %q", len(tb.times), line)
		}
		tb.times, tb.cells = append(tb.times, time), append(tb.cells, cells[1:])
	}
	return tb
}

// skips finds, by the timestamp before it, each jump in the count that a column
// holds under [sim.Options.Counter]. step is the value of one.
func (tb table) skips(column int, step float64) map[int64]int64 {
	const wrap = 1 << 12
	skips := map[int64]int64{}
	var last, lastTime int64
	for i, cells := range tb.cells {
		if value, err := strconv.ParseFloat(cells[column], 64); err == nil {
			count := int64(math.Round(value / step))
			if skipped := (count - last - 1) & (wrap - 1); lastTime != 0 && skipped != 0 {
				skips[lastTime] = skipped
			}
			last, lastTime = count, tb.times[i]
		}
	}
	return skips
}

// counting mounts an LIS3DH whose samples count up, by the step that it returns.
func counting(t *testing.T, hz string) (m *testbed.Mount, b *testbed.Board, step float64) {
	t.Parallel()
	m, b = testbed.Serve(t, sim.Options{Adapter: "105V1", Counter: true})
	m.Write("accel/sampling_frequency", hz)
	return m, b, m.Number("accel/in_accel_scale")
}

// figures is analyze --json, as a script would read it.
type figures struct {
	Samples  int64
	Rate     float64 `json:"rate_hz"`
	Missing  *int64
	Notes    []string
	Channels map[string]struct {
		Samples   int64
		Mean, Std float64
		Rate      float64   `json:"rate_hz"`
		Noise     float64   `json:"noise_density"`
		Band      []float64 `json:"noise_band_hz"`
		PeakHz    float64   `json:"peak_hz"`
		Amplitude float64   `json:"peak_amplitude"`
		Bias      float64   `json:"bias_instability"`
		Allan     []struct {
			Tau       float64 `json:"tau_s"`
			Deviation float64
		}
	}
}

func analyze(t testing.TB, args ...string) figures {
	t.Helper()
	return decode(t, testbed.Must(t, "emotionfs", append([]string{"analyze", "--json"}, args...)...))
}

func decode(t testing.TB, text string) (f figures) {
	t.Helper()
	if err := json.Unmarshal([]byte(text), &f); err != nil {
		t.Fatalf("%v in %.500s", err, text)
	}
	return f
}

func near(t testing.TB, what string, got, want, tolerance float64) {
	t.Helper()
	if !(math.Abs(got/want-1) <= tolerance) {
		t.Errorf("%s is %g, want %g within %g", what, got, want, tolerance)
	}
}

func equal[T comparable](t testing.TB, what string, got, want T) {
	t.Helper()
	if got != want {
		t.Errorf("%s is %v, want %v", what, got, want)
	}
}

func contains(t testing.TB, text string, parts ...string) {
	t.Helper()
	for _, part := range parts {
		if !strings.Contains(text, part) {
			t.Errorf("no %q in:\n%.1000s", part, text)
		}
	}
}
