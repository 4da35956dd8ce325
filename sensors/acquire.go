package sensors

import (
	"context"
	"errors"
	"fmt"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
)

const (
	// stallTime is the least silence that counts as a stall; at slow rates it
	// is stallPeriods samples.
	stallTime    = 500 * time.Millisecond
	stallPeriods = 3
	barrenLimit  = 2 // streams that may bring nothing before frames are given up
	forever      = time.Hour
)

// acquisition is how samples are being fetched. It is guarded by the turn, and
// lasts for one connection.
type acquisition struct {
	stream  board.Stream // what the firmware is sending; empty if nothing
	sink    *sink
	restart bool // the stream must start afresh
	barren  int  // streams in a row that brought nothing

	unframed   error // why the firmware's frames are not used, once they have failed
	escorts    bool  // frames need both sensors of the chip to run alike
	oldTrigger bool  // the firmware calls stream-to-FIFO by its name of 2012
	explained  bool  // the log has said why registers are polled
}

// Run fetches samples while anyone wants them, and recovers from faults. It
// returns when ctx ends or the board goes.
func (e *Engine) Run(ctx context.Context) error {
	timer := time.NewTimer(forever)
	defer timer.Stop()
	for {
		if err := e.take(ctx); err != nil {
			return err
		}
		conn := e.conn
		wait := e.step(ctx)
		e.release()
		timer.Reset(wait)
		wake := e.wake
		if e.Trouble() != nil {
			wake = nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-conn.Done():
			return conn.Err()
		case <-wake:
		case <-timer.C:
		}
	}
}

// Rest ends a stream that Run, having returned, has left running.
func (e *Engine) Rest(ctx context.Context) error {
	return e.withBoard(ctx, func() error { return e.stopStream(ctx) })
}

// step does what is due, and returns how long nothing more will be.
func (e *Engine) step(ctx context.Context) time.Duration {
	if e.suspect || e.Trouble() != nil {
		return e.recover(ctx)
	}
	if e.tristate {
		return forever
	}
	next := alarm{time.Now().Add(forever)}
	err := e.acquire(ctx, &next)
	switch {
	case err == nil:
		return time.Until(next.at)
	case needsCheck(err), errors.Is(err, fault.Gone), ctx.Err() != nil:
		e.suspect = true
		return 0
	}
	e.failDemand(err)
	return stallTime
}

// alarm is the earliest of some times.
type alarm struct{ at time.Time }

func (a *alarm) by(t time.Time) {
	if t.Before(a.at) {
		a.at = t
	}
}

func (e *Engine) acquire(ctx context.Context, next *alarm) error {
	if err := e.review(ctx); err != nil {
		return err
	}
	wanted, text := e.demand(next)
	if err := e.escort(ctx, wanted); err != nil {
		return err
	}
	stream := e.choose(wanted, text)
	if stream != e.stream || e.restart {
		if err := e.stopStream(ctx); err != nil {
			return err
		}
	}
	switch {
	case stream == "":
		return e.pollAll(ctx, wanted, next)
	case e.stream == "":
		return e.startStream(ctx, stream, wanted, next)
	}
	return e.watchStream(ctx, wanted, next)
}

// review acts on what has come up since the last step.
func (e *Engine) review(ctx context.Context) error {
	e.mu.Lock()
	length, doubt := e.mismatch, e.doubt
	e.mismatch = 0
	e.mu.Unlock()
	if length != 0 && e.sink != nil {
		e.giveUpFrames(fmt.Sprintf("its frames are %d bytes apart and do not match the documented ones of %d", length, e.sink.framing.Length))
	}
	for _, c := range e.chips {
		// An interrupted sequence of commands leaves its chip like this.
		if (c.unsure || c.lost || doubt) && c.bank == 0 {
			if _, err := c.vouch(ctx); err != nil {
				return err
			}
		}
	}
	if doubt {
		e.mu.Lock()
		e.doubt, e.trustedUntil = false, time.Now().Add(stallTime+e.framePeriod()*2)
		e.mu.Unlock()
	}
	return nil
}

func (e *Engine) giveUpFrames(reason string) {
	e.unframed = unframedError{fault.Busy.Errorf("the firmware's stream is not used for adapter %s, because %s", e.adapter.Code, reason)}
	e.log.Warn("polling the output registers, which is slower", "cause", e.unframed)
	e.events.Fail(e.unframed)
}

// demand lists the running sensors that someone waits for, and tells whether
// the firmware's text is needed.
func (e *Engine) demand(next *alarm) (wanted []*sensor, text bool) {
	now := time.Now()
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, o := range e.outlets() {
		// A waiter that leaves starts to linger without telling Run.
		if o.readers == 0 && o.wanted(now) {
			next.by(later(o.lingerUntil, now.Add(linger/10)))
		}
	}
	for _, s := range e.sensors {
		if s.wanted(now) && !s.suspended && e.debugReaders == 0 {
			wanted = append(wanted, s)
		} else if e.stream == "" {
			s.live = false
		}
	}
	return wanted, e.debugReaders > 0 || e.analog != nil && e.analog.wanted(now)
}

