// Package motion turns an accelerometer's own detectors into lines of text. What
// they are is in the part's row, and all of their state in its registers, so an
// event that a configuration file set up is reported like any other.
//
// A source register is read only while there are readers, since reading it
// releases its latch, and a user's own script may be waiting for that.
package motion

import (
	"context"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
)

const (
	lookInterval = 20 * time.Millisecond
	// checkInterval is how soon a chip is found to have lost its settings.
	checkInterval = time.Second
)

// Watcher follows the detectors of one sensor. As with the chip, its owner
// serializes the calls, but for Leave.
type Watcher struct {
	chip    *chip.Chip
	sensor  int
	events  part.Events
	report  func(line []byte)
	readers atomic.Int32
	asked   map[part.EventKind]bool

	stage     stage
	basis     basis
	quietAt   time.Time
	sources   []part.Source
	sieve     part.Sieve
	overheard []part.Event

	due, checkedAt time.Time
}

// stage is how far the detectors are from being believed. After any change they
// fire falsely for a while.
type stage int

const (
	settling stage = iota
	calming        // the filter has been zeroed
	stale          // what is latched is from before
	armed
)

// basis is what the detectors were armed for.
type basis struct {
	state     part.State
	settledAt time.Time
	registers part.Registers // only theirs
}

// NewWatcher reports the events of a chip's sensor.
func NewWatcher(c *chip.Chip, sensor int, report func(line []byte)) *Watcher {
	return &Watcher{chip: c, sensor: sensor, events: c.Spec.Sensors[sensor].Events(), report: report, asked: map[part.EventKind]bool{}}
}

// Join adds a reader, until Leave. What happened before the first is no event.
func (w *Watcher) Join() {
	if w.readers.Add(+1) == 1 {
		w.stage = min(w.stage, stale)
	}
}

// Leave undoes a Join.
func (w *Watcher) Leave() { w.readers.Add(-1) }

// HasReaders tells whether anyone has joined.
func (w *Watcher) HasReaders() bool { return w.readers.Load() > 0 }

func (w *Watcher) presentBasis() basis {
	tuning, shadow := w.chip.Tuning(w.sensor), w.chip.Shadow()
	b := basis{state: tuning.State, settledAt: tuning.SettledAt}
	for _, reg := range w.events.Registers() {
		b.registers[reg] = shadow[reg]
	}
	return b
}

// Arm takes the detectors towards being believed, and tells how long to wait
// before calling it again; 0 once they are, or if none is enabled.
func (w *Watcher) Arm(ctx context.Context) (wait time.Duration, err error) {
	if err := w.chip.Available(); err != nil {
		return 0, err
	}
	if b := w.presentBasis(); b != w.basis {
		w.basis, w.stage, w.sources = b, settling, nil
		if b.state.Hz > 0 {
			w.sources = w.events.Sources(new(w.chip.Shadow()))
		}
	}
	if len(w.sources) == 0 {
		return 0, nil
	}
	if w.stage == settling {
		if wait := time.Until(w.basis.settledAt); wait > 0 {
			return wait, nil
		}
		if reg, ok := w.events.ZeroFilter(); ok {
			if _, err := w.chip.Read(ctx, reg); err != nil {
				return 0, err
			}
		}
		w.stage, w.quietAt = calming, time.Now().Add(w.events.Quiet(new(w.chip.Shadow())))
	}
	if wait := time.Until(w.quietAt); wait > 0 {
		return wait, nil
	}
	if w.stage != armed {
		if _, err := w.read(ctx, w.sources); err != nil {
			return 0, err
		}
		w.stage, w.sieve, w.overheard = armed, part.Sieve{}, nil
	}
	return 0, nil
}

// Due is when Do is needed next; the zero time is never.
func (w *Watcher) Due() time.Time {
	switch {
	case !w.HasReaders() || w.chip.Available() != nil:
		return time.Time{}
	case w.due.IsZero() || w.presentBasis() != w.basis:
		return time.Now()
	case len(w.sources) == 0:
		return time.Time{}
	}
	return w.due
}

// Do reports what has happened since the last call. pinsQuiet tells that the
// interrupt pins are known to have been low.
func (w *Watcher) Do(ctx context.Context, pinsQuiet bool) error {
	now := time.Now()
	w.due = now.Add(lookInterval)
	if !pinsQuiet && now.Sub(w.checkedAt) > checkInterval || w.chip.InDoubt() {
		w.checkedAt = now
		if _, err := w.chip.Refresh(ctx); err != nil {
			return err
		}
	}
	if wait, err := w.Arm(ctx); err != nil || wait > 0 || len(w.sources) == 0 {
		return err
	}
	events := w.overheard
	if w.overheard = nil; !pinsQuiet || !w.showsOnPin() {
		seen, err := w.read(ctx, w.sources)
		if events = append(events, seen...); err != nil {
			return err
		}
	}
	now = time.Now()
	for _, e := range w.sieve.Pass(now, w.basis.state.Period(), events) {
		w.report([]byte(strings.TrimSpace(fmt.Sprint(now.UnixNano(), " ", e.Kind, " ", e.Axes))))
	}
	return nil
}

func (w *Watcher) showsOnPin() bool {
	return !w.events.ActiveLow(new(w.chip.Shadow())) && !slices.ContainsFunc(w.sources, func(s part.Source) bool { return !s.OnINT1 })
}

// read takes the events out of the sources' latches.
func (w *Watcher) read(ctx context.Context, sources []part.Source) (events []part.Event, err error) {
	for _, source := range sources {
		value, err := w.chip.Read(ctx, source.Reg)
		genuine := err == nil
		if genuine && value == 0xFF {
			genuine, err = w.chip.Vouch(ctx) // an empty socket reads as every event
		}
		if !genuine {
			return nil, err
		}
		events = append(events, source.Decode(value)...)
	}
	return events, nil
}

// Overhear takes a user's read of a register, which may have released a latch.
func (w *Watcher) Overhear(reg, value byte) {
	if w.stage != armed || !w.HasReaders() || w.chip.Available() != nil || value == 0xFF {
		return
	}
	for _, source := range w.sources {
		if source.Reg == reg {
			w.overheard = append(w.overheard, source.Decode(value)...)
		}
	}
}
