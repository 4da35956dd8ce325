package record

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/recording"
	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestAWholeRecording(t *testing.T) {
	t.Parallel()
	m, _ := testbed.Serve(t, sim.Options{Adapter: "105V1", Counter: true, RateError: 0.04})
	m.Write("accel/sampling_frequency", "400")
	r := start(t, m, "run.csv", "--duration", "3")
	got, rows := r.wait(0), load(t, r.path)
	equal(t, "the header", rows.header, "timestamp_ns,accel_x,accel_y,accel_z")
	equal(t, "the skips", len(rows.skips(0, m.Number("accel/in_accel_scale"))), 0)
	equal(t, "the manifest",
		fmt.Sprintln(got.Whole, got.Ended, got.Rows, got.StartNs, got.EndNs, got.Adapter, got.Firmware, got.Sensors[0].NominalHz, got.Sensors[0].Units["accel_x"]),
		fmt.Sprintln(true, "duration", len(rows.times), rows.times[0], rows.times[len(rows.times)-1], "105V1 LIS3DH", m.Read("board/firmware_version"), 400, "m/s²"))
	near(t, "the length", float64(got.EndNs-got.StartNs), 3e9, 0.002)
	near(t, "the measured rate", got.Sensors[0].MeasuredHz, 416, 0.02)
	near(t, "analyze's rate", analyze(t, r.path).Rate, got.Sensors[0].MeasuredHz, 1e-6)
	equal(t, "what it printed", r.stderr.String(), "")

	again, _ := testbed.Serve(t, sim.Options{Adapter: "105V1"})
	again.Write("board/config", got.Settings)
	again.Expect("accel/sampling_frequency", "400")
}

func TestSensorsOfTwoRatesInBothFormats(t *testing.T) {
	t.Parallel()
	m, b := testbed.Serve(t, sim.Options{Adapter: "178V1"})
	b.SetWords(sim.Accel, 1000, -2000, 16000)
	b.SetWords(sim.Gyro, 100, -200, 4000)
	m.Write("accel/sampling_frequency", "208")
	m.Write("gyro/sampling_frequency", "52")
	ours, studio := start(t, m, "run.csv", "--samples", "200"), start(t, m, "st.csv.gz", "--samples", "200", "--format", "mems-studio")
	for _, r := range []*run{ours, studio} {
		got, f := r.wait(0), analyze(t, r.path)
		accel, gyro := f.Channels["accel_z"], f.Channels["anglvel_z"]
		equal(t, "the samples", [3]int64{f.Samples, accel.Samples, gyro.Samples}, [3]int64{200, got.Sensors[0].Samples, got.Sensors[1].Samples})
		near(t, "the ratio of the rates", accel.Rate/gyro.Rate, 4, 0.02)
		near(t, "accel_z", accel.Mean, 16000*0.061e-3*recording.Gravity, 1e-3)
		near(t, "anglvel_z", gyro.Mean, 4000*8.75e-3*recording.Degree, 1e-3)
	}
	contains(t, fmt.Sprintf("%q", load(t, ours.path).cells), `"" "" ""]`)
	contains(t, testbed.Must(t, "zcat", studio.path),
		"# STEVAL-MKI178V1 (LSM6DSL)\n\ntime[us],acc_x[mg],acc_y[mg],acc_z[mg],gyro_x[mdps],gyro_y[mdps],gyro_z[mdps],new_data\n0,61.000,-122.000,976.000,87", ",0x08\n")

	gyro := testbed.Must(t, "emotionfs", "record", "--sensors", "Gyro", "--samples", "3", m.Dir, "-")
	contains(t, gyro, "timestamp_ns,anglvel_x,anglvel_y,anglvel_z\n")
	equal(t, "the lines", strings.Count(gyro, "\n"), 4)
}

func TestEndings(t *testing.T) {
	unmount := func(m *testbed.Mount, _ *run) { m.Process.Signal(syscall.SIGTERM) }
	signal := func(s os.Signal) func(*testbed.Mount, *run) {
		return func(_ *testbed.Mount, r *run) { r.cmd.Process.Signal(s) }
	}
	for name, c := range map[string]struct {
		end    func(*testbed.Mount, *run)
		flag   string
		status int
		ended  recording.Ending
	}{
		"Ctrl-C":           {signal(os.Interrupt), "--duration=1h", 0, recording.Interrupted},
		"kill -9":          {signal(os.Kill), "--duration=1h", -1, recording.Unfinished},
		"unmount":          {unmount, "--force", 0, recording.Unmounted},
		"an early unmount": {unmount, "--duration=1h", 1, recording.Unmounted},
		"another adapter":  {func(m *testbed.Mount, _ *run) { m.Write("board/adapter", "LIS2DH12") }, "--force", 1, recording.Failed},
	} {
		t.Run(name, func(t *testing.T) {
			m, _, step := counting(t, "400")
			r := start(t, m, "run.csv.gz", c.flag)
			r.awaitRows()
			c.end(m, r)
			got, rows := r.wait(c.status), load(t, r.path)
			equal(t, "the ending", got.Ended, c.ended)
			equal(t, "whole", got.Whole, c.status == 0)
			equal(t, "the skips", len(rows.skips(0, step)), 0)
			equal(t, "analyze's samples", analyze(t, r.path).Samples, int64(len(rows.times)))
			if c.ended != recording.Unfinished {
				equal(t, "the rows", got.Rows, int64(len(rows.times)))
			}
		})
	}
}

