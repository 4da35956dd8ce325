package acquire

import (
	"context"
	"errors"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/timeline"
)

// Chore is work that Run does beside fetching samples, with the turn.
type Chore interface {
	// Due is when Do is needed next; the zero time is never.
	Due() time.Time
	// Do is told whether frames show that no interrupt pin has stirred since its
	// last call. One that stirs makes it due.
	Do(ctx context.Context, pinsQuiet bool) error
}

// AddChore must precede Run.
func (s *Session) AddChore(c Chore) { s.chores = append(s.chores, c) }

// Run fetches samples while anyone wants them, and recovers from faults. It
// returns when ctx ends or the board goes.
func (s *Session) Run(ctx context.Context) error {
	timer := time.NewTimer(forever)
	defer timer.Stop()
	for {
		if err := s.take(ctx); err != nil {
			return err
		}
		conn := s.link.conn
		wait := s.step(ctx)
		s.release()
		timer.Reset(wait)
		wake := s.bell
		if s.Trouble() != nil {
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
func (s *Session) Rest(ctx context.Context) error {
	return s.WithBoard(ctx, func() error { return s.sources.halt(ctx, timeline.Settings) })
}

// step does what is due, and returns how long nothing more will be.
func (s *Session) step(ctx context.Context) time.Duration {
	if s.suspect || s.Trouble() != nil {
		return s.recover(ctx)
	}
	if s.tristate {
		return forever
	}
	next := alarm{time.Now().Add(forever)}
	err := s.doChores(ctx, &next)
	if err == nil {
		err = s.sources.step(ctx, &next)
	}
	switch {
	case err == nil:
		return time.Until(next.at)
	case needsCheck(err), errors.Is(err, fault.Gone), ctx.Err() != nil:
		s.suspect = true
		return 0
	}
	s.log.Warn("no samples can be had", "cause", err)
	for _, o := range s.sources.outlets() {
		o.fail(err)
	}
	return stallTime
}

func (s *Session) doChores(ctx context.Context, next *alarm) error {
	signals := s.sources.frames.signals
	for _, c := range s.chores {
		due := c.Due()
		if !due.IsZero() && (!time.Now().Before(due) || signals.stirred()) {
			if err := c.Do(ctx, signals.quiet()); err != nil {
				return err
			}
			due = c.Due()
		}
		if signals.watch(!due.IsZero()); !due.IsZero() {
			next.by(due)
		}
	}
	return nil
}
