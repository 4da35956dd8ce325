package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"emotionfs/usbdev"
)

func listCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "list",
		Short: "List the boards on USB",
		Long: `List the USB devices that have the board's ids: 0483:5740 in application mode
and 0483:df11 in DFU mode. A V2, a V3 and a D all have these, and so do other
STM32 gadgets; board/model in a mount tells which it is. No device is opened.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			boards, err := usbdev.List()
			switch {
			case err != nil:
				return err
			case asJSON:
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				return encoder.Encode(append([]usbdev.Board{}, boards...)) // [] rather than null
			case len(boards) == 0:
				cmd.PrintErrln("No board on USB. Plug one in, or try mount --simulate.")
				return nil
			}
			return printBoardTable(cmd.OutOrStdout(), boards)
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print a JSON array")
	return cmd
}

func printBoardTable(w io.Writer, boards []usbdev.Board) error {
	table := tabwriter.NewWriter(w, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, "PATH\tMODE\tSERIAL\tPORT\tPRODUCT")
	for _, b := range boards {
		fmt.Fprintf(table, "%s\t%s\t%s\t%s\t%s\n", b.Path, b.Mode, cmp.Or(b.Serial, "-"), cmp.Or(b.TTY, "-"), cmp.Or(b.Product, "-"))
	}
	return table.Flush()
}
