package main

import "emotionfs/internal/sim"

const replayUsage = "simulate the samples in `FILE`: buffer.csv's output, or a log of *debug lines"

func loadReplay(path string) (*sim.Recording, error) {
	return parseFile(path, sim.MaxRecordingSize, sim.ParseRecording)
}
