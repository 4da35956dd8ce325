package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"emotionfs/sensors"
)

type adapterRow struct {
	Code      string   `json:"code"`
	Part      string   `json:"part"`
	Sensors   []string `json:"sensors"`
	Transport string   `json:"transport"`
	Listing   string   `json:"listing"`
	Evidence  string   `json:"evidence"`
}

var adapterHeadings = []string{"CODE", "PART", "SENSORS", "TRANSPORT", "LISTING", "EVIDENCE"}

func (r adapterRow) cells() []string {
	return []string{r.Code, r.Part, cmp.Or(strings.Join(r.Sensors, ","), "-"), r.Transport, r.Listing, r.Evidence}
}

func adapterRows() []adapterRow {
	var rows []adapterRow
	for _, a := range sensors.Adapters() {
		rows = append(rows, adapterRow{a.Code, a.Part, a.Sensors(), a.Transport(), a.Listing, a.Evidence})
	}
	return rows
}

func adaptersCommand() *cobra.Command {
	var asJSON bool
	cmd := &cobra.Command{
		Use:   "adapters",
		Short: "List the supported adapters",
		Long: `List the supported adapters. None has been tried on hardware.

TRANSPORT is how samples reach the host. LISTING is what says that the board's
firmware serves the adapter. EVIDENCE is what the register facts rest on.
An adapter without sensors, or any other code, still gets its registers.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			if asJSON {
				encoder := json.NewEncoder(cmd.OutOrStdout())
				encoder.SetIndent("", "  ")
				return encoder.Encode(adapterRows())
			}
			return printAdapters(cmd.OutOrStdout())
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON")
	return cmd
}

func printAdapters(out io.Writer) error {
	table := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	fmt.Fprintln(table, strings.Join(adapterHeadings, "\t"))
	for _, row := range adapterRows() {
		fmt.Fprintln(table, strings.Join(row.cells(), "\t"))
	}
	return table.Flush()
}
