package sensors

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
)

// Polling reads a sample a byte at a time, a round trip each, while the sensor
// goes on sampling. The bytes belong together if they were all read within a
// period of seeing the ready flag low, or if a second pass gives the same.
// Where the rate is too fast for either, each word is still whole, but the axes
// may come from neighbouring samples.

// poller is the state of polling one sensor.
type poller struct {
	due         time.Time
	notReadyAt  time.Time     // the next sample was taken after this
	fastestScan time.Duration // what one pass takes when nothing interferes
	flowed      bool
	tooFast     bool // a read failed for the sensor's speed alone
	warned      bool
}

var errTorn = errors.New("the value changed while it was read")

// words lists what a sample is read from, and where each word goes in it. The
// temperature comes first, since the LPS22HB holds its outputs only until the
// last byte of the pressure is read.
func (s *sensor) words(yield func(index int, out output, reg byte) error) error {
	if t := s.spec.Temp; t != nil && t.InScan {
		if err := yield(len(s.spec.Out.Regs), t.Out, t.Out.Regs[0]); err != nil {
			return err
		}
	}
	// In address order, whatever the axes' is: the last byte frees the sample.
	out := s.spec.Out
	for _, reg := range slices.Sorted(slices.Values(out.Regs)) {
		if err := yield(slices.Index(out.Regs, reg), out, reg); err != nil {
			return err
		}
	}
	return nil
}

// readScan reads each output register once.
func (s *sensor) readScan(ctx context.Context) (iio.Sample, error) {
	began := time.Now()
	sample, err := s.scanWords(ctx, true)
	if took := time.Since(began); err == nil && (s.fastestScan == 0 || took < s.fastestScan) {
		s.fastestScan = took
	}
	return sample, err
}

func (s *sensor) scanWords(ctx context.Context, held bool) (sample iio.Sample, err error) {
	err = s.words(func(index int, out output, reg byte) (err error) {
		sample.Raw[index], err = s.readWord(ctx, out, reg, held, s.state.Swapped, s.state.Period()*9/10)
		return err
	})
	return sample, err
}

// holdsWords tells whether the chip keeps a word still between its bytes.
func (s *sensor) holdsWords() bool {
	return s.spec.Latches || s.spec.Out.Bytes == 1 || s.chip.shadow.Get(s.spec.BDU) != 0
}

// readWord reads one value. Unless it is held, its upper bytes are read before
// and after the lowest one: if they agree, and the reads took less than window
// so that at most one new sample came, the word is one that the sensor made.
func (s *sensor) readWord(ctx context.Context, out output, reg byte, held, swapped bool, window time.Duration) (int32, error) {
	const attempts = 8
	lowest := 0
	if out.BigEndian != swapped {
		lowest = out.Bytes - 1
	}
	var before, after [3]byte
	read := func(into *[3]byte, wanted func(offset int) bool) (err error) {
		for offset := range out.Bytes {
			if err == nil && wanted(offset) {
				into[offset], err = s.engine.conn.ReadRegister(ctx, prefixes[s.spec.Kind], reg+byte(offset))
			}
		}
		return err
	}
	if held || out.Bytes == 1 {
		err := read(&after, func(int) bool { return true })
		return out.Value(after[:out.Bytes], swapped), err
	}
	isUpper, isLowest := func(offset int) bool { return offset != lowest }, func(offset int) bool { return offset == lowest }
	for range attempts {
		began := time.Now()
		err := read(&before, isUpper)
		if err == nil {
			err = read(&after, isLowest)
		}
		if err == nil {
			err = read(&after, isUpper)
		}
		before[lowest] = after[lowest]
		if err != nil || before == after && time.Since(began) < window {
			return out.Value(after[:out.Bytes], swapped), err
		}
	}
	return 0, errTorn
}

// readSample reads the sample that the ready flag has announced.
func (s *sensor) readSample(ctx context.Context) (iio.Sample, error) {
	const passes = 3
	period := s.state.Period()
	if 3*s.fastestScan > period && !s.holdsWords() {
		return s.scanWords(ctx, false)
	}
	sample, err := s.readScan(ctx)
	if err != nil || time.Since(s.notReadyAt) < period*9/10 || 3*s.fastestScan > period {
		return sample, err
	}
	for range passes {
		again, err := s.readScan(ctx)
		if err != nil || again == sample {
			return again, err
		}
		sample = again
	}
	return sample, errTorn
}

// pollAll serves the sensors that no stream of the firmware does.
func (e *Engine) pollAll(ctx context.Context, wanted []*sensor, next *alarm) error {
	for _, s := range wanted {
		if err := s.poll(ctx, next); err != nil {
			return err
		}
	}
	return nil
}

