package main

import (
	"errors"
	"fmt"
	"os"

	"github.com/gdamore/tcell/v2"
	"github.com/spf13/cobra"
	"golang.org/x/term"

	"emotionfs/internal/client"
	"emotionfs/internal/watch"
)

func watchCommand() *cobra.Command {
	return &cobra.Command{
		Use:   "watch DIR",
		Short: "Plot a mounted sensor live in the terminal",
		Long: `Plot a mounted sensor live in the terminal, with its measured rate, mean, RMS
noise and spectrum. DIR is a mount, or a sensor's folder in one.

Keys: s spectrum, + and - zoom, space pause, n next sensor, q quit, Ctrl-Z suspend.`,
		Example:           "  emotionfs watch /mnt/emotion\n  emotionfs watch /mnt/emotion/gyro",
		Args:              oneFolder,
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			tree, sensor, err := client.Find(cmd.Context(), args[0])
			if err != nil {
				return err
			}
			if !term.IsTerminal(int(os.Stdout.Fd())) {
				return errors.New("watch needs a terminal; use ssh -t, or read the sensor's buffer.csv for the numbers")
			}
			screen, err := tcell.NewScreen()
			if err == nil {
				err = screen.Init()
			}
			if err != nil {
				return fmt.Errorf("cannot draw on this terminal: %w; set TERM to its type, such as xterm", err)
			}
			defer screen.Fini()
			return watch.Run(cmd.Context(), screen, tree, sensor)
		},
	}
}
