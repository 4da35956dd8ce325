package mount

import (
	"math"
	"slices"
	"strconv"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// tally follows the numbers of a sensor's tagged samples.
type tally struct {
	kind              sim.Kind
	last              int64
	read, wrong, lost int
}

func (t *tally) add(n int64, ok bool) {
	switch t.read++; {
	case !ok:
		t.wrong++
		return
	case t.read > 1:
		t.lost += int((n - t.last - 1) & (sim.TagPeriod(t.kind) - 1))
	}
	t.last = n
}

func reportTallies(b *testing.B, m *testbed.Mount, began time.Time, tallies ...tally) {
	b.ReportMetric(float64(tallies[0].read)/time.Since(began).Seconds(), "samples/s")
	wrong, lost := 0, 0
	for _, t := range tallies {
		wrong, lost = wrong+t.wrong, lost+t.lost
	}
	b.ReportMetric(float64(wrong), "wrong")
	b.ReportMetric(float64(lost), "lost")
	b.ReportMetric(float64(m.Stat("missed")), "missed")
}

// BenchmarkIMUMinute reads imu/buffer.csv at 6660 Hz from frames of a layout that
// is in no manual, and turns every row back into the samples that it names.
func BenchmarkIMUMinute(b *testing.B) {
	const rate = 6660
	layout := must(sim.RandomLayout(lsm6dsl, sim.OtherLength, 1))
	m := mountProcess(b, sim.Options{Adapter: lsm6dsl, Layout: layout, Tagged: true, Latency: time.Millisecond})
	m.Write("imu/sampling_frequency", strconv.Itoa(rate))
	scales := [2]float64{m.Number("imu/in_accel_scale"), m.Number("imu/in_anglvel_scale")}
	tallies := []tally{{kind: sim.Accel}, {kind: sim.Gyro}}
	stream := m.Open("imu/buffer.csv")
	stream.Line()
	stream.Row()
	began := time.Now()
	for range 60 * rate {
		row := stream.Row()
		for i := range tallies {
			var words [3]int32
			for axis := range words {
				words[axis] = int32(math.Round(row[3*i+axis] / scales[i]))
			}
			tallies[i].add(sim.TagNumber(tallies[i].kind, words))
		}
	}
	reportTallies(b, m, began, tallies...)
}

// BenchmarkVibrationMinute reads an IIS3DWB on a V3.
func BenchmarkVibrationMinute(b *testing.B) {
	m := mountProcess(b, sim.Options{Adapter: "208V1K", Board: sim.V3, Tagged: true, Latency: time.Millisecond})
	t, stream := tally{kind: sim.Accel}, m.Open("accel/buffer")
	stream.Scans(1)
	began := time.Now()
	for range 60 * 26_700 {
		t.add(must(testbed.ReadScan(stream)).Number(t.kind))
	}
	reportTallies(b, m, began, t)
}

// BenchmarkProof is what the first stream of a connection waits longer for its
// first sample than the second does, as the worst of five mounts.
func BenchmarkProof(b *testing.B) {
	for name, c := range map[string]struct {
		options      sim.Options
		folder, rate string
	}{
		"documented":   {sim.Options{Adapter: lis3dh}, "accel", "100"},
		"undocumented": {sim.Options{Adapter: lsm6dsl, FrameLength: 22}, "imu", "104"},
		"fast":         {sim.Options{Adapter: lsm6dsl, FrameLength: 22}, "imu", "6660"},
		"deaf":         {sim.Options{Adapter: lis3dh, Dialect: sim.Dialect{DuringStream: sim.Dropped}}, "accel", "100"},
		"ends":         {sim.Options{Adapter: lis3dh, Dialect: sim.Dialect{DuringStream: sim.EndsStream}}, "accel", "100"},
	} {
		b.Run(name, func(b *testing.B) {
			c.options.Latency = time.Millisecond
			var worst time.Duration
			for range 5 {
				m := mountProcess(b, c.options)
				m.Write(c.folder+"/sampling_frequency", c.rate)
				var waits [2]time.Duration
				for i := range waits {
					time.Sleep(500 * time.Millisecond) // for the sensor to settle, and the last stream to end
					began, stream := time.Now(), m.Open(c.folder+"/buffer")
					must(stream.ReadByte())
					waits[i] = time.Since(began)
					stream.File.Close()
				}
				if transport := m.Read("board/transport"); !strings.HasPrefix(transport, "frames") {
					b.Errorf("the transport is %s", transport)
				}
				worst = max(worst, waits[0]-waits[1])
			}
			b.ReportMetric(worst.Seconds(), "s")
		})
	}
}

// BenchmarkEvents has wake-up enabled, a reader of events and no stream. The
// board is in this process, which plays 40 taps at times that sweep the polling.
func BenchmarkEvents(b *testing.B) {
	b.ReportMetric(0, "ns/op")
	for _, code := range []string{lis3dh, lsm6dsl} {
		b.Run(code, func(b *testing.B) {
			b.ReportMetric(0, "ns/op")
			m, board := testbed.Serve(b, sim.Options{Adapter: code, Still: true, Latency: time.Millisecond})
			m.Write("accel/sampling_frequency", map[string]string{lis3dh: "400", lsm6dsl: "416"}[code])
			m.Write(wakeUp+"en", "1")
			stream := m.Open("accel/events/stream")
			before, began := usageOf(threadsOf(m)), time.Now()
			time.Sleep(10 * time.Second)
			b.ReportMetric(100*float64(usageOf(threadsOf(m)).cpu-before.cpu)/float64(time.Since(began)), "CPU-%")
			var delays []time.Duration
			for i := range 40 {
				tapped := board.Play(sim.Tap)
				for must(strconv.ParseInt(strings.Fields(stream.Line())[0], 10, 64)) < tapped.UnixNano() {
				}
				delays = append(delays, time.Since(tapped))
				time.Sleep(300*time.Millisecond + time.Duration(i)*time.Millisecond)
			}
			slices.Sort(delays)
			b.ReportMetric(delays[len(delays)/2].Seconds()*1000, "median-ms")
			b.ReportMetric(delays[len(delays)-1].Seconds()*1000, "worst-ms")
		})
	}
}
