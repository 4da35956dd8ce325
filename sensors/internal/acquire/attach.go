package acquire

import (
	"context"
	"errors"
	"fmt"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/timeline"
)

const (
	// retryPause lies between attempts at a board that answers, but wrongly.
	retryPause = 500 * time.Millisecond
	// A V3 or a D switches the adapter's supply on, and may be a second late.
	supplyTime, supplyPause = 1500 * time.Millisecond, 50 * time.Millisecond
)

// Attach brings the board from any state to this adapter, checks that it is the
// one fitted, and restores what was set before. The session keeps conn even if
// that fails, and Run goes on trying.
func (s *Session) Attach(ctx context.Context, conn *board.Conn) error {
	s.turn <- struct{}{}
	defer s.release()
	s.link.conn, s.answers = conn, map[board.Query]string{}
	return s.initialize(ctx)
}

// Detach gives the board up, after Run has returned. Open streams wait for the
// next Attach.
func (s *Session) Detach() {
	s.turn <- struct{}{}
	defer s.release()
	s.callInLoans()
	s.interruptSamples()
	s.link.conn = nil
	s.setTrouble(nil)
}

// Lend lets another session try the board, after Run has returned. If attach
// succeeds this one is detached; if not, it takes the board back.
func (s *Session) Lend(ctx context.Context, attach func() error) error {
	s.turn <- struct{}{}
	defer s.release()
	s.callInLoans()
	s.interruptSamples()
	err := attach()
	switch {
	case err == nil:
		s.link.conn = nil
	case errors.Is(err, fault.Timeout):
		s.setTrouble(err) // Run takes it back, without keeping the caller waiting
	default:
		// A failure is kept as trouble, which Run works on.
		_ = s.initialize(ctx)
	}
	return err
}

// Trouble tells why a board that is attached cannot be used, or is nil.
func (s *Session) Trouble() error {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.trouble
}

// Changed has a value once Trouble may have changed.
func (s *Session) Changed() <-chan struct{} { return s.changed }

func (s *Session) setTrouble(err error) {
	// Callers get this error, and must not take it for an interrupt of their own.
	if errors.Is(err, context.Canceled) {
		err = fault.Busy.Errorf("the board is being set up; try again")
	}
	s.mu.Lock()
	defer s.mu.Unlock()
	s.trouble = err
	s.changed.ring()
}

// interruptSamples notes that the board has stopped delivering, and makes those
// who wait for a value ask why.
func (s *Session) interruptSamples() {
	if s.link.conn != nil {
		s.link.conn.Abandon()
	}
	s.link.reset()
	s.sources.drop(timeline.Recovery)
	for _, o := range s.sources.outlets() {
		o.forget()
	}
}

func (s *Session) initialize(ctx context.Context) (err error) {
	defer func() { s.setTrouble(err) }()
	s.suspect = false
	s.interruptSamples()
	s.sources.forget()
	if err := s.link.conn.Reset(ctx); err != nil || s.code == "" {
		return err
	}
	// A bus that the user released may have another master by now.
	s.unrestored = true
	if err := s.link.conn.Select(ctx, s.code, !s.tristate); err != nil || s.tristate {
		return err
	}
	return s.takeOverAdapter(ctx)
}

// takeOverAdapter follows the moment that the bus is driven.
func (s *Session) takeOverAdapter(ctx context.Context) error {
	if analog := s.Analog(); analog != nil {
		return s.takeOverAnalog(ctx, analog)
	}
	if s.unrestored {
		err := s.restore(ctx)
		if s.unrestored = err != nil; errors.Is(err, fault.Timeout) && !s.worked {
			err = fmt.Errorf("%w, and check that its firmware knows adapter %s (a newer one may, or may spell it differently: see --code)", err, s.code)
		}
		s.worked = s.worked || err == nil
		return err
	}
	// Whoever had the bus meanwhile may have set the chips; that stands.
	for _, c := range s.chips {
		c.Doubt()
	}
	_, err := s.recheck(ctx)
	return err
}