func (s *sensor) poll(ctx context.Context, next *alarm) error {
	e := s.engine
	e.mu.Lock()
	live, heardAt := s.live, s.heardAt
	e.mu.Unlock()
	var err error
	switch {
	case !live:
		return s.beginPolling(ctx, next)
	case time.Now().Before(s.due):
	case s.state.FIFO != bypass:
		err = s.pollFIFO(ctx)
	default:
		err = s.pollOutputs(ctx)
	}
	next.by(s.due)
	e.mu.Lock()
	stalled := s.heardAt == heardAt && time.Since(heardAt) > s.stallLimit()
	e.mu.Unlock()
	if err != nil || !stalled {
		return err
	}
	return s.pollingStalled(ctx)
}

func (s *sensor) beginPolling(ctx context.Context, next *alarm) error {
	e := s.engine
	began := time.Now()
	e.mu.Lock()
	// Emptying a FIFO that another sensor's stream is reading would rob that.
	joining := s.state.FIFO != bypass && slices.ContainsFunc(s.fifoSharers(), func(o *sensor) bool { return o.live })
	e.mu.Unlock()
	if !joining {
		if ready, err := e.clearStale(ctx, []*sensor{s}, next); err != nil || !ready {
			return err
		}
	}
	if !joining && s.state.FIFO != bypass {
		if err := s.rearmFIFO(ctx); err != nil {
			return err
		}
	}
	if e.adapter.frame == nil && !e.explained {
		e.explained = true
		e.log.Info("polling the output registers, because the frames of adapter " + e.adapter.Code + " are not documented")
	}
	s.due, s.notReadyAt, s.flowed, s.tooFast = began, began, false, false
	next.by(began)
	e.mu.Lock()
	defer e.mu.Unlock()
	s.period = s.state.Period()
	s.begin(time.Now())
	return nil
}

func (s *sensor) pollOutputs(ctx context.Context) error {
	e, period, asked := s.engine, s.state.Period(), time.Now()
	status, err := e.conn.ReadRegister(ctx, prefixes[s.spec.Kind], s.spec.Ready.Reg)
	if err != nil {
		return err
	}
	seen := time.Now()
	if s.spec.Ready.Extract(status) == 0 {
		s.notReadyAt, s.due = asked, asked.Add(min(period/50, maxAge))
		return nil
	}
	sample, err := s.readSample(ctx)
	if s.tooFast = errors.Is(err, errTorn); s.tooFast {
		return nil
	}
	if err != nil {
		return err
	}
	if s.isBlank(sample) {
		if genuine, err := s.chip.vouch(ctx); !genuine {
			return err
		}
	}
	// Having seen the flag rise, we know when it will again. Otherwise look for that.
	s.due, s.flowed = seen, true
	if seen.Sub(s.notReadyAt) < period/4 {
		s.due = seen.Add(period*8/10 - time.Millisecond)
	}
	if s.fastestScan > period {
		s.warnOfMisses()
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	e.signals.known = false
	s.skip(s.clock.Overdue(seen))
	s.deliver([]iio.Sample{sample}, seen, false)
	return nil
}

func (s *sensor) warnOfMisses() {
	if !s.warned {
		s.warned = true
		s.engine.log.Warn(fmt.Sprintf("polling cannot keep up with the %s at %v Hz, since a sample takes %v to read; the rest counts as missed",
			s.spec.Kind.Folder(), s.state.Hz, s.fastestScan.Round(100*time.Microsecond)))
	}
}

// isBlank tells whether the word that was read last has every bit set, as it
// has if the chip went away before or during the read.
func (s *sensor) isBlank(sample iio.Sample) bool {
	regs := s.spec.Out.Regs
	return sample.Raw[slices.Index(regs, slices.Max(regs))] == -1
}

func (s *sensor) pollingStalled(ctx context.Context) error {
	e := s.engine
	restores, flowed, tooFast := e.stats.Restores.Load(), s.flowed, s.tooFast
	if err := s.chip.refresh(ctx); err != nil {
		return err
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	switch {
	case e.stats.Restores.Load() != restores:
	case s.state.FIFO.Triggered() && !flowed:
		s.heardAt = time.Now() // the trigger has yet to come
		return nil
	case tooFast:
		s.fail(fault.Busy.Errorf("the %s changes too fast to be polled without tearing; lower its rate, or switch block data update on", s.spec.Kind.Folder()))
	case flowed && s.state.FIFO == bypass:
		e.stats.Restores.Add(1)
		e.log.Warn(fmt.Sprintf("the %s brought no sample for %v though its settings are right; starting again", s.spec.Kind.Folder(), s.stallLimit()))
	}
	s.live = false
	e.nudge()
	return nil
}
