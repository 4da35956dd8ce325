package readers

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"sync"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// Check runs every reader on every kind of file.
func Check(t *testing.T) {
	testbed.Need(t, tools...)
	t.Run("value", func(t *testing.T) {
		m, _ := testbed.Serve(t, sim.Options{Adapter: "105V1"})
		// Each of these has left the kernel with a size of its own.
		m.Write("accel/sampling_frequency", "1")
		testbed.Run(t, "busybox", "cat", m.Path("accel/sampling_frequency"))
		if m.TryWrite("accel/sampling_frequency", "fast") == nil {
			t.Error("a bad value was taken")
		}
		m.Write("accel/regs/20", "97")
		start(t, value, m.Path("accel/sampling_frequency")).expect(equals("1344\n"))
	})
	t.Run("settings", func(t *testing.T) {
		m, _ := testbed.Serve(t, sim.Options{Adapter: "105V1"})
		short := m.Read("board/config")
		m.Write("board/config", strings.Repeat("Ac 32 01\nWAIT 1\n", 600))
		saved := m.Read("board/config") + "\n"
		if len(short) > 4096 || len(saved) < 2*4096 {
			t.Fatalf("settings of %d and then %d bytes prove nothing", len(short), len(saved))
		}
		start(t, long, m.Path("board/config")).expect(equals(saved))
		// A seek to the end goes by the one size that the kernel holds for all readers.
		if got := testbed.Must(t, "sh", "-ec", `tail -n 9999 "$1"; tail -n 9999 < "$1"`, "-", m.Path("board/config")); got != saved+saved {
			t.Errorf("tail by itself gives %d bytes of %d", len(got)/2, len(saved))
		}
	})
	t.Run("stream", checkStream)
}

// checkStream ends the stream by unmounting, since some readers give nothing sooner.
func checkStream(t *testing.T) {
	const name, lines = "accel/buffer.csv", 300
	m, _ := testbed.Serve(t, sim.Options{Adapter: "105V1", Counter: true})
	m.Write("accel/sampling_frequency", "100")
	reference := m.Open(name)
	header := reference.Line() + "\n"
	run := start(t, stream, m.Path(name))
	testbed.Eventually(t, "every reader has the stream open", func() bool { return descriptors(m.Path(name)) == 1+run.lasting })

	m.Write("accel/sampling_frequency", "400")
	var all strings.Builder
	for last := m.Stat("frames") + lines; m.Stat("frames") < last; {
		for range 20 {
			fmt.Fprintln(&all, reference.Line())
		}
	}
	var drained sync.WaitGroup
	drained.Go(func() { reference.WriteTo(&all) })
	m.Write("accel/regs/20", "00")
	m.Await("accel/buffer0/data_available", "0")
	testbed.Must(t, testbed.Program, "unmount", m.Dir)
	drained.Wait()

	run.expect(func(got string) bool {
		samples, ok := strings.CutPrefix(got, header)
		return ok && len(samples) > 2*4096 && strings.HasSuffix("\n"+all.String(), "\n"+samples)
	})
}

// descriptors counts those that any process has for a file.
func descriptors(path string) (n int) {
	links, _ := filepath.Glob("/proc/[0-9]*/fd/*")
	for _, link := range links {
		if target, _ := os.Readlink(link); target == path {
			n++
		}
	}
	return n
}

func equals(want string) func(string) bool { return func(got string) bool { return got == want } }

// run is all readers at work on one file.
type run struct {
	t       *testing.T
	kind    kind
	folder  string
	errs    []error // by row
	lasting int     // readers that are expected not to fail
	running sync.WaitGroup
}

func start(t *testing.T, k kind, path string) *run {
	r := &run{t: t, kind: k, folder: t.TempDir(), errs: make([]error, len(table))}
	for i, reader := range table {
		if reader.unfit&k == 0 {
			r.running.Go(func() { r.errs[i] = reader.copy(t.Context(), path, r.output(i)) })
		}
		if (reader.unfit|reader.refuses)&k == 0 {
			r.lasting++
		}
	}
	return r
}

func (r *run) output(row int) string { return filepath.Join(r.folder, fmt.Sprint(row)) }

func (r *run) expect(whole func(string) bool) {
	r.running.Wait()
	for i, reader := range table {
		got, _ := os.ReadFile(r.output(i))
		switch err := r.errs[i]; {
		case reader.unfit&r.kind != 0:
		case err == nil && !whole(string(got)):
			r.t.Errorf("%s: succeeded with the wrong %d bytes: %.60q", reader.name, len(got), got)
		case err != nil && reader.refuses&r.kind == 0:
			r.t.Errorf("%s: %v", reader.name, err)
		}
	}
}
