package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"emotionfs/internal/selftest"
)

// statusNotRun is selftest's exit status for anything but a verdict, so that 1
// always means a faulty part.
const statusNotRun = 2

func selftestCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "selftest [--json] DIR",
		Short: "Run every sensor's self-test, and judge it by ST's limits",
		Long: `Run the self-test of each sensor of the mount at DIR, and judge every axis by ST's
limits. Let the board lie still, and close its streams first. The registers are
left as they were found.

Exits with 0 on a pass, 1 on a fail, and 2 if there is no verdict.`,
		Example: "  emotionfs selftest /mnt/emotion",
		Args: func(cmd *cobra.Command, args []string) error {
			if len(args) != 1 {
				return exitError{fmt.Errorf("selftest takes a mount's folder, but got %d arguments; see %s --help", len(args), cmd.CommandPath()), statusNotRun}
			}
			return nil
		},
		RunE: func(cmd *cobra.Command, args []string) error {
			report, err := selftest.Run(cmd.Context(), args[0])
			if err == nil && asJSON {
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				err = encoder.Encode(report)
			} else if err == nil {
				err = printSelfTest(cmd.OutOrStdout(), report)
			}
			switch {
			case err != nil:
				return exitError{err, statusNotRun}
			case report.Verdict == selftest.Fail:
				return errors.New("the self-test failed; if the board lay still, the part is faulty")
			case report.Verdict == selftest.None:
				return exitError{errors.New("not every sensor has a verdict"), statusNotRun}
			}
			return nil
		},
	}
	cmd.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return exitError{cmd.Root().FlagErrorFunc()(cmd, err), statusNotRun}
	})
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printSelfTest(out io.Writer, report selftest.Report) error {
	limit := func(value *float64) string {
		if value == nil {
			return "-"
		}
		return fmt.Sprintf("%.3f", *value)
	}
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	heading := "SENSOR\tAXIS\tCHANGE\tMIN\tMAX\tUNIT\tVERDICT\n"
	for _, s := range report.Sensors {
		for _, a := range s.Axes {
			fmt.Fprint(table, heading)
			heading = ""
			fmt.Fprintf(table, "%s\t%s\t%.3f\t%s\t%s\t%s\t%s\n", s.Folder, a.Name, a.Change, limit(a.Min), limit(a.Max), s.Unit, a.Verdict)
		}
	}
	for _, s := range report.Sensors {
		if s.Verdict == selftest.None {
			fmt.Fprintf(table, "%s: no verdict: %s\n", s.Folder, s.Reason)
		} else {
			fmt.Fprintf(table, "%s: %s, by limits %s\n", s.Folder, s.Verdict, s.Limits)
		}
	}
	return table.Flush()
}
