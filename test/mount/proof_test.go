package mount

import (
	"fmt"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

const lsm6ds3, lsm9ds1 = "160V1", "159V1"

// expectWhole reads n samples, which must be the sensor's own with none missing.
func expectWhole(t *testing.T, m *testbed.Mount, b *testbed.Board, folder string, n int) {
	t.Helper()
	scans := m.Open(folder + "/buffer").Scans(n)
	expectEqual(t, folder+"'s gaps", b.Audit(t, kinds[folder], scans, m.Gaps(folder)), nil)
}

func expectTransport(t *testing.T, m *testbed.Mount, want string) {
	t.Helper()
	if got := m.Read("board/transport"); !strings.Contains(got, want) {
		t.Errorf("the transport is %q, want %q", got, want)
	}
}

func TestFramesThatAreNotInTheManualGiveEverySample(t *testing.T) {
	t.Parallel()
	for _, c := range []struct {
		code, folder, rate string
		length             int
	}{{lsm6dsl, "accel", "6660", 22}, {lis2hh12, "accel", "800", 19}, {lsm6ds3, "gyro", "833", 0}, {lsm9ds1, "accel", "952", 0}, {lis3mdl, "magn", "560", 0}} {
		t.Run(c.code, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: c.code, FrameLength: c.length, Tagged: true, Latency: time.Millisecond, EarlyReads: 0.15})
			m.Write(c.folder+"/sampling_frequency", c.rate)
			expectWhole(t, m, b, c.folder, int(number(t, c.rate))/2)
			expectTransport(t, m, fmt.Sprintf("frames: %d bytes", max(c.length, b.Layout().Length)))
		})
	}
}

func TestRandomLayoutsAreFoundWhateverTheFirmwareHears(t *testing.T) {
	t.Parallel()
	dialects := []sim.Interruption{sim.Answered, sim.Dropped, sim.EndsStream}
	for seed, variation := range []sim.Variation{sim.Reordered, sim.AxesSwapped, sim.SensorsSwapped, sim.BytesSwapped, sim.OtherLength, sim.Reordered, sim.OtherLength, sim.AxesSwapped} {
		layout := must(sim.RandomLayout(lsm6dsl, variation, uint64(seed)))
		t.Run(layout.String(), func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lsm6dsl, Layout: layout, Tagged: true, Dialect: sim.Dialect{DuringStream: dialects[seed%len(dialects)]}})
			m.Write("imu/sampling_frequency", "416")
			expectWhole(t, m, b, "gyro", 50)
			expectWhole(t, m, b, "accel", 50)
			expectTransport(t, m, fmt.Sprintf("frames: %d bytes", layout.Length))
			expectReadError(t, m, "board/buttons", syscall.EBUSY)
		})
	}
}

func TestASensorThatTheFramesLackIsPolled(t *testing.T) {
	t.Parallel()
	for seed, dialect := range []sim.Interruption{sim.Answered, sim.Dropped} {
		layout := must(sim.RandomLayout(lsm6dsl, sim.Reordered, uint64(seed))).Without(sim.Gyro)
		t.Run(layout.String(), func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lsm6dsl, Layout: layout, Tagged: true, Dialect: sim.Dialect{DuringStream: dialect}})
			m.Write("imu/sampling_frequency", "26")
			b.Audit(t, sim.Gyro, m.Open("gyro/buffer").Scans(10), m.Gaps("gyro"))
			expectTransport(t, m, "polled, because no one place")
			expectTransport(t, m, "axes may come from different samples")
		})
	}
}

func TestFramesAreTriedAgainWhenThereIsEvidence(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis2hh12, FrameLength: 19, Latency: time.Millisecond})
	b.SetWords(sim.Accel, 0, 0, 0)
	m.Write("accel/sampling_frequency", "800")
	stream := m.Open("accel/buffer")
	stream.Scans(5)
	expectTransport(t, m, "polled")
	b.SetWords(sim.Accel, 0x1234, 0x5678, 0x4321)
	m.Await("board/transport", "frames: 19 bytes, accel at 2")
	last := awaitSampleAfter(stream, time.Now())
	expectEqual(t, "sample", []uint16{last[len(last)-1].X, last[len(last)-1].Y, last[len(last)-1].Z}, []uint16{0x1234, 0x5678, 0x4321})
}

