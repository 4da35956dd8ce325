package chip

import (
	"context"
	"fmt"
	"slices"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/part"
)

// The methods here take a sensor by its index in the spec, and need the chip's
// settings to be fresh.

// defaultRate is in hertz. A sensor that is off starts at the nearest to it.
const defaultRate = 100

// SwitchOn starts a sensor that is off, and leaves one that runs as it is.
func (c *Chip) SwitchOn(ctx context.Context, i int) error {
	if c.sensors[i].state.Hz > 0 {
		return nil
	}
	rate, chosen := c.startingRate(i)
	err := c.SetRate(ctx, i, rate)
	c.sensors[i].defaulted = !chosen
	return err
}

// startingRate is for a sensor that is off. chosen tells that it goes back to
// what the user set.
func (c *Chip) startingRate(i int) (rate part.Rate, chosen bool) {
	s, spec := &c.sensors[i], &c.Spec.Sensors[i]
	if dormant, ok := spec.DormantRate(c.shadow); ok && c.byHand[dormant.When[0].Reg] {
		return dormant, true
	}
	if s.lastRate > 0 {
		return spec.NearestRate(s.lastRate), true
	}
	// A running sensor that follows this one is disturbed as little as it can be.
	for j, other := range c.sensors {
		if c.Spec.Follows(j, i) && other.state.Hz > 0 {
			return spec.NearestRate(other.state.Hz), false
		}
	}
	return spec.NearestRate(defaultRate), false
}

// ComingRate is that of a sensor's next sample.
func (c *Chip) ComingRate(i int) float64 {
	if hz := c.sensors[i].state.Hz; hz > 0 {
		return hz
	}
	rate, _ := c.startingRate(i)
	return rate.Hz
}

// Default runs a sensor at about a rate that the user did not choose.
func (c *Chip) Default(ctx context.Context, i int, hz float64) error {
	err := c.SetRate(ctx, i, c.Spec.Sensors[i].NearestRate(hz))
	c.sensors[i].defaulted = true
	return err
}

// Unclaimed tells whether the user has left a sensor's rate to the driver.
func (c *Chip) Unclaimed(i int) bool {
	s := &c.sensors[i]
	if s.state.Hz > 0 {
		return s.defaulted
	}
	return s.lastRate == 0 && !c.byHand[c.Spec.Sensors[i].Rates[0].When[0].Reg]
}

// SetRate runs a sensor at a rate.
func (c *Chip) SetRate(ctx context.Context, i int, r part.Rate) error {
	s, spec := &c.sensors[i], &c.Spec.Sensors[i]
	if leader, ok := c.Spec.Leader(i, &c.shadow); ok && s.state.Hz > 0 && leader.Hz != r.Hz {
		return errFollows(spec, leader)
	}
	var settings []part.Setting
	if s.state.Hz == 0 {
		settings = append(settings, spec.BDU.Set(), spec.Axes.Set())
	}
	if c.mayPrefer(i) {
		settings = append(settings, spec.Preferred...)
	}
	settings = append(settings, spec.Start(r)...)
	// Between two writes the sensor would run in a mode that is neither.
	changes := slices.DeleteFunc(slices.Clone(settings), func(s part.Setting) bool { return c.shadow.Hold(s) })
	read := c.present
	if s.state.Hz > 0 && spec.Power.Exists() && len(writeOrder(changes)) > 1 {
		if _, err := c.rescaled(settings); err != nil {
			return err
		}
		if err := c.Nudge(ctx, spec.Off()...); err != nil {
			return err
		}
		read = c.Snapshot
	}
	if err := c.apply(ctx, read, settings); err != nil {
		return err
	}
	if s.defaulted = false; s.state.Hz == 0 {
		return fmt.Errorf("the %s does not keep the setting for %v Hz; check that the adapter is seated", c.Spec.Part, r.Hz)
	}
	return nil
}

// SetRange picks a sensor's range.
func (c *Chip) SetRange(ctx context.Context, i int, span part.Span) error {
	spec := &c.Spec.Sensors[i]
	if slices.ContainsFunc(spec.Preferred, func(p part.Setting) bool { return p.Field == spec.FullScale }) {
		return c.Choose(ctx, i, spec.FullScale.Is(span.Code))
	}
	return c.Apply(ctx, spec.FullScale.Is(span.Code))
}

// SwitchOff stops a sensor.
func (c *Chip) SwitchOff(ctx context.Context, i int) error {
	spec := &c.Spec.Sensors[i]
	if leader, ok := c.Spec.Leader(i, &c.shadow); ok {
		return errFollows(spec, leader)
	}
	return c.Apply(ctx, spec.Off()...)
}

func errFollows(spec *part.Sensor, leader part.Rate) error {
	return fault.Busy.Errorf("the %s runs at the rate of the gyro, %v Hz, while that is on; set that one", spec.Kind.Folder(), leader.Hz)
}

// mayPrefer tells whether the sensor's mode is the driver's to choose: it is
// off and the user chose none, or only its present rate needs another.
func (c *Chip) mayPrefer(i int) bool {
	spec := &c.Spec.Sensors[i]
	if c.sensors[i].state.Hz == 0 {
		return !slices.ContainsFunc(spec.Preferred, func(p part.Setting) bool { return c.byHand[p.Reg] })
	}
	present, _ := spec.RateIn(&c.shadow)
	return slices.ContainsFunc(present.When, func(w part.Setting) bool {
		return slices.ContainsFunc(spec.Preferred, func(p part.Setting) bool { return p.Field == w.Field && p != w })
	})
}

// Coming is the settings of a sensor's next sample. A scale that is read while
// the sensor is off has to fit the value whose reading then switches it on.
func (c *Chip) Coming(i int) part.Registers {
	r := c.shadow
	if c.sensors[i].state.Hz == 0 && c.mayPrefer(i) {
		r.Put(c.Spec.Sensors[i].Preferred...)
	}
	return r
}
