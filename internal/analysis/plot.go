package analysis

import (
	"bytes"
	"fmt"
	"image/color"
	"path/filepath"
	"slices"
	"strings"

	"gonum.org/v1/plot"
	"gonum.org/v1/plot/font"
	"gonum.org/v1/plot/text"
	"gonum.org/v1/plot/vg"
	"gonum.org/v1/plot/vg/draw"
	"gonum.org/v1/plot/vg/vgimg"
	"gonum.org/v1/plot/vg/vgsvg"
)

// A PictureFormat makes a canvas of some size that saves itself.
type PictureFormat func(width, height vg.Length) vg.CanvasWriterTo

// PictureFormatOf goes by the ending of a file's name.
func PictureFormatOf(path string) (PictureFormat, error) {
	switch strings.ToLower(filepath.Ext(path)) {
	case ".png":
		return func(width, height vg.Length) vg.CanvasWriterTo {
			return vgimg.PngCanvas{Canvas: vgimg.NewWith(vgimg.UseWH(width, height), vgimg.UseDPI(120))}
		}, nil
	case ".svg":
		return func(width, height vg.Length) vg.CanvasWriterTo { return vgsvg.New(width, height) }, nil
	}
	return nil, fmt.Errorf("%q must end in .png or .svg", path)
}

// The page, in points.
const (
	panelWidth, panelHeight = 330, 250
	headingHeight           = 46
	margin, lineHeight      = 10, 13
	textSize                = 9.5
)

var (
	// Okabe and Ito's, which the colour-blind can tell apart.
	palette = []color.Color{color.RGBA{0, 114, 178, 255}, color.RGBA{230, 159, 0, 255}, color.RGBA{0, 158, 115, 255}}
	red     = color.RGBA{213, 40, 0, 255}
	grey    = color.Gray{Y: 90}
	faint   = color.Gray{Y: 228}
)

func colourOf(channel int) color.Color { return palette[channel%len(palette)] }

func sans(size vg.Length, c color.Color) text.Style {
	return text.Style{Color: c, Font: font.Font{Typeface: "Liberation", Variant: "Sans", Size: size}, Handler: plot.DefaultTextHandler, YAlign: text.YTop}
}

// Plot draws a row for each quantity: its trace, spectrum and Allan deviation.
func (r *Report) Plot(name string, format PictureFormat) ([]byte, error) {
	groups := r.groups()
	panels := []func([]*Channel) *panel{tracePanel, spectrumPanel, allanPanel}
	canvas := format(vg.Length(len(panels)*panelWidth), vg.Length(headingHeight+len(groups)*panelHeight))
	page := draw.New(canvas)
	page.SetColor(color.White)
	page.Fill(page.Rectangle.Path())

	heading := slices.DeleteFunc([]string{printable(name), printable(r.Title)}, func(s string) bool { return s == "" })
	page.FillText(sans(14, color.Black), vg.Point{X: margin, Y: page.Max.Y - margin}, strings.Join(heading, ": "))
	page.FillText(sans(textSize, grey), vg.Point{X: margin, Y: page.Max.Y - margin - 19}, r.summary())

	body, tiles := draw.Crop(page, 0, 0, 0, -headingHeight), draw.Tiles{Rows: len(groups), Cols: len(panels)}
	for row, group := range groups {
		for column, build := range panels {
			build(group).draw(draw.Crop(tiles.At(body, column, row), margin, -margin, margin, -margin/2))
		}
	}
	var picture bytes.Buffer
	_, err := canvas.WriteTo(&picture)
	return picture.Bytes(), err
}

// A panel is a plot under its title and a line on each channel, which is the
// legend too. There it cannot hide any of the curves.
type panel struct {
	*plot.Plot
	title  string
	legend []string
	curves int
}

func newPanel(title, across, up string) *panel {
	p := &panel{Plot: plot.New(), title: title}
	p.X.Label.Text, p.Y.Label.Text = across, up
	for _, axis := range []*plot.Axis{&p.X, &p.Y} {
		face := sans(textSize, color.Black).Font
		axis.Label.TextStyle.Font, axis.Tick.Label.Font, axis.Padding = face, face, 0
	}
	p.Add(painter(paintGrid))
	return p
}

func (p *panel) draw(c draw.Canvas) {
	const swatch, leastLines = 12, 3
	at := vg.Point{X: c.Min.X, Y: c.Max.Y}
	c.FillText(sans(11, color.Black), at, p.title)
	at.Y -= 2
	for i, entry := range p.legend {
		at.Y -= lineHeight
		c.StrokeLine2(draw.LineStyle{Color: colourOf(i), Width: 3}, at.X, at.Y-textSize*0.6, at.X+swatch, at.Y-textSize*0.6)
		style := sans(textSize, color.Black)
		style.Font.Size *= min(1, (c.Size().X-swatch-4)/style.Width(entry))
		c.FillText(style, at.Add(vg.Point{X: swatch + 4}), entry)
	}
	if p.curves > 0 {
		p.Draw(draw.Crop(c, 0, 0, 0, -vg.Length(max(leastLines, len(p.legend))+1)*lineHeight-6))
	}
}

// A painter is a plot.Plotter.
type painter func(draw.Canvas, *plot.Plot)

func (p painter) Plot(c draw.Canvas, plt *plot.Plot) { p(c, plt) }

func paintGrid(c draw.Canvas, p *plot.Plot) {
	style := draw.LineStyle{Color: faint, Width: 0.5}
	x, y := p.Transforms(&c)
	for _, tick := range p.X.Tick.Marker.Ticks(p.X.Min, p.X.Max) {
		if at := x(tick.Value); !tick.IsMinor() && c.ContainsX(at) {
			c.StrokeLine2(style, at, c.Min.Y, at, c.Max.Y)
		}
	}
	for _, tick := range p.Y.Tick.Marker.Ticks(p.Y.Min, p.Y.Max) {
		if at := y(tick.Value); !tick.IsMinor() && c.ContainsY(at) {
			c.StrokeLine2(style, c.Min.X, at, c.Max.X, at)
		}
	}
}

type point struct{ x, y float64 }

// curve joins points, or marks a lone one, and widens the axes to hold them.
func (p *panel) curve(colour color.Color, width vg.Length, points ...point) {
	p.curves++
	for _, at := range points {
		p.X.Min, p.X.Max, p.Y.Min, p.Y.Max = min(p.X.Min, at.x), max(p.X.Max, at.x), min(p.Y.Min, at.y), max(p.Y.Max, at.y)
	}
	p.Add(painter(func(c draw.Canvas, plt *plot.Plot) {
		x, y := plt.Transforms(&c)
		line := make([]vg.Point, len(points))
		for i, at := range points {
			line[i] = vg.Point{X: x(at.x), Y: y(at.y)}
		}
		if len(line) == 1 {
			c.DrawGlyph(draw.GlyphStyle{Color: colour, Radius: width, Shape: draw.CircleGlyph{}}, line[0])
		} else {
			c.StrokeLines(draw.LineStyle{Color: colour, Width: width}, c.ClipLinesXY(line)...)
		}
	}))
}