func (s *Session) restore(ctx context.Context) error {
	model := s.link.conn.Model()
	if model == board.V2 {
		return chip.Restore(ctx, s.chips...)
	}
	if len(s.sensors) == 0 {
		// Without a WHO_AM_I nothing shows that the supply is up.
		if err := s.link.Sleep(ctx, supplyTime); err != nil {
			return err
		}
	}
	for began := time.Now(); ; {
		err := chip.Restore(ctx, s.chips...)
		if !errors.Is(err, chip.ErrEmptySocket) {
			return err
		}
		if time.Since(began) > supplyTime {
			return fmt.Errorf("%w. On an MKI109%s it can also be the adapter's supply (jumpers J13 and J14), a part on 3-wire SPI, a firmware too old for this adapter (see --code), or a dead part", err, model)
		}
		if err := s.link.Sleep(ctx, supplyPause); err != nil {
			return err
		}
	}
}

func (s *Session) takeOverAnalog(ctx context.Context, a *Analog) error {
	if err := a.drivePins(ctx); err != nil || a.Labels() != nil {
		return err
	}
	line, err := s.awaitSingle(ctx, 0)
	if err != nil && !errors.Is(err, fault.Timeout) {
		return err
	}
	if !a.adopt(line) {
		s.log.Warn("the firmware gave no line of label=number pairs; expecting one value for each axis", "line", line)
	}
	return nil
}

// recover deals with a board that has failed to answer. A single lost reply
// must not cost a running stream anything, so it looks before it starts over.
func (s *Session) recover(ctx context.Context) (wait time.Duration) {
	if s.Trouble() == nil {
		s.suspect = false
		err := s.check(ctx)
		if err == nil {
			return 0
		}
		s.setTrouble(err)
		s.interruptSamples()
		if !errors.Is(err, fault.Gone) && ctx.Err() == nil {
			s.log.Warn("the board needs attention; trying to recover", "cause", err)
		}
		return 0 // those who wait for the turn get their error first
	}
	err := s.initialize(ctx)
	switch {
	case err == nil:
		s.stats.Restores.Add(1)
		s.log.Info("the board is back; its settings are restored")
	case !errors.Is(err, fault.Timeout):
		return retryPause
	}
	return 0
}

// check asks what a working board is sure to answer.
func (s *Session) check(ctx context.Context) error {
	switch {
	case s.code == "":
		return nil
	case s.tristate || len(s.sensors) == 0:
		return s.link.ping(ctx)
	}
	for _, c := range s.chips {
		if err := c.Identify(ctx); err != nil {
			return err
		}
	}
	return nil
}

// Tristate tells whether the adapter's bus is released.
func (s *Session) Tristate(ctx context.Context) (bool, error) {
	return Fetch(ctx, s.WithBoard, func() (bool, error) { return s.tristate || s.code == "", nil })
}

// SetTristate releases the adapter's bus, or takes it back.
func (s *Session) SetTristate(ctx context.Context, released bool) error {
	return s.WithBoard(ctx, func() error {
		if s.code == "" {
			return ErrNoAdapter
		}
		if released == s.tristate {
			return nil
		}
		defer s.bell.ring()
		if err := s.sources.halt(ctx, timeline.Settings); err != nil {
			return err
		}
		for _, o := range s.sources.outlets() {
			o.forget()
		}
		if released {
			// Later, a loss of settings would pass for the work of the bus's next master.
			if _, err := s.recheck(ctx); err != nil {
				return err
			}
		}
		if !released && s.link.conn.Model() != board.V2 {
			// These boards cut the adapter's supply along with its bus.
			s.tristate = false
			return s.initialize(context.WithoutCancel(ctx))
		}
		if err := s.link.conn.Drive(!released); err != nil {
			return err
		}
		s.tristate = released
		// Drive has no reply; this one shows that it has arrived.
		if err := s.link.ping(ctx); err != nil || released {
			return err
		}
		return s.takeOverAdapter(context.WithoutCancel(ctx))
	})
}
