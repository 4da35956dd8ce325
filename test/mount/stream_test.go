package mount

import (
	"context"
	"fmt"
	"io"
	"math"
	"os/exec"
	"slices"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestThreeReadersGetEverySampleBesideAFourthProcess(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	m.Write("accel/sampling_frequency", "1344")
	stop := t.TempDir() + "/stop"
	meddler := exec.Command("sh", "-ec", `cd "$1"; until [ -e "$2" ]; do
		[ "$(cat regs/0F)" = 33 ]; cat in_accel_x_raw in_accel_scale; echo 12 > regs/32; done`, "-", m.Path("accel"), stop)
	var output strings.Builder
	meddler.Stdout, meddler.Stderr = &output, &output
	if err := meddler.Start(); err != nil {
		t.Fatal(err)
	}
	var readers sync.WaitGroup
	for _, size := range []int{16, 7, 65536} {
		stream := m.Open("accel/buffer")
		readers.Go(func() {
			var scans []testbed.Scan
			for source := sizedReader(stream.File, size); len(scans) < 4000; {
				scan, err := testbed.ReadScan(source)
				if err != nil {
					t.Error(err)
					return
				}
				scans = append(scans, scan)
			}
			expectEqual(t, fmt.Sprint("gaps with reads of ", size), testbed.Gaps(t, scans), nil)
		})
	}
	readers.Wait()
	testbed.Must(t, "touch", stop)
	if err := meddler.Wait(); err != nil || !strings.Contains(output.String(), "0.009806650") {
		t.Errorf("the fourth process: %v\n%s", err, &output)
	}
	expectEqual(t, "dropped, resyncs", []int{m.Stat("dropped"), m.Stat("resyncs")}, []int{0, 0})
}

// sizedReader reads r in calls of exactly that size.
func sizedReader(r io.Reader, size int) io.Reader { return &sized{r: r, room: make([]byte, size)} }

type sized struct {
	r          io.Reader
	room, rest []byte
}

func (s *sized) Read(p []byte) (int, error) {
	if len(s.rest) == 0 {
		n, err := s.r.Read(s.room)
		if err != nil {
			return 0, err
		}
		s.rest = s.room[:n]
	}
	n := copy(p, s.rest)
	s.rest = s.rest[n:]
	return n, nil
}

func TestPayloadsThatSpellTheProtocol(t *testing.T) {
	t.Parallel()
	for _, payload := range []string{"ststst", "\r\n\r\n\r\n", "R20h47", "\r\nst\r\n", "\xff\xff\xff\xff\xff\xff"} {
		t.Run(fmt.Sprintf("%q", payload), func(t *testing.T) {
			m, b := serve(t, sim.Options{Adapter: lis2hh12})
			var words [3]int32
			for i := range words {
				words[i] = int32(int16(payload[2*i])<<8 | int16(payload[2*i+1]))
			}
			b.SetWords(sim.Accel, words[:]...)
			m.Write("accel/regs/20", "5F")
			stream := m.Open("accel/buffer")
			for range 50 {
				m.Expect("accel/regs/20", "5F")
				for _, s := range stream.Scans(2) {
					expectEqual(t, "sample", []uint16{s.X, s.Y, s.Z}, []uint16{uint16(words[0]), uint16(words[1]), uint16(words[2])})
				}
			}
			expectEqual(t, "resyncs, restores", []int{m.Stat("resyncs"), m.Stat("restores")}, []int{0, 0})
		})
	}
}

func TestShellToolsLoseNothingAndComplainOfNothing(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	m.Write("accel/sampling_frequency", "1344")
	for _, shell := range []string{"sh", "bash"} {
		output := testbed.Must(t, shell, "-ec", `{ read header; sleep 0.1; head -n 5; read line; echo "$line"; head -n 300; } < "$1"`, "-", m.Path("accel/buffer.csv"))
		var counts []int
		for line := range strings.Lines(output) {
			cells := strings.Split(line, ",")
			if len(cells) != 4 {
				t.Fatalf("%s printed %q", shell, line)
			}
			counts = append(counts, int(math.Round(number(t, cells[1])/0.00980665)))
		}
		for i := range counts[1:] {
			if (counts[i+1]-counts[i])&0xFFF != 1 {
				t.Errorf("%s: sample %d follows %d", shell, counts[i+1], counts[i])
			}
		}
	}
}

func TestALayoutIsFixedAtOpen(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	b.SetWords(sim.Accel, 0x0110, 0x0220, -0x0330)
	before := m.Open("accel/buffer")
	m.Write("accel/buffer0/in_accel_y_en", "0")
	m.Write("accel/buffer0/in_timestamp_en", "0")
	m.Expect("accel/buffer0/in_accel_y_en", "0")

	record := make([]byte, 8)
	if _, err := io.ReadFull(m.Open("accel/buffer"), record); err != nil {
		t.Fatal(err)
	}
	expectEqual(t, "two records", record, []byte{0x10, 0x01, 0xD0, 0xFC, 0x10, 0x01, 0xD0, 0xFC})
	csv := m.Open("accel/buffer.csv")
	expectEqual(t, "text", []string{csv.Line(), csv.Line()}, []string{"accel_x,accel_z", "0.166713,-0.500139"})
	scan := before.Scans(5)[4]
	if scan.Y != 0x0220 || time.Since(time.Unix(0, scan.Time)).Abs() > time.Minute {
		t.Errorf("the earlier reader got %+v", scan)
	}

	m.Write("accel/buffer0/in_accel_x_en", "0")
	m.Write("accel/buffer0/in_accel_z_en", "0")
	expectReadError(t, m, "accel/buffer", syscall.EINVAL)
}

func TestEnableCollectsForTheNextReader(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	m.Write("accel/buffer0/enable", "1")
	testbed.Eventually(t, "samples have queued up", func() bool { return m.Number("accel/buffer0/data_available") >= 20 })
	opened := time.Now()
	stream := m.Open("accel/buffer")
	if scans := stream.Scans(30); testbed.Gaps(t, scans) != nil || scans[10].Time > opened.UnixNano() {
		t.Errorf("got %+v", scans)
	}
	stream.File.Close()
	m.Write("accel/buffer0/enable", "0")
	awaitIdle(t, b)
}

func TestAWatermarkHoldsAReadBack(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	m.Write("accel/sampling_frequency", "1344")
	m.Expect("accel/buffer0/watermark", "22")
	m.Write("accel/buffer0/watermark", "200")
	if n, err := m.Open("accel/buffer").File.Read(make([]byte, 65536)); n < 200*16 || err != nil {
		t.Errorf("read %d bytes, %v", n, err)
	}
}

func TestANonBlockingReaderGetsEAGAIN(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	fd, err := unix.Open(m.Path("accel/buffer"), unix.O_RDONLY|unix.O_NONBLOCK|unix.O_CLOEXEC, 0)
	if err != nil {
		t.Fatal(err)
	}
	defer unix.Close(fd)
	m.Write("accel/regs/20", "00")
	testbed.Eventually(t, "the queue is empty", func() bool {
		_, err := unix.Read(fd, make([]byte, 4096))
		return err == unix.EAGAIN
	})
}

func TestAStalledReaderHarmsNoOther(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	m.Write("accel/sampling_frequency", "1344")
	m.Write("accel/buffer0/length", "2000")
	stalled, brisk := m.Open("accel/buffer"), m.Open("accel/buffer")
	first := stalled.Scans(1)
	stalled.Discard(stalled.Buffered())
	expectEqual(t, "gaps of the other reader", testbed.Gaps(t, brisk.Scans(3000)), nil)
	m.Expect("accel/buffer0/data_available", "2000")
	if next := stalled.Scans(1); m.Stat("dropped") < 500 || next[0].Count()-first[0].Count() < 500 {
		t.Errorf("sample %d follows %d, with %d dropped", next[0].Count(), first[0].Count(), m.Stat("dropped"))
	}
}

func TestOpenStreamsAreLimited(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh})
	var last *testbed.Stream
	for range 64 {
		last = m.Open("accel/buffer")
	}
	expectReadError(t, m, "accel/buffer.csv", syscall.EBUSY)
	last.Scans(1)
}

