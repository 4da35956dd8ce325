package mount

import (
	"encoding/json"
	"os/exec"
	"strings"
	"syscall"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// settingsOf are the LSM6DSL's control registers, from inside the chip.
func settingsOf(b *testbed.Board) (values []byte) {
	for reg := byte(0x10); reg <= 0x19; reg++ {
		values = append(values, b.Register(sim.Accel, reg))
	}
	return values
}

func expectSelfTest(t *testing.T, m *testbed.Mount, wantStatus int, want string) {
	t.Helper()
	if output, status := testbed.Run(t, "emotionfs", "selftest", m.Dir); status != wantStatus || !strings.Contains(output, want) {
		t.Errorf("selftest exits with %d, want %d and %q:\n%s", status, wantStatus, want, output)
	}
}

func TestSelfTestPassesASoundPartAndFailsAStuckAxis(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm6dsl, Still: true})
	m.Expect("accel/self_test_result", "none")
	m.Write("accel/sampling_frequency", "208")
	m.Read("accel/in_accel_z_raw")
	before, saved := settingsOf(b), m.Read("board/config")
	expectSelfTest(t, m, 0, "gyro: pass, by limits from ST's")
	expectEqual(t, "registers", settingsOf(b), before)
	m.Expect("board/config", saved)
	if z := physical(m, "accel/in_accel", "_z"); z < 9.6 || z > 10 {
		t.Errorf("right after the test Z has %v m/s²", z)
	}

	b.StickAxis(sim.Gyro, 1, true)
	output, status := testbed.Run(t, "sh", "-c", `emotionfs selftest --json "$1" 2>/dev/null`, "-", m.Dir)
	var report struct {
		Sensors []struct{ Axes []struct{ Verdict string } }
	}
	if err := json.Unmarshal([]byte(output), &report); err != nil || status != 1 {
		t.Fatalf("exit %d, %v:\n%s", status, err, output)
	}
	var verdicts []string
	for _, s := range report.Sensors {
		for _, axis := range s.Axes {
			verdicts = append(verdicts, axis.Verdict)
		}
	}
	expectEqual(t, "verdicts", verdicts, strings.Fields("pass pass pass pass fail pass"))
}

func TestSelfTestGivesNoVerdict(t *testing.T) {
	t.Parallel()
	t.Run("with readers", func(t *testing.T) {
		m, _ := serve(t, sim.Options{Adapter: lsm6dsl, Still: true})
		m.Open("gyro/buffer").Scans(1)
		expectErrno(t, "the run", m.TryWrite("accel/self_test_run", "1"), syscall.EBUSY)
		expectSelfTest(t, m, 2, "has readers")
	})
	t.Run("while moved", func(t *testing.T) {
		m, b := serve(t, sim.Options{Adapter: lis3dh, Still: true})
		b.Play(sim.Shake)
		expectErrno(t, "the run", m.TryWrite("accel/self_test_run", "1"), syscall.EBUSY)
		m.AwaitLog("was moved")
		m.Expect("accel/self_test_result", "none")
	})
	t.Run("without a test", func(t *testing.T) {
		m, _ := serve(t, sim.Options{Adapter: lps22hb})
		expectSelfTest(t, m, 2, "no self-test is known")
		for _, args := range [][]string{{}, {t.TempDir()}, {"--jsno", m.Dir}} {
			if output, status := testbed.Run(t, "emotionfs", append([]string{"selftest"}, args...)...); status != 2 {
				t.Errorf("selftest %v exits with %d: %s", args, status, output)
			}
		}
	})
}

func TestAnInterruptedSelfTestLeavesTheRegistersAsTheyWere(t *testing.T) {
	t.Parallel()
	for name, interrupt := range map[string]func(*testbed.Mount, *testbed.Board, *exec.Cmd){
		"Ctrl-C":              func(_ *testbed.Mount, _ *testbed.Board, c *exec.Cmd) { c.Process.Signal(syscall.SIGINT) },
		"kill -9":             func(_ *testbed.Mount, _ *testbed.Board, c *exec.Cmd) { c.Process.Kill() },
		"the daemon's ending": func(m *testbed.Mount, _ *testbed.Board, _ *exec.Cmd) { m.Process.Signal(syscall.SIGTERM) },
		"a replug":            func(_ *testbed.Mount, b *testbed.Board, _ *exec.Cmd) { b.Unplug(); b.Replug() },
	} {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lsm6dsl, Still: true})
			m.Write("accel/sampling_frequency", "26")
			before := string(settingsOf(b))
			client := exec.Command(testbed.Program, "selftest", m.Dir)
			if err := client.Start(); err != nil {
				t.Fatal(err)
			}
			testbed.Eventually(t, "the test's force is on", func() bool { return b.Register(sim.Accel, 0x14)&0x0F != 0 })
			interrupt(m, b, client)
			if client.Wait(); client.ProcessState.ExitCode() == 0 || client.ProcessState.ExitCode() == 1 {
				t.Errorf("half a test has the verdict %v", client.ProcessState)
			}
			testbed.Eventually(t, "the registers are as they were", func() bool { return string(settingsOf(b)) == before })
		})
	}
}
