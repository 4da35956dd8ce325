package sim

import (
	"fmt"
	"math"

	"emotionfs/internal/recording"
)

// kinds tells which sensor plays a quantity.
var kinds = map[*recording.Quantity]Kind{
	recording.Accel: Accel, recording.AngularRate: Gyro, recording.MagneticField: Magn,
	recording.Pressure: Pressure, recording.Humidity: Humidity, recording.Temperature: temperature,
	recording.Unnamed: unnamed,
}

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
	columns      [3]*playhead
	gain, offset [3]float64
}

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
	for i, ch := range r.Channels {
		bare := kinds[ch.Quantity] == unnamed && isFirst && len(s.outputs) == 3
		if kinds[ch.Quantity] != s.kind && !bare || r.columns[i].length == 0 {
			continue
		}
		if t == nil {
			t = new(track)
		}
		t.columns[ch.Axis] = &playhead{series: &r.columns[i]}
		switch {
		case !r.Counts:
			t.gain[ch.Axis] = fromIIO[s.kind]
		case bare: // the top 12 bits of a word
			t.gain[ch.Axis] = scales[ch.Axis] * math.Exp2(s.wordWidth(regs)-12)
		default:
			t.gain[ch.Axis], t.offset[ch.Axis] = scales[ch.Axis], -s.zero*scales[ch.Axis]
		}
	}
	return t
}
