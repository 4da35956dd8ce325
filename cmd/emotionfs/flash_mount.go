package main

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"os/signal"

	"emotionfs/dfu"
	"emotionfs/internal/abandon"
	"emotionfs/usbdev"
)

// firmwareFlasher checks the file at path now, and returns the function that
// flashes and starts it on a board in DFU mode.
func firmwareFlasher(path string, log *slog.Logger) (func(ctx context.Context, b usbdev.Board) error, error) {
	ctx, stop := signal.NotifyContext(context.Background(), endings()...)
	defer stop()
	firmware, err := abandon.Get(ctx, func() (*dfu.Firmware, error) { return loadFirmwareFile(path, nil, dfuseAddress{}) })
	if exit, ok := errors.AsType[exitError](err); ok {
		err = exit.error // dfu-util's statuses belong to flash alone
	}
	if err != nil {
		return nil, err
	}
	return func(ctx context.Context, b usbdev.Board) error {
		pipe, err := openBoardPipe(ctx, b)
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
