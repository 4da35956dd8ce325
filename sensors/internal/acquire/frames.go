package acquire

import (
	"context"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/board"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

const (
	// firstFrameTime is the least wait for a stream to begin, and barrenLimit how
	// many may bring nothing before frames are shelved.
	firstFrameTime = 250 * time.Millisecond
	barrenLimit    = 2
	// measureTime is for how long other commands wait for a stream's length.
	measureTime = 100 * time.Millisecond
)

// frames is the source for *start's frames.
type frames struct {
	*rig
	manual   *Manual // nil if the adapter's frames are not documented
	signals  *signals
	receiver *receiver
	findings
}

// findings are what is known of the frames, and last for one connection.
type findings struct {
	layout  layout
	shelves [maxSensors]shelf
	proof   *proof // nil unless one is under way
	escorts bool   // frames need both sensors of a chip to run alike
	warned  rates  // at which the log has said that frames are too slow

	purpose  purpose
	barren   int              // streams in a row that brought nothing
	silent   time.Duration    // what paused streams have waited for a first frame
	pausedAt *[maxSensors]int // the versions of the meanings, if the stream can resume
	versions [maxSensors]int  // when it began
	began    time.Time
}

// purpose is what the stream runs for.
type purpose int

const (
	idle purpose = iota
	proving
	delivering
)

func newFrames(r *rig, manual *Manual, signals *signals) *frames {
	f := &frames{rig: r, manual: manual, signals: signals, receiver: newReceiver(r, signals)}
	f.forget()
	return f
}

// forget is for another connection, whose firmware may be another too.
func (f *frames) forget() {
	f.findings = findings{layout: layout{spots: make([][]spot, len(f.sensors))}}
	f.receiver.forget()
}

func (f *frames) isPlaced(s *Sensor) bool { return f.layout.spots[s.nth] != nil }

func (f *frames) proven(wanted demand) bool {
	return len(filter(wanted.sensors, f.isPlaced)) == len(wanted.sensors)
}

func (f *frames) report() string {
	if f.purpose != delivering {
		return ""
	}
	return "frames: " + f.layout.describe(f.sensors)
}

func (f *frames) stop(cause timeline.Cause) {
	if f.purpose != idle && !f.receiver.hasFlowed() {
		f.silent += time.Since(f.began)
	}
	if f.pausedAt = nil; cause != timeline.Pause {
		f.proof, f.silent = nil, 0
	} else if f.purpose == delivering {
		f.pausedAt = new(f.versions)
	}
	f.purpose = idle
	f.receiver.end(cause)
	f.signals.interrupt()
}

// streaming notices a stream that a command has stopped.
func (f *frames) streaming() bool {
	if f.purpose != idle && f.link.feed != feed(f.receiver) {
		f.stop(f.link.cause)
	}
	return f.purpose != idle
}

func (f *frames) halt(ctx context.Context, cause timeline.Cause) error {
	err := f.link.stop(ctx, cause)
	f.streaming()
	return err
}

func (f *frames) step(ctx context.Context, wanted demand, next *alarm) error {
	if err := f.review(ctx); err != nil {
		return err
	}
	if err := f.escort(ctx, wanted); err != nil {
		return err
	}
	f.streaming()
	subjects := f.subjects(wanted)
	switch {
	case len(subjects) > 0 && settled(subjects, next):
		if err := f.prove(ctx, subjects, next); err != nil {
			return err
		}
	case f.purpose == proving:
		if err := f.halt(ctx, timeline.Settings); err != nil {
			return err
		}
	// A frozen proof has no witness, and goes on when its subjects have settled again.
	case len(subjects) == 0 || f.proof != nil && f.proof.witness != nil:
		f.dropProof()
	}
	if f.streaming() {
		f.receiver.serve(f.layout, wanted)
		return f.watch(ctx, wanted, next)
	}
	if len(subjects) > 0 {
		return nil
	}
	return f.start(ctx, wanted, next)
}

// review acts on what the receiver has come across.
func (f *frames) review(ctx context.Context) error {
	mismatch, doubt := f.receiver.troubles()
	if mismatch {
		f.log.Warn("the frames no longer have the form that was proven; proving it again")
		err := f.halt(ctx, timeline.Damage)
		f.forget()
		return err
	}
	if !doubt {
		return nil
	}
	genuine := true
	for _, c := range f.chips {
		if c.Available() == nil {
			vouched, err := c.Vouch(ctx)
			if genuine = genuine && vouched; err != nil {
				f.receiver.judge(false, f.meaningVersions())
				return err
			}
		}
	}
	f.receiver.judge(genuine, f.meaningVersions())
	return nil
}

// start begins to deliver, as soon as a wanted sensor has settled.
func (f *frames) start(ctx context.Context, wanted demand, next *alarm) error {
	fresh := f.pausedAt == nil || *f.pausedAt != f.meaningVersions()
	if fresh {
		if !slices.ContainsFunc(wanted.sensors, func(s *Sensor) bool { return settled([]*Sensor{s}, next) }) {
			return nil
		}
		if err := clearStale(ctx, f.running()); err != nil {
			return err
		}
	}
	f.receiver.begin(f.layout, true, fresh, len(f.running()))
	f.receiver.serve(f.layout, wanted)
	return f.launch(ctx, delivering, next)
}

func (f *frames) launch(ctx context.Context, purpose purpose, next *alarm) error {
	f.purpose, f.began, f.versions = purpose, time.Now(), f.meaningVersions()
	next.now()
	select {
	case <-f.receiver.first:
	default:
	}
	framing := f.layout.framing()
	if err := f.link.start(ctx, board.Frames, framing, f.receiver); err != nil || !framing.Measure {
		return err
	}
	select {
	case <-f.receiver.first:
	case <-time.After(measureTime):
	case <-ctx.Done():
	}
	return nil
}

// slowestPeriod is the longest that may lie between frames.
func (f *frames) slowestPeriod() time.Duration {
	slowest, _ := f.rates().span()
	return part.PeriodOf(slowest)
}

// watch restarts a stream that has stalled, or tries another way if it has
// never worked.
func (f *frames) watch(ctx context.Context, wanted demand, next *alarm) error {
	// Silence under other settings is no stall under these.
	if versions := f.meaningVersions(); versions != f.versions || len(f.running()) < len(filter(f.sensors, isOn)) {
		f.versions, f.silent = versions, 0
		f.receiver.excuse()
	}
	flowed, periods := f.receiver.hasFlowed(), stallPeriods*f.slowestPeriod()
	limit := max(firstFrameTime, periods) - f.silent
	if flowed {
		f.barren, f.silent, limit = 0, 0, max(stallTime, periods)
	}
	for _, s := range f.running() {
		limit = max(limit, time.Until(s.current().SettledAt)+time.Since(*f.receiver.heardAt.Load()))
	}
	if !f.receiver.silentFor(limit, next) {
		return nil
	}
	next.now()
	if flowed {
		return f.revive(ctx, limit)
	}
	if err := f.halt(ctx, timeline.Board); err != nil {
		return err
	}
	restored, err := f.recheck(ctx)
	switch {
	case err != nil || restored:
	case !f.escorts && f.partner(f.lead(wanted)) != nil:
		f.escorts = true
	default:
		if f.barren++; f.barren >= barrenLimit {
			f.barren = 0
			f.shelve(wanted.sensors, fmt.Errorf("the firmware sends nothing on %s", board.Frames))
		}
	}
	return err
}

func isOn(s *Sensor) bool { return s.State().Hz > 0 }
