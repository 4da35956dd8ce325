package watch

import (
	"fmt"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

// terminal is a tmux server of the test's own.
type terminal struct {
	t      *testing.T
	socket string
}

// The script reports how watch ended, and whether it put the terminal's modes back.
const script = `echo before; modes=$(stty -g); emotionfs watch "$0"; echo "status $?"
[ "$(stty -g)" = "$modes" ] && echo restored; read line`

func watch(t *testing.T, dir string) terminal { return newTerminal(t, "sh", "-c", script, dir) }

func newTerminal(t *testing.T, command ...string) terminal {
	testbed.Need(t, "tmux")
	term := terminal{t, filepath.Join(t.TempDir(), "tmux")}
	term.tmux(append([]string{"-f", os.DevNull, "new-session", "-d", "-x", "100", "-y", "30", "env", "LC_ALL=C.UTF-8"}, command...)...)
	t.Cleanup(func() { exec.Command("tmux", "-S", term.socket, "kill-server").Run() })
	return term
}

func (term terminal) tmux(args ...string) string {
	term.t.Helper()
	return testbed.Must(term.t, "tmux", append([]string{"-u", "-S", term.socket}, args...)...)
}

// await waits for the screen to match, with each captured number within 1% of
// its wanted value.
func (term terminal) await(pattern string, want ...float64) {
	term.t.Helper()
	var screen string
	shown := false
	defer func() {
		if !shown {
			term.t.Logf("the screen:\n%s", screen)
		}
	}()
	wanted := regexp.MustCompile(pattern)
	testbed.Eventually(term.t, fmt.Sprintf("the screen shows %q with %v", pattern, want), func() bool {
		screen = term.tmux("capture-pane", "-p", "-J")
		match := wanted.FindStringSubmatch(screen)
		shown = match != nil
		for i := 0; shown && i < len(want); i++ {
			got, _ := strconv.ParseFloat(match[i+1], 64)
			shown = math.Abs(got/want[i]-1) < 0.01
		}
		return shown
	})
}

const leftAsFound = `^before\nstatus 0\nrestored\n`

func TestPeakOfAReplayedSine(t *testing.T) {
	t.Parallel()
	const rate, hz, amplitude, gravity = 400, 50, 4, 9.81
	csv := "timestamp_ns,accel_x,accel_y,accel_z\n"
	for i := range rate {
		csv += fmt.Sprintf("%d,0,0,%f\n", i*1e9/rate, gravity+amplitude*math.Sin(2*math.Pi*hz*float64(i)/rate))
	}
	recording := filepath.Join(t.TempDir(), "sine.csv")
	if err := os.WriteFile(recording, []byte(csv), 0o644); err != nil {
		t.Fatal(err)
	}
	mount := testbed.Start(t, "--simulate", "--replay", recording)
	mount.Write("accel/sampling_frequency", strconv.Itoa(rate))

	term := watch(t, mount.Dir)
	term.await(`(?s)lis3dh accel +rate (\S+) Hz +dropped 0.*accel_z +mean +(\S+) m/s² +RMS (\S+) m/s²`, rate, gravity, amplitude/math.Sqrt2)
	term.tmux("send-keys", "s")
	term.await(`accel_z +peak +(\S+) Hz, (\S+) m/s²`, hz, amplitude)
	term.tmux("resize-window", "-x", "50", "-y", "12")
	term.await(`(?s)accel_z +peak +(\S+) Hz.*└[─┬]{41} *\n.*q quit`, hz)
	term.tmux("send-keys", "q")
	term.await(leftAsFound)
}

func TestQuitsWhileItsReadIsBlocked(t *testing.T) {
	t.Parallel()
	mount, _ := testbed.Serve(t, sim.Options{Adapter: "105V1"})
	// At 1 Hz, a read waits for many minutes to reach this watermark.
	mount.Write("accel/sampling_frequency", "1")
	mount.Write("accel/buffer0/watermark", "1000")
	term := watch(t, mount.Path("accel"))
	term.await(`lis3dh accel +waiting for samples`)
	testbed.Eventually(t, "watch has the stream open", func() bool { return mount.Number("accel/buffer0/data_available") > 0 })
	term.tmux("send-keys", "C-c")
	term.await(leftAsFound)
}

func TestOutlivesAReplugButNotTheMount(t *testing.T) {
	t.Parallel()
	mount, board := testbed.Serve(t, sim.Options{Adapter: "178V1"})
	term := watch(t, mount.Dir)
	term.await(`lsm6dsl accel +rate`)
	term.tmux("send-keys", "n")
	term.await(`(?s)lsm6dsl gyro +rate.*anglvel_z .* rad/s`)
	board.Unplug()
	term.await(`gyro +no samples for`)
	board.Replug()
	term.await(`lsm6dsl gyro +rate`)
	testbed.Must(t, testbed.Program, "unmount", mount.Dir)
	term.await(`(?s)^before\nemotionfs: .*mount again\nstatus 1\nrestored\n`)
}

func TestNeedsATerminal(t *testing.T) {
	t.Parallel()
	mount := testbed.Start(t, "--simulate")
	if output, status := testbed.Run(t, testbed.Program, "watch", mount.Dir); status != 1 || !strings.Contains(output, "needs a terminal") {
		t.Errorf("got %d, %q", status, output)
	}
}

// Unlike bash, dash does not mend the terminal's modes after a job that stops.
func TestCtrlZGivesTheShellItsTerminal(t *testing.T) {
	t.Parallel()
	testbed.Need(t, "dash")
	mount := testbed.Start(t, "--simulate")
	term := newTerminal(t, "PS1=$ ", "TREE="+mount.Dir, "dash", "-i")
	enter := func(line string) { term.tmux("send-keys", line, "Enter") }
	suspend := func() {
		term.await(`^ *lis3dh accel +rate`)
		term.tmux("send-keys", "C-z")
		term.await(`Stopped.*\n\$ *\n`)
	}
	enter(`modes=$(stty -g); emotionfs watch "$TREE"`)
	suspend()
	enter(`clear; [ "$(stty -g)" = "$modes" ] && echo restored`)
	term.await(`^restored\n`)

	enter("clear; bg; sleep 0.2; fg")
	term.await(`^ *lis3dh accel +rate`)
	term.tmux("send-keys", "s")
	term.await(`accel_z +peak`)
	suspend()
	enter(`clear; kill %1; bg; wait %1; echo "status $?"; [ "$(stty -g)" = "$modes" ] && echo restored`)
	term.await(`status 0\nrestored\n`)
}

// As under ssh -t, where no shell could continue it.
func TestCtrlZWithoutJobControlDoesNothing(t *testing.T) {
	t.Parallel()
	term := watch(t, testbed.Start(t, "--simulate").Dir)
	term.await(`lis3dh accel +rate`)
	term.tmux("send-keys", "C-z")
	testbed.Eventually(t, "a key works again", func() bool {
		term.tmux("send-keys", "q")
		return strings.Contains(term.tmux("capture-pane", "-p"), "status 0\nrestored")
	})
}
