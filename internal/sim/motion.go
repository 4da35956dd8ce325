package sim

import (
	"math"
	"time"
)

// A vector is a quantity on X, Y and Z, in a sensor's units.
type vector = [3]float64

// A Motion is something that is done to the board. The accelerometer feels it on
// top of its signal; the other sensors feel only a shake.
type Motion int

const (
	Tap       Motion = iota // 1.8 g for 10 ms
	DoubleTap               // two of those, starting 190 ms apart
	Fall                    // 300 ms without weight
	Shake                   // 0.8 g to and fro, five times in a second
	Tilt                    // a quarter turn about X in 200 ms: Y comes up in place of Z, and stays
	TurnOver                // two quarter turns
)

const (
	tapStrength, shakeStrength = 1800, 800 // mg

	tapLength, tapGap = 10 * ms, 190 * ms
	shakeStroke       = 100 * ms
	quarterTurn       = 200 * ms
)

// Duration returns how long a motion takes.
func (m Motion) Duration() time.Duration {
	return [...]time.Duration{
		Tap: tapLength, DoubleTap: tapGap + tapLength, Fall: 300 * ms,
		Shake: 10 * shakeStroke, Tilt: quarterTurn, TurnOver: 2 * quarterTurn,
	}[m]
}

// Play starts a motion, along X if it has a direction, and returns the time of
// that. An earlier motion ends at once.
func (b *Board) Play(m Motion) time.Time { return b.PlayAlong(m, [3]float64{1, 0, 0}) }

// PlayAlong is [Board.Play] with a direction, whose length scales the strength.
func (b *Board) PlayAlong(m Motion, direction [3]float64) time.Time {
	b.lock()
	defer b.unlock()
	b.scene = scene{m, direction, b.now, b.now + m.Duration(), b.scene.rollAt(never)}
	return b.born.Add(b.now)
}

// A scene is the latest motion. The zero one is over, with the board lying flat.
type scene struct {
	motion     Motion
	direction  vector
	start, end time.Duration
	roll       float64 // about X at the start, in radians
}

func (s *scene) rollAt(at time.Duration) float64 {
	if s.motion != Tilt && s.motion != TurnOver {
		return s.roll
	}
	return s.roll + math.Pi/2*float64(min(at, s.end)-s.start)/float64(quarterTurn)
}

// move returns what a sensor feels in place of v.
func (s *scene) move(k Kind, v vector, at time.Duration) vector {
	if roll := s.rollAt(at); roll != 0 && k == Accel {
		sin, cos := math.Sincos(roll)
		v[1], v[2] = cos*v[1]+sin*v[2], cos*v[2]-sin*v[1]
	}
	// A sample that is due at the start has been taken, so the one at the end counts instead.
	if at <= s.start || at > s.end {
		return v
	}
	since := at - s.start - 1
	stroke := float64(1 - since/shakeStroke%2*2)
	switch {
	case k != Accel && s.motion == Shake:
		return plus(v, 10*stroke, waves[k].sway)
	case k != Accel:
	case s.motion == Shake:
		return plus(v, shakeStrength*stroke, s.direction)
	case s.motion == Fall:
		return vector{}
	case (s.motion == Tap || s.motion == DoubleTap) && since%tapGap < tapLength:
		return plus(v, tapStrength, s.direction)
	}
	return v
}

// plus returns v + factor·w.
func plus(v vector, factor float64, w vector) vector {
	return vector{v[0] + factor*w[0], v[1] + factor*w[1], v[2] + factor*w[2]}
}
