package daemon

import (
	"context"
	"errors"
	"fmt"

	"emotionfs/internal/iio"
	"emotionfs/sensors"
)

// state is the text of board/state.
type state string

const (
	connected state = "connected"
	noAdapter state = "no-adapter"
	waiting   state = "waiting"
	inDFU     state = "dfu"
)

func (d *Daemon) setState(s state) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.state = s
	d.announceState()
}

// stateChanged wakes those who poll board/state, if it now reads differently.
func (d *Daemon) stateChanged() {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.announceState()
}

// announceState returns the state that users see. It needs d.mu.
func (d *Daemon) announceState() state {
	s := d.state
	if s == connected && (d.adapter.Code == "" || errors.Is(d.engine.Trouble(), sensors.ErrWrongAdapter)) {
		s = noAdapter
	}
	d.tree.Announce("board/state", string(s))
	return s
}

// attrs are the files of the board folder that need no board.
func (d *Daemon) attrs() []iio.Attr {
	return []iio.Attr{
		{Name: "state", Read: d.readState},
		{Name: "adapter", Read: d.readAdapter, Write: d.writeAdapter},
		{Name: "stats", Read: d.readStats},
		{Name: "last_error", Read: func(context.Context) (string, error) { return d.tree.LastFailure(), nil }},
	}
}

func (d *Daemon) readState(context.Context) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return string(d.announceState()), nil
}

func (d *Daemon) readAdapter(context.Context) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	return adapterName(d.adapter), nil
}

func (d *Daemon) readStats(context.Context) (string, error) {
	s := &d.stats
	return fmt.Sprintf("frames %d\ndropped %d\nresyncs %d\nreconnects %d\ntimeouts %d\nmissed %d\nrestores %d",
		s.Frames.Load(), s.Dropped.Load(), s.Resyncs.Load(), d.reconnects.Load(), s.Timeouts.Load(),
		s.Missed.Load(), s.Restores.Load()), nil
}
