package daemon

import (
	"context"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors"
)

// switchRequest asks Run for another adapter.
type switchRequest struct {
	adapter sensors.Adapter
	done    chan error
}

func adapterName(a sensors.Adapter) string {
	if a.Code == "" {
		return "none"
	}
	return a.String()
}

func (d *Daemon) writeAdapter(ctx context.Context, name string) error {
	adapter, err := sensors.Lookup(iio.Trim(name))
	if err != nil {
		return err
	}
	d.mu.Lock()
	present, engine := d.adapter, d.engine
	d.mu.Unlock()
	if adapter.Code == present.Code {
		return engine.Trouble()
	}
	request := switchRequest{adapter, make(chan error, 1)}
	select {
	case d.switches <- request:
	case <-d.stopped.done:
		return fault.Gone.Errorf("the daemon is stopping")
	case <-ctx.Done():
		return ctx.Err()
	}
	// The switch goes on after an interrupt, and asking for it again is harmless.
	select {
	case err := <-request.done:
		return err
	case <-ctx.Done():
		return ctx.Err()
	}
}

func (d *Daemon) newEngine(adapter sensors.Adapter) *sensors.Engine {
	return sensors.NewEngine(adapter, d.config.Log, &d.stats)
}

// switchAdapter replaces the engine, unless the board shows that the adapter
// is another one. conn is nil while there is no board to ask.
func (d *Daemon) switchAdapter(ctx context.Context, conn *board.Conn, adapter sensors.Adapter) error {
	if adapter.Code == d.adapter.Code {
		return nil // an earlier request has done it
	}
	old, engine := d.engine, d.newEngine(adapter)
	if conn != nil {
		if err := old.Lend(ctx, func() error { return engine.Attach(ctx, conn) }); err != nil {
			return err
		}
	}
	old.End(fault.Gone.Errorf("the adapter has been switched to %v; open the stream again", adapter))
	d.install(adapter, engine)
	d.config.Log.Info("switched", "adapter", adapter.String())
	return nil
}

func (d *Daemon) install(adapter sensors.Adapter, engine *sensors.Engine) {
	d.mu.Lock()
	d.adapter, d.engine = adapter, engine
	d.mu.Unlock()
	d.publish()
}

func (d *Daemon) publish() {
	folder := d.engine.Board()
	folder.Attrs = append(folder.Attrs, d.attrs()...)
	d.tree.Publish(append([]*iio.Device{folder}, d.engine.Devices()...)...)
}

// publishNewDevices shows those that an engine has only once it has seen the board.
func (d *Daemon) publishNewDevices() {
	if len(d.tree.Devices()) != 1+len(d.engine.Devices()) {
		d.publish()
	}
}
