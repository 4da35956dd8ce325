package main

import (
	"fmt"

	"github.com/spf13/cobra"

	"emotionfs/internal/sim"
	"emotionfs/sensors"
)

const defaultSimulated = "LIS3DH"

func simulateCommand() *cobra.Command {
	var name, link string
	var simulated simulatedFlags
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
			port, err := simulated.plug(sim.Options{Adapter: adapter.Code}, link)
			if err != nil {
				return err
			}
			fmt.Fprintln(cmd.OutOrStdout(), port.Path())
			<-cmd.Context().Done()
			return port.Close()
		},
	}
	registerAdapterFlag(cmd, &name, defaultSimulated)
	simulated.register(cmd)
	cmd.Flags().StringVar(&link, "link", "", "also make a symlink to the terminal at `PATH`")
	return cmd
}

// simulatedFlags describe a simulated board.
type simulatedFlags struct {
	replay, board string
	still         bool
}

func (f *simulatedFlags) register(cmd *cobra.Command) {
	flags := cmd.Flags()
	flags.StringVar(&f.replay, "replay", "", replayUsage)
	flags.StringVar(&f.board, "board", "", "simulate the motherboard `MODEL`: V2 (the default), V3 or D")
	flags.BoolVar(&f.still, "still", false, "let the simulated board lie still: gravity and noise only")
	_ = cmd.RegisterFlagCompletionFunc("board", cobra.FixedCompletions([]string{"V2", "V3", "D"}, cobra.ShellCompDirectiveNoFileComp))
}

// plug adds the flags to options, and plugs that board in.
func (f *simulatedFlags) plug(options sim.Options, link string) (_ *sim.Port, err error) {
	options.Still = f.still
	if f.board != "" {
		if options.Board, err = sim.ParseModel(f.board); err != nil {
			return nil, fmt.Errorf("--board: %w", err)
		}
	}
	if f.replay != "" {
		if options.Replay, err = loadReplay(f.replay); err != nil {
			return nil, err
		}
	}
	board, err := sim.New(options)
	if err != nil {
		return nil, err
	}
	return board.Plug(link)
}
