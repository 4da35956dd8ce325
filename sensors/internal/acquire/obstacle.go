package acquire

import (
	"context"
	"fmt"
	"slices"
	"time"

	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
)

// What keeps frames from serving a demand, and what can be done about it.

const firstRetry, lastRetry = 2 * time.Second, 5 * time.Minute

// shelf is where a sensor's frames are put aside, until there may be more
// evidence: after a while, or at other rates.
type shelf struct {
	reason error // nil while they are not
	rates  rates
	until  time.Time
	delay  time.Duration
}

func (f *frames) shelve(sensors []*Sensor, reason error) {
	for _, s := range sensors {
		delay := min(max(firstRetry, 2*f.shelves[s.nth].delay), lastRetry)
		f.shelves[s.nth] = shelf{reason: reason, rates: f.rates(), until: time.Now().Add(delay), delay: delay}
	}
	f.bell.ring()
}

// reopen takes a sensor off its shelf. A length that has placed nothing may be
// that of one damaged frame, so it is measured again.
func (f *frames) reopen(s *Sensor) {
	f.shelves[s.nth].reason = nil
	if f.purpose == idle && !slices.ContainsFunc(f.sensors, f.isPlaced) {
		f.layout.length = 0
	}
}

// obstacle tells why frames cannot serve a demand, or is nil.
func (f *frames) obstacle(wanted demand, mayRetry bool) error {
	running := f.rates()
	if i := slices.IndexFunc(f.chips, (*chip.Chip).Borrowed); i >= 0 {
		return f.chips[i].Available()
	}
	for _, s := range wanted.sensors {
		shelf := &f.shelves[s.nth]
		if shelf.reason != nil && mayRetry && (shelf.rates != running || time.Now().After(shelf.until)) {
			f.reopen(s)
		}
		if shelf.reason != nil {
			return shelf.reason
		}
		if err := f.clash(s, running); err != nil {
			return err
		}
	}
	return nil
}

// clash looks at the sensors of other chips, any of which may trigger the frames.
func (f *frames) clash(s *Sensor, running rates) error {
	hz, frames := running[s.nth], f.receiver.rate(running)
	for i, other := range f.sensors {
		switch {
		case other == s || running[i] == 0:
		case other.State().FIFO != part.Bypass:
			return fmt.Errorf("the %s uses its FIFO", other.name())
		case other.Chip == s.Chip || f.receiver.isBystander(other) && !f.receiver.isBystander(s):
		case running[i] < hz*distinct && hz < running[i]*distinct && frames < hz*distinct:
			// Two oscillators beat: frames would skip or repeat samples, unseen.
			return fmt.Errorf("the %s runs at about the rate of the %s on a clock of its own, and frames may follow either", other.name(), s.name())
		case running[i] == frames && hz > frames:
			return fmt.Errorf("frames come at the %s's rate, which is below the %s's", other.name(), s.name())
		}
	}
	return nil
}

// lead is the fastest sensor that is wanted.
func (f *frames) lead(wanted demand) *Sensor {
	running := f.rates()
	return slices.MaxFunc(wanted.sensors, func(a, b *Sensor) int { return int(running[a.nth] - running[b.nth]) })
}

// partner is the other sensor of a chip that has two, or nil.
func (f *frames) partner(s *Sensor) *Sensor {
	if i := slices.IndexFunc(f.sensors, func(other *Sensor) bool { return other != s && other.Chip == s.Chip }); i >= 0 {
		return f.sensors[i]
	}
	return nil
}

// outruns tells whether a sensor is known to be faster than the frames.
func (f *frames) outruns(s *Sensor) bool {
	frames := f.receiver.rate(f.rates())
	return frames > 0 && s.State().Hz > frames*distinct
}

// escort runs a sensor that the user has not set at the rate of its wanted
// partner, once the frames have shown that they need it.
func (f *frames) escort(ctx context.Context, wanted demand) error {
	lead := f.lead(wanted)
	partner, tooSlow := f.partner(lead), f.outruns(lead)
	if partner == nil || lead.Chip.Available() != nil {
		return nil
	}
	f.escorts = f.escorts || tooSlow
	free := partner.Chip.Unclaimed(partner.Index) && !partner.Streaming()
	if hz := partner.Spec.NearestRate(lead.State().Hz).Hz; f.escorts && free && partner.State().Hz < hz {
		f.log.Info(fmt.Sprintf("running the %s at %v Hz, because the board sends the %s's samples only along with its own", partner.name(), hz, lead.name()))
		return partner.Chip.Default(ctx, partner.Index, hz)
	}
	if running := f.rates(); tooSlow && f.warned != running {
		f.warned = running
		f.log.Warn(fmt.Sprintf("the board sends frames at the %s's rate, so samples of the %s are missed; give both the same rate", partner.name(), lead.name()))
	}
	return nil
}
