package acquire

import (
	"context"
	"sync"
	"time"

	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// demand is what is wanted of the sources.
type demand struct {
	sensors []*Sensor // that are on; those of the pair among them
	pair    bool
}

// source is one way to get samples.
type source interface {
	// step does what is due, starting if need be, and sets the alarm for what is
	// due next.
	step(ctx context.Context, wanted demand, next *alarm) error
	// stop ends it until the next step. Its stream, if any, is stopped already.
	stop(cause timeline.Cause)
	// report says how it brings samples, or is empty while it brings none.
	report() string
}

// alarm is the earliest of some times.
type alarm struct{ at time.Time }

func (a *alarm) by(t time.Time) {
	if t.Before(a.at) {
		a.at = t
	}
}

func (a *alarm) now() { a.at = time.Now() }

// supervisor keeps the sources running that the demand needs, and no others.
type supervisor struct {
	*rig
	frames  *frames
	fifo    *fifoFrames
	text    *text
	polling *polling

	active    source // nil without demand
	transport transport
}

func (v *supervisor) step(ctx context.Context, next *alarm) error {
	for _, c := range v.chips {
		if c.InDoubt() {
			if _, err := c.Refresh(ctx); err != nil {
				return err
			}
		}
	}
	wanted := v.demand(next)
	if chosen := v.choose(wanted, next); chosen != v.active {
		if err := v.halt(ctx, timeline.Settings); err != nil {
			return err
		}
		v.active = chosen
	}
	if v.active == nil {
		return nil
	}
	err := v.active.step(ctx, wanted, next)
	if l := v.frames.layout; v.active == source(v.frames) && v.frames.purpose == delivering && !l.documented {
		v.frames.signals.withdraw(errUndocumented)
	}
	v.transport.set(v.active.report())
	return err
}

func (v *supervisor) demand(next *alarm) (d demand) {
	now := time.Now()
	d.pair = v.pair != nil && v.pair.wanted(now, next)
	for _, s := range v.sensors {
		paired := d.pair && (s == v.pair.Accel || s == v.pair.Gyro)
		// One that is suspended counts, so that a source need not stop for every write.
		if (s.wanted(now, next) || paired) && isOn(s) && !s.Chip.Borrowed() {
			d.sensors = append(d.sensors, s)
		}
	}
	return d
}

func (v *supervisor) choose(wanted demand, next *alarm) source {
	switch {
	case v.text.wanted(next):
		return v.text
	case len(wanted.sensors) == 0:
		return nil
	}
	// Another try at the frames interrupts polling, so it waits until that loses samples.
	mayRetry := v.active != v.polling || v.polling.losing()
	var chosen source = v.frames
	obstacle := v.frames.obstacle(wanted, mayRetry)
	if obstacle == nil && wanted.sensors[0].State().FIFO != part.Bypass && v.frames.proven(wanted) {
		chosen, obstacle = v.fifo, v.fifo.obstacle(v.frames.layout.documented)
	}
	if obstacle == nil {
		return chosen
	}
	v.polling.explain(obstacle)
	v.frames.signals.withdraw(obstacle)
	return v.polling
}

// halt stops whatever source is active.
func (v *supervisor) halt(ctx context.Context, cause timeline.Cause) error {
	err := v.link.stop(ctx, cause)
	v.drop(cause)
	return err
}

// drop is halt for a board that has stopped by itself, or gone.
func (v *supervisor) drop(cause timeline.Cause) {
	if v.active != nil {
		v.active.stop(cause)
	}
	v.active = nil
	for _, s := range v.sensors {
		s.remember(&scan{}, time.Time{})
	}
}

// forget drops what has been learnt of a firmware.
func (v *supervisor) forget() {
	v.frames.forget()
	v.fifo.forget()
}

// outlets lists all that deliver samples.
func (v *supervisor) outlets() (outlets []*Outlet) {
	for _, s := range v.sensors {
		outlets = append(outlets, s.Outlet)
	}
	if v.pair != nil {
		outlets = append(outlets, v.pair.Outlet)
	}
	if v.text.analog != nil {
		outlets = append(outlets, v.text.analog.Outlet)
	}
	return outlets
}

// transport is the last report of a source.
type transport struct {
	mu   sync.Mutex
	text string
}

func (t *transport) set(text string) {
	t.mu.Lock()
	defer t.mu.Unlock()
	if text != "" {
		t.text = text
	}
}

func (t *transport) get() string {
	t.mu.Lock()
	defer t.mu.Unlock()
	if t.text == "" {
		return "none: no sample has been asked for yet"
	}
	return t.text
}
