package sensors

import (
	"context"
	"errors"
	"fmt"
	"time"

	"emotionfs/internal/fault"
)

// signals is what frames carry beside the samples.
type signals struct {
	known   bool // the newest sample came in a frame that has all of these
	buttons byte // bit 0 is SW1, bit 1 is SW2
	steps   uint16

	pinsKnown bool
	pins      [2]byte
}

// unframedError explains why no frame will bring signals.
type unframedError struct{ error }

func (u unframedError) Unwrap() error { return u.error }

func isUnframed(err error) bool { return errors.As(err, new(unframedError)) }

// noteSignals reads what follows a frame's samples.
func (e *Engine) noteSignals(layout *frameLayout, trailer []byte, at time.Time) {
	s := &e.signals
	if layout.steps {
		s.steps, trailer = uint16(trailer[1])<<8|uint16(trailer[0]), trailer[2:]
	}
	buttons := trailer[layout.pins]
	for i := range 2 {
		if s.known && (buttons^s.buttons)>>i&1 == 1 {
			e.report(at, "SW", i+1, buttons>>i&1)
		}
	}
	s.known, s.buttons = true, buttons
	e.notePins(trailer[:layout.pins], at)
}

// notePins takes a byte for each pin, or one for both in a coding that is unknown.
func (e *Engine) notePins(pins []byte, at time.Time) {
	s := &e.signals
	for i, value := range pins {
		if s.pinsKnown && value != s.pins[i] {
			if len(pins) == 1 {
				e.events.Push(fmt.Appendf(nil, "%d INT 0x%02X", at.UnixNano(), value))
			} else {
				e.report(at, "INT", i+1, min(value, 1))
			}
		}
		s.pins[i] = value
	}
	s.pinsKnown = true
}

func (e *Engine) report(at time.Time, name string, number int, level byte) {
	e.events.Push(fmt.Appendf(nil, "%d %s%d %d", at.UnixNano(), name, number, level))
}

// framesUsable tells why frames will not come, or is nil.
func (e *Engine) framesUsable(ctx context.Context) error {
	return e.withBus(ctx, func() error {
		if e.adapter.frame == nil {
			return unframedError{fault.Busy.Errorf("only frames carry the buttons and pins, and those of adapter %s are not documented", e.adapter.Code)}
		}
		return e.unframed
	})
}

// currentSignals returns those of a recent frame.
func (e *Engine) currentSignals(ctx context.Context) (signals, error) {
	if err := e.framesUsable(ctx); err != nil {
		return signals{}, err
	}
	if _, err := e.sensors[0].current(ctx); err != nil {
		return signals{}, err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	if !e.signals.known {
		return signals{}, unframedError{fault.Busy.Errorf("only *start's frames carry the buttons, and samples now come another way; see fifo/mode and the log")}
	}
	return e.signals, nil
}

func (e *Engine) readButtons(ctx context.Context) (string, error) {
	s, err := e.currentSignals(ctx)
	if err != nil {
		return "", err
	}
	return fmt.Sprintf("SW1=%d SW2=%d", s.buttons&1, s.buttons>>1&1), nil
}

// eventSource keeps frames coming for board/events.
type eventSource struct{ engine *Engine }

func (s eventSource) Start(ctx context.Context) error {
	e := s.engine
	if err := e.framesUsable(ctx); err != nil {
		return err
	}
	e.mu.Lock()
	if !e.sensors[0].live {
		// What changed while nobody looked is no event.
		e.signals.known, e.signals.pinsKnown, e.sensors[0].latestAt = false, false, time.Time{}
	}
	e.mu.Unlock()
	return e.sensors[0].Start(ctx)
}

func (s eventSource) Stop() { s.engine.sensors[0].Stop() }
