package sensors

import (
	"context"
	"fmt"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

// Board returns the folder for what belongs to the firmware and to the adapter
// as a whole.
func (e *Engine) Board() *iio.Device {
	tristate := func(ctx context.Context) (bool, error) {
		return fetch(ctx, e.withBoard, func() (bool, error) { return e.tristate || e.adapter.Code == "", nil })
	}
	d := &iio.Device{Folder: "board", Feeds: []*iio.Feed{e.debug, e.events}, Attrs: []iio.Attr{
		e.queryAttr("device", board.Device),
		e.queryAttr("firmware_version", board.Version),
		e.queryAttr("firmware_adapters", board.Adapters),
		e.queryAttr("firmware_devices", board.Devices),
		iio.Switch("tristate", tristate, e.setTristate),
		{Name: "single", Read: e.readSingle},
		{Name: "buttons", Read: e.readButtons},
		{Name: "config", Read: e.readConfig, Upload: func() iio.Upload { return &configUpload{engine: e} }},
	}}
	if e.analog != nil {
		d.Attrs = append(d.Attrs, e.analog.pinAttrs()...)
	}
	return d
}

func (e *Engine) queryAttr(name string, query board.Query) iio.Attr {
	return iio.Attr{Name: name, Read: func(ctx context.Context) (string, error) {
		return fetch(ctx, e.withBoard, func() (string, error) { return e.ask(ctx, query) })
	}}
}

func (e *Engine) ask(ctx context.Context, query board.Query) (string, error) {
	// A reply without a line end would run into a line of samples. The answers
	// never change, so the stream need only pause for the first.
	if e.stream == board.Text {
		if answer, ok := e.answers[query]; ok {
			return answer, nil
		}
		defer e.nudge()
		if err := e.stopStream(ctx); err != nil {
			return "", err
		}
	}
	// Text has no form by which to tell it from noise, so it must come twice.
	const attempts = 4
	last := e.answers[query]
	for range attempts {
		answer, err := e.conn.Ask(ctx, query)
		if err != nil {
			return "", err
		}
		if answer == last {
			e.answers[query] = answer
			return answer, nil
		}
		last = answer
	}
	return "", fmt.Errorf("the board answers %s differently each time, last with %.40q; check the cable", query, last)
}

// prepareText readies every sensor, since the firmware's text has them all. It
// returns how long a line can take.
func (e *Engine) prepareText(ctx context.Context) (time.Duration, error) {
	if e.analog != nil {
		return e.analog.prepare(ctx)
	}
	e.mu.Lock()
	streaming := false
	for _, s := range e.sensors {
		streaming = streaming || s.readers > 0
	}
	e.mu.Unlock()
	if streaming {
		return 0, fault.Busy.Errorf("the firmware's text would take samples from an open stream; close that first")
	}
	var longest time.Duration
	for _, s := range e.sensors {
		if err := s.switchOn(ctx); err != nil {
			return 0, err
		}
		longest = max(longest, s.stallLimit())
	}
	return longest, nil
}

func (e *Engine) readSingle(ctx context.Context) (string, error) {
	return fetch(ctx, e.withBus, func() (string, error) {
		e.mu.Lock()
		taken := e.debugReaders > 0 || e.analog != nil && e.analog.readers > 0
		e.mu.Unlock()
		if taken {
			return "", fault.Busy.Errorf("*single would take a sample from an open stream; close that first")
		}
		limit, err := e.prepareText(ctx)
		if err != nil {
			return "", err
		}
		defer e.nudge()
		if err := e.stopStream(ctx); err != nil {
			return "", err
		}
		// By then a sample from after the last write has replaced the one that waits.
		var from time.Time
		e.mu.Lock()
		for _, o := range e.outlets() {
			from = later(from, o.valueFrom)
		}
		e.mu.Unlock()
		if err := e.conn.Sleep(ctx, time.Until(from)); err != nil {
			return "", err
		}
		return e.single(ctx, limit)
	})
}

// single repeats *single, which the firmware ignores until a sample is ready.
func (e *Engine) single(ctx context.Context, limit time.Duration) (string, error) {
	began := time.Now()
	for checked := began; time.Since(began) < max(limit, board.ReplyTimeout); {
		if line, err := e.conn.Single(ctx); err != nil || line != "" {
			return line, err
		}
		// Silence is this command's habit, so another must show a silent board.
		if time.Since(checked) > stallTime {
			if err := e.check(ctx); err != nil {
				return "", err
			}
			checked = time.Now()
		}
	}
	return "", fault.Timeout.Errorf("the firmware has no sample for *single; check that the sensor is on")
}

// debugSource keeps *debug running for board/debug.
type debugSource struct{ engine *Engine }

func (s debugSource) Start(ctx context.Context) error {
	return s.engine.withBus(ctx, func() error {
		_, err := s.engine.prepareText(ctx)
		if err == nil {
			s.count(+1)
		}
		return err
	})
}

func (s debugSource) Stop() { s.count(-1) }

func (s debugSource) count(change int) {
	s.engine.mu.Lock()
	defer s.engine.mu.Unlock()
	s.engine.debugReaders += change
	s.engine.nudge()
}
