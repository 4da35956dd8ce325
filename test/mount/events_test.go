package mount

import (
	"math"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

const (
	wakeUp, freeFall = "accel/events/in_accel_thresh_either_", "accel/events/in_accel_mag_falling_"
	doubleTap        = "accel/events/in_accel_gesture_doubletap_"
	orientation      = "accel/events/in_accel_change_"
)

// expectEvent reads the next one, which must be of that kind and since that time.
func expectEvent(t *testing.T, stream *testbed.Stream, kind string, since time.Time) {
	t.Helper()
	line := stream.Line()
	words := strings.Fields(line)
	if at, err := strconv.ParseInt(words[0], 10, 64); err != nil || at < since.UnixNano() || at > time.Now().UnixNano() || words[1] != kind {
		t.Errorf("got the event %q, want a %s since %d", line, kind, since.UnixNano())
	}
}

func TestEachEventComesOnceToEveryReader(t *testing.T) {
	t.Parallel()
	for _, code := range []string{lis3dh, lsm6dsl} {
		for _, beside := range []string{"nothing", "accel/buffer"} {
			t.Run(code+" beside "+beside, func(t *testing.T) {
				m, b := serve(t, sim.Options{Adapter: code, Still: true})
				m.Write(doubleTap+"en", "1")
				m.Write(freeFall+"en", "1")
				m.Expect(doubleTap+"en", "1")
				if beside != "nothing" {
					m.Open(beside).Scans(1)
				}
				readers := []*testbed.Stream{m.Open("accel/events/stream"), m.Open("accel/events/stream")}
				for _, step := range []struct {
					motion sim.Motion
					kind   string
				}{{sim.DoubleTap, "doubletap"}, {sim.Fall, "freefall"}} {
					began := b.Play(step.motion)
					for _, r := range readers {
						expectEvent(t, r, step.kind, began)
					}
					time.Sleep(step.motion.Duration())
				}
				expectEqual(t, "missed", []int{m.Stat("missed")}, []int{0})
			})
		}
	}
}

func TestEventsSurvive(t *testing.T) {
	t.Parallel()
	for name, fault := range map[string]func(*testbed.Mount, *testbed.Board){
		"a replug": func(m *testbed.Mount, b *testbed.Board) {
			b.Unplug()
			m.Await("board/state", "waiting")
			b.Replug()
			m.Await("board/state", "connected")
		},
		"a brown-out": func(m *testbed.Mount, b *testbed.Board) { b.ResetSensors(); m.AwaitLog("lost its settings") },
		"a loose adapter": func(m *testbed.Mount, b *testbed.Board) {
			b.RemoveAdapter(true)
			m.Await("board/state", "no-adapter")
			b.RemoveAdapter(false)
			m.Await("board/state", "connected")
		},
		"a new range": func(m *testbed.Mount, _ *testbed.Board) { m.Write("accel/in_accel_scale", "0.0196133") },
	} {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lis3dh, Still: true})
			m.Write(wakeUp+"en", "1")
			stream := m.Open("accel/events/stream")
			fault(m, b)
			m.Open("accel/events/stream") // returns once the detectors are believed again
			expectEvent(t, stream, "wakeup", b.Play(sim.Shake))
		})
	}
}

func TestWakeUpOnAPolledAdapter(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm303agr, Still: true, Layout: must(sim.DefaultLayout(lsm303agr)).Without(sim.Accel)})
	m.Write(wakeUp+"en", "1")
	m.Open("accel/buffer").Scans(1)
	expectTransport(t, m, "polled")
	expectEvent(t, m.Open("accel/events/stream"), "wakeup", b.Play(sim.Shake))
}

func TestAThresholdKeepsItsValue(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	m.Write(wakeUp+"value", "5")
	m.Write(wakeUp+"en", "1")
	// A step is 16 mg at ±2 g, and 62 mg at ±8 g.
	for scale, step := range map[string]float64{"0.00980665": 0.157, "0.0392266": 0.608} {
		m.Write("accel/in_accel_scale", scale)
		if got := m.Number(wakeUp + "value"); math.Abs(got-5) > step/2 {
			t.Errorf("at scale %s the threshold is %v", scale, got)
		}
	}
	expectErrno(t, "a value beyond the field", m.TryWrite(wakeUp+"value", "500"), syscall.EINVAL)
	expectErrno(t, "a negative period", m.TryWrite(wakeUp+"period", "-1"), syscall.EINVAL)
}

func TestAnEventThatCannotWorkIsRefused(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	refused := func(name, text, reason string) {
		t.Helper()
		expectEqual(t, "writes", testbed.Writes(b.During(func() { expectErrno(t, name, m.TryWrite(name, text), syscall.EBUSY) })), nil)
		if got := m.Read("board/last_error"); !strings.Contains(got, reason) {
			t.Errorf("%s is refused with %q", name, got)
		}
	}
	m.Write("accel/sampling_frequency", "10")
	refused(doubleTap+"en", "1", "Hz")
	m.Write("accel/sampling_frequency", "400")
	m.Write(doubleTap+"en", "1")
	refused("accel/sampling_frequency", "10", "Hz")
	m.Write(wakeUp+"en", "1")
	m.Write(freeFall+"en", "1")
	refused(orientation+"en", "1", "wakeup")
	refused("accel/fifo/mode", "stream", "hang the firmware")
	for _, event := range []string{doubleTap, wakeUp, freeFall} {
		m.Write(event+"en", "0")
	}
	m.Write("accel/fifo/mode", "stream")
	refused(wakeUp+"en", "1", "hang the firmware")
}

func TestALatchIsLeftToTheUserUntilTheStreamIsOpen(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Still: true})
	m.Write(doubleTap+"en", "1")
	expectEqual(t, "commands", b.During(func() { b.Play(sim.DoubleTap); time.Sleep(sim.DoubleTap.Duration() + 200*time.Millisecond) }), nil)
	if source := m.Read("accel/regs/CLICK_SRC"); source == "00" {
		t.Error("the tap is not latched")
	}
}
