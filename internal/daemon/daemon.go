// Package daemon is the life cycle behind a mount: find the board, flash it if
// asked to, connect, and do it all again whenever the board comes back.
//
// One goroutine, Run, owns the port and decides which sensors.Engine has it.
// The engine and its devices outlive a connection, which is why open streams
// and settings survive a replug; only a change of adapter replaces them.
//
// Until the board has worked once, any failure ends Run, since it is then
// almost always a mistake in the set-up. After that nothing does.
package daemon

import (
	"context"
	"errors"
	"io"
	"log/slog"
	"sync"
	"sync/atomic"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/internal/ucf"
	"emotionfs/sensors"
	"emotionfs/usbdev"
)

// Config says which board to serve, and how.
type Config struct {
	Adapter sensors.Adapter
	Port    string // a serial port; if empty, the board is looked for on USB
	Serial  string // of the board on USB; if empty, there must be only one
	// Flash, if set, is given a board that is found in DFU mode.
	Flash    func(context.Context, usbdev.Board) error
	Settings *ucf.File     // loaded once the board first works
	Patience time.Duration // for the board's first appearance; 0 is unlimited
	Trace    io.Writer     // gets the traffic on the port, if set
	Log      *slog.Logger
}

// Daemon serves one board.
type Daemon struct {
	config     Config
	tree       iio.Tree
	stats      sensors.Stats
	reconnects atomic.Uint64
	switches   chan switchRequest

	visible, ready, stopped latch

	// Owned by Run.
	finder finder
	worked bool // the board has been served

	mu      sync.Mutex // Run writes these, and need not lock to read
	state   state
	adapter sensors.Adapter
	engine  *sensors.Engine
}

// latch is an event that happens once.
type latch struct {
	done chan struct{}
	open func()
}

func newLatch() latch {
	done := make(chan struct{})
	return latch{done, sync.OnceFunc(func() { close(done) })}
}

// New checks what can be checked without a board.
func New(config Config) (*Daemon, error) {
	d := &Daemon{
		config: config, state: waiting, finder: finder{serial: config.Serial}, switches: make(chan switchRequest),
		visible: newLatch(), ready: newLatch(), stopped: newLatch(),
	}
	d.install(config.Adapter, d.newEngine(config.Adapter))
	if config.Settings != nil {
		if err := d.engine.CheckConfig(*config.Settings); err != nil {
			return nil, err
		}
	}
	return d, nil
}

// Tree is the devices on show.
func (d *Daemon) Tree() *iio.Tree { return &d.tree }

// Visible is closed once the tree is worth mounting: the board works, or there
// is going to be a wait for it.
func (d *Daemon) Visible() <-chan struct{} { return d.visible.done }

// Ready is closed once the board works, or has been found in DFU mode with no
// firmware to give it.
func (d *Daemon) Ready() <-chan struct{} { return d.ready.done }

// Run serves the board until ctx ends, and then ends the streams and leaves
// the board idle.
func (d *Daemon) Run(ctx context.Context) error {
	defer d.stopped.open()
	defer func() { d.engine.End(io.EOF) }()
	for {
		port, err := d.awaitPort(ctx)
		if err == nil {
			err = d.serve(ctx, port)
		}
		switch {
		case ctx.Err() != nil:
			return nil
		case !d.worked:
			return err
		}
		d.config.Log.Warn("waiting for the board to come back; open streams will go on", "cause", err)
		// The old device node may linger for a moment.
		select {
		case <-time.After(retryPause):
		case <-ctx.Done():
		}
	}
}

// serve returns when the board goes or ctx ends.
func (d *Daemon) serve(ctx context.Context, port board.Port) error {
	if d.config.Trace != nil {
		port = board.Traced(port, d.config.Trace)
	}
	conn := board.New(port, &d.stats.Stats)
	defer func() {
		if ctx.Err() != nil {
			d.engine.End(io.EOF)
		}
		d.setState(waiting)
		d.engine.Detach()
		if err := errors.Join(conn.Leave(), conn.Close()); err != nil && !errors.Is(err, fault.Gone) {
			d.config.Log.Warn("could not leave the board idle", "cause", err)
		}
	}()
	if err := d.connect(ctx, conn); err != nil {
		return err
	}
	for {
		request, err := d.runEngine(ctx)
		if request == nil {
			return err
		}
		request.done <- d.switchAdapter(ctx, conn, request.adapter)
	}
}

func (d *Daemon) connect(ctx context.Context, conn *board.Conn) error {
	err := d.engine.Attach(ctx, conn)
	if err == nil && !d.worked && d.config.Settings != nil {
		err = d.engine.LoadConfig(ctx, *d.config.Settings)
	}
	switch {
	case err != nil && (!d.worked || ctx.Err() != nil || errors.Is(err, fault.Gone)):
		return err
	case err != nil:
		d.config.Log.Warn("the board is back but cannot be used; still trying", "cause", err)
	default:
		d.config.Log.Info("connected", "adapter", adapterName(d.adapter))
	}
	if d.worked {
		d.reconnects.Add(1)
	}
	d.worked = true
	d.publishNewDevices()
	d.setState(connected)
	d.visible.open()
	d.ready.open()
	return nil
}

// runEngine lets the engine run until it stops or a request to switch comes.
func (d *Daemon) runEngine(ctx context.Context) (*switchRequest, error) {
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	stopped := make(chan error, 1)
	go func() { stopped <- d.engine.Run(ctx) }()
	for {
		// An engine that recovers may only then learn what devices it has.
		d.publishNewDevices()
		d.stateChanged()
		select {
		case <-d.engine.Changed():
		case err := <-stopped:
			return nil, err
		case request := <-d.switches:
			cancel()
			<-stopped
			return &request, nil
		}
	}
}
