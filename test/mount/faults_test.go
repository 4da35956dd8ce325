package mount

import (
	"fmt"
	"io"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// awaitSampleAfter reads on until the stream has a sample from after a moment.
func awaitSampleAfter(stream *testbed.Stream, moment time.Time) (scans []testbed.Scan) {
	for len(scans) == 0 || scans[len(scans)-1].Time < moment.UnixNano() {
		scans = append(scans, stream.Scans(1)...)
	}
	return scans
}

func longestInterval(scans []testbed.Scan) (longest time.Duration) {
	for i := range scans[1:] {
		longest = max(longest, time.Duration(scans[i+1].Time-scans[i].Time))
	}
	return longest
}

func TestAReplugRestoresSettingsAndStreams(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	for i := range 50 {
		m.Write("accel/regs/32", fmt.Sprintf("%02X", i))
	}
	m.Write("accel/regs/24", "88") // reboot, and a bit that lasts
	m.Write("accel/regs/23", "98")
	m.Write("accel/regs/20", "77")
	stream := m.Open("accel/buffer")
	scans := stream.Scans(50)

	b.Unplug()
	m.Await("board/state", "waiting")
	for _, name := range []string{"accel/regs/20", "accel/in_accel_x_raw", "accel/in_accel_scale", "accel/buffer", "board/device"} {
		expectReadError(t, m, name, syscall.ENODEV)
	}
	expectErrno(t, "writing", m.TryWrite("accel/regs/20", "47"), syscall.ENODEV)

	restored := b.During(func() { b.Replug(); m.Await("board/state", "connected") })
	expectEqual(t, "restored", testbed.Writes(restored), []string{"*w3231", "*w2408", "*w2398", "*w2077"})
	if scans = append(scans, awaitSampleAfter(stream, time.Now())...); longestInterval(scans) < 100*time.Millisecond {
		t.Errorf("the gap does not show: the longest interval is %v", longestInterval(scans))
	}
	testbed.Gaps(t, scans)
	expectEqual(t, "reconnects", []int{m.Stat("reconnects")}, []int{1})
}

func TestARestoreKeepsBanksInOrderAndLeavesResetsOut(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm6dsl})
	for _, write := range strings.Fields("5B=07 12=05 10=00 01=80 0F=11 0F=12 12=81 01=00 10=40") {
		m.Write("accel/regs/"+write[:2], write[3:])
	}
	b.Unplug()
	m.Await("board/state", "waiting")
	restored := b.During(func() { b.Replug(); m.Await("board/state", "connected") })
	expectEqual(t, "restored", testbed.Writes(restored), strings.Fields("*w1000 *w0180 *w0F11 *w0F12 *w1281 *w0100 *w1040"))
}

func TestSettingsFromBeforeTheMountAreRestoredToo(t *testing.T) {
	t.Parallel()
	b := testbed.Plug(t, sim.Options{Adapter: lis3dh})
	b.SetRegister(sim.Accel, 0x20, 0x67)
	b.SetRegister(sim.Accel, 0x21, 0x08)
	stream := testbed.Start(t, "--port", b.Link, "--adapter", lis3dh).Open("accel/buffer")
	stream.Scans(5)
	b.ResetSensors()
	awaitSampleAfter(stream, time.Now().Add(100*time.Millisecond))
	expectRegister(t, b, sim.Accel, 0x20, 0x67)
	expectRegister(t, b, sim.Accel, 0x21, 0x08)
}

func TestAStreamSurvives(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		adapter, folder string
		fault           func(*testbed.Board)
		log             string
	}{
		"a brown-out":            {lis3dh, "accel", (*testbed.Board).ResetSensors, "lost its settings"},
		"a brown-out of an IMU":  {lsm6dsl, "accel", (*testbed.Board).ResetSensors, "lost its settings"},
		"a brown-out, polled":    {lis3mdl, "magn", (*testbed.Board).ResetSensors, "lost its settings"},
		"a brown-out on 3 wires": {lsm303agr, "accel", (*testbed.Board).ResetSensors, "restored"},
		"a stall":                {lis3dh, "accel", (*testbed.Board).Stall, "restarting it"},
		"a reset of the board":   {lis3dh, "accel", (*testbed.Board).Reset, "the board is back"},
		"a power cycle":          {lis3dh, "accel", (*testbed.Board).PowerCycle, "the board is back"},
	} {
		t.Run(name, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: c.adapter})
			scale := c.folder + "/in_" + c.folder + "_scale"
			m.Read(c.folder + "/in_" + c.folder + "_x_raw")
			wide := strings.Fields(m.Read(scale + "_available"))[2]
			m.Write(scale, wide)
			stream := m.Open(c.folder + "/buffer")
			scans := stream.Scans(10)
			c.fault(b)
			m.AwaitLog(c.log)
			scans = append(scans, awaitSampleAfter(stream, time.Now())...)
			m.Expect(scale, wide)
			if m.Stat("restores") == 0 || c.adapter != lsm303agr && longestInterval(scans) < 300*time.Millisecond {
				t.Errorf("the fault left no trace: %s", m.Read("board/stats"))
			}
		})
	}
}

