package sensors

import (
	"context"
	"errors"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
)

// retryPause lies between attempts at a board that answers, but wrongly.
const retryPause = 500 * time.Millisecond

// Attach brings the board from any state to this adapter, checks that it is
// the one fitted, and restores what was set before. The engine keeps conn even
// if that fails, and Run goes on trying.
func (e *Engine) Attach(ctx context.Context, conn *board.Conn) error {
	e.turn <- struct{}{}
	defer e.release()
	e.conn, e.answers = conn, map[board.Query]string{}
	e.acquisition = acquisition{}
	return e.initialize(ctx)
}

// Detach gives the board up, after Run has returned. Open streams wait for the
// next Attach.
func (e *Engine) Detach() {
	e.turn <- struct{}{}
	defer e.release()
	e.conn = nil
	e.interruptSamples()
	e.setTrouble(nil)
}

// Trouble tells why a board that is attached cannot be used, or is nil.
func (e *Engine) Trouble() error {
	e.mu.Lock()
	defer e.mu.Unlock()
	return e.trouble
}

func (e *Engine) setTrouble(err error) {
	// Callers get this error, and must not take it for an interrupt of their own.
	if errors.Is(err, context.Canceled) {
		err = fault.Busy.Errorf("the board is being set up; try again")
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.trouble = err
}

func (e *Engine) initialize(ctx context.Context) (err error) {
	defer func() { e.setTrouble(err) }()
	e.suspect = false
	e.interruptSamples()
	if err := e.conn.Reset(ctx); err != nil || e.adapter.Code == "" {
		return err
	}
	// A bus that the user released may have another master by now.
	e.unrestored = true
	if _, err := e.conn.Select(ctx, e.adapter.Code, !e.tristate); err != nil || e.tristate {
		return err
	}
	return e.takeOverAdapter(ctx)
}

// takeOverAdapter follows the moment that the bus is driven.
func (e *Engine) takeOverAdapter(ctx context.Context) error {
	if e.analog != nil {
		return e.analog.initialize(ctx)
	}
	if e.unrestored {
		err := e.restore(ctx, e.chips...)
		e.unrestored = err != nil
		return err
	}
	// Whoever had the bus meanwhile may have set the chips; that stands.
	for _, c := range e.chips {
		c.unsure = true
	}
	return e.refreshAll(ctx)
}

// recover deals with a board that has failed to answer. A single lost reply
// must not cost a running stream anything, so it looks before it starts over.
func (e *Engine) recover(ctx context.Context) (wait time.Duration) {
	before := e.Trouble()
	if before == nil {
		e.suspect = false
		if before = e.check(ctx); before == nil {
			return 0
		}
		e.setTrouble(before)
		e.interruptSamples()
		if !errors.Is(before, fault.Gone) && ctx.Err() == nil {
			e.log.Warn("the board needs attention; trying to recover", "cause", before)
		}
		return 0 // those who wait for the turn get their error first
	}
	err := e.initialize(ctx)
	switch {
	case err == nil:
		e.stats.Restores.Add(1)
		e.log.Info("the board is back; its settings are restored")
	case !errors.Is(err, fault.Timeout):
		return retryPause
	}
	return 0
}

// check asks what a working board is sure to answer.
func (e *Engine) check(ctx context.Context) error {
	switch {
	case e.adapter.Code == "":
		return nil
	case e.tristate || len(e.sensors) == 0:
		_, err := e.conn.Ask(ctx, board.Device)
		return err
	}
	for _, c := range e.chips {
		if err := c.identify(ctx); err != nil {
			return err
		}
	}
	return nil
}

// setTristate releases the adapter's bus, or takes it back.
func (e *Engine) setTristate(ctx context.Context, released bool) error {
	return e.withBoard(ctx, func() error {
		if e.adapter.Code == "" {
			return errNoAdapter
		}
		if released == e.tristate {
			return nil
		}
		defer e.nudge()
		if err := e.stopStream(ctx); err != nil {
			return err
		}
		e.interruptSamples()
		if err := e.conn.Drive(!released); err != nil {
			return err
		}
		e.tristate = released
		// Drive has no reply; this one shows that it has arrived.
		if _, err := e.conn.Ask(ctx, board.Device); err != nil || released {
			return err
		}
		return e.takeOverAdapter(context.WithoutCancel(ctx))
	})
}

// Lend lets another engine try the board, after Run has returned. If attach
// succeeds this engine is detached; if not, it takes the board back.
func (e *Engine) Lend(ctx context.Context, attach func() error) error {
	e.turn <- struct{}{}
	defer e.release()
	e.interruptSamples()
	err := attach()
	switch {
	case err == nil:
		e.conn = nil
	case errors.Is(err, fault.Timeout):
		e.setTrouble(err) // Run takes it back, without keeping the caller waiting
	default:
		// A failure is kept as trouble, which Run works on.
		_ = e.initialize(ctx)
	}
	return err
}
