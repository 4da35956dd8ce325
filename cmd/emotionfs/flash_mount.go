package main

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"log/slog"
	"os"
	"time"

	"emotionfs/dfu"
	"emotionfs/usbdev"
)

// firmwareFlasher checks the file at path now, and returns the function that
// flashes and starts it on a board in DFU mode.
func firmwareFlasher(path string, log *slog.Logger) (func(ctx context.Context, b usbdev.Board) error, error) {
	file, err := os.Open(path)
	if err != nil {
		return nil, fmt.Errorf("cannot read the firmware: %w", err)
	}
	defer file.Close()
	firmware, err := dfu.Load(file)
	if err != nil {
		return nil, fmt.Errorf("%s: %w", path, err)
	}
	return func(ctx context.Context, b usbdev.Board) error {
		pipe, err := openControl(ctx, b)
		if err != nil {
			return err
		}
		defer pipe.Close()
		log.Info("flashing", "board", b.String(), "file", path)
		plan, err := dfu.Flash(ctx, pipe, firmware, nil)
		if err != nil {
			return fmt.Errorf("flashing %s: %w", path, err)
		}
		for _, warning := range plan.Warnings {
			log.Warn(warning, "file", path)
		}
		log.Info("firmware verified and started", "pages", len(plan.Pages), "rewritten", plan.Rewrites())
		return nil
	}, nil
}

// openControl allows for a board that has only just appeared in sysfs: its
// node comes a moment later, and udev's permissions later still.
func openControl(ctx context.Context, b usbdev.Board) (*usbdev.ControlPipe, error) {
	const patience, pause = time.Second, 50 * time.Millisecond
	for deadline := time.Now().Add(patience); ; {
		pipe, err := usbdev.OpenControl(b)
		if early := errors.Is(err, fs.ErrPermission) || errors.Is(err, fs.ErrNotExist); !early || time.Now().After(deadline) {
			return pipe, err
		}
		select {
		case <-time.After(pause):
		case <-ctx.Done():
			return nil, err
		}
	}
}
