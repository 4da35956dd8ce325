// Package watch plots a mounted sensor in the terminal. It is an ordinary
// reader of the tree: samples come from buffer.csv, losses from board/stats.
//
// Any call to a mount can block, for as long as its daemon is stopped. So a
// follower does all the reading on goroutines that nobody waits for, and the
// screen is drawn at its own pace from snapshots of what has arrived. A
// follower that is told to stop closes its file when its read returns; the
// program's exit ends the read at once.
package watch

import (
	"context"
	"os"
	"os/signal"
	"slices"
	"syscall"
	"time"

	"github.com/gdamore/tcell/v2"

	"emotionfs/internal/client"
)

const framePeriod = 50 * time.Millisecond

// spans are the lengths of time that the plot can show.
var spans = []time.Duration{
	20 * time.Millisecond, 50 * time.Millisecond, 100 * time.Millisecond, 200 * time.Millisecond, 500 * time.Millisecond,
	time.Second, 2 * time.Second, 5 * time.Second, 10 * time.Second, 20 * time.Second, 50 * time.Second, 100 * time.Second,
}

// app is what the keys change.
type app struct {
	follower *follower
	shown    snapshot
	paused   bool
	spectrum bool
	span     time.Duration // 0 until the user chooses one
	analyser analyser
}

// Run shows a sensor, or the first, on an initialised screen until the user
// quits or ctx ends, which are no errors, or until the tree is unmounted.
func Run(ctx context.Context, screen tcell.Screen, tree client.Tree, sensor string) error {
	a := &app{follower: follow(tree, sensor)}
	defer func() { a.follower.stop() }()
	registerFallbacks(screen)

	events := make(chan tcell.Event)
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	go screen.ChannelEvents(events, ctx.Done())
	frames := time.NewTicker(framePeriod)
	defer frames.Stop()
	continued := make(chan os.Signal, 1)
	signal.Notify(continued, syscall.SIGCONT)
	defer signal.Stop(continued)

	for redraw := true; ctx.Err() == nil; {
		latest := a.follower.snapshot()
		if latest.unmounted != nil {
			return latest.unmounted
		}
		if !a.paused {
			a.shown = latest
		}
		if redraw {
			a.draw(screen)
		}
		select {
		case <-ctx.Done():
		case <-frames.C:
			redraw = !a.paused
		case event, open := <-events:
			if !open {
				return nil
			}
			switch redraw = true; a.handle(event) {
			case quit:
				return nil
			case suspend:
				if err := leaveTerminal(ctx, screen, stopJob); err != nil {
					return err
				}
			}
		case <-continued: // after kill -STOP, the shell has had the terminal
			if err := leaveTerminal(ctx, screen, func() {}); err != nil {
				return err
			}
			redraw = true
		}
	}
	return nil
}

type verdict int

const (
	carryOn verdict = iota
	suspend
	quit
)

func (a *app) handle(event tcell.Event) verdict {
	switch event := event.(type) {
	case *tcell.EventError: // the terminal has gone
		return quit
	case *tcell.EventKey:
		switch key, r := event.Key(), event.Rune(); {
		case key == tcell.KeyCtrlC, key == tcell.KeyEscape, r == 'q':
			return quit
		case key == tcell.KeyCtrlZ:
			return suspend
		case key == tcell.KeyTab, r == 'n':
			a.nextSensor()
		case r == 's':
			a.spectrum = !a.spectrum
		case r == ' ':
			a.paused = !a.paused
		case r == '+', r == '=':
			a.zoom(-1)
		case r == '-':
			a.zoom(+1)
		}
	}
	return carryOn
}

func (a *app) nextSensor() {
	sensors := a.shown.sensors
	if len(sensors) < 2 {
		return
	}
	next := sensors[(slices.Index(sensors, a.shown.sensor)+1)%len(sensors)]
	a.follower.stop()
	a.follower, a.paused = follow(a.follower.tree, next), false
}

func (a *app) zoom(steps int) {
	i := slices.Index(spans, a.shownSpan()) + steps
	a.span = spans[min(max(i, 0), len(spans)-1)]
}

// shownSpan is the user's choice, or else one that suits the rate.
func (a *app) shownSpan() time.Duration {
	// No usual rate puts this many samples into a span exactly, where the
	// measurement's jitter would flip the choice.
	const usual, enoughSamples = 2 * time.Second, 42
	if a.span != 0 {
		return a.span
	}
	rate := a.shown.rate()
	for _, span := range spans {
		if span >= usual && (rate == 0 || rate*span.Seconds() >= enoughSamples) {
			return span
		}
	}
	return spans[len(spans)-1]
}
