package main

import (
	"context"
	"fmt"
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
