package analysis

import (
	"fmt"
	"math"

	"emotionfs/internal/spectrum"
)

const maxPeaks = 5

// figures works out what the samples support, and gives the reason for the rest.
// It returns any doubts about those that it gives.
func (m *meter) figures(c *Channel) (doubts []string) {
	c.Samples, c.Mean, c.Min, c.Max = m.moments.count, m.moments.mean, m.moments.min, m.moments.max
	c.trace = m.trace.spans
	if c.Samples < 2 {
		c.omit("there is only one sample", Std, NoiseDensity, Peak, BiasInstability)
		return nil
	}
	c.Std = new(math.Sqrt(m.moments.squares / float64(c.Samples-1)))
	if reason := m.rate(c); reason != "" {
		c.omit(reason, NoiseDensity, Peak, BiasInstability)
		return nil
	}
	if c.Min == c.Max {
		c.omit("the value never changes", NoiseDensity, Peak, BiasInstability)
		return nil
	}
	doubts = m.spectrum(c)
	return append(doubts, m.biasInstability(c)...)
}

// rate returns why the samples are not known to be evenly spaced.
func (m *meter) rate(c *Channel) (reason string) {
	t := &m.timeline
	switch {
	case !m.timed || m.even:
		c.RateHz = new(m.givenHz)
	case m.untrusted && t.last <= t.first:
		return "the times do not rise; give the rate with --rate"
	case m.untrusted:
		c.RateHz = new(float64(t.count-1) * 1e9 / float64(t.last-t.first))
		return "the times are too uneven to show whether samples are missing; if none are, give the rate with --rate"
	case t.changed:
		return fmt.Sprintf("the rate changes about %.1f s in; split the file there", float64(t.changedAt)/1e9)
	default:
		c.RateHz, c.Missing, c.gaps = new(1e9/t.measuredPeriod()), new(t.missing), t.gaps
	}
	return ""
}

func (m *meter) spectrum(c *Channel) (doubts []string) {
	density, ok := m.welch.Density(*c.RateHz)
	if !ok || density.Segments < minSegments {
		c.omit(fmt.Sprintf("too short: a spectrum takes %d samples without a gap", m.segment*(minSegments+1)/2), NoiseDensity, Peak)
		return nil
	}
	c.density, c.Segment = density, m.segment
	peaks := density.Peaks()
	if c.Peaks = peaks[:min(len(peaks), maxPeaks)]; len(peaks) > 0 {
		c.PeakHz, c.PeakAmplitude = &peaks[0].Hz, &peaks[0].Amplitude
	} else {
		c.omit(fmt.Sprintf("none stands out of the noise above %.2g Hz", spectrum.FirstResolved*density.BinHz), Peak)
	}
	floor, ok := density.Floor(peaks)
	if !ok {
		c.omit("too short to tell the noise from the signal", NoiseDensity)
		return nil
	}
	c.NoiseDensity, c.NoiseBandHz = &floor.Density, []float64{floor.LowHz, floor.HighHz}
	if !floor.Flat {
		doubts = append(doubts, "the spectrum is nowhere flat, so the noise density is only its median")
	}
	return doubts
}

// biasInstability needs the peaks.
func (m *meter) biasInstability(c *Channel) (doubts []string) {
	c.Allan = m.allan.curve(*c.RateHz)
	floor, reason := floorOf(c.Allan, c.Peaks)
	if reason != "" {
		c.omit(reason, BiasInstability)
		return nil
	}
	c.BiasInstability, c.BiasTau = new(floor.Deviation/flickerFloor), &floor.Tau
	const octaves, noPlateau = 3, 1.7 // a random walk after white noise rises twofold
	if c.BiasIsLimit = riseAfter(c.Allan, floor, octaves) > noPlateau; c.BiasIsLimit {
		doubts = append(doubts, "the Allan deviation turns up without staying level, so the bias instability is only an upper limit")
	}
	return doubts
}
