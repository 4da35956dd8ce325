package acquire

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"sync"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

// Config describes an adapter, and where a session's output goes.
type Config struct {
	Code   string      // for *setdb; empty for no adapter
	Chips  []part.Chip // those that have rows
	Blind  []part.Kind // prefixes behind which there may be a chip without one
	Manual *Manual     // nil where the frames are not documented
	Analog []string    // the labels to expect of an analog adapter; else nil

	Debug, Events Lines // for *debug's lines, and for changes of pins and buttons
	Log           *slog.Logger
	Stats         Stats
}

// Session has one adapter's use of a board, across any number of connections.
type Session struct {
	*rig
	code    string
	turn    chan struct{}
	changed bell

	// Guarded by the turn.
	sources  supervisor
	chores   []Chore
	suspect  bool // a command timed out: Run must check on the board
	tristate bool
	// unrestored tells that the chips may have lost power since the bus was last driven.
	unrestored bool
	worked     bool // the adapter has answered
	answers    map[board.Query]string

	mu      sync.Mutex
	trouble error // why the board, though present, cannot be used
}

// NewSession returns one without a board.
func NewSession(config Config) *Session {
	r := newRig(config)
	signals := &signals{manual: config.Manual, events: config.Events, bell: r.bell}
	s := &Session{rig: r, code: config.Code, turn: make(chan struct{}, 1), changed: make(bell, 1), sources: supervisor{
		rig:     r,
		frames:  newFrames(r, config.Manual, signals),
		fifo:    &fifoFrames{rig: r, manual: config.Manual, signals: signals},
		text:    &text{rig: r, debug: config.Debug},
		polling: &polling{rig: r},
	}}
	if config.Analog != nil {
		s.sources.text.analog = newAnalog(r, config.Analog)
	}
	return s
}

func newRig(config Config) *rig {
	r := &rig{log: config.Log, stats: config.Stats, bell: make(bell, 1), wall: timeline.NewWall()}
	r.link = &link{log: r.log, bell: r.bell}
	socket := &chip.Socket{Bus: r.link, Log: r.log, Restores: r.stats.Restores}
	for i := range config.Chips {
		r.addChip(socket, &config.Chips[i])
	}
	for _, kind := range config.Blind {
		r.chips = append(r.chips, chip.New(socket, &part.Chip{}, kind))
	}
	if len(config.Chips) > 0 {
		r.link.harmless = &register{r.chips[0].Kind, r.chips[0].Spec.Control[0]}
	}
	return r
}

func (r *rig) addChip(socket *chip.Socket, spec *part.Chip) {
	var sensors []*Sensor
	var listeners []chip.Listener
	for i := range spec.Sensors {
		s := newSensor(r.newOutlet(), &spec.Sensors[i], i, len(r.sensors)+i)
		sensors, listeners = append(sensors, s), append(listeners, s)
	}
	index := func(kind part.Kind) int {
		return slices.IndexFunc(sensors, func(s *Sensor) bool { return s.Spec.Kind == kind })
	}
	if accel, gyro := index(part.Accel), index(part.Gyro); accel >= 0 && gyro >= 0 {
		r.pair = &Pair{Outlet: r.newOutlet(), Accel: sensors[accel], Gyro: sensors[gyro]}
		listeners[accel], listeners[gyro] = pairListener{sensors[accel], r.pair}, pairListener{sensors[gyro], r.pair}
	}
	c := chip.New(socket, spec, spec.Sensors[0].Kind, listeners...)
	for _, s := range sensors {
		s.Chip = c
	}
	r.chips, r.sensors = append(r.chips, c), append(r.sensors, sensors...)
}

// Chips lists those with rows, then the others. Their methods need the turn.
func (s *Session) Chips() []*chip.Chip { return s.chips }

// Sensors lists the digital ones.
func (s *Session) Sensors() []*Sensor { return s.sensors }

// Pair is nil unless a chip has both an accelerometer and a gyroscope.
func (s *Session) Pair() *Pair { return s.pair }

// Analog is nil for a digital adapter.
func (s *Session) Analog() *Analog { return s.sources.text.analog }

// Transport says what brings samples now or last did, and why.
func (s *Session) Transport() string { return s.sources.transport.get() }

func (s *Session) take(ctx context.Context) error {
	select {
	case s.turn <- struct{}{}:
		return nil
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (s *Session) release() { <-s.turn }

var errNoBoard = fault.Gone.Errorf("no board is connected")

// ErrNoAdapter is for what needs one.
var ErrNoAdapter = fault.Busy.Errorf("no adapter is selected; write its name to board/adapter")

// WithBoard runs a sequence of commands, once it has the turn at a usable board.
func (s *Session) WithBoard(ctx context.Context, commands func() error) error {
	timeouts := s.stats.Timeouts.Load()
	if err := s.take(ctx); err != nil {
		return err
	}
	defer s.release()
	if s.link.conn == nil {
		return errNoBoard
	}
	if err := s.Trouble(); err != nil {
		return err
	}
	// If each in the queue waited out a timeout of its own, the last would wait long.
	if s.stats.Timeouts.Load() != timeouts {
		return fault.Timeout.Errorf("the board did not answer the command before this one")
	}
	err := commands()
	if s.suspect = s.suspect || needsCheck(err); s.suspect || s.needsLook() {
		s.bell.ring()
	}
	return err
}

// needsLook tells whether commands have left something for Run to do, of which
// no listener hears.
func (s *Session) needsLook() bool {
	return slices.ContainsFunc(s.chips, (*chip.Chip).InDoubt) || slices.ContainsFunc(s.chores, func(c Chore) bool { return !c.Due().IsZero() })
}

// needsCheck tells whether an error casts doubt on the board or the adapter.
func needsCheck(err error) bool {
	return errors.Is(err, fault.Timeout) || errors.Is(err, chip.ErrWrongAdapter)
}

// WithBus is WithBoard for commands that reach the adapter.
func (s *Session) WithBus(ctx context.Context, commands func() error) error {
	return s.WithBoard(ctx, func() error {
		switch {
		case s.code == "":
			return ErrNoAdapter
		case s.tristate:
			return fault.Busy.Errorf("the adapter's bus is in 3-state; write 0 to board/tristate")
		}
		return commands()
	})
}

// Fetch is for a sequence of commands that has a result.
func Fetch[T any](ctx context.Context, with func(context.Context, func() error) error, get func() (T, error)) (result T, err error) {
	err = with(ctx, func() (err error) {
		result, err = get()
		return err
	})
	return result, err
}
