package main

import (
	"github.com/spf13/cobra"

	"emotionfs/fs"
	"emotionfs/internal/abandon"
)

func unmountCommand() *cobra.Command {
	return &cobra.Command{
		Use:               "unmount DIR",
		Aliases:           []string{"umount"},
		Short:             "End readers, leave the board idle and unmount",
		Long:              "End the readers of DIR, leave the board idle and unmount. The port is free when this returns.\nA daemon that is stopped is continued, so that it can do this.",
		Args:              oneFolder,
		ValidArgsFunction: completeFolder,
		RunE: func(cmd *cobra.Command, args []string) error {
			return abandon.Do(cmd.Context(), func() error { return fs.Release(args[0]) })
		},
	}
}
