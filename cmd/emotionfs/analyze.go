package main

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"os"
	"path/filepath"

	"github.com/spf13/cobra"

	"emotionfs/internal/abandon"
	"emotionfs/internal/analysis"
	"emotionfs/internal/recording"
)

// standardStream in the place of a file's name is standard input or output.
const standardStream = "-"

type analyzeFlags struct {
	json bool
	plot string
	rate float64
}

func analyzeCommand() *cobra.Command {
	var f analyzeFlags
	cmd := &cobra.Command{
		Use:   "analyze [flags] RECORDING",
		Short: "Give a recording's bias, noise and spectrum, and plot them",
		Long: `Give each channel's mean, standard deviation, noise density, strongest peaks and
bias instability, and the file's rate and gaps.

RECORDING is the output of record or buffer.csv, or a log of *debug, Unico or
MEMS Studio. It may be compressed with gzip, and - is standard input.`,
		Example: "  emotionfs analyze --plot run.png run.csv\n  emotionfs analyze --json --rate 104 unico-log.txt",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return fmt.Errorf("analyze takes one recording, but got %d arguments; see %s --help", len(args), cmd.CommandPath())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			if cmd.Flags().Changed("rate") && !(analysis.MinRateHz <= f.rate && f.rate <= analysis.MaxRateHz) {
				return fmt.Errorf("--rate takes hertz from %g to %.0f", analysis.MinRateHz, analysis.MaxRateHz)
			}
			return f.run(cmd.Context(), args[0])
		},
	}
	cmd.Flags().BoolVar(&f.json, "json", false, "print JSON, in IIO's units")
	cmd.Flags().StringVar(&f.plot, "plot", "", "draw the traces, spectra and Allan deviations in `FILE`, a .png or .svg")
	cmd.Flags().Float64Var(&f.rate, "rate", 0, "the sample rate in `HZ`, for a file without usable times")
	return cmd
}

func (f analyzeFlags) run(ctx context.Context, path string) error {
	var format analysis.PictureFormat
	if f.plot != "" {
		var err error
		if format, err = analysis.PictureFormatOf(f.plot); err != nil {
			return fmt.Errorf("--plot: %w", err)
		}
		if sameFile(path, f.plot) {
			return fmt.Errorf("--plot would overwrite the recording %s; give another name", path)
		}
	}
	report, err := analyzeFile(ctx, path, f.rate)
	if err != nil {
		return err
	}
	if err := f.print(report); err != nil || f.plot == "" {
		return err
	}
	name := filepath.Base(path)
	if path == standardStream {
		name = ""
	}
	picture, err := report.Plot(name, format)
	if err != nil {
		return err
	}
	return os.WriteFile(f.plot, picture, 0o666)
}

func (f analyzeFlags) print(report *analysis.Report) error {
	if !f.json {
		_, err := fmt.Print(report.Table())
		return err
	}
	out := json.NewEncoder(os.Stdout)
	out.SetIndent("", "  ")
	return out.Encode(report)
}

func analyzeFile(ctx context.Context, path string, rate float64) (*analysis.Report, error) {
	options := analysis.Options{RateHz: rate}
	analyze := func(source io.Reader) (*analysis.Report, error) { return analysis.Analyze(source, options) }
	if path == standardStream {
		return abandon.Get(ctx, func() (*analysis.Report, error) { return analyze(os.Stdin) })
	}
	var err error
	if options.Manifest, err = recording.ReadManifest(path); err != nil && !errors.Is(err, os.ErrNotExist) {
		fmt.Fprintf(os.Stderr, "emotionfs: going on without the recording's description: %v\n", err)
	}
	return streamFile(ctx, path, analyze)
}

func sameFile(a, b string) bool {
	infoA, errA := os.Stat(a)
	infoB, errB := os.Stat(b)
	return errA == nil && errB == nil && os.SameFile(infoA, infoB)
}
