package acquire

import (
	"fmt"
	"sync"
	"time"

	"emotionfs/internal/fault"
)

// Signals are what frames carry beside the samples. Nothing can prove them, so
// they are taken only from frames that are as documented.
type Signals struct {
	Buttons byte // bit 0 is SW1, bit 1 is SW2
	Steps   uint16
}

// Lines takes text to its readers.
type Lines interface {
	Push(line []byte)
	Fail(error)
}

// ErrNoSignals is wrapped by the error for frames that bring none.
var ErrNoSignals = fault.Busy.Errorf("only frames that are as documented carry the buttons and pins")

// signals follows them, and reports each change.
type signals struct {
	manual *Manual
	events Lines
	bell   bell

	mu        sync.Mutex
	newest    Signals
	known     bool // newest is of a stream that someone has followed since
	flowing   bool // frames with pins are coming now
	pins      [2]byte
	pinsKnown bool
	changed   bool // a pin has, since the last look
	watched   bool // ring the bell for that
}

// noteFrames reads what follows the samples of documented frames.
func (s *signals) noteFrames(b *burst, period time.Duration) {
	s.mu.Lock()
	defer s.mu.Unlock()
	for n := range b.frames {
		payload, at := b.payload(n), b.arrived.Add(-time.Duration(b.frames-1-n)*period)
		buttons, pins := payload[len(payload)-1], len(payload)-1-s.manual.Pins
		for i := range 2 {
			if s.known && (buttons^s.newest.Buttons)>>i&1 == 1 {
				s.report(at, "SW", i+1, buttons>>i&1)
			}
		}
		if s.known, s.newest.Buttons = true, buttons; s.manual.Steps {
			s.newest.Steps = uint16(payload[pins-1])<<8 | uint16(payload[pins-2])
		}
		s.takePins(payload[pins:len(payload)-1], at)
	}
	s.flowing = true
}

// notePins is for FIFO frames, which have the pins but no buttons.
func (s *signals) notePins(pins []byte, at time.Time) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.known = false
	s.takePins(pins, at)
}

// takePins takes a byte for each pin, or one for both in a coding that is unknown.
func (s *signals) takePins(pins []byte, at time.Time) {
	for i, value := range pins {
		changed := s.pinsKnown && value != s.pins[i]
		if changed && len(pins) == 1 {
			s.events.Push(fmt.Appendf(nil, "%d INT 0x%02X", at.UnixNano(), value))
		} else if changed {
			s.report(at, "INT", i+1, min(value, 1))
		}
		if s.pins[i], s.changed = value, s.changed || changed; changed && s.watched {
			s.bell.ring()
		}
	}
	s.pinsKnown = true
}

func (s *signals) report(at time.Time, name string, number int, level byte) {
	s.events.Push(fmt.Appendf(nil, "%d %s%d %d", at.UnixNano(), name, number, level))
}

// interrupt follows a stream. A change across a short break still counts.
func (s *signals) interrupt() {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.flowing = false
}

// forget is for a new reader: what changed while nobody looked is no event.
func (s *signals) forget() {
	s.mu.Lock()
	defer s.mu.Unlock()
	if !s.flowing {
		s.known, s.pinsKnown = false, false
	}
}

// withdraw tells the readers that samples now come without signals.
func (s *signals) withdraw(reason error) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.known, s.pinsKnown, s.flowing = false, false, false
	s.events.Fail(noSignals(reason))
}

func (s *signals) current() (Signals, bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.newest, s.known
}

// watch has a pin that changes ring the bell.
func (s *signals) watch(watched bool) {
	s.mu.Lock()
	defer s.mu.Unlock()
	s.watched = watched
}

// stirred tells whether a pin has changed since the last call of quiet.
func (s *signals) stirred() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	return s.changed
}

// quiet tells whether frames show that the pins have been low since the last call.
func (s *signals) quiet() bool {
	s.mu.Lock()
	defer s.mu.Unlock()
	quiet := s.flowing && s.manual.Pins == len(s.pins) && !s.changed && s.pins == [2]byte{}
	s.changed = false
	return quiet
}
