package main

import (
	"errors"
	"fmt"
	"maps"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/spf13/cobra"
	"golang.org/x/term"

	"emotionfs/internal/record"
	"emotionfs/internal/recording"
)

// statusMissing is record's exit status for a file that lacks samples.
const statusMissing = 3

func recordCommand() *cobra.Command {
	var options record.Options
	var format, duration string
	cmd := &cobra.Command{
		Use:   "record [flags] DIR FILE",
		Short: "Record a mount's sensors into one file",
		Long: `Record the sensors of the mount at DIR into FILE, a row for each timestamp, until
a limit or Ctrl-C. FILE.json beside it gets the board, the settings, the rates
and every gap. A name ending in .gz is compressed, and - is standard output.

Exits with 0 if the recording is whole, and with 3 if samples are missing.`,
		Example: "  emotionfs record --duration 60s /mnt/emotion run.csv\n  emotionfs record --sensors accel --format mems-studio /mnt/emotion walk.csv",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 2 {
				return fmt.Errorf("record takes a mount's folder and a file, but got %d arguments; see %s --help", len(args), cmd.CommandPath())
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) (err error) {
			options.Dir, options.Path, options.Program = args[0], args[1], versionLine()
			if options.Format = record.Format(strings.ToLower(format)); !slices.Contains(record.Formats, options.Format) {
				return fmt.Errorf("--format takes one of %q", record.Formats)
			}
			if cmd.Flags().Changed("duration") {
				if options.Duration, err = parseDuration(duration); err != nil {
					return err
				}
			}
			if cmd.Flags().Changed("samples") && options.Rows <= 0 {
				return errors.New("--samples takes a number above 0; leave it out for no limit")
			}
			return runRecord(cmd, options)
		},
	}
	flags := cmd.Flags()
	flags.StringVar(&duration, "duration", "", "end after that `TIME`, such as 60s, 15m or 48h")
	flags.Int64Var(&options.Rows, "samples", 0, "end after `N` rows")
	flags.StringSliceVar(&options.Sensors, "sensors", nil, "record only these `FOLDERS`, such as accel,gyro")
	flags.StringVar(&format, "format", string(record.CSV), "the file's `FORMAT`: csv, or ST's mems-studio")
	flags.BoolVar(&options.Force, "force", false, "overwrite FILE and FILE.json")
	return cmd
}

// parseDuration takes a bare number for seconds, as sleep does.
func parseDuration(text string) (time.Duration, error) {
	if _, err := strconv.ParseFloat(text, 64); err == nil {
		text += "s"
	}
	duration, err := time.ParseDuration(text)
	if err != nil || duration <= 0 {
		return 0, errors.New("--duration takes a time above 0, such as 60s, 15m or 48h; leave it out for no limit")
	}
	return duration, nil
}

func runRecord(cmd *cobra.Command, options record.Options) error {
	onTerminal := term.IsTerminal(int(os.Stderr.Fd()))
	name := options.Path
	if name == standardStream {
		options.Stream, name = os.Stdout, "standard output"
		onTerminal = onTerminal && !term.IsTerminal(int(os.Stdout.Fd()))
	}
	if onTerminal {
		options.Progress = func(p record.Progress) { showStatus(describeProgress(p, options.Duration)) }
		showStatus("waiting for the first sample")
	}
	m, err := record.Run(cmd.Context(), options)
	if onTerminal {
		showStatus("")
	}
	switch {
	case m == nil, m.Rows == 0:
		return err
	case err != nil:
		return fmt.Errorf("%w; %s has the %s before that", err, name, describeRows(m))
	case m.Missing > 0:
		return exitError{fmt.Errorf("%s has %s, and lacks %s", name, describeRows(m), describeMissing(m)), statusMissing}
	case onTerminal:
		fmt.Fprintf(os.Stderr, "%s has %s, none missing\n", name, describeRows(m))
	}
	return nil
}

// showStatus rewrites the terminal's line, which it must not outgrow.
func showStatus(text string) {
	if width, _, err := term.GetSize(int(os.Stderr.Fd())); err == nil && width > 1 {
		text = text[:min(len(text), width-1)]
	}
	fmt.Fprintf(os.Stderr, "\r%s\x1b[K", text)
}

func describeProgress(p record.Progress, duration time.Duration) string {
	text := p.Elapsed.Truncate(time.Second).String()
	if duration > 0 {
		text += " of " + duration.String()
	}
	text += fmt.Sprintf(", %d rows, %d missing, %.1f MiB", p.Rows, p.Missing, float64(p.Bytes)/(1<<20))
	if len(p.Silent) > 0 {
		text += "; waiting for " + strings.Join(p.Silent, ", ")
	}
	return text
}

func describeRows(m *recording.Manifest) string {
	return fmt.Sprintf("%d rows of %.1f s", m.Rows, time.Duration(m.EndNs-m.StartNs).Seconds())
}

func describeMissing(m *recording.Manifest) string {
	var causes []string
	for _, cause := range slices.Sorted(maps.Keys(m.MissingByCause)) {
		causes = append(causes, fmt.Sprintf("%s %d", cause, m.MissingByCause[cause]))
	}
	return fmt.Sprintf("%d samples (%s)", m.Missing, strings.Join(causes, ", "))
}