func TestAFirmwareThatIsDeafInAStreamIsPausedAndCounted(t *testing.T) {
	t.Parallel()
	for name, dialect := range map[string]sim.Interruption{"drops": sim.Dropped, "ends": sim.EndsStream} {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lis3dh, Tagged: true, Dialect: sim.Dialect{DuringStream: dialect}})
			m.Write("accel/sampling_frequency", "1344")
			stream := m.Open("accel/buffer")
			scans := stream.Scans(50)
			for range 3 {
				m.Expect("accel/regs/0F", "33")
				scans = append(scans, awaitSampleAfter(stream, time.Now().Add(20*time.Millisecond))...)
			}
			expectEqual(t, "causes", causes(b.Audit(t, sim.Accel, scans, m.Gaps("accel"))), []string{"pause", "pause", "pause"})
			m.Expect("board/buttons", "SW1=0 SW2=0")
			expectEqual(t, "timeouts, restores", []int{m.Stat("timeouts"), m.Stat("restores")}, []int{0, 0})
		})
	}
}

func TestAProofThatNeedsSeveralLoansKeepsItsEvidence(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: "134V1", Tagged: true, Dialect: sim.Dialect{DuringStream: sim.Dropped}})
	m.Write("accel/sampling_frequency", "6.25")
	m.Read("accel/in_accel_x_raw")
	expectTransport(t, m, fmt.Sprintf("frames: %d bytes", b.Layout().Length))
}

func TestALengthThatProvedNothingIsMeasuredAgain(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Tagged: true, Dialect: sim.Dialect{DuringStream: sim.Dropped}})
	m.Write("accel/sampling_frequency", "25")
	b.DamageNextFrame(4, 1)
	m.Read("accel/in_accel_x_raw")
	m.Write("accel/sampling_frequency", "1344")
	testbed.Eventually(t, "frames are used", func() bool {
		m.Read("accel/in_accel_x_raw")
		return strings.HasPrefix(m.Read("board/transport"), "frames: 13 bytes")
	})
}

func TestTheFirstFrameAfterAHiatusRepeatsNoSample(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		dialect sim.Dialect
		busy    time.Duration
	}{"paused": {dialect: sim.Dialect{DuringStream: sim.Dropped}}, "busy": {busy: 150 * time.Millisecond}} {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lsm6dsl, Tagged: true, Dialect: c.dialect})
			m.Write("accel/sampling_frequency", "416")
			m.Write("gyro/sampling_frequency", "416")
			stream := m.Open("gyro/buffer")
			scans := stream.Scans(20)
			for phase := range 10 {
				time.Sleep(time.Duration(phase) * time.Millisecond)
				b.DelayNextReply(c.busy)
				m.Expect("accel/regs/0F", "6A")
				scans = append(scans, awaitSampleAfter(stream, time.Now().Add(30*time.Millisecond))...)
			}
			if len(b.Audit(t, sim.Gyro, scans, m.Gaps("gyro"))) == 0 {
				t.Error("the stream had no hiatus")
			}
		})
	}
}

func TestASensorThatJoinsCostsTheOtherNothing(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm6dsl, FrameLength: 22, Tagged: true})
	m.Write("accel/sampling_frequency", "833")
	stream := m.Open("accel/buffer")
	scans := stream.Scans(50)
	m.Write("gyro/sampling_frequency", "833")
	expectWhole(t, m, b, "gyro", 50)
	scans = append(scans, awaitSampleAfter(stream, time.Now())...)
	expectEqual(t, "accel's gaps", b.Audit(t, sim.Accel, scans, m.Gaps("accel")), nil)
}

func TestChipsWithClocksOfTheirOwnShareFramesOnlyAtDistinctRates(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm303agr, Tagged: true})
	m.Write("accel/sampling_frequency", "200")
	m.Write("magn/sampling_frequency", "50")
	expectWhole(t, m, b, "magn", 20)
	expectTransport(t, m, "frames")
	m.Write("accel/sampling_frequency", "10")
	m.Write("magn/sampling_frequency", "10")
	b.Audit(t, sim.Magn, m.Open("magn/buffer").Scans(5), m.Gaps("magn"))
	expectTransport(t, m, "on a clock of its own")
}
