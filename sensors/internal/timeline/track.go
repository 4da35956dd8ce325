package timeline

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"emotionfs/internal/iio"
)

// Cause is why samples are missing, in one word.
type Cause string

const (
	Damage   Cause = "damage"   // their frames were corrupt
	Board    Cause = "board"    // the board did not send them
	Pause    Cause = "pause"    // the stream was stopped for a command
	Polling  Cause = "polling"  // they were replaced before they could be read
	FIFO     Cause = "fifo"     // the FIFO was full, or being armed
	Settings Cause = "settings" // their meaning was changing, or they had not settled
	Recovery Cause = "recovery" // the board was away, or being set up again
)

// Gap is a run of missing samples.
type Gap struct {
	After, Before int64 // the timestamps of the samples on either side
	Samples       int64
	Cause         Cause
}

func (g Gap) String() string {
	return fmt.Sprintf("%d %d %d %s", g.After, g.Before, g.Samples, g.Cause)
}

// KeptGaps is how many gaps a track remembers.
const KeptGaps = 1000

// oldestHeld is more than the age of any sample that a timeline still holds.
const oldestHeld = time.Minute

// Track is one stream of samples, across sources and connections.
type Track struct {
	wall   *Wall
	missed *atomic.Uint64
	out    func(samples []iio.Sample, arrived time.Time)

	mu      sync.Mutex
	watched bool
	tunings []tuning // the one in force at the last sample, and all since
	last    moment   // of the newest sample that had readers; zero if none
	cause   Cause    // why samples may be missing since then
	skipped int64    // samples that are surely missing since then
	debt    float64  // the fraction of a sample that earlier gaps have not counted
	gaps    []Gap
}

type moment struct{ monotonic, unix int64 }

// tuning is the sensor's nominal period from a moment on; 0 while it is off.
type tuning struct{ from, period float64 }

// NewTrack returns a track that hands dated samples to out, which must not keep
// them, and adds its gaps to missed. Until it is tuned, each tick is a sample.
func NewTrack(wall *Wall, missed *atomic.Uint64, out func(samples []iio.Sample, arrived time.Time)) *Track {
	return &Track{wall: wall, missed: missed, out: out}
}

// Watch tells whether the track has readers. Without any it has no gaps.
func (k *Track) Watch(watched bool) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if watched == k.watched {
		return
	}
	k.watched, k.last = watched, moment{}
	if watched {
		k.wall.hold(+1)
	} else {
		k.wall.hold(-1)
	}
}

// Tune gives the sensor's nominal period from now on; 0 means that it is off.
func (k *Track) Tune(period time.Duration, now time.Time) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.last == (moment{}) {
		k.forgetTunings(k.wall.since(now) - float64(oldestHeld))
	}
	if n := len(k.tunings); n == 0 || k.tunings[n-1].period != float64(period) {
		k.tunings = append(k.tunings, tuning{k.wall.since(now), float64(period)})
	}
}

// forgetTunings drops those that had ended by some time.
func (k *Track) forgetTunings(by float64) {
	for len(k.tunings) > 1 && k.tunings[1].from <= by {
		k.tunings = slices.Delete(k.tunings, 0, 1)
	}
}

// Gaps returns the newest ones, oldest first.
func (k *Track) Gaps() []Gap {
	k.mu.Lock()
	defer k.mu.Unlock()
	return slices.Clone(k.gaps[max(0, len(k.gaps)-KeptGaps):])
}

// interrupt keeps the first cause, since the later ones follow from it.
func (k *Track) interrupt(cause Cause) {
	k.mu.Lock()
	defer k.mu.Unlock()
	k.cause = cmp.Or(k.cause, cause)
}

// miss is interrupt for ticks that have passed without a sample since the clock's
// newest. They count only if each would have had one.
func (k *Track) miss(cause Cause, ticks int64, c *clock) {
	k.mu.Lock()
	defer k.mu.Unlock()
	if k.cause = cmp.Or(k.cause, cause); k.perTick(int64(c.time), c.rate.pace()) > 1-oscillatorError {
		k.skipped += ticks
	}
}

