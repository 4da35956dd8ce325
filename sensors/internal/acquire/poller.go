package acquire

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// Polling reads a sample a byte at a time, a round trip each, while the sensor
// goes on sampling. The bytes belong together if they were all read within a
// period of seeing the ready flag low, or if a second pass gives the same.
// Where the rate is too fast for either, each word is still whole, but the axes
// may come from neighbouring samples.

// vagueLimit is how many samples in a row may be passed over for want of a date.
const vagueLimit = 3

// poller reads sensors that sample together: one, a pair, or those of one FIFO.
type poller struct {
	*rig
	sensors  []*Sensor
	paired   bool // they are the pair, in its order
	meanings []meaning
	timeline *timeline.Timeline
	pairing  pairing

	due, heardAt time.Time
	notReadyAt   time.Time     // the next sample was taken after this
	takenAfter   time.Time     // and the last one after this
	fastestScan  time.Duration // what one pass takes when nothing interferes
	last         []scan
	passedOver   int // samples in a row that could not be dated
	flowed       bool
	tooFast      bool // a read failed for the sensor's speed alone
	losing       bool
}

func (p *poller) period() time.Duration { return p.meanings[0].Period() }

func (p *poller) mode() part.FIFOMode { return p.meanings[0].FIFO }

// outdated tells why it cannot go on, if so.
func (p *poller) outdated() timeline.Cause {
	for i, s := range p.sensors {
		if m := s.current(); !m.usable() || m.version != p.meanings[i].version {
			return m.whyNot()
		}
	}
	if p.heardAt.IsZero() {
		return timeline.Recovery
	}
	return ""
}

func (p *poller) stop(cause timeline.Cause) {
	p.timeline.Restart(p.period(), cause)
	for _, s := range p.sensors {
		s.remember(&scan{}, time.Time{})
	}
}

func (p *poller) step(ctx context.Context, next *alarm) (err error) {
	heardAt := p.heardAt
	switch {
	case time.Now().Before(p.due):
		next.by(p.due)
		return nil
	case p.mode() != part.Bypass:
		err = p.pollFIFO(ctx)
	default:
		err = p.pollOutputs(ctx)
	}
	next.by(p.due)
	if err != nil || p.heardAt != heardAt || time.Since(heardAt) <= stallLimit(p.meanings[0].State) {
		return err
	}
	next.now()
	return p.stalled(ctx)
}

func (p *poller) ready(ctx context.Context) (bool, error) {
	var status byte
	for i, s := range p.sensors {
		if i == 0 || s.Spec.Ready.Reg != p.sensors[i-1].Spec.Ready.Reg {
			var err error
			if status, err = s.read(ctx, s.Spec.Ready.Reg); err != nil {
				return false, err
			}
		}
		if s.Spec.Ready.Extract(status) == 0 {
			return false, nil
		}
	}
	return true, nil
}

func (p *poller) pollOutputs(ctx context.Context) error {
	period, asked := p.period(), time.Now()
	ready, err := p.ready(ctx)
	if err != nil {
		return err
	}
	seen := time.Now()
	if !ready {
		p.notReadyAt, p.due = asked, asked.Add(min(period/50, maxAge))
		return nil
	}
	scans, err := p.readSample(ctx)
	if p.tooFast = errors.Is(err, errTorn); p.tooFast {
		p.losing = true
		return nil
	}
	if err != nil {
		return err
	}
	// After a hold-up, what was read is newer than the flag that announced it.
	taken := later(seen, time.Now().Add(-2*p.fastestScan))
	// Where a read may leave the flag set, the value or the clock has to decide.
	if p.sensors[0].Spec.UnreliableReady && slices.Equal(scans, p.last) && seen.Sub(p.heardAt) < period*3/2 {
		p.notReadyAt, p.due = asked, asked.Add(period/10)
		return nil
	}
	if genuine, err := p.vouch(ctx, scans); !genuine {
		return err
	}
	// Having seen the flag rise, we know when it will again. Otherwise look for that.
	if p.due = seen; seen.Sub(p.notReadyAt) < period/4 {
		p.due = seen.Add(period*8/10 - time.Millisecond)
	}
	if p.fastestScan > period {
		p.warnOfMisses()
	}
	if time.Since(p.takenAfter) > period*18/10 {
		// There was time for a sample in between. Whether one came is plain only from
		// a sample whose flag was seen to rise, so if there is time, wait for that.
		p.timeline.Lapse(timeline.Polling)
		if vague := time.Since(p.notReadyAt) > period*7/10; vague && (3*p.fastestScan < period || !p.flowed) && p.passedOver < vagueLimit {
			p.passedOver, p.heardAt = p.passedOver+1, taken
			return nil
		}
	}
	p.passedOver, p.takenAfter = 0, later(p.notReadyAt, asked.Add(-period))
	p.add(scans, taken)
	p.timeline.Arrived(taken, false)
	return nil
}

