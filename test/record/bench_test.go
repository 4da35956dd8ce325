package record

import (
	"fmt"
	"os"
	"os/exec"
	"slices"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// Each benchmark is one run of a fixed length. Run them with -benchtime 1x.

func peakMiB(p *os.ProcessState) float64 {
	return float64(p.SysUsage().(*syscall.Rusage).Maxrss) / 1024
}

func cpuSeconds(p *os.ProcessState) float64 { return (p.UserTime() + p.SystemTime()).Seconds() }

// BenchmarkAnalyze takes turns with scipy on one file, and reports the medians.
func BenchmarkAnalyze(b *testing.B) {
	const rounds = 3
	for _, rows := range []int{1e6, 1e7} {
		b.Run(fmt.Sprint(rows), func(b *testing.B) {
			path, costs := synthesize(b, rows), map[string][]float64{}
			measure := func(who string, command ...string) figures {
				cmd, began := exec.Command(command[0], command[1:]...), time.Now()
				output, err := cmd.Output()
				if err != nil {
					b.Fatal(err)
				}
				for unit, cost := range map[string]float64{"s": time.Since(began).Seconds(), "cpu-s": cpuSeconds(cmd.ProcessState), "MiB": peakMiB(cmd.ProcessState)} {
					costs[who+unit] = append(costs[who+unit], cost)
				}
				return decode(b, string(output))
			}
			for range rounds {
				agree(b, measure("", testbed.Program, "analyze", "--json", path), measure("scipy-", python, reference, "analyze", path))
			}
			b.ReportMetric(0, "ns/op")
			for unit, values := range costs {
				slices.Sort(values)
				b.ReportMetric(values[rounds/2], unit)
			}
		})
	}
}

// BenchmarkRecord takes an LSM6DSL's top rate for a minute, plain and compressed
// at once. The samples count up, which shows any loss.
func BenchmarkRecord(b *testing.B) {
	m, _ := testbed.Serve(b, sim.Options{Adapter: "178V1", Counter: true})
	m.Write("imu/sampling_frequency", "6660")
	steps := map[int]float64{0: 16 * m.Number("accel/in_accel_scale"), 3: 16 * m.Number("gyro/in_anglvel_scale")}
	runs := map[string]*run{"csv": start(b, m, "run.csv", "--duration", "1m"), "gz": start(b, m, "run.csv.gz", "--duration", "1m")}
	for _, r := range runs {
		equal(b, "the stream", r.wait(0).Sensors[0].Folder, "imu")
	}
	b.ReportMetric(0, "ns/op")
	for name, r := range runs {
		rows := load(b, r.path)
		near(b, "the rows", float64(len(rows.times)), 60*6660, 0.002)
		for column, step := range steps {
			equal(b, "the skips", len(rows.skips(column, step)), 0)
		}
		b.ReportMetric(peakMiB(r.cmd.ProcessState), name+"-MiB")
		b.ReportMetric(100*cpuSeconds(r.cmd.ProcessState)/60, name+"-%cpu")
	}
}
