package watch

import (
	"math"

	"github.com/gdamore/tcell/v2"
)

// A Braille character is a bitmap of 2 by 4 dots.
const (
	braille            = '\u2800'
	dotsWide, dotsHigh = 2, 4
)

var dotBits = [dotsHigh][dotsWide]byte{{0x01, 0x08}, {0x02, 0x10}, {0x04, 0x20}, {0x40, 0x80}}

// registerFallbacks keeps the plot legible in a locale without Unicode.
func registerFallbacks(screen tcell.Screen) {
	const upper, lower = 0x1B, 0xE4
	for dots := rune(1); dots <= 0xFF; dots++ {
		switch {
		case dots&lower == 0:
			screen.RegisterRuneFallback(braille+dots, "'")
		case dots&upper == 0:
			screen.RegisterRuneFallback(braille+dots, ".")
		default:
			screen.RegisterRuneFallback(braille+dots, ":")
		}
	}
	screen.RegisterRuneFallback('²', "2")
}

// rect is an area of the screen, in cells.
type rect struct{ x, y, width, height int }

// canvas draws a line through points.
type canvas struct {
	rect
	cells        []byte
	started      bool
	lastX, lastY int
}

func newCanvas(r rect) *canvas { return &canvas{rect: r, cells: make([]byte, r.width*r.height)} }

// lineTo takes x and y from 0 to 1, upwards and rightwards; beyond that is clamped.
func (c *canvas) lineTo(x, y float64) {
	toX, toY := toDot(x, c.width*dotsWide), toDot(1-y, c.height*dotsHigh)
	if !c.started {
		c.started, c.lastX, c.lastY = true, toX, toY
	}
	dx, dy := toX-c.lastX, toY-c.lastY
	steps := max(dx, -dx, dy, -dy, 1)
	for i := 1; i <= steps; i++ {
		dotX, dotY := c.lastX+share(dx, i, steps), c.lastY+share(dy, i, steps)
		c.cells[dotY/dotsHigh*c.width+dotX/dotsWide] |= dotBits[dotY%dotsHigh][dotX%dotsWide]
	}
	c.lastX, c.lastY = toX, toY
}

func toDot(position float64, dots int) int {
	return min(max(int(position*float64(dots-1)+0.5), 0), dots-1)
}

func share(total, part, parts int) int { return int(math.Round(float64(total*part) / float64(parts))) }

func (c *canvas) show(screen tcell.Screen, style tcell.Style) {
	for i, dots := range c.cells {
		if dots != 0 {
			screen.SetContent(c.x+i%c.width, c.y+i/c.width, braille+rune(dots), nil, style)
		}
	}
}
