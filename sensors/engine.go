// Package sensors is the catalog of ST's adapters, and the wiring that shows one
// as IIO devices. It knows nothing of frames, of polling or of FUSE.
//
// Other modules can use the catalog. The Engine works with this module's
// internal types, and is exported for its daemon.
//
// The work is done in layers, each of which knows only those after it:
//
//	acquire   gets samples from the board, and owns the turn at it
//	motion    turns a chip's detectors into events
//	chip      keeps one chip's registers: pages, journal, restore
//	timeline  dates samples, and counts those that are missing
//	part      describes parts as data
//
// Nothing here has been checked against hardware.
package sensors

import (
	"cmp"
	"context"
	"log/slog"
	"slices"
	"sync/atomic"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
)

// ErrWrongAdapter is wrapped by the error for a WHO_AM_I that is not the part's.
var ErrWrongAdapter = chip.ErrWrongAdapter

// Stats count what went wrong, and what went right. They may outlive an Engine.
type Stats struct {
	board.Stats
	Dropped  atomic.Uint64 // samples lost by readers that fell behind
	Missed   atomic.Uint64 // samples that never reached the host: the sum of all gaps
	Restores atomic.Uint64 // lost settings put back, and stalled streams restarted
}

// Engine drives one adapter, across any number of connections to its board.
type Engine struct {
	adapter Adapter
	log     *slog.Logger
	session *acquire.Session
	life    context.Context // until End
	end     context.CancelFunc

	debug, events *iio.Feed
	devices       []*iio.Device
	analog        *analogSensor // nil for a digital adapter
}

// NewEngine returns an engine without a board. With the zero Adapter it keeps
// a board idle and has no devices.
func NewEngine(adapter Adapter, log *slog.Logger, stats *Stats) *Engine {
	e := &Engine{
		adapter: adapter, log: log,
		debug: &iio.Feed{Name: "debug", Dropped: &stats.Dropped}, events: &iio.Feed{Name: "events", Dropped: &stats.Dropped},
	}
	e.life, e.end = context.WithCancel(context.Background())
	config := acquire.Config{
		Code: cmp.Or(adapter.spelling, adapter.Code), Chips: adapter.chips, Blind: adapter.blindKinds(), Manual: adapter.frame,
		Debug: e.debug, Events: e.events, Log: log,
		Stats: acquire.Stats{Timeouts: &stats.Timeouts, Missed: &stats.Missed, Restores: &stats.Restores},
	}
	if adapter.analog != nil {
		config.Analog = adapter.analog.labels()
	} else if adapter.Code != "" && adapter.chips == nil {
		log.Warn("the registers of adapter " + adapter.String() + " are not known, so it gets regs/ but no values")
	}
	e.session = acquire.NewSession(config)
	e.debug.Source = source{e.session.JoinDebug, e.session.LeaveDebug}
	e.events.Source = source{e.session.JoinSignals, e.session.LeaveSignals}
	if adapter.analog != nil {
		e.analog = &analogSensor{session: e.session, adapter: adapter, dropped: &stats.Dropped}
	}
	e.devices = digitalDevices(e.session, adapter, &stats.Dropped)
	return e
}

// blindKinds lists the prefixes that get registers without a row.
func (a Adapter) blindKinds() []part.Kind {
	if a.Code == "" || a.analog != nil || a.chips != nil && !a.allPrefixes {
		return nil
	}
	return slices.DeleteFunc(slices.Clone(part.Kinds), func(k part.Kind) bool { return slices.Contains(a.Sensors(), k.Folder()) })
}

// Devices returns a device for each of the adapter's sensors. An analog
// adapter has none until its board has been attached.
func (e *Engine) Devices() []*iio.Device {
	if e.analog != nil {
		return e.analog.devices()
	}
	return e.devices
}

// Attach brings the board from any state to this adapter, checks that it is
// the one fitted, and restores what was set before. The engine keeps conn even
// if that fails, and Run goes on trying.
func (e *Engine) Attach(ctx context.Context, conn *board.Conn) error {
	return e.session.Attach(ctx, conn)
}

// Detach gives the board up, after Run has returned. Open streams wait for the
// next Attach.
func (e *Engine) Detach() { e.session.Detach() }

// Lend lets another engine try the board, after Run has returned. If attach
// succeeds this engine is detached; if not, it takes the board back.
func (e *Engine) Lend(ctx context.Context, attach func() error) error {
	return e.session.Lend(ctx, attach)
}

// Run fetches samples while anyone wants them, and recovers from faults. It
// returns when ctx ends or the board goes.
func (e *Engine) Run(ctx context.Context) error { return e.session.Run(ctx) }

// Rest ends a stream that Run, having returned, has left running.
func (e *Engine) Rest(ctx context.Context) error { return e.session.Rest(ctx) }

// Trouble tells why a board that is attached cannot be used, or is nil.
func (e *Engine) Trouble() error { return e.session.Trouble() }

// Changed has a value once Trouble may have changed.
func (e *Engine) Changed() <-chan struct{} { return e.session.Changed() }

// End ends every stream for good, with io.EOF or another error.
func (e *Engine) End(err error) {
	e.end()
	e.debug.End(err)
	e.events.End(err)
	for _, d := range e.Devices() {
		if d.Buffer != nil {
			d.Buffer.End(err)
		}
		for _, feed := range d.Feeds {
			feed.End(err)
		}
	}
}

// source is an iio.Source made of two functions.
type source struct {
	start func(context.Context) error
	stop  func()
}

func (s source) Start(ctx context.Context) error { return s.start(ctx) }
func (s source) Stop()                           { s.stop() }

// sleep is for waits that must not keep the turn.
func sleep(ctx context.Context, d time.Duration) error {
	select {
	case <-time.After(d):
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

// persist repeats commands, each time after the wait that they ask for, until
// they ask for none.
func persist(ctx context.Context, session *acquire.Session, commands func() (time.Duration, error)) error {
	for {
		wait, err := acquire.Fetch(ctx, session.WithBus, commands)
		if err != nil || wait <= 0 {
			return err
		}
		if err := sleep(ctx, wait); err != nil {
			return err
		}
	}
}
