package acquire

import (
	"context"
	"errors"
	"fmt"
	"time"

	"emotionfs/internal/board"
	"emotionfs/sensors/internal/timeline"
)

const (
	// fifoDepth is the samples in a full FIFO, and so in one read-out.
	fifoDepth = 32
	// A FIFO frame has three words, both pins, and the FIFO's control and status
	// registers.
	fifoFrameLength = frameOverhead + 6 + 2 + 2
)

// fifoFrames is the source for the firmware's FIFO commands. Their frames cannot
// be proven, since a read would take a sample out; they are used where *start's
// are as documented.
type fifoFrames struct {
	*rig
	manual  *Manual
	signals *signals

	oldTrigger bool  // the firmware calls stream-to-FIFO by its name of 2012
	failure    error // why its frames are not used on this connection
	barren     int
	readOuts   *readOuts // nil while no stream runs
	timeline   *timeline.Timeline
}

func (f *fifoFrames) forget() { f.oldTrigger, f.failure, f.barren = false, nil, 0 }

// obstacle tells why it cannot be used, or is nil.
func (f *fifoFrames) obstacle(documented bool) error {
	if f.offered() != nil || len(f.sensors) > 1 || !documented || f.manual.WordBytes != 2 {
		return errors.New("the firmware's FIFO frames are not documented for this adapter")
	}
	return f.failure
}

func (f *fifoFrames) report() string {
	return fmt.Sprintf("fifo: frames of %d bytes, as documented", fifoFrameLength)
}

func (f *fifoFrames) stop(cause timeline.Cause) {
	if r := f.readOuts; r != nil {
		f.readOuts = nil
		r.end(cause)
	}
}

func (f *fifoFrames) step(ctx context.Context, _ demand, next *alarm) error {
	if f.readOuts != nil && f.link.feed != feed(f.readOuts) {
		f.stop(f.link.cause)
	}
	r := f.readOuts
	if r == nil {
		return f.start(ctx, next)
	}
	m, state := r.sensor.current(), r.state()
	halt := func(cause timeline.Cause) error {
		next.now()
		return f.link.stop(ctx, cause)
	}
	switch {
	case !m.usable() || m.version != r.meaning.version:
		// Samples from before the change may be waiting in the FIFO.
		return halt(m.whyNot())
	case state == misshapen:
		f.failure = fmt.Errorf("the firmware's FIFO frames are not the documented ones of %d bytes", fifoFrameLength)
		return halt(timeline.Damage)
	case state == doubted:
		genuine, err := r.sensor.Chip.Vouch(ctx)
		r.judge(genuine)
		next.now()
		return err
	case state == spent:
		return halt(timeline.FIFO)
	case !r.silentFor(stallLimit(m.State), next):
		return nil
	}
	next.now()
	switch {
	case r.hasFlowed() && m.FIFO.Triggered():
		// Silence is what the user asked for, unless the settings are gone.
		r.excuse()
		_, err := f.recheck(ctx)
		return err
	case r.hasFlowed():
		f.barren = 0
		return f.revive(ctx, stallLimit(m.State))
	}
	if err := halt(timeline.Board); err != nil {
		return err
	}
	restored, err := f.recheck(ctx)
	if f.barren++; err == nil && !restored && f.barren >= barrenLimit {
		f.failure = fmt.Errorf("the firmware sends nothing on %s", f.command(r.sensor, m.FIFO))
	}
	return err
}

func (f *fifoFrames) start(ctx context.Context, next *alarm) error {
	if !settled(f.sensors, next) {
		return nil
	}
	s := f.sensors[0]
	if err := clearStale(ctx, f.sensors); err != nil {
		return err
	}
	if err := guardFIFO(ctx, s.Chip, s.Spec.FIFO); err != nil {
		return err
	}
	if f.timeline == nil {
		f.timeline = f.newTimeline(timeline.FIFO, f.sensors, nil)
	}
	r := &readOuts{sensor: s, meaning: s.current(), spots: f.manual.spots(0, s), signals: f.signals, bell: f.bell, timeline: f.timeline}
	r.begin()
	f.timeline.Restart(r.meaning.Period(), r.meaning.cause)
	f.readOuts = r
	next.by(time.Now().Add(stallTime))
	return f.link.start(ctx, f.command(s, r.meaning.FIFO), board.Framing{Length: fifoFrameLength}, r)
}
