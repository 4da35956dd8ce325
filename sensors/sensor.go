package sensors

import (
	"context"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

const (
	defaultRate = 100 // hertz; a sensor that is off starts at the nearest rate
	// wireSlack covers the time between a sample and its arrival.
	wireSlack = 3 * time.Millisecond
)

// sensor is one quantity of a digital chip.
type sensor struct {
	outlet
	chip *chip
	spec *sensorSpec

	state state // written with both the turn and engine.mu; read with either
	share       // guarded by engine.mu

	// Guarded by the turn.
	lastRate    float64           // while it last ran
	defaulted   bool              // the driver chose that rate, not the user
	calibration [2]iio.Conversion // from the spec's curve, and its temperature's
	tempFrom    time.Time         // when its temperature is first valid
	poller
}

func newSensor(c *chip, spec *sensorSpec) *sensor {
	s := &sensor{chip: c, spec: spec, outlet: outlet{engine: c.engine, suspended: true}}
	s.prepare = s.prepareSamples
	rates := spec.OfferedRates()
	s.buffer = iio.NewBuffer(iio.BufferConfig{
		Source: s, Channels: s.channels(), TopRate: rates[len(rates)-1].Hz, Dropped: &c.engine.stats.Dropped,
		Rate: func(ctx context.Context) (float64, error) {
			st, err := s.readState(ctx)
			return st.Hz, err
		},
	})
	return s
}

// suspend discards samples until the next retune.
func (s *sensor) suspend() {
	s.engine.mu.Lock()
	defer s.engine.mu.Unlock()
	s.suspended, s.latestAt = true, time.Time{}
}

// expire rules out raw values from before now. Any register may alter them.
func (s *sensor) expire() {
	s.engine.mu.Lock()
	defer s.engine.mu.Unlock()
	s.valueFrom = later(s.valueFrom, time.Now().Add(s.period+wireSlack))
}

func later(a, b time.Time) time.Time {
	if a.After(b) {
		return a
	}
	return b
}

// retune takes on what the registers say, if that is news.
func (s *sensor) retune(st state) {
	e := s.engine
	e.mu.Lock()
	defer e.mu.Unlock()
	if st == s.state && s.suspended == (st.Hz == 0) {
		return
	}
	rateChanged := st.Hz != s.state.Hz
	if st.Hz > 0 && s.state.Hz == 0 {
		s.tempFrom = time.Now().Add(2*st.Period() + wireSlack)
	}
	if st.Hz > 0 {
		s.defaulted = s.defaulted && st.Hz == s.lastRate
		s.lastRate = st.Hz
		s.period, s.shelfLife = st.Period(), st.Period()*11/10
		s.clock.Restart(s.period)
	}
	// Samples from before the change may be waiting in the FIFO.
	e.restart = e.restart || s.live && (st.FIFO != bypass || s.state.FIFO != bypass)
	s.state, s.suspended, s.units = st, st.Hz == 0, s.unitsIn(st)
	s.heardAt, s.latestAt = time.Now(), time.Time{}
	if e.sink != nil {
		e.sink.heardAt = s.heardAt // silence at the old rate is no stall at the new one
	}
	s.streamFrom = s.heardAt.Add(st.Period() + wireSlack)
	s.valueFrom = s.streamFrom
	s.poller = poller{}
	if rateChanged {
		e.rateChanged()
	}
	s.announce()
	e.nudge()
}

func (s *sensor) unitsIn(st state) *iio.Units {
	var units iio.Units
	for axis := range s.spec.Out.Regs {
		units[axis] = s.conversion(st, axis)
	}
	if s.spec.Temp != nil {
		units[len(s.spec.Out.Regs)] = s.tempConversion()
	}
	return &units
}

func (s *sensor) conversion(st state, axis int) iio.Conversion {
	if s.spec.Curve != nil {
		return s.calibration[0]
	}
	return iio.Conversion{Scale: s.spec.Scale(st.Span, st.Mode, axis)}
}

// withSettings runs commands once the chip's settings have been read.
func (s *sensor) withSettings(ctx context.Context, commands func() error) error {
	return s.engine.withBus(ctx, func() error {
		if err := s.chip.refresh(ctx); err != nil {
			return err
		}
		return commands()
	})
}

func (s *sensor) readState(ctx context.Context) (state, error) {
	return fetch(ctx, s.withSettings, func() (state, error) { return s.state, nil })
}

// prepareSamples is the outlet's prepare.
func (s *sensor) prepareSamples(ctx context.Context) (time.Duration, error) {
	e := s.engine
	e.mu.Lock()
	debugging := e.debugReaders > 0
	e.mu.Unlock()
	if debugging {
		return 0, fault.Busy.Errorf("board/debug is open and takes every sample; close it first")
	}
	if err := s.switchOn(ctx); err != nil {
		return 0, err
	}
	periods := s.silentPeriods()
	// A shared frame may come at the slower sensor's rate, which takes frames to find out.
	hz := s.state.Hz
	if slowest, fastest := e.runningRates(); e.adapter.frame != nil && slowest != fastest {
		hz, periods = slowest, periods+paceFrames+1
	}
	return time.Duration(periods)*periodOf(hz) + (1+barrenLimit)*s.stallLimit(), nil
}

// switchOn starts a sensor that is off, and leaves one that runs as it is.
func (s *sensor) switchOn(ctx context.Context) error {
	if err := s.chip.refresh(ctx); err != nil || s.state.Hz > 0 {
		return err
	}
	dormant, ok := s.spec.DormantRate(s.chip.shadow)
	switch {
	case ok && s.chip.byHand[dormant.When[0].Reg]:
		return s.setRate(ctx, dormant)
	case s.lastRate > 0:
		return s.setRate(ctx, s.spec.NearestRate(s.lastRate))
	}
	// A running sensor that follows this one is disturbed as little as it can be.
	for _, o := range s.chip.sensors {
		if s.chip.spec.Follows(o.index(), s.index()) && o.state.Hz > 0 {
			return s.setDefaultRate(ctx, o.state.Hz)
		}
	}
	return s.setDefaultRate(ctx, defaultRate)
}

func (s *sensor) setDefaultRate(ctx context.Context, hz float64) error {
	err := s.setRate(ctx, s.spec.NearestRate(hz))
	s.defaulted = true
	return err
}

// setRate runs the sensor at a rate. The chip's settings must be fresh.
func (s *sensor) setRate(ctx context.Context, r rate) error {
	c, spec := s.chip, s.spec
	if leader, ok := c.spec.Leader(s.index(), &c.shadow); ok && s.state.Hz > 0 && leader.Hz != r.Hz {
		return fault.Busy.Errorf("the %s runs at the rate of the %s, %v Hz, while that is on; set that one", spec.Kind.Folder(), gyro.Folder(), leader.Hz)
	}
	var settings []setting
	if s.state.Hz == 0 {
		settings = append(settings, spec.BDU.Set(), spec.Axes.Set())
	}
	if s.mayPrefer() {
		settings = append(settings, spec.Preferred...)
	}
	// Backwards, so that the rate's own field, which starts the sensor, is last.
	for _, when := range slices.Backward(r.When) {
		settings = append(settings, when)
	}
	if spec.Power.Exists() {
		settings = append(settings, r.When[slices.IndexFunc(r.When, func(w setting) bool { return w.Field == spec.Power })])
	}
	if err := c.apply(ctx, settings...); err != nil {
		return err
	}
	if s.defaulted = false; s.state.Hz == 0 {
		return fmt.Errorf("the %s does not keep the setting for %v Hz; check that the adapter is seated", c.spec.Part, r.Hz)
	}
	return nil
}

// mayPrefer tells whether the sensor's mode is the driver's to choose: it is
// off and the user chose none, or only its present rate needs another.
func (s *sensor) mayPrefer() bool {
	c, preferred := s.chip, s.spec.Preferred
	if s.state.Hz == 0 {
		return !slices.ContainsFunc(preferred, func(p setting) bool { return c.byHand[p.Reg] })
	}
	present, _ := s.spec.RateIn(&c.shadow)
	return slices.ContainsFunc(present.When, func(w setting) bool {
		return slices.ContainsFunc(preferred, func(p setting) bool { return p.Field == w.Field && p != w })
	})
}

// comingMode is the mode of the next sample. A scale that is read while the
// sensor is off has to fit the value whose reading then switches it on.
func (s *sensor) comingMode() int {
	r := s.chip.shadow
	if s.state.Hz == 0 && s.mayPrefer() {
		for _, p := range s.spec.Preferred {
			r[p.Reg] = p.Insert(r[p.Reg])
		}
	}
	return s.chip.spec.Decode(s.index(), &r).Mode
}