func TestASensorThatTheUserSwitchedOffStaysOff(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	stream := m.Open("accel/buffer")
	stream.Scans(5)
	m.Write("accel/regs/20", "07")
	time.Sleep(1200 * time.Millisecond) // long enough for a watchdog to be wrong
	b.Unplug()
	m.Await("board/state", "waiting")
	b.Replug()
	m.Await("board/state", "connected")
	expectRegister(t, b, sim.Accel, 0x20, 0x07)
	expectEqual(t, "restores", []int{m.Stat("restores")}, []int{0})

	m.Write("accel/regs/20", "57")
	awaitSampleAfter(stream, time.Now())
}

func TestASilentBoardTimesOutAndRecovers(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	m.Write("accel/regs/20", "67")
	b.SetSilent(true)
	var callers sync.WaitGroup
	for _, name := range []string{"accel/regs/20", "accel/in_accel_x_raw", "accel/sampling_frequency", "board/device", "board/single", "accel/buffer"} {
		callers.Go(func() { expectReadError(t, m, name, syscall.ETIMEDOUT) })
	}
	callers.Wait()
	if n := m.Stat("timeouts"); n == 0 || n >= 6 {
		t.Errorf("six callers waited out %d timeouts", n)
	}
	expectErrno(t, "writing", m.TryWrite("accel/regs/20", "47"), syscall.ETIMEDOUT)
	b.SetSilent(false)
	m.Await("accel/regs/20", "67")
}

func TestALateReplyAnswersNothingElse(t *testing.T) {
	t.Parallel()
	for _, delay := range []time.Duration{1100 * time.Millisecond, 2500 * time.Millisecond} {
		t.Run(delay.String(), func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lis3dh})
			b.SetRegister(sim.Accel, 0x32, 0x11)
			b.DelayNextReply(delay)
			expectReadError(t, m, "accel/regs/32", syscall.ETIMEDOUT)
			testbed.Eventually(t, "a write succeeds", func() bool { return m.TryWrite("accel/regs/32", "22") == nil })
			m.Expect("accel/regs/32", "22")
			m.Expect("board/firmware_version", "V4.0")
		})
	}
}

func TestDamageNeverBecomesASample(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	m.Write("accel/sampling_frequency", "1344")
	stream := m.Open("accel/buffer")
	scans := stream.Scans(20)
	var faults []func()
	for _, noise := range []string{"\x01\x02\xfe", "st", "st\x01\x02\x03\x04\x05\x06\r\n", "\r\nsts", "hello"} {
		faults = append(faults, func() { b.Inject([]byte(noise)) })
	}
	for from := range 13 {
		faults = append(faults, func() { b.DamageNextFrame(from, 1) }, func() { b.DamageNextFrame(max(from, 1), 13) })
	}
	for _, inject := range faults {
		resyncs := m.Stat("resyncs")
		inject()
		testbed.Eventually(t, "the damage is counted", func() bool { return m.Stat("resyncs") > resyncs })
		scans = append(scans, awaitSampleAfter(stream, time.Now().Add(10*time.Millisecond))...)
		m.Expect("accel/regs/0F", "33")
	}
	for _, gap := range testbed.Gaps(t, scans) {
		if lost := scans[gap].Count() - scans[gap-1].Count() - 1; lost < 0 || lost > 3 {
			t.Errorf("%d samples are lost at one place", lost)
		}
	}
}

func TestALooseAdapterIsNoSample(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis2hh12})
	m.Write("accel/sampling_frequency", "200")
	stream := m.Open("accel/buffer")
	stream.Scans(5)
	b.RemoveAdapter(true)
	m.Await("board/state", "no-adapter")
	expectReadError(t, m, "accel/in_accel_x_raw", syscall.EIO)
	b.RemoveAdapter(false)
	m.Await("accel/sampling_frequency", "200")
	if slices.ContainsFunc(awaitSampleAfter(stream, time.Now()), func(s testbed.Scan) bool { return s.X&s.Y&s.Z == 0xFFFF }) {
		t.Error("the empty bus became a sample")
	}
}