func TestTimestampsFollowTheRealRate(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh, RateError: 0.05})
	m.Write("accel/sampling_frequency", "400")
	var intervals []int64
	scans := m.Open("accel/buffer").Scans(2000)[1200:]
	for i := range scans[1:] {
		intervals = append(intervals, scans[i+1].Time-scans[i].Time)
	}
	slices.Sort(intervals)
	if hz := 1e9 / float64(intervals[len(intervals)/2]); math.Abs(hz/420-1) > 0.02 {
		t.Errorf("timestamps are spaced for %v Hz, and the sensor runs at 420", hz)
	}
}

// withoutMagn has an LIS3MDL polled.
var withoutMagn = must(sim.DefaultLayout(lis3mdl)).Without(sim.Magn)

func TestPollingNeverTearsAWord(t *testing.T) {
	t.Parallel()
	// Every byte of X changes at some steps of the counter, so a torn word is out of order.
	for name, bdu := range map[string]string{"with BDU": "40", "without": "00"} {
		t.Run(name, func(t *testing.T) {
			m, _ := serve(t, sim.Options{Adapter: lis3mdl, Layout: withoutMagn, Counter: true, Latency: time.Millisecond})
			m.Write("magn/sampling_frequency", "155")
			m.Write("magn/regs/24", bdu)
			scans := m.Open("magn/buffer").Scans(150)
			for i := range scans[1:] {
				step, apart := int(scans[i+1].X-scans[i].X)>>4, time.Duration(scans[i+1].Time-scans[i].Time)
				if step > 2048 || math.Abs(float64(step)-apart.Seconds()*155) > 15 && apart < 50*time.Millisecond {
					t.Errorf("X goes from %04X to %04X in %v", scans[i].X, scans[i+1].X, apart)
				}
			}
			expectTransport(t, m, "polled")
		})
	}
}

