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
}

// attrs are the files of the board folder that need no board.
func (d *Daemon) attrs() []iio.Attr {
	return []iio.Attr{
		{Name: "state", Read: d.readState},
		{Name: "adapter", Read: d.readAdapter, Write: d.writeAdapter},
		{Name: "stats", Read: d.readStats},
	}
}

func (d *Daemon) readState(context.Context) (string, error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	if d.state == connected && (d.adapter.Code == "" || errors.Is(d.engine.Trouble(), sensors.ErrWrongAdapter)) {
		return string(noAdapter), nil
	}
	return string(d.state), nil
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
