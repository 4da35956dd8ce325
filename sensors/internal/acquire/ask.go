package acquire

import (
	"context"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// Commands that a user sends, and that must get along with the streams.

// Model is which board this is. Only the selection of an adapter shows that.
func (s *Session) Model(ctx context.Context) (board.Model, error) {
	return Fetch(ctx, s.WithBoard, func() (board.Model, error) {
		if s.code == "" {
			return "", ErrNoAdapter
		}
		return s.link.conn.Model(), nil
	})
}

func errUnshared(model board.Model, command string) error {
	return fault.Invalid.Errorf("an MKI109%s is not known to have %s, so it is not sent", model, command)
}

// Ask returns what the firmware says about itself.
func (s *Session) Ask(ctx context.Context, query board.Query) (string, error) {
	return Fetch(ctx, s.WithBoard, func() (string, error) {
		if model := s.link.conn.Model(); !slices.Contains(model.Queries(), query) {
			return "", errUnshared(model, string(query))
		}
		// A reply without a line end would run into a line of samples. The answers
		// never change, so a stream need only pause for the first.
		pauses := s.link.feed == feed(s.sources.text) || s.link.feed != nil && s.link.hearing == board.Deaf
		if answer, ok := s.answers[query]; ok && pauses {
			return answer, nil
		} else if pauses {
			if err := s.link.stop(ctx, timeline.Pause); err != nil {
				return "", err
			}
		}
		if err := s.link.makeRoom(ctx); err != nil {
			return "", err
		}
		return s.askSteadily(ctx, query)
	})
}

// askSteadily believes what comes twice: text has no form by which to tell it from noise.
func (s *Session) askSteadily(ctx context.Context, query board.Query) (string, error) {
	const attempts = 4
	last := s.answers[query]
	for range attempts {
		answer, err := s.link.conn.Ask(ctx, query)
		if err != nil {
			return "", err
		}
		if answer == last {
			s.answers[query] = answer
			return answer, nil
		}
		last = answer
	}
	return "", fmt.Errorf("the board answers %s differently each time, last with %.40q; check the cable", query, last)
}

// Single returns one sample as the firmware's text.
func (s *Session) Single(ctx context.Context) (string, error) {
	return Fetch(ctx, s.WithBus, func() (string, error) {
		if model := s.link.conn.Model(); model != board.V2 {
			return "", errUnshared(model, "*single")
		}
		if a := s.Analog(); s.sources.text.readers.Load() > 0 || a != nil && a.Streaming() {
			return "", fault.Busy.Errorf("*single would take a sample from an open stream; close that first")
		}
		if err := s.prepareText(ctx); err != nil {
			return "", err
		}
		defer s.bell.ring()
		if err := s.sources.halt(ctx, timeline.Pause); err != nil {
			return "", err
		}
		// By then a settled sample from after the last write has replaced the one that waits.
		var from time.Time
		for _, o := range s.sources.outlets() {
			from = later(from, o.freshFrom())
		}
		for _, sensor := range s.sensors {
			m := sensor.current()
			from = later(from, m.validFrom())
		}
		if err := s.link.Sleep(ctx, time.Until(from)); err != nil {
			return "", err
		}
		return s.awaitSingle(ctx, s.sources.text.patience())
	})
}

// awaitSingle repeats *single, which the firmware ignores until a sample is ready.
func (s *Session) awaitSingle(ctx context.Context, limit time.Duration) (string, error) {
	began := time.Now()
	for checked := began; time.Since(began) < max(limit, board.ReplyTimeout); {
		if line, err := s.link.conn.Single(ctx); err != nil || line != "" {
			return line, err
		}
		// Silence is this command's habit, so another must show a silent board.
		if time.Since(checked) > stallTime {
			if err := s.check(ctx); err != nil {
				return "", err
			}
			checked = time.Now()
		}
	}
	return "", fault.Timeout.Errorf("the firmware has no sample for *single; check that the sensor is on")
}

// ReadRegister reads for a user. Reading an output register would take a sample
// from whoever is fetching them, so that is answered from their newest. It needs
// the turn.
func (s *Session) ReadRegister(ctx context.Context, c *chip.Chip, via part.Kind, reg byte) (byte, error) {
	for _, sensor := range s.running() {
		place, isOutput := sensor.place(reg)
		if !isOutput || sensor.Chip != c || s.sources.active == nil {
			continue
		}
		if value, ok := sensor.recall(place); ok {
			return value, nil
		}
		if s.link.feed != nil && !s.sources.frames.receiver.isBystander(sensor) {
			if err := s.link.stop(ctx, timeline.Pause); err != nil {
				return 0, err
			}
		}
		// All of them, so that no word stays held.
		bytes, err := readScan(ctx, sensor)
		return bytes[place], err
	}
	return c.ReadVia(ctx, via, reg)
}

// WriteRegister writes for a user. It needs the turn.
func (s *Session) WriteRegister(ctx context.Context, c *chip.Chip, via part.Kind, reg, value byte) error {
	if c.Spec.Sensors == nil {
		// The firmware may take any prefix for the chip that it has.
		for _, sensor := range s.sensors {
			sensor.Suspend(false)
			sensor.Chip.Doubt()
		}
	}
	return c.Write(ctx, via, reg, value)
}
