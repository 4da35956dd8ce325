package acquire

import (
	"context"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/timeline"
)

// Stats are the counters that acquisition adds to.
type Stats struct {
	Timeouts, Missed, Restores *atomic.Uint64
}

// rig is what every source works with.
type rig struct {
	log   *slog.Logger
	stats Stats
	bell  bell
	wall  *timeline.Wall
	link  *link

	chips   []*chip.Chip
	sensors []*Sensor
	pair    *Pair // nil unless a chip has both of its sensors
}

// recheck reads the settings of the chips, after a silence that their loss
// would explain.
func (r *rig) recheck(ctx context.Context) (restored bool, err error) {
	for _, c := range r.chips {
		if c.Available() == nil {
			was, err := c.Refresh(ctx)
			if restored = restored || was; err != nil {
				return restored, err
			}
		}
	}
	return restored, nil
}

// newTimeline has a track for each of the sensors, and then for pair, if not nil.
func (r *rig) newTimeline(usual timeline.Cause, sensors []*Sensor, pair *Pair) *timeline.Timeline {
	var tracks []*timeline.Track
	for _, s := range sensors {
		tracks = append(tracks, s.track)
	}
	if pair != nil {
		tracks = append(tracks, pair.track)
	}
	return timeline.New(r.wall, usual, tracks...)
}

// running lists the sensors whose samples can be used.
func (r *rig) running() []*Sensor {
	return filter(r.sensors, func(s *Sensor) bool { m := s.current(); return m.usable() })
}

// rates are the nominal ones of the adapter's sensors; 0 for one that is off.
type rates [maxSensors]float64

func (r *rig) rates() (hz rates) {
	for i, s := range r.sensors {
		hz[i] = s.State().Hz
	}
	return hz
}

// span gives the slowest and the fastest that are not 0.
func (r rates) span() (slowest, fastest float64) {
	for _, hz := range r {
		if fastest = max(fastest, hz); hz > 0 && (slowest == 0 || hz < slowest) {
			slowest = hz
		}
	}
	return slowest, fastest
}

// settled tells whether the sensors' samples are good by now. If they will be,
// it sets the alarm.
func settled(sensors []*Sensor, next *alarm) bool {
	return !slices.ContainsFunc(sensors, func(s *Sensor) bool {
		m := s.current()
		early := time.Now().Before(m.validFrom())
		if early {
			next.by(m.validFrom())
		}
		return early || !m.usable()
	})
}

// clearStale empties output registers, so that the next sample is a new one.
func clearStale(ctx context.Context, sensors []*Sensor) error {
	for _, s := range sensors {
		if _, err := readScan(ctx, s); err != nil {
			return err
		}
	}
	return nil
}

// filter gives the sensors for which keep holds, in a new slice.
func filter(sensors []*Sensor, keep func(*Sensor) bool) []*Sensor {
	return slices.DeleteFunc(slices.Clone(sensors), func(s *Sensor) bool { return !keep(s) })
}

func (r *rig) meaningVersions() (versions [maxSensors]int) {
	for i, s := range r.sensors {
		versions[i] = s.current().version
	}
	return versions
}
