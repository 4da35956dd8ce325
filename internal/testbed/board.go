package testbed

import (
	"path/filepath"
	"slices"
	"strings"
	"testing"

	"emotionfs/internal/sim"
)

// Board is a simulated board that is plugged in at Link.
type Board struct {
	*sim.Board
	Link string
	t    testing.TB
	port *sim.Port
}

// Plug returns a new board, which records its commands.
func Plug(t testing.TB, options sim.Options) *Board {
	t.Helper()
	options.Record = true
	simulated, err := sim.New(options)
	if err != nil {
		t.Fatal(err)
	}
	b := &Board{Board: simulated, Link: filepath.Join(t.TempDir(), "port"), t: t}
	b.Replug()
	t.Cleanup(b.Unplug)
	return b
}

// Unplug takes the port away and the power with it.
func (b *Board) Unplug() {
	if b.port != nil {
		if err := b.port.Close(); err != nil {
			b.t.Error(err)
		}
		b.port = nil
		b.PowerCycle()
	}
}

// Replug brings the board back on a new terminal.
func (b *Board) Replug() {
	b.t.Helper()
	port, err := b.Plug(b.Link)
	if err != nil {
		b.t.Fatal(err)
	}
	b.port = port
}

// During returns the commands that arrive while action runs.
func (b *Board) During(action func()) []string {
	before := len(b.Commands())
	action()
	return b.Commands()[before:]
}

// Writes keeps the register writes among commands.
func Writes(commands []string) []string {
	return slices.DeleteFunc(slices.Clone(commands), func(command string) bool {
		return !strings.HasPrefix(strings.TrimLeft(command, "*gmph"), "w")
	})
}
