package analysis

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"time"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"

	"emotionfs/internal/recording"
)

func tracePanel(group []*Channel) *panel {
	u := group[0].units()
	p := newPanel(u.title, "time (s)", u.level.name)
	for i, c := range group {
		entry := fmt.Sprintf("%s: mean %s %s", c.name, c.roundMean(), u.level.name)
		if c.Std != nil {
			entry += fmt.Sprintf(", std %s %s", show(c.Std, u.level.factor, 3), u.level.name)
		}
		p.legend = append(p.legend, entry)
		var run []point
		for _, s := range c.trace {
			if s.afterGap && len(run) > 0 {
				p.curve(colourOf(i), 0.6, run...)
				run = nil
			}
			at := time.Duration(s.time).Seconds()
			if run = append(run, point{at, s.min * u.level.factor}); s.max > s.min {
				run = append(run, point{at, s.max * u.level.factor})
			}
		}
		p.curve(colourOf(i), 0.6, run...)
	}
	if gaps := group[0].gaps; len(gaps) > 0 {
		p.title += ", with gaps marked in red"
		p.Add(markGaps(gaps))
	}
	linear(&p.X, 0)
	linear(&p.Y, 0.05)
	return p
}

func markGaps(gaps []recording.Gap) painter {
	return func(c draw.Canvas, p *plot.Plot) {
		x, _ := p.Transforms(&c)
		for _, gap := range gaps {
			from, to := x(time.Duration(gap.AfterNs).Seconds()), x(time.Duration(gap.BeforeNs).Seconds())
			c.SetColor(red)
			c.Fill(vg.Rectangle{Min: vg.Point{X: from, Y: c.Min.Y}, Max: vg.Point{X: max(to, from+0.75), Y: c.Min.Y + 4}}.Path())
		}
	}
}

func spectrumPanel(group []*Channel) *panel {
	u := group[0].units()
	p := newPanel("Spectral density", "frequency (Hz)", u.noise.name)
	for i, c := range group {
		entry := c.name + ": " + c.Omitted[NoiseDensity]
		if c.NoiseDensity != nil {
			entry = fmt.Sprintf("%s: noise %s %s", c.name, show(c.NoiseDensity, u.noise.factor, 3), u.noise.name)
		}
		if len(c.Peaks) > 0 {
			entry += ", peak " + describePeaks(c.Peaks[:1], u.level)
		}
		p.legend = append(p.legend, entry)
		var points []point
		// Taking off each segment's mean empties the first two bins, and the last is half as wide.
		for bin := 2; bin < len(c.density.Bins)-1; bin++ {
			if power := c.density.Bins[bin]; power > 0 {
				points = append(points, point{float64(bin) * c.density.BinHz, math.Sqrt(power) * u.noise.factor})
			}
		}
		if len(points) > 0 {
			p.curve(colourOf(i), 0.6, points...)
		}
	}
	logarithmic(&p.X, 1)
	logarithmic(&p.Y, 1.5)
	return p
}

func allanPanel(group []*Channel) *panel {
	u := group[0].units()
	p := newPanel("Allan deviation", "averaging time τ (s)", u.bias.name)
	for i, c := range group {
		entry := c.name + ": " + c.Omitted[BiasInstability]
		if c.BiasInstability != nil {
			entry = fmt.Sprintf("%s: bias instability %s %s at %s s", c.name, show(c.BiasInstability, u.bias.factor, 3), u.bias.name, round(*c.BiasTau, 3))
		}
		if c.BiasIsLimit {
			entry += " (upper limit)"
		}
		p.legend = append(p.legend, entry)
		var points []point
		for _, a := range c.Allan {
			if level := a.Deviation * u.bias.factor; level > 0 {
				points = append(points, point{a.Tau, level})
				p.curve(colourOf(i), 1.6, point{a.Tau, level})
				p.curve(colourOf(i), 0.6, point{a.Tau, level * (1 - a.Error)}, point{a.Tau, level * (1 + a.Error)})
			}
		}
		if len(points) > 0 {
			p.curve(colourOf(i), 1, points...)
		}
	}
	logarithmic(&p.X, 1.3)
	logarithmic(&p.Y, 1.5)
	return p
}

// linear widens an axis by that part at each end, and ticks it at round numbers.
func linear(axis *plot.Axis, room float64) {
	// The least width leaves the ticks digits to differ in.
	least := cmp.Or(max(-axis.Min, axis.Max), 1e6) * 1e-6
	room = max((axis.Max-axis.Min)*room, (least-(axis.Max-axis.Min))/2)
	axis.Min, axis.Max = axis.Min-room, axis.Max+room
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
		const most = 7
		decade := math.Floor(math.Log10((high - low) / most))
		steps := []float64{1, 2, 5, 10}
		step := steps[max(0, slices.IndexFunc(steps, func(s float64) bool { return (high-low)/(s*math.Pow(10, decade)) <= most }))] * math.Pow(10, decade)
		for n := int64(math.Ceil(low / step)); float64(n)*step <= high; n++ {
			ticks = append(ticks, plot.Tick{Value: float64(n) * step, Label: tickLabel(float64(n) * step)})
		}
		return ticks
	})
}

// logarithmic widens an axis by that factor at each end. It labels the decades,
// and 2 and 5 as well where those are few.
func logarithmic(axis *plot.Axis, room float64) {
	axis.Min, axis.Max, axis.Scale = axis.Min/room, axis.Max*room, plot.LogScale{}
	if axis.Max < 3*axis.Min {
		axis.Min, axis.Max = axis.Min/2, axis.Max*2
	}
	axis.Tick.Marker = plot.TickerFunc(func(low, high float64) (ticks []plot.Tick) {
		decades := math.Log10(high / low)
		for decade := math.Floor(math.Log10(low)); decade <= math.Log10(high); decade++ {
			for digit := 1.0; digit < 10; digit++ {
				tick := plot.Tick{Value: digit * math.Pow(10, decade)}
				if digit == 1 && math.Mod(decade, math.Ceil(decades/9)) == 0 || decades < 2.5 && (digit == 2 || digit == 5) {
					tick.Label = tickLabel(tick.Value)
				}
				if low <= tick.Value && tick.Value <= high {
					ticks = append(ticks, tick)
				}
			}
		}
		return ticks
	})
}

func tickLabel(value float64) string { return strconv.FormatFloat(value, 'g', 9, 64) }
