package acquire

import (
	"context"
	"slices"
	"time"

	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// polling is the source for what no stream of the firmware can serve.
type polling struct {
	*rig
	reason  string // why not
	pollers []*poller
}

func (p *polling) explain(obstacle error) {
	if reason := obstacle.Error(); reason != p.reason {
		p.reason = reason
		p.log.Warn("polling the output registers, which is slower", "cause", obstacle)
	}
}

func (p *polling) report() string {
	return "polled, because " + p.reason + "; at high rates the axes may come from different samples"
}

// losing tells whether polling cannot keep up.
func (p *polling) losing() bool {
	return slices.ContainsFunc(p.pollers, func(p *poller) bool { return p.losing })
}

func (p *polling) stop(cause timeline.Cause) {
	for _, poller := range p.pollers {
		poller.stop(cause)
	}
	p.pollers = nil
}

// groups sorts the wanted sensors into those that are read together.
func (p *polling) groups(wanted demand) (groups [][]*Sensor) {
	for _, s := range wanted.sensors {
		group := []*Sensor{s}
		if s.State().FIFO != part.Bypass {
			group = filter(p.sensors, func(o *Sensor) bool { return o.Chip == s.Chip && o.Spec.FIFO == s.Spec.FIFO && isOn(o) })
		} else if pair := p.pair; pair != nil && s.Chip == pair.Accel.Chip && pair.inStep() && slices.Contains(wanted.sensors, pair.Accel) && slices.Contains(wanted.sensors, pair.Gyro) {
			group = []*Sensor{pair.Accel, pair.Gyro}
		}
		if !slices.ContainsFunc(groups, func(g []*Sensor) bool { return slices.Contains(g, s) }) {
			groups = append(groups, group)
		}
	}
	return groups
}

func (p *polling) step(ctx context.Context, wanted demand, next *alarm) error {
	groups := p.groups(wanted)
	var polled []*Sensor // whose registers hold nothing stale
	p.pollers = slices.DeleteFunc(p.pollers, func(old *poller) bool {
		cause := old.outdated()
		if cause == "" {
			if slices.ContainsFunc(groups, func(g []*Sensor) bool { return slices.Equal(g, old.sensors) }) {
				return false
			}
			cause, polled = timeline.Polling, append(polled, old.sensors...)
		}
		old.stop(cause)
		return true
	})
	for _, group := range groups {
		i := slices.IndexFunc(p.pollers, func(p *poller) bool { return slices.Equal(group, p.sensors) })
		var err error
		if i >= 0 {
			err = p.pollers[i].step(ctx, next)
		} else if settled(group, next) {
			next.now()
			err = p.add(ctx, group, filter(group, func(s *Sensor) bool { return !slices.Contains(polled, s) }))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

func (p *polling) add(ctx context.Context, group, stale []*Sensor) error {
	began := time.Now()
	added := &poller{rig: p.rig, sensors: group, due: began, notReadyAt: began, heardAt: began}
	for _, s := range group {
		added.meanings = append(added.meanings, s.current())
	}
	var pair *Pair
	if p.pair != nil && slices.Equal(group, []*Sensor{p.pair.Accel, p.pair.Gyro}) && p.pair.inStep() {
		pair, added.paired = p.pair, true
	}
	added.timeline = p.newTimeline(timeline.Polling, group, pair)
	added.timeline.Restart(added.period(), added.meanings[0].cause)
	err := clearStale(ctx, stale)
	if err == nil && added.mode() != part.Bypass {
		err = added.rearm(ctx)
	}
	if err == nil {
		p.pollers = append(p.pollers, added)
	}
	return err
}