// choose returns the firmware's stream that serves the demand, if one does.
func (e *Engine) choose(wanted []*sensor, text bool) board.Stream {
	switch {
	case text:
		return board.Text
	case len(wanted) == 0 || e.adapter.frame == nil || e.unframed != nil:
		return ""
	case wanted[0].state.FIFO == bypass:
		return board.Frames
	case e.adapter.frame == wordFrame:
		return wanted[0].fifoStream(wanted[0].state.FIFO)
	}
	return ""
}

func (e *Engine) startStream(ctx context.Context, stream board.Stream, wanted []*sensor, next *alarm) error {
	if ready, err := e.clearStale(ctx, wanted, next); err != nil || !ready {
		return err
	}
	sink := e.newSink(stream)
	if sink.fifo != nil {
		if err := wanted[0].guardFIFO(ctx); err != nil {
			return err
		}
	}
	sink.begin()
	e.stream, e.sink = stream, sink
	next.by(time.Now().Add(stallTime))
	return e.conn.Start(ctx, stream, sink.framing, sink)
}

// clearStale waits until the sensors have settled, then empties their output
// registers, so that the next sample of each is a new and good one.
func (e *Engine) clearStale(ctx context.Context, sensors []*sensor, next *alarm) (ready bool, err error) {
	for _, s := range sensors {
		e.mu.Lock()
		from := s.streamFrom
		e.mu.Unlock()
		if time.Now().Before(from) {
			next.by(from)
			return false, nil
		}
	}
	for _, s := range sensors {
		if _, err := s.readScan(ctx); err != nil {
			return false, err
		}
	}
	return true, nil
}

func (e *Engine) stopStream(ctx context.Context) error {
	running := e.stream != ""
	e.stream, e.sink, e.restart = "", nil, false
	var err error
	if running {
		err = e.conn.Stop(ctx)
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, o := range e.outlets() {
		o.live = false
	}
	return err
}

// interruptSamples notes that the board has stopped delivering, and makes
// those who wait for a value ask why.
func (e *Engine) interruptSamples() {
	e.stream, e.sink = "", nil
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, o := range e.outlets() {
		o.live, o.latestAt = false, time.Time{}
		o.announce()
	}
}

func (e *Engine) failDemand(err error) {
	e.log.Warn("no samples can be had", "cause", err)
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, s := range e.sensors {
		s.fail(err)
	}
}

// silentPeriods is how many periods a sound sensor may let pass without a sample.
func (s *sensor) silentPeriods() int {
	periods := stallPeriods + 2
	if s.state.FIFO != bypass {
		periods += fifoDepth
	}
	return periods
}

// stallLimit is the silence after which a sensor should have delivered.
func (s *sensor) stallLimit() time.Duration {
	return max(stallTime, time.Duration(s.silentPeriods())*s.state.Period())
}

// watchStream restarts a stream that has stalled, or tries another way if it
// has never worked.
func (e *Engine) watchStream(ctx context.Context, wanted []*sensor, next *alarm) error {
	e.mu.Lock()
	heardAt, flowed, spent := e.sink.heardAt, e.sink.flowed, e.sink.spent
	limit, paused := e.sink.stallLimit()
	e.mu.Unlock()
	if flowed {
		e.barren = 0
	}
	if spent {
		e.restart = true
		next.by(time.Now())
		return nil
	}
	if due := heardAt.Add(limit); time.Now().Before(due) {
		next.by(due)
		return nil
	}

	restores := e.stats.Restores.Load()
	if err := e.refreshAll(ctx); err != nil {
		return err
	}
	next.by(time.Now())
	switch {
	case e.stats.Restores.Load() != restores:
	case paused, flowed && e.sink.fifo != nil && wanted[0].state.FIFO.Triggered():
		// Silence is what the user asked for.
		e.mu.Lock()
		e.sink.heardAt = time.Now()
		e.mu.Unlock()
		return nil
	case flowed:
		e.stats.Restores.Add(1)
		e.log.Warn(fmt.Sprintf("the stream brought nothing for %v; restarting it", limit))
	case e.stream == board.Text:
	case len(e.sensors) > 1 && !e.escorts:
		e.escorts = true
	default:
		if e.barren++; e.barren >= barrenLimit {
			e.giveUpFrames("it sends nothing on " + string(e.stream))
		}
	}
	e.restart = true
	return nil
}

func (e *Engine) refreshAll(ctx context.Context) error {
	for _, c := range e.chips {
		if c.bank == 0 {
			if err := c.refresh(ctx); err != nil {
				return err
			}
		}
	}
	return nil
}