func TestASignalFreesABlockedCall(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	m.Write("accel/buffer0/watermark", "60000")
	for _, command := range [][]string{
		{"cat", m.Path("accel/buffer")},
		{"cp", saveFile(t, "slow.ucf", "Ac 32 01\n"+strings.Repeat("WAIT 10000\n", 6)), m.Path("board/config")},
	} {
		cmd := exec.Command("timeout", append([]string{"-s", "INT", "0.5"}, command...)...)
		if err := cmd.Start(); err != nil {
			t.Fatal(err)
		}
		ended := make(chan error, 1)
		go func() { ended <- cmd.Wait() }()
		select {
		case <-ended:
			expectEqual(t, "timeout's status", []int{cmd.ProcessState.ExitCode()}, []int{124})
		case <-time.After(testbed.Patience):
			t.Fatalf("%s goes on", command[0])
		}
		m.Expect("accel/regs/0F", "33")
	}
}

func TestSIGTERMEndsReadersAndLeavesTheBoardIdle(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	reading, idle := m.Open("accel/buffer"), m.Open("accel/buffer.csv")
	reading.Scans(5)
	idle.Line()
	m.Process.Signal(syscall.SIGTERM)
	if _, err := io.Copy(io.Discard, reading.Reader); err != nil {
		t.Errorf("the reader ended with %v", err)
	}
	if err := m.Wait(); err != nil {
		t.Errorf("the daemon ended with %v", err)
	}
	testbed.Eventually(t, "the board is as at power-up", func() bool { return b.Status() == sim.Status{} })
}

func TestAMountAfterKill9(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	m.Open("accel/buffer").Scans(5)
	m.Process.Kill()
	m.Wait()
	if !testbed.Mounted(m.Dir) || !b.Status().Streaming {
		t.Fatal("the kill left nothing behind to clear")
	}
	testbed.Must(t, "emotionfs", "mount", "--daemon", "--port", b.Link, "--adapter", "LIS2DH", m.Dir)
	defer testbed.Must(t, "emotionfs", "unmount", m.Dir)
	m.Expect("board/device", "LIS2DH")
	m.Read("accel/in_accel_z_raw")
}

func TestAWriteDoesNotHideALossOfSettings(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	m.Write("accel/regs/23", "B8")
	m.Write("accel/regs/20", "57")
	b.ResetSensors()
	m.Write("accel/regs/20", "67")
	expectRegister(t, b, sim.Accel, 0x23, 0xB8)
	expectRegister(t, b, sim.Accel, 0x20, 0x67)
}

func TestAWriteToAnEmptySocketFailsAndIsForgotten(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	b.RemoveAdapter(true)
	expectErrno(t, "the write", m.TryWrite("accel/regs/32", "11"), syscall.EIO)
	b.RemoveAdapter(false)
	m.Await("accel/regs/32", "00")
}

func TestALooseAdapterIsNoPolledSample(t *testing.T) {
	t.Parallel()
	for _, mode := range []string{"bypass", "stream", "fifo"} {
		t.Run(mode, func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lps22hb, Layout: must(sim.DefaultLayout(lps22hb)).Without(sim.Pressure)})
			m.Write("pressure/fifo/mode", mode)
			stream := m.Open("pressure/buffer.csv")
			stream.Line()
			stream.Row()
			b.RemoveAdapter(true)
			m.Await("board/state", "no-adapter")
			b.RemoveAdapter(false)
			wrong := 0
			for range 60 {
				if kPa := stream.Row()[0]; kPa < 90 {
					wrong++
				}
			}
			// The adapter may have gone between two bytes of one sample.
			if wrong > 1 {
				t.Errorf("%d samples are from the empty socket", wrong)
			}
		})
	}
}

func TestTheSecondChipIsCheckedToo(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: "159V1"})
	m.Open("magn/buffer").Scans(2)
	b.SetRegister(sim.Magn, 0x0F, 0x12)
	b.SetRegister(sim.Magn, 0x22, 0x03)
	m.Await("board/state", "no-adapter")
}

func TestReadingSettingsDoesNotHideAStall(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lsm6dsl})
	m.Open("accel/buffer").Scans(5)
	b.Stall()
	testbed.Eventually(t, "the stream is restarted", func() bool {
		m.Expect("gyro/sampling_frequency", "0")
		return m.Stat("restores") == 1
	})
}
