package record

import (
	"fmt"
	"os"
	"syscall"
	"testing"

	"emotionfs/internal/recording"
	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// stopAfter interrupts a run once its manifest has samples missing for a cause.
func (r *run) stopAfter(cause string) *recording.Manifest {
	r.t.Helper()
	testbed.Eventually(r.t, "the manifest has a gap by "+cause, func() bool { return manifest(r.t, r.path).MissingByCause[cause] > 0 })
	r.cmd.Process.Signal(os.Interrupt)
	return r.wait(3)
}

func listed(m *recording.Manifest) map[int64]int64 {
	gaps := map[int64]int64{}
	for _, gap := range m.Gaps {
		gaps[gap.AfterNs] += gap.Samples
	}
	return gaps
}

func TestItsOwnDropsAreCountedExactly(t *testing.T) {
	m, _, step := counting(t, "400")
	m.Write("accel/buffer0/length", "256")
	r := start(t, m, "run.csv")
	r.awaitRows()
	r.cmd.Process.Signal(syscall.SIGSTOP)
	testbed.Eventually(t, "samples are dropped", func() bool { return m.Stat("dropped") > 100 })
	r.cmd.Process.Signal(syscall.SIGCONT)
	got := r.stopAfter("dropped")
	equal(t, "the gaps", fmt.Sprint(listed(got)), fmt.Sprint(load(t, r.path).skips(0, step)))
	equal(t, "whole", got.Whole, false)
	equal(t, "analyze's count", *analyze(t, r.path).Missing, got.Missing)
	contains(t, r.stderr.String(), fmt.Sprintf("(dropped %d)", got.Missing))
}

func TestDamageAndAReplug(t *testing.T) {
	t.Parallel()
	m, b := testbed.Serve(t, sim.Options{Adapter: "178V1"})
	m.Write("imu/sampling_frequency", "208")
	r := start(t, m, "run.csv")
	r.awaitRows()
	b.DamageNextFrame(3, 4)
	r.awaitRows()
	b.Unplug()
	m.Await("board/state", "waiting")
	b.Replug()
	got := r.stopAfter("recovery")
	var gaps string
	for _, gap := range got.Gaps {
		gaps += fmt.Sprintln(gap.AfterNs, gap.BeforeNs, gap.Samples, gap.Cause)
	}
	equal(t, "the gaps", gaps, m.Read("imu/gaps")+"\n")
	contains(t, gaps, "damage")
	equal(t, "the board", fmt.Sprintln(got.Board, got.Sensors[0].Folder, len(got.Sensors)), "V2 imu 1\n")
	contains(t, got.Transport, "frames")
	near(t, "rows and missing", float64(got.Rows+got.Missing-1), float64(got.EndNs-got.StartNs)/1e9*208, 0.03)
	near(t, "analyze's count", float64(*analyze(t, r.path).Missing), float64(got.Missing), 0.03)
}

func TestABoardThatNeverReturns(t *testing.T) {
	m, b, _ := counting(t, "100")
	r := start(t, m, "run.csv", "--duration", "3s")
	r.awaitRows()
	b.Unplug()
	got := r.wait(3)
	equal(t, "the ending", got.Ended, recording.AtDuration)
	near(t, "rows and missing", float64(got.Rows+got.MissingByCause["silence"]), 300, 0.03)
}

func TestAChangeOfRate(t *testing.T) {
	m, _, _ := counting(t, "400")
	r := start(t, m, "run.csv")
	r.awaitRows()
	m.Write("accel/sampling_frequency", "100")
	r.awaitRows()
	r.awaitRows()
	got := r.stopAfter("settings")
	if changes := got.Sensors[0].RateChanges; len(changes) != 1 || changes[0].NominalHz != 100 || len(got.MissingByCause) != 1 {
		t.Errorf("changes %v, missing %v", changes, got.MissingByCause)
	}
}

// The magnetometer's 80 Hz come in frames at 119 Hz, one or two of them apart.
func TestASlowerSensorInTheFramesLosesNothing(t *testing.T) {
	t.Parallel()
	m, _ := testbed.Serve(t, sim.Options{Adapter: "159V1"})
	r := start(t, m, "run.csv", "--duration", "2s")
	near(t, "the measured rate", r.wait(0).Sensors[1].MeasuredHz, 80, 0.02)
	f := analyze(t, r.path)
	near(t, "analyze's rate", f.Channels["magn_x"].Rate, 80, 0.02)
	equal(t, "analyze's count", *f.Missing, 0)
}

// Such a firmware's stream is paused for every look at a register.
func TestStartingCostsNoSample(t *testing.T) {
	t.Parallel()
	m, _ := testbed.Serve(t, sim.Options{Adapter: "178V1", Dialect: sim.Dialect{DuringStream: sim.Dropped}})
	equal(t, "whole", start(t, m, "run.csv", "--samples", "100").wait(0).Whole, true)
	m.Write("gyro/sampling_frequency", "26")
	equal(t, "the streams", len(start(t, m, "run.csv", "--samples", "100").wait(0).Sensors), 2)
}
