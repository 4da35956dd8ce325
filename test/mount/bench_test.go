package mount

import (
	"bufio"
	"encoding/json"
	"fmt"
	"io"
	"log"
	"math"
	"os"
	"os/exec"
	"path/filepath"
	"runtime"
	"slices"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"golang.org/x/sys/unix"

	"emotionfs/internal/iio"
	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// Each benchmark measures the daemon and its baseline in one run of a fixed
// length, and reports their ratio. Run them with -benchtime 1x.

// boardVariable makes the test binary a simulated board with those options.
const boardVariable = "EMOTIONFS_TEST_BOARD"

func runBoardProcess() {
	var options sim.Options
	if err := json.Unmarshal([]byte(os.Getenv(boardVariable)), &options); err != nil {
		log.Fatal(err)
	}
	board, err := sim.New(options)
	if err != nil {
		log.Fatal(err)
	}
	port, err := board.Plug("")
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println(port.Path())
	io.Copy(io.Discard, os.Stdin)
}

// boardProcess returns the port of a board in another process.
func boardProcess(b *testing.B, options sim.Options) string {
	cmd := exec.Command(must(os.Executable()))
	cmd.Env = append(os.Environ(), boardVariable+"="+string(must(json.Marshal(options))))
	stdin, stdout := must(cmd.StdinPipe()), must(cmd.StdoutPipe())
	if err := cmd.Start(); err != nil {
		b.Fatal(err)
	}
	b.Cleanup(func() { stdin.Close(); cmd.Wait() })
	return strings.TrimSpace(must(bufio.NewReader(stdout).ReadString('\n')))
}

func mountProcess(b *testing.B, options sim.Options) *testbed.Mount {
	b.ReportMetric(0, "ns/op")
	return testbed.Start(b, "--port", boardProcess(b, options), "--adapter", options.Adapter)
}

// barePort is the baseline: a blocking descriptor on a board of its own.
func barePort(b *testing.B, options sim.Options, commands ...string) int {
	fd := must(unix.Open(boardProcess(b, options), unix.O_RDWR|unix.O_NOCTTY|unix.O_CLOEXEC, 0))
	b.Cleanup(func() { unix.Close(fd) })
	for _, command := range append([]string{"*setdb" + options.Adapter, "*zoff"}, commands...) {
		must(unix.Write(fd, []byte(command+"\r")))
		time.Sleep(20 * time.Millisecond)
	}
	return fd
}

func readRetrying(fd int, p []byte) int {
	for {
		if n, err := unix.Read(fd, p); err != unix.EINTR {
			return must(n, err)
		}
	}
}

// cat does what cat does to a file: open, read to the end, close.
func cat(path string) func() {
	text := make([]byte, 4096)
	return func() {
		fd := must(unix.Open(path, unix.O_RDONLY, 0))
		for readRetrying(fd, text) > 0 {
		}
		unix.Close(fd)
	}
}

// compare times work and its baseline in alternating blocks, and reports the
// ratios of their medians and of their means.
func compare(b *testing.B, blocks int, work, baseline func()) {
	const block = 50
	var times [2][]time.Duration
	var totals [2]time.Duration
	work()
	for range blocks {
		for i, action := range []func(){work, baseline} {
			for range block {
				began := time.Now()
				action()
				times[i] = append(times[i], time.Since(began))
				totals[i] += times[i][len(times[i])-1]
			}
		}
	}
	median := func(i int) float64 { return slices.Sorted(slices.Values(times[i]))[len(times[i])/2].Seconds() * 1e6 }
	b.ReportMetric(median(0), "µs")
	b.ReportMetric(median(1), "baseline-µs")
	b.ReportMetric(median(0)/median(1), "median-ratio")
	b.ReportMetric(float64(totals[0])/float64(totals[1]), "mean-ratio")
}

func BenchmarkRegisterRead(b *testing.B) {
	options := sim.Options{Adapter: lis3dh, Latency: time.Millisecond}
	m, fd, reply := mountProcess(b, options), barePort(b, options), make([]byte, len("R0Fh33h\r\n"))
	path := m.Path("accel/regs/0F")
	compare(b, 40, func() {
		file := must(unix.Open(path, unix.O_RDONLY, 0))
		readRetrying(file, reply)
		unix.Close(file)
	}, func() {
		must(unix.Write(fd, []byte("*r0F\r")))
		for n := 0; n < len(reply); {
			n += readRetrying(fd, reply[n:])
		}
	})
}

func BenchmarkRawValue(b *testing.B) {
	m := mountProcess(b, sim.Options{Adapter: lis3dh, Latency: time.Millisecond})
	compare(b, 300, cat(m.Path("accel/in_accel_x_raw")), cat(m.Path("accel/name")))
}

func peakMiB(pid int) float64 {
	_, rest, _ := strings.Cut(string(must(os.ReadFile(fmt.Sprintf("/proc/%d/status", pid)))), "VmHWM:")
	return must(strconv.ParseFloat(strings.Fields(rest)[0], 64)) / 1024
}

// BenchmarkFullSpeed has four readers at the most frames that USB full speed
// carries, for 3 s and then for ten times as long.
func BenchmarkFullSpeed(b *testing.B) {
	const rate = 93_500
	m := mountProcess(b, sim.Options{Adapter: lis3dh, FrameRate: rate, Counter: true})
	m.Write("accel/sampling_frequency", "5376")
	m.Write("accel/regs/20", "97") // the counter needs all 12 bits
	m.Write("accel/regs/23", "88")
	var readers sync.WaitGroup
	var lost [4]int
	var early float64
	began := time.Now()
	for i := range lost {
		stream := m.Open("accel/buffer")
		readers.Go(func() {
			last := must(testbed.ReadScan(stream))
			for n := range 30 * rate {
				scan := must(testbed.ReadScan(stream))
				if lost[i] += scan.Count() - last.Count() - 1; scan.Time <= last.Time {
					b.Errorf("timestamp %d follows %d", scan.Time, last.Time)
				}
				if last = scan; i == 0 && n == 3*rate {
					early = peakMiB(m.Process.Pid)
				}
			}
			stream.File.Close()
		})
	}
	readers.Wait()
	b.ReportMetric(30*rate/time.Since(began).Seconds(), "frames/s")
	b.ReportMetric(float64(slices.Max(lost[:])), "lost")
	b.ReportMetric(early, "MiB-at-3s")
	b.ReportMetric(peakMiB(m.Process.Pid), "MiB-at-30s")
}

// BenchmarkManyReaders has as many readers as a stream takes, half of each
// format, for 30 s. Each asks for as much at a time as cat does.
func BenchmarkManyReaders(b *testing.B) {
	const rate = 6660
	m := mountProcess(b, sim.Options{Adapter: lsm6dsl, Counter: true})
	m.Write("accel/sampling_frequency", strconv.Itoa(rate))
	scale := m.Number("accel/in_accel_scale")
	word := func(cell string) uint16 { return uint16(int(math.Round(must(strconv.ParseFloat(cell, 64)) / scale))) }
	var readers sync.WaitGroup
	var lost [iio.MaxReaders]int
	for i := range lost {
		// Package os leaves a descriptor that it did not open blocking, as cat's is.
		fd := must(unix.Open(m.Path([]string{"accel/buffer", "accel/buffer.csv"}[i%2]), unix.O_RDONLY, 0))
		file := os.NewFile(uintptr(fd), "stream")
		stream := bufio.NewReaderSize(file, 128<<10)
		next := func() int { return must(testbed.ReadScan(stream)).Count() }
		if i%2 == 1 {
			must(stream.ReadString('\n'))
			next = func() int {
				cells := strings.Split(must(stream.ReadString('\n')), ",")
				return testbed.Scan{X: word(cells[1]), Y: word(cells[2])}.Count()
			}
		}
		readers.Go(func() {
			defer file.Close()
			last := next()
			for range 30 * rate {
				count := next()
				if count != last+1 {
					lost[i] += max(1, count-last-1)
				}
				last = count
			}
		})
	}
	before, began := usageOf(threadsOf(m)), time.Now()
	readers.Wait()
	b.ReportMetric(100*float64(usageOf(threadsOf(m)).cpu-before.cpu)/float64(time.Since(began)), "CPU-%")
	b.ReportMetric(float64(slices.Max(lost[:])), "lost")
	b.ReportMetric(peakMiB(m.Process.Pid), "MiB")
}

// usage is what some threads have had of the scheduler.
type usage struct {
	cpu  time.Duration
	runs int
}

func threadsOf(m *testbed.Mount) string { return fmt.Sprintf("%d/task/*", m.Process.Pid) }

// usageOf sums that of the threads that a pattern in /proc matches.
func usageOf(threads string) (total usage) {
	for _, path := range must(filepath.Glob("/proc/" + threads + "/schedstat")) {
		if stat, err := os.ReadFile(path); err == nil {
			fields := strings.Fields(string(stat))
			total.cpu += time.Duration(must(strconv.Atoi(fields[0])))
			total.runs += must(strconv.Atoi(fields[2]))
		}
	}
	return total
}

// load is the usage of some threads over the time that they were watched.
type load struct {
	usage
	time time.Duration
}

// watch reads fd for a second.
func (l *load) watch(fd int, threads string) {
	data := make([]byte, 128<<10)
	readFor := func(d time.Duration) {
		for began := time.Now(); time.Since(began) < d; {
			readRetrying(fd, data)
		}
	}
	readRetrying(fd, data)
	readFor(200 * time.Millisecond)
	before, began := usageOf(threads), time.Now()
	readFor(time.Second)
	after := usageOf(threads)
	l.cpu, l.runs, l.time = l.cpu+after.cpu-before.cpu, l.runs+after.runs-before.runs, l.time+time.Since(began)
}

func (l *load) share() float64 { return float64(l.cpu) / float64(l.time) }

// BenchmarkStreamCPU takes turns, since what waking up costs varies from one
// second to the next in a virtual machine.
func BenchmarkStreamCPU(b *testing.B) {
	for _, watermark := range []string{"default", "1"} {
		b.Run("watermark="+watermark, func(b *testing.B) {
			runtime.LockOSThread()
			defer runtime.UnlockOSThread()
			options := sim.Options{Adapter: lsm6dsl}
			m, port := mountProcess(b, options), barePort(b, options, "*w10A0")
			m.Write("accel/sampling_frequency", "6660")
			if watermark != "default" {
				m.Write("accel/buffer0/watermark", watermark)
			}
			var baseline load
			loads := map[string]*load{"buffer": {}, "buffer.csv": {}}
			for range 12 {
				must(unix.Write(port, []byte("*start\r")))
				baseline.watch(port, "thread-self")
				must(unix.Write(port, []byte("*stop\r")))
				for name, load := range loads {
					fd := must(unix.Open(m.Path("accel/"+name), unix.O_RDONLY, 0))
					load.watch(fd, threadsOf(m))
					unix.Close(fd)
				}
			}
			b.ReportMetric(100*baseline.share(), "baseline-%")
			b.ReportMetric(float64(baseline.runs)/baseline.time.Seconds(), "baseline-wakes/s")
			for name, load := range loads {
				b.ReportMetric(load.share()/baseline.share(), name+"-ratio")
				b.ReportMetric(float64(load.runs)/load.time.Seconds(), name+"-wakes/s")
			}
		})
	}
}

func BenchmarkIdleTraffic(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	trace := b.TempDir() + "/trace"
	m := testbed.Start(b, "--port", boardProcess(b, sim.Options{Adapter: lis3dh}), "--adapter", lis3dh, "--trace", trace)
	m.Read("accel/in_accel_x_raw")
	time.Sleep(time.Second)
	before := must(os.Stat(trace)).Size()
	time.Sleep(5 * time.Second)
	b.ReportMetric(float64(must(os.Stat(trace)).Size()-before), "bytes-traced")
}

// BenchmarkTimestamps runs a sensor 5% fast, and looks at 15 s after the first 3.
func BenchmarkTimestamps(b *testing.B) {
	for _, nominal := range []int{100, 1344} {
		b.Run(fmt.Sprint(nominal, "Hz"), func(b *testing.B) {
			m := mountProcess(b, sim.Options{Adapter: lis3dh, RateError: 0.05})
			m.Write("accel/sampling_frequency", strconv.Itoa(nominal))
			hz, stream := 1.05*float64(nominal), m.Open("accel/buffer")
			last := stream.Scans(int(3 * hz))[int(3*hz)-1]
			even, count := 0, int(15*hz)
			var delays []time.Duration
			for range count {
				scan := stream.Scans(1)[0]
				if math.Abs(float64(scan.Time-last.Time)*hz/1e9-1) <= 0.02 {
					even++
				}
				last, delays = scan, append(delays, time.Since(time.Unix(0, scan.Time)))
			}
			b.ReportMetric(100*float64(even)/float64(count), "%-within-2%")
			b.ReportMetric((slices.Min(delays[count-count/10:])-slices.Min(delays[:count/10])).Seconds()*1e3, "drift-ms")
			b.ReportMetric(slices.Sorted(slices.Values(delays))[count*99/100].Seconds()*1e3, "p99-delay-ms")
		})
	}
}

// BenchmarkRecovery times the worst of five of each fault.
func BenchmarkRecovery(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	m, board := testbed.Serve(b, sim.Options{Adapter: lis3dh, Latency: time.Millisecond})
	stream := m.Open("accel/buffer")
	worst := func(unit string, before, timed func()) {
		var longest time.Duration
		for range 5 {
			m.Await("accel/regs/0F", "33")
			awaitSampleAfter(stream, time.Now())
			before()
			began := time.Now()
			timed()
			longest = max(longest, time.Since(began))
			board.SetSilent(false)
		}
		b.ReportMetric(longest.Seconds()*1e3, unit)
	}
	resumed := func() { awaitSampleAfter(stream, time.Now().Add(20*time.Millisecond)) }
	worst("replug-ms", func() { board.Unplug(); m.Await("board/state", "waiting"); board.Replug() }, resumed)
	worst("brown-out-ms", board.ResetSensors, resumed)
	worst("timeout-ms", func() { board.SetSilent(true); time.Sleep(50 * time.Millisecond) }, func() { m.Try("accel/in_accel_x_raw") })
}
