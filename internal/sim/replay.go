package sim

import (
	"fmt"
	"math"
)

// fromIIO converts IIO's units to those of a sensorModel.
var fromIIO = [...]float64{
	Accel:       1000 / 9.80665,
	Gyro:        1000 * 180 / math.Pi,
	Magn:        1000,
	Pressure:    10,
	Humidity:    0.001,
	temperature: 0.001,
}

// A track is the part of a recording that one sensor plays. A recorded number
// times gain, plus offset, is a quantity in the sensor's units.
type track struct {
	columns      [3]playhead
	gain, offset [3]float64
}

// A playhead reads one column of a recording.
type playhead []float64

// at loops at the column's end.
func (p playhead) at(position int64) float64 { return p[position%int64(len(p))] }

func (b *Board) loadTracks(r *Recording) error {
	found := false
	for _, c := range b.chips {
		for _, s := range c.sensors {
			s.signal.track = r.track(s, s.sensorModel == b.fitted.sensors[0])
			found = found || s.signal.track != nil
		}
	}
	if !found {
		return fmt.Errorf("the recording has nothing that adapter %s (%s) measures", b.fitted.code, b.fitted.device)
	}
	return nil
}

// track returns what a sensor in its power-on state can play, or nil. Values
// that name no sensor go to the adapter's first.
func (r *Recording) track(s *sensor, isFirst bool) *track {
	regs := &s.chip.regs
	scales := s.scales(regs)
	var t *track
	for i, ch := range r.channels {
		bare := ch.kind == unnamed && isFirst && len(s.outputs) == 3
		if ch.kind != s.kind && !bare {
			continue
		}
		if t == nil {
			t = new(track)
		}
		t.columns[ch.axis] = r.columns[i]
		switch {
		case !r.counts:
			t.gain[ch.axis] = fromIIO[s.kind]
		case bare: // the top 12 bits of a word
			t.gain[ch.axis] = scales[ch.axis] * math.Exp2(s.wordWidth(regs)-12)
		default:
			t.gain[ch.axis], t.offset[ch.axis] = scales[ch.axis], -s.zero*scales[ch.axis]
		}
	}
	return t
}
