package main

import (
	"github.com/spf13/cobra"

	"emotionfs/fs"
)

func unmountCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "unmount DIR",
		Aliases:           []string{"umount"},
		Short:             "End readers, leave the board idle and unmount",
		Long:              "End the readers of DIR, leave the board idle and unmount. The port is free when this returns.",
		Args:              oneFolder,
		ValidArgsFunction: completeFolder,
		RunE:              func(_ *cobra.Command, args []string) error { return fs.Release(args[0]) },
	}
}
