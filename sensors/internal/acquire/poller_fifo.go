package acquire

import (
	"context"
	"time"

	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// rearm empties the FIFO by way of bypass mode.
func (p *poller) rearm(ctx context.Context) error {
	c, f := p.sensors[0].Chip, p.sensors[0].Spec.FIFO
	if err := c.Nudge(ctx, f.Mode.Is(f.Codes[part.Bypass])); err != nil {
		return err
	}
	return c.Nudge(ctx, f.Mode.Is(f.Codes[p.mode()]))
}

// pollFIFO takes out what a FIFO holds, through the output registers.
func (p *poller) pollFIFO(ctx context.Context) error {
	first, period, asked := p.sensors[0], p.period(), time.Now()
	level, err := first.Chip.ReadCount(ctx, first.Spec.FIFO.Level)
	p.due = asked.Add(min(4*period, stallTime/2))
	if level = min(level, fifoDepth); err != nil || level == 0 {
		return err
	}
	// Once full, a streaming FIFO overwrites the very sample that is being read,
	// and any other stops taking samples.
	var samples [][]scan
	overwrites := p.mode() != part.FIFOOnce && p.mode() != part.BypassToFIFO
	nearlyFull := func() bool {
		const safeLevel = fifoDepth - 4
		return level-len(samples)+int(time.Since(asked)/period) >= safeLevel
	}
	overrun := nearlyFull()
	for len(samples) < level && !(overrun && overwrites) {
		scans, err := p.readScans(ctx, false)
		if err != nil {
			return err
		}
		if overrun = overrun || nearlyFull(); !overrun || !overwrites {
			samples = append(samples, scans)
		}
	}
	// An empty socket reads as a full FIFO.
	var genuine bool
	if overrun {
		genuine, err = first.Chip.Vouch(ctx)
	} else {
		genuine, err = p.vouch(ctx, samples[len(samples)-1])
	}
	if !genuine {
		return err
	}
	// One that has stopped holds what followed the last read, however long ago.
	newest := asked.Add(-time.Duration(level-len(samples)) * period)
	if stoppedAt := p.heardAt.Add(fifoDepth * period); overrun && !overwrites && stoppedAt.Before(newest) {
		newest = stoppedAt
	}
	for _, scans := range samples {
		p.add(scans, asked)
	}
	p.timeline.Arrived(newest, false)
	if !overrun {
		return nil
	}
	p.warnOfMisses()
	p.timeline.Restart(period, timeline.FIFO)
	err = p.rearm(ctx)
	p.heardAt = time.Now()
	return err
}
