package mount

import (
	"slices"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func causes(gaps []testbed.Gap) (causes []string) {
	for _, g := range gaps {
		causes = append(causes, g.Cause)
	}
	return causes
}

func expectMissedIsTheSum(t *testing.T, m *testbed.Mount, gaps []testbed.Gap) {
	t.Helper()
	sum := 0
	for _, g := range gaps {
		sum += int(g.Samples)
	}
	expectEqual(t, "missed", []int{m.Stat("missed")}, []int{sum})
}

func TestEveryLossIsAGapAndNothingElseIs(t *testing.T) {
	t.Parallel()
	type event func(*testbed.Mount, *testbed.Board)
	for name, c := range map[string]struct {
		cause string
		event event
	}{
		"a replug": {"recovery", func(m *testbed.Mount, b *testbed.Board) {
			b.Unplug()
			m.Await("board/state", "waiting")
			b.Replug()
			m.Await("board/state", "connected")
		}},
		"a stall":                   {"recovery", func(m *testbed.Mount, b *testbed.Board) { b.Stall(); m.AwaitLog("restarting it") }},
		"a brown-out":               {"recovery", func(m *testbed.Mount, b *testbed.Board) { b.ResetSensors(); m.AwaitLog("lost its settings") }},
		"a new range":               {"settings", func(m *testbed.Mount, _ *testbed.Board) { m.Write("accel/in_accel_scale", "0.0196133") }},
		"a new rate":                {"settings", func(m *testbed.Mount, _ *testbed.Board) { m.Write("accel/sampling_frequency", "400") }},
		"damage":                    {"damage", func(_ *testbed.Mount, b *testbed.Board) { b.DamageNextFrame(4, 2) }},
		"a frame without its start": {"damage", func(_ *testbed.Mount, b *testbed.Board) { b.DamageNextFrame(0, 2) }},
		"lost frames":               {"board", func(_ *testbed.Mount, b *testbed.Board) { b.LoseFrames(400) }},
		"late frames":               {"", func(_ *testbed.Mount, b *testbed.Board) { b.HoldOutput(300*time.Millisecond, 2, 50*time.Millisecond) }},
		"grep -r": {"", func(m *testbed.Mount, _ *testbed.Board) {
			testbed.Must(t, "grep", "-r", ".", m.Path("accel/regs"), m.Path("accel/fields"), m.Path("accel/registers"))
		}},
	} {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lis3dh, Tagged: true})
			m.Write("accel/sampling_frequency", "1344")
			stream := m.Open("accel/buffer")
			scans := stream.Scans(700)
			c.event(m, b)
			scans = append(scans, awaitSampleAfter(stream, time.Now().Add(500*time.Millisecond))...)
			gaps := m.Gaps("accel")
			expectEqual(t, "causes", causes(b.Audit(t, sim.Accel, scans, gaps)), strings.Fields(c.cause))
			expectMissedIsTheSum(t, m, gaps)
		})
	}
}

func TestArmingAFIFOAgainIsAGap(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Tagged: true})
	m.Write("accel/sampling_frequency", "1344")
	m.Write("accel/fifo/mode", "fifo")
	stream := m.Open("accel/buffer")
	scans := stream.Scans(10 * 32)
	expectEqual(t, "causes", causes(b.Audit(t, sim.Accel, scans, m.Gaps("accel"))), slices.Repeat([]string{"fifo"}, 9))
	stream.File.Close()
	awaitIdle(t, b)
	expectMissedIsTheSum(t, m, m.Gaps("accel"))
}

func TestASensorThatIsOffOrUnreadHasNoGaps(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	m.Read("accel/in_accel_x_raw")
	m.Write("accel/sampling_frequency", "400")
	stream := m.Open("accel/buffer")
	stream.Scans(5)
	m.Write("accel/sampling_frequency", "0")
	time.Sleep(100 * time.Millisecond)
	m.Write("accel/sampling_frequency", "400")
	awaitSampleAfter(stream, time.Now())
	m.Expect("accel/gaps", "")
	expectMissedIsTheSum(t, m, nil)
}

func TestABoardThatMissesStopIsRecovered(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Tagged: true})
	m.Write("accel/sampling_frequency", "400")
	stream := m.Open("accel/buffer")
	scans := stream.Scans(50)
	b.IgnoreCommands(3500 * time.Millisecond)
	if _, err := m.Try("accel/regs/0F"); err == nil {
		t.Error("a board that ignores commands has answered")
	}
	m.AwaitLog("the board is back")
	m.Expect("board/device", "LIS3DH")
	m.Expect("accel/regs/0F", "33")
	scans = append(scans, awaitSampleAfter(stream, time.Now())...)
	expectEqual(t, "causes", causes(b.Audit(t, sim.Accel, scans, m.Gaps("accel"))), []string{"recovery"})
}

// A tagged sample that has not settled is nobody's.
func TestNoValueIsUnsettled(t *testing.T) {
	t.Parallel()
	for _, c := range []struct{ code, folder, rate string }{
		{lis3dh, "accel", "100"}, {lis2hh12, "accel", "400"}, {lsm6dsl, "gyro", "416"}, {lsm6dsl, "accel", "1660"}, {"136V1", "gyro", "200"}, {lis3mdl, "magn", "80"},
	} {
		t.Run(c.code+" "+c.folder, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: c.code, Tagged: true})
			m.Write(c.folder+"/sampling_frequency", c.rate)
			// So that no proof hides the next start. On a busy host it can take a second try.
			m.Open(c.folder + "/buffer").Scans(1)
			testbed.Eventually(t, "the frames are proven", func() bool { return strings.HasPrefix(m.Read("board/transport"), "frames") })
			stream := m.Open(c.folder + "/buffer")
			for _, write := range [][2]string{{"sampling_frequency", "0"}, {"sampling_frequency", c.rate}, {"self_test", "1"}, {"self_test", "0"}} {
				if m.Write(c.folder+"/"+write[0], write[1]); write[1] == "0" && write[0] != "self_test" {
					continue
				}
				for _, s := range awaitSampleAfter(stream, time.Now().Add(50*time.Millisecond)) {
					if _, ok := s.Number(kinds[c.folder]); !ok {
						t.Fatalf("after %v the stream has %04X, of %d samples made", write, s, b.SampleCount(kinds[c.folder]))
					}
				}
			}
		})
	}
}

func TestTheFirstRawValueHasSettled(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh, Still: true})
	for range 2 {
		if z := physical(m, "accel/in_accel", "_z"); z < 9.6 || z > 10 {
			t.Errorf("a still board has %v m/s² on Z", z)
		}
		m.Write("accel/sampling_frequency", "0")
	}
}