func TestAFullDisk(t *testing.T) {
	m, _, step := counting(t, "400")
	for _, name := range []string{"run.csv", "run.csv.gz"} {
		path := filepath.Join(t.TempDir(), name)
		output, status := testbed.Run(t, "prlimit", "--fsize=6000", "emotionfs", "record", m.Dir, path)
		got, rows := manifest(t, path), load(t, path)
		equal(t, "the result", fmt.Sprintln(status, got.Whole, got.Ended, got.Rows), fmt.Sprintln(1, false, "error", len(rows.times)))
		equal(t, "the skips", len(rows.skips(0, step)), 0)
		contains(t, output, "file too large")
	}
}

func TestRefusalsLoseNothing(t *testing.T) {
	m, _, _ := counting(t, "100")
	running := start(t, m, "run.csv")
	running.awaitRows()
	dir := t.TempDir()
	for _, name := range []string{"old.csv", "other.csv.json"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte("precious"), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for args, want := range map[string]string{
		"DIR old.csv":                        "old.csv exists",
		"DIR other.csv":                      "other.csv.json exists",
		"old.csv DIR":                        "name the mount first",
		"--force . old.csv":                  "not a running emotionfs mount",
		"--force --sensors gyro DIR old.csv": `no sensor "gyro", only accel`,
		"--force DIR " + running.path:        "being recorded already",
		"--duration 0 DIR new.csv":           "--duration takes",
		"--samples -1 DIR new.csv":           "--samples takes",
		"--format xlsx DIR new.csv":          "mems-studio",
		"DIR nowhere/new.csv":                "no such file",
	} {
		output, status := testbed.Run(t, "env", append([]string{"-C", dir, "emotionfs", "record"}, strings.Fields(strings.Replace(args, "DIR", m.Dir, 1))...)...)
		equal(t, args+": the status", status, 1)
		contains(t, output, want)
	}
	equal(t, "the folder", testbed.Must(t, "sh", "-c", `cd "$0" && grep -r . | sort`, dir), "old.csv:precious\nother.csv.json:precious\n")
	running.cmd.Process.Signal(os.Interrupt)
	equal(t, "the running one's rows", running.wait(0).Rows, int64(len(load(t, running.path).times)))

	testbed.Must(t, "emotionfs", "record", "--force", "--samples", "2", m.Dir, running.path)
	equal(t, "the rows after --force", len(load(t, running.path).times), 2)
}

func TestAQueueFromBeforeIsNotRecorded(t *testing.T) {
	m, _, _ := counting(t, "100")
	m.Write("accel/buffer0/enable", "1")
	testbed.Eventually(t, "samples are queued", func() bool { return m.Number("accel/buffer0/data_available") > 100 })
	now := time.Now()
	if first := time.Unix(0, start(t, m, "run.csv", "--samples", "1").wait(0).StartNs); now.Sub(first) > 500*time.Millisecond {
		t.Errorf("the first row is from %v before the command", now.Sub(first))
	}
}

func TestAnAnalogAdapterGivesCounts(t *testing.T) {
	t.Parallel()
	m, _ := testbed.Serve(t, sim.Options{Adapter: "015V1"})
	r := start(t, m, "run.csv", "--samples", "20")
	equal(t, "the unit", r.wait(0).Sensors[0].Units["accel_x"], "counts")
	equal(t, "the samples", analyze(t, r.path).Channels["accel_x_raw"].Samples, 20)
	output, _ := testbed.Run(t, "emotionfs", "record", "--format", "mems-studio", m.Dir, "-")
	contains(t, output, "no column for accel_x in counts")
}

func TestProgressOnATerminal(t *testing.T) {
	testbed.Need(t, "script")
	m, _, _ := counting(t, "100")
	command := fmt.Sprintf("emotionfs record --duration 1s %q %q", m.Dir, filepath.Join(t.TempDir(), "run.csv"))
	contains(t, testbed.Must(t, "script", "-qec", command, os.DevNull), "\r0s of 1s, ", " rows, 0 missing, 0.0 MiB\x1b[K", "none missing\r\n")
}
