// Package sensors describes ST's parts as table rows, and has one Engine that
// turns any row into IIO devices. It knows nothing of FUSE.
//
// Other modules can use the catalog. The Engine works with this module's
// internal types, and is exported for its daemon.
//
// # Rows
//
// An Adapter carries chips, a chip has sensors, and a sensor is register fields
// and lists of rates and ranges (spec.go, parts_*.go, catalog.go). A quirk is a
// named field of the row. Nothing here has been checked against hardware.
//
// # The chip is the truth
//
// The engine keeps a shadow of each chip's settings, but only to notice that
// they changed: attributes read the chip first. What it writes goes into a
// journal, from which a replugged board or a sensor that lost its settings is
// restored (chip.go, journal.go, restore.go).
//
// # Samples
//
// A reader of a stream or of a raw value creates demand (outlet.go). Run meets
// it with one of the firmware's streams where the frame is documented, and by
// polling registers where it is not (acquire.go, frames.go, poll.go), and
// watches for stalls. Without demand the port is silent.
//
// # Locks
//
// The board takes one command at a time, so every sequence of commands holds
// the engine's turn. Samples arrive on another goroutine and take only mu. The
// turn comes first, and no command is sent while mu is held.
package sensors

import (
	"context"
	"errors"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/part"
)

// Stats count what went wrong, and what went right. They may outlive an Engine.
type Stats struct {
	board.Stats
	Dropped  atomic.Uint64 // samples lost by readers that fell behind
	Missed   atomic.Uint64 // samples that never reached the host, estimated
	Restores atomic.Uint64 // lost settings put back, and stalled streams restarted
}

// Engine drives one adapter, across any number of connections to its board.
type Engine struct {
	adapter Adapter
	log     *slog.Logger
	stats   *Stats
	wake    chan struct{} // tells Run to look again
	turn    chan struct{}
	life    context.Context // until End
	end     context.CancelFunc

	chips         []*chip
	sensors       []*sensor
	analog        *analogSensor // nil for a digital adapter
	debug, events *iio.Feed

	// Guarded by the turn.
	conn     *board.Conn // nil while there is no board
	suspect  bool        // a command timed out: Run must check on the board
	tristate bool
	// unrestored tells that the chips may have lost power since the bus was last driven.
	unrestored bool
	journal    journal
	answers    map[board.Query]string
	acquisition

	mu           sync.Mutex
	trouble      error // why the board, though present, cannot be used
	debugReaders int
	signals      signals
	pace         pace
	mismatch     int       // a frame length that was not expected
	doubt        bool      // samples look like a bus with nothing on it
	trustedUntil time.Time // until when such samples count all the same
}

// NewEngine returns an engine without a board. With the zero Adapter it keeps
// a board idle and has no devices.
func NewEngine(adapter Adapter, log *slog.Logger, stats *Stats) *Engine {
	e := &Engine{adapter: adapter, log: log, stats: stats, wake: make(chan struct{}, 1), turn: make(chan struct{}, 1)}
	e.life, e.end = context.WithCancel(context.Background())
	e.debug = &iio.Feed{Name: "debug", Source: debugSource{e}, Dropped: &stats.Dropped}
	e.events = &iio.Feed{Name: "events", Source: eventSource{e}, Dropped: &stats.Dropped}
	switch {
	case adapter.analog != nil:
		e.analog = newAnalogSensor(e, adapter.analog)
	case adapter.chips != nil:
		for i := range adapter.chips {
			e.addChip(&adapter.chips[i])
		}
	case adapter.Code != "":
		log.Warn("the registers of adapter " + adapter.String() + " are not known, so it gets regs/ but no values")
		for _, k := range part.Kinds {
			e.chips = append(e.chips, &chip{engine: e, spec: &chipSpec{}, kind: k})
		}
	}
	return e
}

func (e *Engine) addChip(spec *chipSpec) {
	c := &chip{engine: e, spec: spec, kind: spec.Sensors[0].Kind}
	for i := range spec.Sensors {
		c.sensors = append(c.sensors, newSensor(c, &spec.Sensors[i]))
	}
	e.chips, e.sensors = append(e.chips, c), append(e.sensors, c.sensors...)
}

// outlets lists everything that delivers samples.
func (e *Engine) outlets() []*outlet {
	if e.analog != nil {
		return []*outlet{&e.analog.outlet}
	}
	outlets := make([]*outlet, len(e.sensors))
	for i, s := range e.sensors {
		outlets[i] = &s.outlet
	}
	return outlets
}

// End ends every stream for good, with io.EOF or another error.
func (e *Engine) End(err error) {
	e.end()
	e.debug.End(err)
	e.events.End(err)
	e.mu.Lock()
	defer e.mu.Unlock()
	for _, o := range e.outlets() {
		if o.buffer != nil {
			o.buffer.End(err)
		}
	}
}

func (e *Engine) take(ctx context.Context) error {
	select {
	case e.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (e *Engine) release() { <-e.turn }

func (e *Engine) nudge() {
	select {
	case e.wake <- struct{}{}:
	default:
	}
}

var (
	errNoBoard   = fault.Gone.Errorf("no board is connected")
	errNoAdapter = fault.Busy.Errorf("no adapter is selected; write its name to board/adapter")
)

// withBoard runs a sequence of commands, once it has its turn at a usable board.
func (e *Engine) withBoard(ctx context.Context, commands func() error) error {
	timeouts := e.stats.Timeouts.Load()
	if err := e.take(ctx); err != nil {
		return err
	}
	defer e.release()
	if e.conn == nil {
		return errNoBoard
	}
	if err := e.Trouble(); err != nil {
		return err
	}
	// If each in the queue waited out a timeout of its own, the last would wait long.
	if e.stats.Timeouts.Load() != timeouts {
		return fault.Timeout.Errorf("the board did not answer the command before this one")
	}
	err := commands()
	if needsCheck(err) {
		e.suspect = true
		e.nudge()
	}
	return err
}

// needsCheck tells whether an error casts doubt on the board or the adapter.
func needsCheck(err error) bool {
	return errors.Is(err, fault.Timeout) || errors.Is(err, ErrWrongAdapter)
}

// withBus is withBoard for commands that reach the adapter.
func (e *Engine) withBus(ctx context.Context, commands func() error) error {
	return e.withBoard(ctx, func() error {
		switch {
		case e.adapter.Code == "":
			return errNoAdapter
		case e.tristate:
			return fault.Busy.Errorf("the adapter's bus is in 3-state; write 0 to board/tristate")
		}
		return commands()
	})
}

// fetch is for a sequence of commands that has a result.
func fetch[T string | int | byte | bool | float64 | state](ctx context.Context, with func(context.Context, func() error) error, get func() (T, error)) (result T, err error) {
	err = with(ctx, func() (err error) {
		result, err = get()
		return err
	})
	return result, err
}
