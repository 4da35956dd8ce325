package record

import (
	"math"
	"math/rand/v2"
	"testing"
	"time"

	"emotionfs/internal/recording"
)

func arrive(m *merger, stream int, period int64, times ...int64) {
	a := arrival{stream: stream, period: float64(period)}
	for _, time := range times {
		a.samples = append(a.samples, sample{time: time})
	}
	m.add(a)
}

func twoLanes(duration time.Duration) *merger {
	return newMerger([]*stream{{folder: "accel"}, {folder: "magn"}}, duration)
}

// Streams that lag by less than the hold come out in order, each sample once, and
// so does one that lags by any time while it keeps coming.
func TestRowsAreInOrder(t *testing.T) {
	for seed := range uint64(60) {
		random, m := rand.New(rand.NewPCG(seed, 0)), twoLanes(0)
		periods := [2]int64{ms * (1 + random.Int64N(20)), ms * (1 + random.Int64N(2000))}
		lags := [2]int64{random.Int64N(30e3 * ms), random.Int64N(300 * ms)}
		var sent, got [2]int64
		var last int64
		check := func(rows []row) {
			for _, r := range rows {
				if r.time <= last {
					t.Fatalf("seed %d: %d after %d", seed, r.time, last)
				}
				last = r.time
				for i, s := range r.samples {
					if s != nil {
						if got[i]++; s.time != r.time || s.time != got[i]*periods[i] {
							t.Fatalf("seed %d: sample %d of stream %d is at %d", seed, got[i], i, s.time)
						}
					}
				}
			}
		}
		for now := int64(0); now < 60e3*ms; now += int64(tick) {
			for i, period := range periods {
				for (sent[i]+1)*period <= now-min(lags[i], now/2) {
					sent[i]++
					arrive(m, i, period, sent[i]*period)
				}
			}
			m.tick()
			check(m.take(false, math.MaxInt64))
		}
		if check(m.take(true, math.MaxInt64)); got != sent {
			t.Errorf("seed %d: got %v of %v", seed, got, sent)
		}
	}
}

func TestASilentStreamHoldsNoRowForLong(t *testing.T) {
	m := twoLanes(0)
	arrive(m, 0, ms, 5)
	for len(m.take(false, 1)) == 0 && m.ticks < 100 {
		m.tick()
	}
	if held := time.Duration(m.ticks) * tick; held == 0 || held > 700*time.Millisecond {
		t.Errorf("held for %v", held)
	}
}

func TestWhatIsOwedAtTheEnd(t *testing.T) {
	const start = 1e18
	m := twoLanes(time.Second)
	arrive(m, 0, 10*ms, start, start+10*ms)
	arrive(m, 1, 100*ms, start+50*ms)
	m.add(arrival{stream: 1, period: 100 * ms, samples: []sample{{time: start + 5050*ms, lapse: &lapse{gaps: []recording.Gap{{Samples: 49, Cause: "recovery"}}}}}})
	if rows := m.take(true, math.MaxInt64); len(rows) != 3 || m.reached(true) {
		t.Fatalf("%d rows, or the end before its time", len(rows))
	}
	if _, owed := m.tail(0, false); owed {
		t.Error("a stream that has just spoken owes samples")
	}
	for range 30 {
		m.tick()
	}
	if m.reached(false) || !m.reached(true) {
		t.Error("silence must end a recording when its time is up, and no sooner")
	}
	for i, want := range []recording.Gap{
		{AfterNs: start + 10*ms, BeforeNs: start + 1000*ms, Samples: 98, Cause: causeSilence},
		{AfterNs: start + 50*ms, BeforeNs: start + 1000*ms, Samples: 9, Cause: "recovery"},
	} {
		if got, _ := m.tail(i, true); got != want {
			t.Errorf("got %v, want %v", got, want)
		}
	}
}
