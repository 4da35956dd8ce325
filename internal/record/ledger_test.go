package record

import (
	"fmt"
	"math/rand/v2"
	"os"
	"slices"
	"testing"

	"emotionfs/internal/recording"
)

const ms = 1_000_000

// daemon is a witness whose sensor runs 3% slow.
type daemon struct {
	count counters
	list  []recording.Gap
	hz    float64
	mute  bool
	asked int // for the rate

	now    int64
	unread []sample
	ledger ledger
	found  []string
}

func newDaemon(hz float64) *daemon {
	d := &daemon{hz: hz, now: 1e18, count: counters{7, 9}}
	d.ledger = newLedger(d, hz, d.count)
	return d
}

func (d *daemon) counters() (counters, error) { return d.count, nil }
func (d *daemon) rate() (float64, error)      { d.asked++; return d.hz, nil }

func (d *daemon) gaps() ([]recording.Gap, error) {
	if d.mute {
		return nil, os.ErrNotExist
	}
	return slices.Clone(d.list[max(0, len(d.list)-keptGaps):]), nil
}

func (d *daemon) period() int64 { return int64(1.03e9 / d.hz) }

func (d *daemon) sample(n int) {
	for range n {
		d.now += d.period()
		d.unread = append(d.unread, sample{time: d.now})
	}
}

func (d *daemon) miss(n int64, cause string) {
	d.list = append(d.list, recording.Gap{AfterNs: d.now, BeforeNs: d.now + (n+1)*d.period(), Samples: n, Cause: cause})
	d.now, d.count.missed = d.now+n*d.period(), d.count.missed+n
	d.sample(1)
}

func (d *daemon) drop(n int) { d.unread, d.count.dropped = d.unread[n:], d.count.dropped+int64(n) }

func (d *daemon) read(n int) {
	samples := d.unread[:min(n, len(d.unread))]
	d.unread = d.unread[len(samples):]
	d.ledger.annotate(samples)
	for _, s := range samples {
		if s.lapse == nil {
			continue
		}
		for _, gap := range s.lapse.gaps {
			d.found = append(d.found, fmt.Sprint(gap.Samples, " ", gap.Cause))
		}
		if s.lapse.newHz > 0 {
			d.found = append(d.found, fmt.Sprint(s.lapse.newHz, " Hz"))
		}
	}
}

func TestLedger(t *testing.T) {
	for name, c := range map[string]struct {
		happen func(d *daemon)
		want   []string
	}{
		"the board's gap":       {func(d *daemon) { d.miss(3, "damage") }, []string{"3 damage"}},
		"its own drop":          {func(d *daemon) { d.sample(90_000); d.drop(80_001) }, []string{"80001 dropped"}},
		"another's drop":        {func(d *daemon) { d.count.dropped += 50 }, nil},
		"its own and another's": {func(d *daemon) { d.sample(60); d.drop(40); d.count.dropped += 500 }, []string{"40 dropped"}},
		"a gap among its drops": {func(d *daemon) { d.sample(9); d.miss(5, "board"); d.sample(9); d.drop(15) }, []string{"15 dropped", "5 board"}},
		"a step of the clock":   {func(d *daemon) { d.now += 3600e9 }, nil},
		"a step, long after another's drop": {func(d *daemon) {
			d.count.dropped += 50
			for range 2 {
				d.sample(1)
				d.read(1)
			}
			d.now += 3600e9
		}, nil},
		"a slower rate":             {func(d *daemon) { d.hz = 10; d.count.dropped += 50 }, []string{"10 Hz"}},
		"a rate that a pause hides": {func(d *daemon) { d.miss(2, "pause"); d.hz = 50 }, []string{"2 pause", "50 Hz"}},
		"a slightly faster rate":    {func(d *daemon) { d.hz = 120; d.miss(2, "settings") }, []string{"2 settings", "120 Hz"}},
		"a new rate in a backlog":   {func(d *daemon) { d.miss(1, "board"); d.sample(9); d.miss(2, "settings"); d.hz = 400 }, []string{"1 board", "2 settings", "400 Hz"}},
		"the beat of a faster sensor's frames": {func(d *daemon) {
			for i := range 400 {
				d.now += d.period() * int64(1+i%2) * 2 / 3
				d.unread = append(d.unread, sample{time: d.now})
			}
			d.read(200)
			d.count.dropped += 50
		}, nil},
		"no list": {func(d *daemon) { d.mute = true; d.miss(4, "board") }, []string{"4 unknown"}},
		"a list that has forgotten": {func(d *daemon) {
			for range keptGaps + 2 {
				d.miss(1, "polling")
			}
		}, append([]string{"1 unknown", "1 unknown"}, slices.Repeat([]string{"1 polling"}, keptGaps)...)},
	} {
		d := newDaemon(100)
		d.sample(20)
		d.read(20)
		c.happen(d)
		for d.sample(20); len(d.unread) > 0; {
			d.read(7)
		}
		if !slices.Equal(d.found, c.want) {
			t.Errorf("%s: found %q, want %q", name, d.found, c.want)
		}
	}
}

func TestAGapIsNoReasonToTouchTheChip(t *testing.T) {
	d := newDaemon(100)
	for range 5 {
		d.sample(3)
		d.miss(2, "pause")
		d.read(4)
	}
	if d.asked > 0 || len(d.found) != 5 {
		t.Errorf("asked for the rate %d times, and found %q", d.asked, d.found)
	}
}

// Whatever is lost and however it is read, samples and gaps add up to the time.
func TestLedgerBalances(t *testing.T) {
	for seed := range uint64(100) {
		random, d := rand.New(rand.NewPCG(seed, 0)), newDaemon(1000)
		d.sample(2)
		start, periods := d.unread[0].time, int64(-1)
		read := func(n int) {
			periods += int64(min(n, len(d.unread)))
			d.read(n)
		}
		read(2)
		for range 200 {
			switch d.sample(1 + random.IntN(30)); random.IntN(4) {
			case 0:
				d.miss(1+random.Int64N(50), "board")
			case 1:
				d.drop(random.IntN(len(d.unread)))
			default:
				read(1 + random.IntN(60))
			}
		}
		read(len(d.unread))
		for _, gap := range d.found {
			var n int64
			fmt.Sscan(gap, &n)
			periods += n
		}
		if want := (d.now - start) / d.period(); periods != want {
			t.Errorf("seed %d: %d periods, want %d", seed, periods, want)
		}
	}
}