// add makes a tick of a scan for each sensor.
func (p *poller) add(scans []scan, at time.Time) {
	p.timeline.Tick()
	var samples [maxSensors]iio.Sample
	for i, s := range p.sensors {
		samples[i] = s.decode(&scans[i], &p.meanings[i])
		p.timeline.Add(i, &samples[i])
		s.remember(&scans[i], at)
	}
	if p.paired {
		p.timeline.Add(len(p.sensors), new(p.pairing.join(&samples[0], &samples[1])))
	}
	p.last, p.heardAt, p.flowed = scans, at, true
}

func byAddress(a, b *Sensor) int { return int(a.words[0].reg) - int(b.words[0].reg) }

// vouch tells whether the chip lasted to the end of the scans that were read last.
func (p *poller) vouch(ctx context.Context, scans []scan) (bool, error) {
	last := slices.MaxFunc(p.sensors, byAddress)
	if !last.endsBlank(&scans[slices.Index(p.sensors, last)]) {
		return true, nil
	}
	return last.Chip.Glance(ctx, last.Index)
}

// readScans reads each sensor's registers once, in the order of their addresses,
// which is that of a FIFO that they share.
func (p *poller) readScans(ctx context.Context, wholeWords bool) (scans []scan, err error) {
	began := time.Now()
	scans = make([]scan, len(p.sensors))
	for _, s := range slices.SortedFunc(slices.Values(p.sensors), byAddress) {
		if i := slices.Index(p.sensors, s); wholeWords {
			scans[i], err = readWholeWords(ctx, s, &p.meanings[i])
		} else {
			scans[i], err = readScan(ctx, s)
		}
		if err != nil {
			return nil, err
		}
	}
	if took := time.Since(began); !wholeWords && (p.fastestScan == 0 || took < p.fastestScan) {
		p.fastestScan = took
	}
	return scans, nil
}

// readSample reads the sample that the ready flag has announced.
func (p *poller) readSample(ctx context.Context) ([]scan, error) {
	const passes = 3
	period := p.period()
	holdsWords := !slices.ContainsFunc(p.sensors, func(s *Sensor) bool { return !s.current().HoldsWords })
	if 3*p.fastestScan > period && !holdsWords {
		return p.readScans(ctx, true)
	}
	scans, err := p.readScans(ctx, false)
	switch {
	case err != nil || time.Since(p.notReadyAt) < period*9/10:
		return scans, err
	case 3*p.fastestScan > period && holdsWords:
		return scans, nil
	case 3*p.fastestScan > period:
		return p.readScans(ctx, true)
	}
	for range passes {
		again, err := p.readScans(ctx, false)
		if err != nil || slices.Equal(again, scans) {
			return again, err
		}
		scans = again
	}
	return nil, errTorn
}

func (p *poller) warnOfMisses() {
	if !p.losing {
		p.losing = true
		p.log.Warn(fmt.Sprintf("polling cannot keep up with the %s at %v Hz, since a sample takes %v to read; the rest counts as missed",
			p.sensors[0].name(), p.meanings[0].Hz, p.fastestScan.Round(100*time.Microsecond)))
	}
}

// stalled looks for the reason of a silence, and has the poller begin again.
func (p *poller) stalled(ctx context.Context) error {
	s := p.sensors[0]
	// A firmware that missed *stop takes every sample for its own stream.
	if err := p.link.conn.Stop(ctx); err != nil {
		return err
	}
	restored, err := s.Chip.Refresh(ctx)
	switch {
	case err != nil:
		return err
	case restored:
	case p.mode().Triggered() && !p.flowed:
		p.heardAt = time.Now() // the trigger has yet to come
		return nil
	case p.tooFast:
		err := fault.Busy.Errorf("the %s changes too fast to be polled without tearing; lower its rate, or switch block data update on", s.name())
		for _, s := range p.sensors {
			s.fail(err)
		}
		if p.paired {
			p.pair.fail(err)
		}
	case p.flowed && p.mode() == part.Bypass:
		p.stats.Restores.Add(1)
		p.log.Warn(fmt.Sprintf("the %s brought no sample for %v though its settings are right; starting again", s.name(), stallLimit(p.meanings[0].State)))
	}
	p.heardAt = time.Time{}
	return nil
}
