package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"emotionfs/internal/sim"
	"emotionfs/sensors"
)

const defaultSimulated = "LIS3DH"

func simulateCommand() *cobra.Command {
	var name, replay, link string
	cmd := &cobra.Command{
		Use:   "simulate",
		Short: "Run a simulated board on a pseudo-terminal",
		Long:  "Run a simulated board on a pseudo-terminal, print its path, and go on until stopped.",
		Args:  cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			adapter, err := sensors.Lookup(name)
			if err != nil {
				return err
			}
			port, err := plugSimulated(adapter, replay, link)
			if err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), port.Path())
			<-cmd.Context().Done()
			return port.Close()
		},
	}
	registerAdapterFlag(cmd, &name, defaultSimulated)
	cmd.Flags().StringVar(&replay, "replay", "", replayUsage)
	cmd.Flags().StringVar(&link, "link", "", "also make a symlink to the terminal at `PATH`")
	return cmd
}

func plugSimulated(adapter sensors.Adapter, replay, link string) (_ *sim.Port, err error) {
	options := sim.Options{Adapter: adapter.Code}
	if replay != "" {
		if options.Replay, err = loadReplay(replay); err != nil {
			return nil, err
		}
	}
	board, err := sim.New(options)
	if err != nil {
		return nil, err
	}
	return board.Plug(link)
}