// deliver takes samples in monotonic time. A gap is on record before the sample
// after it can be read.
func (k *Track) deliver(samples []iio.Sample, p pace, wall wallReading, arrived time.Time) {
	if len(samples) == 0 {
		return
	}
	k.mu.Lock()
	// Ticks that are slower than the sensor leave out some of its samples.
	thinned := k.perTick(samples[len(samples)-1].Time, p) > 1+oscillatorError
	if k.isTossUp(samples[0].Time, p) {
		samples, k.skipped = samples[1:], 1
	}
	for i := range samples {
		at := moment{samples[i].Time, max(wall.unix(samples[i].Time), k.last.unix+1)}
		if k.last != (moment{}) && (k.cause != "" || thinned) {
			k.noteGap(at, p)
		}
		if samples[i].Time, k.cause, k.skipped = at.unix, "", 0; k.watched {
			k.last = at
		}
	}
	k.forgetTunings(float64(k.last.monotonic))
	k.mu.Unlock()
	if len(samples) > 0 {
		k.out(samples, arrived)
	}
}

// isTossUp tells a sample after a break, at a time that leaves open whether one
// is missing before it, since it may be dated a period late. Without it, one
// surely is. A FIFO's read-out is dated well, and stays whole.
func (k *Track) isTossUp(at int64, p pace) bool {
	if k.cause == "" || k.cause == FIFO || k.skipped > 0 || k.last == (moment{}) {
		return false
	}
	periods := k.periodsUntil(float64(at), p)
	return 1.25 < periods && periods < 2.25
}

// perTick is how many samples the sensor took in a tick at some time. Samples
// that were held back may be older than its present rate.
func (k *Track) perTick(at int64, p pace) float64 {
	if len(k.tunings) == 0 {
		return 1
	}
	i := len(k.tunings) - 1
	for i > 0 && k.tunings[i].from > float64(at) {
		i--
	}
	if period := k.tunings[i].period; period > 0 {
		return p.interval / (p.stretch * period)
	}
	return 0
}

// noteGap counts by the clock, but never fewer than the ticks have shown: the
// first timestamps of a stream can be late, and those after them crowded.
func (k *Track) noteGap(next moment, p pace) {
	periods := k.periodsUntil(float64(next.monotonic), p)
	gap := Gap{After: k.last.unix, Before: next.unix, Samples: int64(math.Round(periods - 1)), Cause: k.cause}
	if k.cause == "" {
		missing := k.perTick(next.monotonic, p) - 1 + k.debt
		gap.Samples, gap.Cause = int64(math.Round(missing)), Board
		k.debt = missing - float64(gap.Samples)
	} else if periods > 0 && len(k.tunings) <= 1 {
		gap.Samples = max(gap.Samples, k.skipped)
	}
	if gap.Samples <= 0 {
		return
	}
	if len(k.gaps) == 2*KeptGaps {
		k.gaps = slices.Delete(k.gaps, 0, KeptGaps)
	}
	k.gaps = append(k.gaps, gap)
	k.missed.Add(uint64(gap.Samples))
}

// periodsUntil counts the sensor's periods since the last sample. It gives 0 if
// the sensor was off meanwhile.
func (k *Track) periodsUntil(end float64, p pace) (periods float64) {
	start := float64(k.last.monotonic)
	if len(k.tunings) == 0 {
		return (end - start) / p.interval
	}
	for i, t := range slices.Backward(k.tunings) {
		from := max(t.from, start)
		if i == 0 {
			from = start
		}
		if from >= end {
			continue
		}
		if t.period == 0 {
			return 0
		}
		periods, end = periods+(end-from)/(t.period*p.stretch), from
	}
	return periods
}
