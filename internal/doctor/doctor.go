// Package doctor looks for what goes wrong on first use, and writes down what
// only a real board can tell.
//
// It works from the outside in: the machine, USB, the port, and with an adapter
// named, the firmware and the sensors. Each check yields Findings, and one that
// fails ends those that depend on it. The board is driven by the same engine as
// in a mount, with a tap on the port to keep the bytes.
package doctor

import (
	"context"
	"fmt"
	"io/fs"

	"emotionfs/sensors"
)

// Verdict says how much a Finding matters.
type Verdict string

const (
	Fine    Verdict = "ok"
	Note    Verdict = "note" // a fact for a bug report
	Warning Verdict = "warn"
	Failure Verdict = "FAIL" // a mount will not work
)

// Finding is one line of the report. That of a fault ends with its remedy.
type Finding struct {
	Verdict     Verdict
	Topic, Text string
}

// Options say what to examine.
type Options struct {
	Root         fs.FS        // the machine's files, from /
	CheckFUSE    func() error // tells what would keep this user from mounting
	Port, Serial string
	Adapter      sensors.Adapter // without one, nothing is sent to the board
}

type examination struct {
	Options
	report func(Finding)
}

func (e *examination) say(verdict Verdict, topic, format string, args ...any) {
	e.report(Finding{verdict, topic, fmt.Sprintf(format, args...)})
}

// Examine reports each finding as it is made.
func Examine(ctx context.Context, options Options, report func(Finding)) {
	e := &examination{options, report}
	e.checkMachine()
	path, found := e.findPort()
	if !found {
		return
	}
	port, opened := e.openPort(path)
	switch {
	case !opened:
	case e.Adapter.Code == "":
		port.Close()
		e.say(Note, "board", "not spoken to; add --adapter NAME to check the firmware and the sensors")
	default:
		e.checkBoard(ctx, port)
	}
}
