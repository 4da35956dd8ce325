package acquire

import (
	"math"
	"slices"
	"time"

	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// burst is the frames of one read of the port, with all that it takes to deal
// them out later.
type burst struct {
	payloads []byte
	frames   int
	lost     []loss
	arrived  time.Time
	backlog  bool
	meanings [maxSensors]meaning
}

// loss is a run of damaged frames before the nth of a burst.
type loss struct{ before, frames int }

func (b *burst) payload(n int) []byte {
	size := len(b.payloads) / b.frames
	return b.payloads[n*size : (n+1)*size]
}

func (b *burst) rates() (hz rates) {
	for i := range hz {
		hz[i] = b.meanings[i].Hz
	}
	return hz
}

func (b *burst) versions() (versions [maxSensors]int) {
	for i := range versions {
		versions[i] = b.meanings[i].version
	}
	return versions
}

// dealer shares frames out among the sensors. Each frame is a tick of one
// timeline, which has a track for each sensor and then one for the pair.
type dealer struct {
	sensors  []*Sensor
	pair     *Pair
	timeline *timeline.Timeline

	layout  layout
	wanted  demand
	hz      float64   // of the frames
	began   time.Time // the stream
	hands   [maxSensors]hand
	pairing pairing
}

// hand is what the dealer keeps for one sensor.
type hand struct {
	share
	version   int // of its meaning
	unsettled int // frames to go
	sample    iio.Sample
}

func newDealer(r *rig) dealer {
	return dealer{sensors: r.sensors, pair: r.pair, timeline: r.newTimeline(timeline.Board, r.sensors, r.pair)}
}

// begin precedes a stream that does not take up where the last one paused.
func (d *dealer) begin(now time.Time, running int) {
	d.began, d.hands = now, [maxSensors]hand{}
	if running > 1 {
		// The first shared frame may come at once, out of step with either sensor.
		for i := range d.hands {
			d.hands[i].unsettled = 1
		}
	}
}

// end follows a stream.
func (d *dealer) end(cause timeline.Cause) {
	if cause == timeline.Pause {
		d.timeline.Lapse(cause)
	} else {
		d.timeline.Restart(part.PeriodOf(d.hz), cause)
	}
	for i := range d.hands {
		d.hands[i].primed = false
	}
}

// place takes on a layout. The reads that proved a sensor may have left one of
// its words held.
func (d *dealer) place(l layout) {
	for i, spots := range d.layout.spots {
		if h := &d.hands[i]; spots == nil && l.spots[i] != nil {
			h.unsettled = max(h.unsettled, int(h.stride)+1)
		}
	}
	d.layout = l
}

// retune follows changes of the sensors' settings, and of the frames' rate.
func (d *dealer) retune(b *burst, hz float64) {
	cause, carriesOn, running := timeline.Settings, false, 0
	for i := range d.sensors {
		m, h := &b.meanings[i], &d.hands[i]
		if m.Hz == 0 {
			continue
		}
		running++
		if h.stride = hz / m.Hz; h.version == m.version {
			carriesOn = true
			continue
		}
		// Frames are counted, since one that arrives late looks settled.
		wait := m.validFrom().Sub(later(m.since, d.began))
		h.version, h.primed, cause = m.version, false, m.cause
		h.unsettled = max(min(h.unsettled, 1), framesWithin(wait, hz))
	}
	if !carriesOn || hz != d.hz {
		d.hz = hz
		d.timeline.Restart(part.PeriodOf(hz), cause)
	}
	d.timeline.Share(running > 1)
}

// framesWithin allows for an oscillator that is a tenth fast, but does not make
// two frames of little more than one period.
func framesWithin(wait time.Duration, hz float64) int {
	return int(math.Ceil(wait.Seconds()*hz*1.1 - 0.15))
}

// deal takes a burst of frames that came at that rate.
func (d *dealer) deal(b *burst, hz float64) {
	d.retune(b, hz)
	var wanted [maxSensors]bool
	for _, s := range d.wanted.sensors {
		wanted[s.nth] = d.layout.spots[s.nth] != nil
	}
	lost := b.lost
	for n := range b.frames {
		for ; len(lost) > 0 && lost[0].before == n; lost = lost[1:] {
			// Noise can pass for a frame that was cut. Where frames come singly, their
			// arrival tells the two apart.
			if n == 0 && part.PeriodOf(hz) > 2*maxAge {
				d.timeline.Lapse(timeline.Damage)
			} else {
				d.timeline.Missing(lost[0].frames, timeline.Damage)
			}
		}
		d.timeline.Tick()
		var got [maxSensors]outcome
		for i := range d.sensors {
			got[i] = d.take(i, &b.meanings[i], b.payload(n), wanted[i])
			d.book(i, got[i], &d.hands[i].sample)
		}
		if d.pair != nil {
			d.dealPair(b, got[d.pair.Accel.nth], got[d.pair.Gyro.nth])
		}
	}
	for i, s := range d.sensors {
		if spots := d.layout.spots[i]; spots != nil && b.meanings[i].usable() {
			s.remember(new(gather(s, spots, b.payload(b.frames-1))), b.arrived)
		}
	}
	d.timeline.Arrived(b.arrived, b.backlog)
}

// outcome is what a frame had for a sensor.
type outcome struct {
	isNew    bool
	withheld timeline.Cause
}

func (d *dealer) take(i int, m *meaning, payload []byte, wanted bool) outcome {
	s, h := d.sensors[i], &d.hands[i]
	unsettled := h.unsettled > 0
	if unsettled {
		h.unsettled--
	}
	if !wanted || unsettled || !m.usable() {
		h.primed = false
		return outcome{withheld: m.whyNot()}
	}
	bytes := gather(s, d.layout.spots[i], payload)
	if !h.isNew(&bytes) {
		return outcome{}
	}
	h.sample = s.decode(&bytes, m)
	return outcome{isNew: true}
}

func (d *dealer) book(track int, got outcome, sample *iio.Sample) {
	if got.isNew {
		d.timeline.Add(track, sample)
	} else if got.withheld != "" {
		d.timeline.Withhold(track, got.withheld)
	}
}

func (d *dealer) dealPair(b *burst, accel, gyro outcome) {
	i, j, track := d.pair.Accel.nth, d.pair.Gyro.nth, len(d.sensors)
	switch {
	case !d.wanted.pair || b.meanings[i].Hz != b.meanings[j].Hz:
		d.timeline.Withhold(track, timeline.Settings)
	case accel.withheld != "":
		d.timeline.Withhold(track, accel.withheld)
	case gyro.withheld != "":
		d.timeline.Withhold(track, gyro.withheld)
	case accel.isNew && gyro.isNew:
		sample := d.pairing.join(&d.hands[i].sample, &d.hands[j].sample)
		d.timeline.Add(track, &sample)
	case accel.isNew || gyro.isNew:
		d.timeline.Withhold(track, timeline.Board)
	}
}

// hasBlank tells whether a wanted sample looks like a bus with nothing on it, or
// like a sensor that has been reset while another keeps the frames coming.
func (d *dealer) hasBlank(b *burst) bool {
	zerosCount := len(d.sensors) > 1
	return slices.ContainsFunc(d.wanted.sensors, func(s *Sensor) bool {
		spots := d.layout.spots[s.nth]
		if spots == nil || !b.meanings[s.nth].usable() {
			return false
		}
		for n := range b.frames {
			payload := b.payload(n)
			if first := payload[spots[0].offset]; first == 0xFF || first == 0 && zerosCount {
				if bytes := gather(s, spots, payload); allAre(bytes[:s.scanSize()], first) {
					return true
				}
			}
		}
		return false
	})
}
