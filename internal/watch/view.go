package watch

import (
	"cmp"
	"fmt"
	"strings"
	"time"
	"unicode/utf8"

	"github.com/gdamore/tcell/v2"

	"emotionfs/internal/spectrum"
)

const (
	gutter     = 9 // cells for the vertical axis and its labels
	minWidth   = 30
	chromeRows = 4 // the title, two rows of horizontal axis, the keys
	minPanel   = 2 // a caption and a row of plot
)

var (
	plain  = tcell.StyleDefault
	faint  = plain.Dim(true)
	strong = plain.Bold(true)
	alarm  = strong.Foreground(tcell.ColorRed)
	// The terminal's own palette suits its background, light or dark.
	traceColors = []tcell.Color{tcell.ColorTeal, tcell.ColorGreen, tcell.ColorOlive, tcell.ColorPurple}
)

// pen writes along a row of the screen.
type pen struct {
	screen tcell.Screen
	x, y   int
}

func (p *pen) write(style tcell.Style, text string) {
	for _, r := range text {
		p.screen.SetContent(p.x, p.y, r, nil, style)
		p.x++
	}
}

func (p *pen) fits(text string) bool {
	width, _ := p.screen.Size()
	return p.x+utf8.RuneCountInString(text) <= width
}

// field adds a labelled value, unless the row would cut it to another number.
func (p *pen) field(label string, style tcell.Style, value string) {
	if p.fits(label + value) {
		p.write(faint, label)
		p.write(style, value+"  ")
	}
}

func (a *app) draw(screen tcell.Screen) {
	screen.Clear()
	defer screen.Show()
	width, height := screen.Size()
	if minHeight := chromeRows + minPanel*len(a.shown.traces); width < minWidth || height < minHeight {
		(&pen{screen: screen}).write(plain, fmt.Sprintf("Needs %dx%d", minWidth, minHeight))
		return
	}
	a.drawTitle(&pen{screen, 0, 0})
	a.drawKeys(&pen{screen, 0, height - 1})
	switch {
	case len(a.shown.times) == 0:
	case len(a.shown.traces) == 0:
		(&pen{screen, 0, 2}).write(plain, "No channel is enabled; see buffer0/in_*_en")
	default:
		a.drawPanels(screen, rect{gutter, 1, width - gutter, height - chromeRows})
	}
}

func (a *app) drawTitle(p *pen) {
	s := a.shown
	if s.sensor != "" {
		p.field("", strong, strings.TrimSuffix(s.part, "_"+s.sensor)+" "+s.sensor)
	}
	if trouble := a.trouble(); trouble != "" {
		p.write(alarm, trouble+"  ")
	} else if rate := s.rate(); rate > 0 {
		p.field("rate ", plain, fmt.Sprintf("%.1f Hz", rate))
	}
	style := plain
	if s.dropped != "0" {
		style = alarm
	}
	p.field("dropped ", style, cmp.Or(s.dropped, "?"))
	p.field("window ", plain, fmt.Sprintf("%g s", a.shownSpan().Seconds()))
	if a.paused {
		p.field("", strong.Reverse(true), "  paused")
	}
}

// trouble says why the plot stands still.
func (a *app) trouble() string {
	const longestPeriod = 2 * time.Second
	switch silence := time.Since(a.shown.arrived); {
	case a.shown.trouble != "":
		return a.shown.trouble
	case len(a.shown.times) == 0:
		return "waiting for samples"
	case silence > longestPeriod && !a.paused:
		return fmt.Sprintf("no samples for %.0f s", silence.Seconds())
	}
	return ""
}

func (a *app) drawKeys(p *pen) {
	other := "spectrum"
	if a.spectrum {
		other = "traces"
	}
	keys := [][2]string{{"q", "quit"}, {"s", other}, {"+ -", "zoom"}, {"space", "pause"}}
	if len(a.shown.sensors) > 1 {
		keys = append(keys, [2]string{"n", "next sensor"})
	}
	for _, key := range keys {
		if p.fits(key[0] + " " + key[1]) {
			p.write(strong, key[0])
			p.write(faint, " "+key[1]+"  ")
		}
	}
}

// drawPanels gives each trace a plot and a scale of its own: gravity on one
// axis would flatten the others, and pressure has nothing to do with degrees.
func (a *app) drawPanels(screen tcell.Screen, area rect) {
	span := a.shownSpan()
	h := a.shown.last(span)
	across := axis{-span.Seconds(), 0, "s"}
	var g grid
	if a.spectrum {
		var ok bool
		if g, ok = newGrid(h.times); !ok {
			(&pen{screen, 0, 2}).write(plain, "Too few samples for a spectrum; wait, or press -")
			return
		}
		across = axis{0, g.rate / 2, "Hz"}
	}
	for i, t := range h.traces {
		top, end := area.y+i*area.height/len(h.traces), area.y+(i+1)*area.height/len(h.traces)
		c := newCanvas(rect{area.x, top + 1, area.width, end - top - 1})
		style := plain.Foreground(traceColors[i%len(traceColors)])
		caption := &pen{screen, 0, top}
		caption.field("", style.Bold(true), t.name)
		if a.spectrum {
			s := a.analyser.analyse(g, t.values)
			drawLimits(screen, c.rect, plotSpectrum(c, s))
			caption.field("peak ", strong, describePeak(s, t.quantity))
		} else {
			drawLimits(screen, c.rect, plotTrace(c, h.times, t, span))
		}
		mean, rms := meanAndRMS(t.values)
		caption.field("mean ", plain, fmt.Sprintf("%*s", len("-0. ")+t.decimals+utf8.RuneCountInString(t.unit), t.format(mean)))
		caption.field("RMS ", plain, t.format(rms))
		c.show(screen, style)
	}
	drawAxis(screen, rect{area.x, area.y + area.height, area.width, 2}, across)
}

func describePeak(s spectrum.Amplitudes, q quantity) string {
	hz, amplitude, ok := s.Strongest()
	if !ok {
		return "none"
	}
	decimals := 1
	if hz < 10 {
		decimals = 2
	}
	return fmt.Sprintf("%6.*f Hz, %s", decimals, hz, q.format(amplitude))
}

func drawLimits(screen tcell.Screen, plot rect, l limits) {
	for row := range plot.height {
		label, line := "", tcell.RuneVLine
		switch {
		case plot.height == 1: // one label would be taken for the value
		case row == 0:
			label, line = l.top, tcell.RuneRTee
		case row == plot.height-1:
			label, line = l.bottom, tcell.RuneRTee
		}
		(&pen{screen, 0, plot.y + row}).write(faint, fmt.Sprintf("%*s%c", gutter-1, label, line))
	}
}

func drawAxis(screen tcell.Screen, r rect, a axis) {
	screen.SetContent(r.x-1, r.y, tcell.RuneLLCorner, nil, faint)
	for x := range r.width {
		screen.SetContent(r.x+x, r.y, tcell.RuneHLine, nil, faint)
	}
	for _, t := range a.ticks(r.width) {
		screen.SetContent(r.x+t.column, r.y, tcell.RuneTTee, nil, faint)
		x := min(t.column-len(t.label)/2, r.width-len(t.label))
		(&pen{screen, r.x + x, r.y + 1}).write(faint, t.label)
	}
}
