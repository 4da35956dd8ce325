package main

import (
	"fmt"
	"os"

	"github.com/spf13/cobra"

	"emotionfs/fs"
	"emotionfs/internal/doctor"
)

func doctorCommand() *cobra.Command {
	var f boardFlags
	cmd := &cobra.Command{
		Use:   "doctor",
		Short: "Check the set-up and the board, and say how to mend what is wrong",
		Long: `Check FUSE, the udev rules, ModemManager, USB and the port, and give a remedy for each fault.

With --adapter, also talk to the board: note its exact replies, and measure its
frames, rates and gravity. Keep the board still for that. The registers are left
as they were found. Send the whole output with a bug report.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if err := f.check(); err != nil {
				return err
			}
			adapter, err := f.lookupAdapter()
			if err != nil {
				return err
			}
			options := doctor.Options{
				Root: os.DirFS("/"), CheckFUSE: func() error { return fs.Check(false) },
				Port: f.port, Serial: f.serial, Adapter: adapter,
			}
			out, failures := cmd.OutOrStdout(), 0
			fmt.Fprintln(out, versionLine())
			doctor.Examine(cmd.Context(), options, func(found doctor.Finding) {
				if found.Verdict == doctor.Failure {
					failures++
				}
				fmt.Fprintf(out, "%-4s  %-16s  %s\n", found.Verdict, found.Topic, found.Text)
			})
			if failures > 0 {
				return fmt.Errorf("%d of the checks failed; each FAIL line gives its remedy", failures)
			}
			return nil
		},
	}
	f.register(cmd)
	return cmd
}
