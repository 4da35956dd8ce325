package acquire

import (
	"fmt"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
)

type pile []iio.Sample

func (p *pile) Push(samples []iio.Sample)          { *p = append(*p, samples...) }
func (*pile) Patience(time.Duration) time.Duration { return 0 }
func (*pile) Fail(error)                           {}

// table deals an LSM6DSL's documented frames, which come at 1000 Hz. Each
// sensor's X is the number of its sample.
type table struct {
	dealer
	accel, gyro, imu pile
	frames           int
	now              time.Time
}

func newTable(accelHz, gyroHz float64) *table {
	r := newRig(Config{Chips: part.Chips("LSM6DSL"), Stats: Stats{Missed: new(atomic.Uint64)}})
	t, manual := &table{dealer: newDealer(r)}, Manual{WordBytes: 2}
	for o, queue := range map[*Outlet]*pile{r.pair.Accel.Outlet: &t.accel, r.pair.Gyro.Outlet: &t.gyro, r.pair.Outlet: &t.imu} {
		o.Connect(queue)
		o.addReaders(+1)
	}
	for i, hz := range []float64{accelHz, gyroHz} {
		pairListener{r.sensors[i], r.pair}.Retune(chip.Tuning{State: part.State{Hz: hz}})
		t.layout.spots = append(t.layout.spots, manual.spots(i, r.sensors[i]))
	}
	t.wanted, t.now = demand{r.sensors, true}, time.Now().Add(time.Hour)
	t.begin(t.now, len(r.sensors))
	return t
}

// send deals bursts of ten frames, after some that were damaged.
func (t *table) send(damaged, bursts int) {
	for i := range bursts {
		b := burst{frames: 10}
		if i == 0 && damaged > 0 {
			b.lost, t.frames = []loss{{0, damaged}}, t.frames+damaged
		}
		for range b.frames {
			for j, s := range t.sensors {
				b.meanings[j] = s.current()
				n := t.frames * int(b.meanings[j].Hz) / 1000
				b.payloads = append(b.payloads, byte(n>>8), byte(n), 0, 0, 0, 0)
			}
			t.frames++
		}
		b.arrived = t.now.Add(time.Duration(t.frames) * time.Millisecond)
		t.deal(&b, 1000)
	}
}

// runs gives a pile's numbers as "1-99 103-202".
func (p pile) runs() (text string) {
	for i, s := range p {
		if i == 0 || s.Raw[0] != p[i-1].Raw[0]+1 {
			text += fmt.Sprintf(" %d-", s.Raw[0])
		}
		if i == len(p)-1 || p[i+1].Raw[0] != s.Raw[0]+1 {
			text += fmt.Sprint(s.Raw[0])
		}
	}
	return text[min(1, len(text)):]
}

func TestAFramesSamplesShareItsTimestampAndItsLoss(t *testing.T) {
	table := newTable(1000, 1000)
	table.send(0, 10)
	table.send(3, 10)
	for i, p := range []pile{table.accel, table.gyro, table.imu} {
		if p.runs() != "1-99 103-202" || !slices.EqualFunc(p, table.imu, func(a, b iio.Sample) bool { return a.Time == b.Time }) {
			t.Fatalf("stream %d has %s, or times of its own", i, p.runs())
		}
	}
	want := fmt.Sprintf("[%d %d 3 damage]", table.imu[98].Time, table.imu[99].Time)
	for _, o := range []*Outlet{table.pair.Accel.Outlet, table.pair.Gyro.Outlet, table.pair.Outlet} {
		if got := fmt.Sprint(o.Gaps()); got != want {
			t.Errorf("got gaps %s, want %s", got, want)
		}
	}
}

func TestASlowerSensorsSamplesAreNotRepeated(t *testing.T) {
	table := newTable(1000, 300)
	table.send(0, 100)
	got := []string{table.accel.runs(), table.gyro.runs(), table.imu.runs(), fmt.Sprint(table.pair.Gyro.Gaps())}
	if want := []string{"1-999", "1-299", "", "[]"}; !slices.Equal(got, want) {
		t.Errorf("got %q, want %q", got, want)
	}
}

func TestOneSensorsChangeCostsTheOtherNothing(t *testing.T) {
	table := newTable(1000, 1000)
	table.send(0, 10)
	table.pair.Gyro.Suspend(false)
	table.send(0, 2)
	table.pair.Gyro.Retune(chip.Tuning{State: part.State{Hz: 1000, Span: 1}})
	table.send(0, 10)
	gaps := table.pair.Gyro.Gaps()
	if table.accel.runs() != "1-219" || table.gyro.runs() != "1-99 120-219" || len(gaps) != 1 || gaps[0].Samples != 20 || gaps[0].Cause != "settings" {
		t.Errorf("the accel has %s, and the gyro %s with gaps %v", table.accel.runs(), table.gyro.runs(), gaps)
	}
}
