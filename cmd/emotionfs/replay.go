package main

import (
	"context"
	"fmt"
	"io"
	"os"
	"os/signal"

	"emotionfs/internal/sim"
)

const replayUsage = "simulate the samples in `FILE`: a recording, buffer.csv's output, or a log of *debug, Unico or MEMS Studio"

func loadReplay(path string) (*sim.Recording, error) {
	ctx, stop := signal.NotifyContext(context.Background(), endings()...)
	defer stop()
	r, err := streamFile(ctx, path, sim.ReadRecording)
	if err == nil && len(r.Skipped) > 0 {
		fmt.Fprintf(os.Stderr, "emotionfs: %s: skipped columns: %.40q\n", path, r.Skipped)
	}
	return r, err
}

// streamFile is parseFile for one that may be too large to hold.
func streamFile[T any](ctx context.Context, path string, read func(io.Reader) (T, error)) (T, error) {
	return unlessStopped(ctx, func() (result T, err error) {
		file, err := os.Open(path)
		if err != nil {
			return result, fmt.Errorf("%w; check the file's name", err)
		}
		defer file.Close()
		if result, err = read(file); err != nil {
			return result, fmt.Errorf("%s: %w", path, err)
		}
		return result, nil
	})
}
