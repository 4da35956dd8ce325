package timeline

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"emotionfs/internal/iio"
)

var start = time.Unix(1_700_000_000, 0)

func after(seconds float64) time.Time { return start.Add(time.Duration(seconds * 1e9)) }

func periodOf(hz float64) time.Duration { return time.Duration(1e9 / hz) }

// rig is a timeline in made-up time. Each sample carries its true number.
type rig struct {
	*Timeline
	tracks []*Track
	got    [][]iio.Sample
	missed atomic.Uint64
	step   time.Duration // how the system's time has been set
}

// newRig has a track with readers for each rate. The first paces the ticks.
func newRig(rates ...float64) *rig {
	r := &rig{got: make([][]iio.Sample, len(rates))}
	wall := newWall(start, func() int64 { return start.Add(r.step).UnixNano() })
	for i, hz := range rates {
		track := NewTrack(wall, &r.missed, func(samples []iio.Sample, _ time.Time) { r.got[i] = append(r.got[i], samples...) })
		track.Watch(true)
		track.Tune(periodOf(hz), start)
		r.tracks = append(r.tracks, track)
	}
	r.Timeline = New(wall, Board, r.tracks...)
	r.Restart(periodOf(rates[0]), Recovery)
	return r
}

func (r *rig) tick(number int) {
	r.Tick()
	for i := range r.tracks {
		r.Add(i, &iio.Sample{Raw: [iio.MaxValues]int32{int32(number)}})
	}
}

// steady sends ticks first to last at a rate, each as it happens.
func (r *rig) steady(first, last int, hz float64) {
	for n := first; n <= last; n++ {
		r.tick(n)
		r.Arrived(after(float64(n)/hz), false)
	}
}

func seconds(unix int64) float64 { return float64(unix-start.UnixNano()) / 1e9 }

// journey is a sensor behind USB and a busy host.
type journey struct {
	nominal, real float64 // hertz
	readEvery     time.Duration
	seconds       float64
	seed          uint64
	lost          func(taken float64) bool
	sent          func(taken float64) float64 // when it leaves the board
}

func (j journey) run() *rig {
	r, random, next := newRig(j.nominal), rand.New(rand.NewPCG(j.seed, uint64(j.real))), 1
	for now := 0.0; now < j.seconds; {
		now += j.readEvery.Seconds() + random.Float64()*0.0003
		if random.IntN(500) == 0 {
			now += 0.02 * random.Float64()
		}
		for onWire := math.Floor(now*1000) / 1000; ; next++ {
			taken := float64(next) / j.real
			if taken >= onWire || j.sent != nil && j.sent(taken) >= onWire {
				break
			}
			if j.lost == nil || !j.lost(taken) {
				r.tick(next)
			}
		}
		r.Arrived(after(now), false)
	}
	r.Flush()
	return r
}

// expectDates checks the samples that were taken after a moment.
func (j journey) expectDates(t *testing.T, r *rig, from, within float64) {
	t.Helper()
	for i, s := range r.got[0] {
		if i > 0 && s.Time <= r.got[0][i-1].Time {
			t.Fatalf("sample %d is dated %d, after %d", i, s.Time, r.got[0][i-1].Time)
		}
		if taken := float64(s.Raw[0]) / j.real; taken > from && math.Abs(seconds(s.Time)-taken) > within {
			t.Fatalf("a sample taken at %v is dated %v", taken, seconds(s.Time))
		}
	}
}

func TestTimestampsFollowTheRealRateAndInventNoGap(t *testing.T) {
	journeys := []journey{
		{nominal: 5376, real: 93500, readEvery: 2 * time.Millisecond, seconds: 4},
		{nominal: 100, real: 101, readEvery: time.Millisecond, seconds: 600},
	}
	for _, nominal := range []float64{1, 12.5, 100, 1344, 6660} {
		for _, factor := range []float64{0.95, 1, 1.05} {
			for seed := range uint64(4) {
				j := journey{nominal: nominal, real: nominal * factor, readEvery: time.Millisecond, seconds: 8 + 100/nominal, seed: seed}
				if nominal > 1000 && seed > 0 {
					j.readEvery = 15 * time.Millisecond
				}
				journeys = append(journeys, j)
			}
		}
	}
	for _, j := range journeys {
		t.Run(fmt.Sprintf("%v as %v every %v", j.nominal, j.real, j.readEvery), func(t *testing.T) {
			r, settled := j.run(), 2+20/j.real
			j.expectDates(t, r, settled, 0.015)
			samples, uneven := r.got[0][int(settled*j.real):], 0
			for i := range samples[1:] {
				if math.Abs(float64(samples[i+1].Time-samples[i].Time)/1e9*j.real-1) > 0.02 {
					uneven++
				}
			}
			if uneven*100 > len(samples) || r.missed.Load() != 0 {
				t.Errorf("%d of %d intervals are over 2%% off; gaps: %v", uneven, len(samples), r.tracks[0].Gaps())
			}
		})
	}
}

