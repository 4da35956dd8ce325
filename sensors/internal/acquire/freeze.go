package acquire

import (
	"context"
	"errors"
	"slices"
	"time"

	"emotionfs/internal/board"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// Registers cannot always be read beside the frames that hold their sample: the
// firmware may be deaf during a stream, a FIFO may be in the way, or the sensor
// may outrun the frames. A sensor that is switched off keeps its last sample and
// its data-ready flag, so *start then gives a frame that can be compared at leisure.

// glimpseTime is what that frame gets to arrive.
const glimpseTime = 60 * time.Millisecond

// proveFrozen does one round for the subjects on one chip. The stream is stopped.
func (f *frames) proveFrozen(ctx context.Context, subjects []*Sensor, next *alarm) error {
	c := subjects[0].Chip
	subjects = filter(subjects, func(s *Sensor) bool { return s.Chip == c })
	if _, err := c.Refresh(ctx); err != nil || !settled(subjects, next) {
		return err
	}
	running := filter(f.running(), func(s *Sensor) bool { return s.Chip == c })
	c.Borrow("the proof of the frames")
	err := f.freezeRounds(ctx, c, running, subjects)
	next.now()
	if err != nil {
		c.Forfeit()
		return err
	}
	return c.Return(ctx)
}

// freezeRounds keeps the loan for as many rounds as are quick, since the sensors
// have to settle again after each loan.
func (f *frames) freezeRounds(ctx context.Context, c *chip.Chip, running, subjects []*Sensor) error {
	var bypass, off, on []part.Setting
	shadow := c.Shadow()
	for _, s := range running {
		if fifo := s.Spec.FIFO; s.State().FIFO != part.Bypass {
			bypass = append(bypass, fifo.Mode.Is(fifo.Codes[part.Bypass]))
		}
		for _, setting := range s.Spec.Off() {
			off, on = append(off, setting), append(on, setting.Is(shadow.Get(setting.Field)))
		}
	}
	if err := c.Alter(ctx, bypass...); err != nil {
		return err
	}
	renewal := f.slowestPeriod()*6/5 + wireSlack
	for began := time.Now(); ; {
		err := f.link.Sleep(ctx, renewal)
		if err == nil {
			err = c.Alter(ctx, off...)
		}
		if err == nil {
			subjects, err = f.compareFrozen(ctx, subjects)
		}
		if err != nil || len(subjects) == 0 || time.Since(began) > proofTime {
			return err
		}
		if err := c.Alter(ctx, on...); err != nil {
			return err
		}
	}
}

// compareFrozen returns the subjects whose cases are still open.
func (f *frames) compareFrozen(ctx context.Context, subjects []*Sensor) ([]*Sensor, error) {
	g := &glimpse{seen: make(bell, 1)}
	g.begin()
	err := f.link.start(ctx, board.Frames, f.layout.framing(), g)
	if err == nil {
		select {
		case <-g.seen:
		case <-time.After(glimpseTime + f.otherChipsPeriod(subjects[0].Chip)):
		case <-ctx.Done():
		}
	}
	if err = errors.Join(err, f.link.stop(ctx, timeline.Settings)); err != nil {
		return nil, err
	}
	payload, oddEnd := g.testimony()
	for _, s := range subjects {
		c := &f.proof.cases[s.nth]
		if c.tries++; payload == nil {
			continue
		}
		f.layout.length = len(payload) + frameOverhead
		bytes, err := readScan(ctx, s)
		if err != nil {
			return nil, err
		}
		c.addFrozen(s, &bytes, payload)
	}
	return slices.DeleteFunc(subjects, func(s *Sensor) bool { return f.conclude(s, oddEnd) }), nil
}

// addFrozen leaves out a sample whose axes are all alike. A sensor that has just
// been switched on may give such, and they would fit any order.
func (e *evidence) addFrozen(s *Sensor, bytes *scan, payload []byte) {
	size := s.words[0].out.Bytes
	if len(s.Spec.Out.Regs) == 3 && slices.Equal(bytes[:2*size], bytes[size:3*size]) {
		return
	}
	for i, w := range s.words {
		for nth := range w.out.Bytes {
			e.sightings = append(e.sightings, sighting{word: i, nth: nth, value: bytes[w.start+nth], before: payload})
		}
	}
	e.rounds++
}

// otherChipsPeriod is the longest wait for a frame that another chip triggers.
func (f *frames) otherChipsPeriod(c *chip.Chip) (longest time.Duration) {
	for _, s := range f.sensors {
		if s.Chip != c {
			longest = max(longest, s.State().Period())
		}
	}
	return longest
}
