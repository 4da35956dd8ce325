package sensors

import (
	"context"
	"slices"
	"time"

	"emotionfs/internal/iio"
)

// fifoBurst collects the data frames of one read-out.
type fifoBurst struct {
	samples []iio.Sample
	level   byte // as the last data frame gave it
}

// flushFIFO sorts data frames from status frames. Nothing marks them but the
// status frame's six zero bytes, so a true sample of zeros is known only by
// continuing a read-out, whose level falls by one with each frame.
func (k *sink) flushFIFO(arrived time.Time, backlog bool) {
	const size = fifoFrameLength - frameOverhead
	e, burst := k.engine, k.fifo
	s := e.sensors[0]
	e.signals.known = false
	for i := 0; i < len(k.payloads); i += size {
		payload := k.payloads[i : i+size]
		e.notePins(payload[6:8], arrived)
		level := s.spec.FIFO.Level[0].Extract(payload[size-1])
		isData := [6]byte(payload) != [6]byte{} || len(burst.samples) > 0 && level+1 == burst.level
		if isData {
			burst.samples, burst.level = append(burst.samples, s.frameSample(payload, 2)), level
		}
		if len(burst.samples) == fifoDepth || !isData && len(burst.samples) > 0 {
			// In a backlog, a later read-out needs time after this one.
			readOuts := (len(k.payloads) - i) / size / (2 * fifoDepth)
			s.deliver(burst.samples, arrived.Add(-time.Duration(readOuts*fifoDepth)*s.period), backlog)
			burst.samples = burst.samples[:0]
			if !s.state.FIFO.Continuous() {
				k.spent = true
				e.nudge()
			}
		}
	}
}

// rearmFIFO empties the FIFO by way of bypass mode.
func (s *sensor) rearmFIFO(ctx context.Context) error {
	f := s.spec.FIFO
	if err := s.chip.applyQuietly(ctx, f.Mode.Is(f.Codes[bypass])); err != nil {
		return err
	}
	return s.chip.applyQuietly(ctx, f.Mode.Is(f.Codes[s.state.FIFO]))
}

// fifoSharers lists the running sensors whose samples leave the FIFO together,
// in the order of their addresses.
func (s *sensor) fifoSharers() []*sensor {
	sharers := slices.DeleteFunc(slices.Clone(s.chip.sensors), func(o *sensor) bool { return o.spec.FIFO != s.spec.FIFO || o.state.Hz == 0 })
	slices.SortFunc(sharers, func(a, b *sensor) int { return int(a.spec.Out.Regs[0]) - int(b.spec.Out.Regs[0]) })
	return sharers
}

// pollFIFO takes out what a FIFO holds, through the output registers.
func (s *sensor) pollFIFO(ctx context.Context) error {
	e, period, sharers := s.engine, s.state.Period(), s.fifoSharers()
	asked := time.Now()
	level, err := s.chip.readCount(ctx, s.spec.FIFO.Level)
	s.due = asked.Add(min(4*period, stallTime/2))
	if level = min(level, fifoDepth); err != nil || level == 0 {
		return err
	}
	// Once full, a streaming FIFO overwrites the very sample that is being read.
	samples, taken := make([][]iio.Sample, len(sharers)), 0
	overflowing := func() bool {
		const safeLevel = fifoDepth - 4
		overwrites := s.state.FIFO != fifoOnce && s.state.FIFO != bypassToFIFO
		return overwrites && level-taken+int(time.Since(asked)/period) >= safeLevel
	}
	for ; taken < level && !overflowing(); taken++ {
		for i, o := range sharers {
			sample, err := o.readScan(ctx)
			if err != nil {
				return err
			}
			samples[i] = append(samples[i], sample)
		}
		if overflowing() {
			break // that one does not count
		}
	}
	if slices.ContainsFunc(samples[0], sharers[0].isBlank) {
		if genuine, err := s.chip.vouch(ctx); !genuine {
			return err
		}
	}
	overrun := taken < level
	if overrun {
		s.warnOfMisses()
		if genuine, err := s.chip.vouch(ctx); !genuine {
			return err // an empty socket reads as a full FIFO
		}
		if err := s.rearmFIFO(ctx); err != nil {
			return err
		}
	}
	e.mu.Lock()
	defer e.mu.Unlock()
	for i, o := range sharers {
		if o.live {
			o.flowed = true
			o.deliver(samples[i][:taken], asked.Add(-time.Duration(level-taken)*period), false)
			if overrun {
				o.heardAt = time.Now()
				o.skip(o.clock.Overdue(o.heardAt))
			}
		}
	}
	return nil
}