func TestASilentLossIsFoundWhereItHappened(t *testing.T) {
	for seed := range uint64(60) {
		random := rand.New(rand.NewPCG(seed, 1))
		hz := []float64{12.5, 100, 400, 6660}[seed%4]
		from, length := 3+random.Float64(), []float64{0.03, 0.3, 3}[seed%3]+1/hz
		j := journey{nominal: hz, real: hz * 1.025, readEvery: time.Millisecond, seconds: 12, seed: seed,
			lost: func(at float64) bool { return at > from && at < from+length }}
		r := j.run()
		gaps := r.tracks[0].Gaps()
		if len(gaps) != 1 || gaps[0].Cause != Board || r.missed.Load() != uint64(gaps[0].Samples) {
			t.Fatalf("seed %d: gaps %v, %d missed", seed, gaps, r.missed.Load())
		}
		i := slices.IndexFunc(r.got[0], func(s iio.Sample) bool { return s.Time == gaps[0].Before })
		lost := int64(r.got[0][i].Raw[0]-r.got[0][i-1].Raw[0]) - 1
		if r.got[0][i-1].Time != gaps[0].After || lost == 0 || math.Abs(float64(gaps[0].Samples-lost)) > 0.003*hz+0.002*float64(lost) {
			t.Errorf("seed %d: %v stands where %d samples are lost", seed, gaps[0], lost)
		}
		j.expectDates(t, r, 2.5, 0.008)
	}
}

func TestLateIsNotLost(t *testing.T) {
	for seed := range uint64(90) {
		random := rand.New(rand.NewPCG(seed, 2))
		hz := []float64{26, 400, 1344}[seed%3]
		from, delay, pause := 0.5+3*random.Float64(), 0.1+0.6*random.Float64(), 0.3*random.Float64()
		parts := float64(2 + seed%5)
		j := journey{nominal: hz, real: hz * 0.98, readEvery: time.Millisecond, seconds: 9, seed: seed, sent: func(taken float64) float64 {
			if taken < from {
				return taken
			}
			part := min(math.Floor((taken-from)/delay*parts), parts-1)
			return max(taken, from+delay+part*pause)
		}}
		r := j.run()
		if gaps := r.tracks[0].Gaps(); len(gaps) > 0 {
			t.Errorf("seed %d: gaps %v", seed, gaps)
		}
		j.expectDates(t, r, 3, 0.012)
	}
}

func TestABoardThatCannotKeepUpLosesSamplesOpenly(t *testing.T) {
	r := journey{nominal: 6660, real: 1500, readEvery: 15 * time.Millisecond, seconds: 10}.run()
	if got := float64(r.missed.Load()); math.Abs(got/(10*(6660-1500))-1) > 0.01 || len(r.tracks[0].Gaps()) != KeptGaps {
		t.Errorf("%v missed, in %d gaps on record", got, len(r.tracks[0].Gaps()))
	}
}

func TestALossAfterAFullBufferFollowsTheRush(t *testing.T) {
	r := newRig(1000)
	r.steady(1, 2000, 1000)
	for n := 2001; n <= 2900; n++ {
		if r.tick(n); n%300 == 0 || n == 2900 {
			r.Arrived(after(5), n != 2900)
		}
	}
	r.steady(5001, 6000, 1000)
	expectGaps(t, r, 0, Gap{After: 2900, Before: 5001, Samples: 2100, Cause: Board})
}

// expectGaps takes gaps between samples of those numbers.
func expectGaps(t *testing.T, r *rig, track int, want ...Gap) {
	t.Helper()
	number := func(unix int64) int64 {
		return int64(r.got[track][slices.IndexFunc(r.got[track], func(s iio.Sample) bool { return s.Time == unix })].Raw[0])
	}
	got := r.tracks[track].Gaps()
	for i := range got {
		got[i].After, got[i].Before = number(got[i].After), number(got[i].Before)
	}
	if !slices.Equal(got, want) {
		t.Errorf("track %d has gaps %v, want %v", track, got, want)
	}
}

func TestAnnouncedLossesKeepThePhase(t *testing.T) {
	r := newRig(100, 100)
	r.steady(1, 10, 100)
	r.Missing(2, Damage)
	r.steady(13, 20, 100)
	r.Lapse(Polling)
	r.steady(21, 21, 100)
	r.Lapse(Pause)
	r.tick(25)
	r.Arrived(after(0.256), false)
	for n := 26; n <= 28; n++ {
		r.Tick()
		r.Add(0, &iio.Sample{Raw: [iio.MaxValues]int32{int32(n)}})
		r.Withhold(1, Settings)
	}
	r.steady(29, 30, 100)
	r.Restart(periodOf(100), Recovery)
	r.steady(131, 140, 100)

	shared := []Gap{{10, 13, 2, Damage}, {21, 25, 3, Pause}, {30, 131, 100, Recovery}}
	expectGaps(t, r, 0, shared...)
	expectGaps(t, r, 1, slices.Insert(shared, 2, Gap{25, 29, 3, Settings})...)
	for _, s := range slices.Concat(r.got...) {
		if math.Abs(seconds(s.Time)-float64(s.Raw[0])/100) > 1e-6 {
			t.Errorf("sample %d is dated %v", s.Raw[0], seconds(s.Time))
		}
	}
	if got := r.missed.Load(); got != 2*105+3 {
		t.Errorf("%d missed", got)
	}
}

func TestSettingTheSystemsTime(t *testing.T) {
	r := newRig(100)
	newest := func() float64 { return seconds(r.got[0][len(r.got[0])-1].Time) }
	r.steady(1, 100, 100)
	r.step = time.Minute
	if r.steady(101, 200, 100); math.Abs(newest()-62) > 1e-3 {
		t.Errorf("after a step forward the time is %v", newest())
	}
	r.step = -time.Hour
	if r.steady(201, 300, 100); newest() < 62.99 || newest() > 62.999 {
		t.Errorf("after a step back an open stream is at %v", newest())
	}
	r.tracks[0].Watch(false)
	r.tracks[0].Watch(true)
	if r.steady(301, 400, 100); math.Abs(newest()-(4-3600)) > 1e-3 || r.missed.Load() != 0 {
		t.Errorf("a new stream is at %v, with %d missed", newest(), r.missed.Load())
	}
}
