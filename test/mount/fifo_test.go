package mount

import (
	"slices"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
	"emotionfs/sensors"
)

func TestEveryOfferedFIFOModeCanBeSet(t *testing.T) {
	t.Parallel()
	for _, name := range []string{"LIS3DH", "LIS2DE12", "LIS3DSH", "LIS2HH12", "LIS2DW12", "LIS3DHH", "L3GD20", "L3GD20H", "A3G4250D", "LSM6DSL", "LSM9DS1", "LPS25HB", "LPS22HB"} {
		t.Run(name, func(t *testing.T) {
			a, err := sensors.Lookup(name)
			if err != nil {
				t.Fatal(err)
			}
			m, _ := serve(t, sim.Options{Adapter: a.Code})
			for _, folder := range slices.DeleteFunc(a.Sensors(), func(s string) bool { return s == "magn" }) {
				m.Write(folder+"/fifo/watermark", "17")
				for _, mode := range slices.Backward(strings.Fields(m.Read(folder + "/fifo/mode_available"))) {
					m.Write(folder+"/fifo/mode", mode)
					m.Expect(folder+"/fifo/mode", mode)
				}
				m.Expect(folder+"/fifo/watermark", "17")
				m.Write(folder+"/fifo/mode", "stream")
				stream := m.Open(folder + "/buffer.csv")
				for range 40 {
					stream.Line()
				}
				stream.File.Close()
			}
		})
	}
}

func TestFIFOReadOutsAreDatedBack(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"stream", "fifo"} {
		t.Run(mode, func(t *testing.T) {
			m, _ := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
			m.Write("accel/sampling_frequency", "100")
			m.Write("accel/fifo/mode", mode)
			scans := m.Open("accel/buffer").Scans(3 * 32)
			for _, gap := range testbed.Gaps(t, scans) {
				if gap%32 != 0 {
					t.Errorf("a gap within a read-out, at %d", gap)
				}
			}
			if span := time.Duration(scans[31].Time - scans[0].Time); span != 310*time.Millisecond {
				t.Errorf("the first read-out spans %v", span)
			}
			m.Expect("board/transport", "fifo: frames of 14 bytes, as documented")
			m.Read("accel/in_accel_x_raw")
		})
	}
}

func TestATriggeredFIFOWaitsForItsTrigger(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	m.Write("accel/sampling_frequency", "400")
	m.Write("accel/fifo/mode", "stream_to_fifo")
	stream := m.Open("accel/buffer")
	testbed.Eventually(t, "the FIFO is full", func() bool { return b.Status().Streaming && m.Read("accel/fifo/level") == "31" })
	expectReadError(t, m, "accel/in_accel_x_raw", syscall.EBUSY)
	m.Expect("accel/buffer0/data_available", "0")

	b.HoldInterruptSource(sim.Accel, true)
	expectEqual(t, "gaps", testbed.Gaps(t, stream.Scans(32)), nil)
	// While the cause lasts, the FIFO cannot be armed again without hanging the firmware.
	m.AwaitLog("would hang the firmware")
	b.HoldInterruptSource(sim.Accel, false)
	testbed.Eventually(t, "it is armed again", func() bool { return b.Status().Streaming })
	if b.Status().Hung {
		t.Error("the firmware hangs")
	}
}

func TestAStuckInterruptDoesNotHangTheFirmware(t *testing.T) {
	t.Parallel()
	for code, folder := range map[string]string{lis3dh: "accel", "179V1": "accel", "136V1": "gyro", lsm6dsl: "accel", "159V1": "accel", lps22hb: "pressure"} {
		t.Run(code, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: code})
			b.HoldInterruptSource(kinds[folder], true)
			expectErrno(t, "fifo/mode", m.TryWrite(folder+"/fifo/mode", "stream"), syscall.EBUSY)
			m.Expect(folder+"/fifo/mode", "bypass")
		})
	}
}

func TestAModeThatTheFirmwareIgnoresIsAnError(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis2hh12, Dialect: sim.Dialect{FIFO: sim.FIFO2012}})
	expectErrno(t, "fifo/mode", m.TryWrite("accel/fifo/mode", "bypass_to_stream"), syscall.EIO)
	m.AwaitLog("ignores the command for FIFO mode bypass_to_stream")
	m.Read("accel/in_accel_x_raw")
}

func TestAFIFOThatOutrunsPollingLosesSamplesOpenly(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: "159V1", Counter: true, Latency: time.Millisecond})
	m.Write("accel/sampling_frequency", "238")
	m.Write("accel/fifo/mode", "stream")
	gaps := testbed.Gaps(t, m.Open("accel/buffer").Scans(200))
	if len(gaps) == 0 || m.Stat("missed") < 50 {
		t.Errorf("%d gaps, and %d samples counted as missed", len(gaps), m.Stat("missed"))
	}
	m.AwaitLog("polling cannot keep up")
}
