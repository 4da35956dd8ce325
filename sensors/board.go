package sensors

import (
	"context"
	"fmt"

	"emotionfs/internal/board"
	"emotionfs/internal/iio"
)

// Board returns the folder for what belongs to the firmware and to the adapter
// as a whole.
func (e *Engine) Board() *iio.Device {
	s := e.session
	query := func(name string, query board.Query) iio.Attr {
		return iio.Attr{Name: name, Read: func(ctx context.Context) (string, error) { return s.Ask(ctx, query) }}
	}
	d := &iio.Device{Folder: "board", Feeds: []*iio.Feed{e.debug, e.events}, Attrs: []iio.Attr{
		query("device", board.Device),
		query("firmware_version", board.Version),
		query("firmware_adapters", board.Adapters),
		query("firmware_devices", board.Devices),
		iio.Switch("tristate", s.Tristate, s.SetTristate),
		{Name: "model", Read: func(ctx context.Context) (string, error) {
			model, err := s.Model(ctx)
			return string(model), err
		}},
		{Name: "transport", Read: func(context.Context) (string, error) { return s.Transport(), nil }},
		{Name: "single", Read: s.Single},
		{Name: "buttons", Read: func(ctx context.Context) (string, error) {
			signals, err := s.Signals(ctx)
			return fmt.Sprintf("SW1=%d SW2=%d", signals.Buttons&1, signals.Buttons>>1&1), err
		}},
		{Name: "config", Read: e.readConfig, Upload: func() iio.Upload { return &configUpload{load: e.LoadConfig} }},
	}}
	if e.analog != nil {
		d.Attrs = append(d.Attrs, e.analog.pinAttrs()...)
	}
	return d
}
