// Emotionfs drives ST's STEVAL-MKI109V2 ("eMotion") sensor board: it finds the
// board, flashes it, and mounts its sensors as an IIO-style tree of files.
//
// Each command lives in the file of its name and only parses flags and prints;
// the work is done by the packages that it wires together.
package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/spf13/cobra"
)

// exitError ends the program with a status other than 1.
type exitError struct {
	error
	status int
}

func (e exitError) Unwrap() error { return e.error }

func rootCommand() *cobra.Command {
	root := &cobra.Command{
		Use:           "emotionfs",
		Short:         "Mount ST's eMotion sensor board as files, and flash its firmware",
		Version:       versionLine(),
		SilenceUsage:  true,
		SilenceErrors: true,
	}
	root.SetVersionTemplate("{{.Version}}\n")
	root.SetFlagErrorFunc(func(cmd *cobra.Command, err error) error {
		return fmt.Errorf("%w; see %s --help", err, cmd.CommandPath())
	})
	root.AddCommand(commands()...)
	return root
}

func main() {
	err := rootCommand().ExecuteContext(untilSignalled())
	if err == nil {
		return
	}
	fmt.Fprintln(os.Stderr, "emotionfs:", err)
	if exit, ok := errors.AsType[exitError](err); ok {
		os.Exit(exit.status)
	}
	os.Exit(1)
}