func TestASensorTooFastToPollIsAnError(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3mdl, Layout: withoutMagn, Latency: time.Millisecond})
	m.Write("magn/sampling_frequency", "1000")
	stream := m.Open("magn/buffer")
	stream.Scans(20)
	if m.Stat("missed") == 0 {
		t.Error("no sample is counted as missed")
	}
	stream.File.Close()
	m.Write("magn/regs/24", "00")
	expectReadError(t, m, "magn/in_magn_x_raw", syscall.EBUSY)
	m.AwaitLog("switch block data update on")
}

func TestBothSensorsOfAFrameWhicheverPacesIt(t *testing.T) {
	t.Parallel()
	for _, pace := range []string{"accel", "gyro"} {
		for _, read := range []string{"accel", "gyro"} {
			t.Run(read+" paced by "+pace, func(t *testing.T) {
				m, _ := serve(t, sim.Options{Adapter: lsm6dsl, Counter: true, Pace: kinds[pace]})
				m.Write(read+"/sampling_frequency", "416")
				expectEqual(t, "gaps", testbed.Gaps(t, m.Open(read+"/buffer").Scans(400)), nil)
			})
		}
	}
	// 104 is no multiple of 12.5.
	for _, c := range []struct{ fast, slow, slowRate string }{{"accel", "gyro", "12.5"}, {"gyro", "accel", "26"}} {
		t.Run(c.slow+" slower", func(t *testing.T) {
			m, _ := serve(t, sim.Options{Adapter: lsm6dsl, Counter: true, Pace: kinds[c.fast]})
			m.Write(c.slow+"/sampling_frequency", c.slowRate)
			m.Write(c.fast+"/sampling_frequency", "104")
			fast, slow := m.Open(c.fast+"/buffer"), m.Open(c.slow+"/buffer")
			// A busy host may spoil the first count of the frames.
			expectEqual(t, "the faster one's gaps", testbed.Gaps(t, fast.Scans(400)[100:]), nil)
			scans := slow.Scans(100)
			expectEqual(t, "the slower one's gaps", testbed.Gaps(t, scans[60:]), nil)
		})
	}
}

func TestReplayGivesTheRecordedSamples(t *testing.T) {
	t.Parallel()
	var log strings.Builder
	for i := range 150 {
		fmt.Fprintf(&log, "%.9faX=%+6d aY=%+6d aZ=%+6d\r\r\n", float64(i)/200, i*100, -i, 16393)
	}
	m := testbed.Start(t, "--simulate", "--adapter", "LIS2HH12", "--replay", saveFile(t, "debug.log", log.String()))
	first := testbed.Must(t, "head", "-n", "151", m.Path("accel/buffer.csv"))
	again := testbed.Start(t, "--simulate", "--adapter", "LIS2HH12", "--replay", saveFile(t, "buffer.csv", first)).Open("accel/buffer")
	for i, s := range again.Scans(150) {
		expectEqual(t, "sample", []int16{int16(s.X), int16(s.Y), int16(s.Z)}, []int16{int16(i * 100), int16(-i), 16393})
	}
}

func TestFrequentWritesDoNotStarveASlowSensor(t *testing.T) {
	m, _ := serve(t, sim.Options{Adapter: lis3dh, Counter: true})
	m.Write("accel/sampling_frequency", "10")
	ctx, stop := context.WithCancel(t.Context())
	var writer sync.WaitGroup
	defer writer.Wait()
	defer stop()
	writer.Go(func() {
		for ; ctx.Err() == nil; time.Sleep(10 * time.Millisecond) {
			if err := m.TryWrite("accel/regs/32", "01"); err != nil {
				t.Error(err)
			}
		}
	})
	m.Read("accel/in_accel_x_raw")
	expectEqual(t, "gaps", testbed.Gaps(t, m.Open("accel/buffer").Scans(5)), nil)
}
