package main

import (
	"cmp"
	"encoding/json"
	"fmt"
	"io"
	"slices"
	"strings"
	"text/tabwriter"

	"github.com/spf13/cobra"

	"emotionfs/sensors"
)

type adapterRow struct {
	Code      string             `json:"code"`
	Part      string             `json:"part"`
	Sensors   []string           `json:"sensors"`
	Transport string             `json:"transport"`
	Listing   string             `json:"listing"`
	Evidence  string             `json:"evidence"`
	Features  []sensors.Features `json:"features"`
}

func adapterRows() []adapterRow {
	var rows []adapterRow
	for _, a := range sensors.Adapters() {
		rows = append(rows, adapterRow{a.Code, a.Part, a.Sensors(), a.Transport(), a.Listing, a.Evidence, a.Features()})
	}
	return rows
}

// adapterTable has the headings, and then a line for each adapter.
func adapterTable() [][]string {
	table := [][]string{{"CODE", "PART", "SENSORS", "TRANSPORT", "LISTING", "EVIDENCE"}}
	for _, r := range adapterRows() {
		table = append(table, []string{r.Code, r.Part, listCell(r.Sensors), r.Transport, r.Listing, r.Evidence})
	}
	return table
}

// featureTable has the headings, and then a line for each sensor of each part.
func featureTable() [][]string {
	var table [][]string
	for _, r := range adapterRows() {
		for _, f := range r.Features {
			table = append(table, []string{f.Part, f.Sensor, listCell(f.Events), listCell(f.Controls), f.SelfTest})
		}
	}
	slices.SortFunc(table, slices.Compare)
	return slices.Insert(slices.CompactFunc(table, slices.Equal), 0, []string{"PART", "SENSOR", "EVENTS", "CONTROLS", "SELF-TEST"})
}

func listCell(words []string) string { return cmp.Or(strings.Join(words, ","), "-") }

func adaptersCommand() *cobra.Command {
	var asJSON, features bool
	cmd := &cobra.Command{
		Use:   "adapters",
		Short: "List the supported adapters",
		Long: `List the supported adapters. None has been tried on hardware.

TRANSPORT is how samples reach the host; a polled adapter changes to frames once
they are proven on your board. LISTING is what says that the board's firmware
serves the adapter. EVIDENCE is what the register facts rest on.
An adapter without sensors, or any other code, still gets its registers.`,
		Args: cobra.NoArgs,
		RunE: func(cmd *cobra.Command, _ []string) error {
			switch out := cmd.OutOrStdout(); {
			case asJSON:
				encoder := json.NewEncoder(out)
				encoder.SetIndent("", "  ")
				return encoder.Encode(adapterRows())
			case features:
				return printColumns(out, featureTable())
			default:
				return printColumns(out, adapterTable())
			}
		},
	}
	cmd.Flags().BoolVar(&asJSON, "json", false, "print JSON, which includes the features")
	cmd.Flags().BoolVar(&features, "features", false, "list each part's events, filters, power modes and self-test")
	return cmd
}

func printColumns(out io.Writer, table [][]string) error {
	columns := tabwriter.NewWriter(out, 0, 0, 2, ' ', 0)
	for _, cells := range table {
		fmt.Fprintln(columns, strings.Join(cells, "\t"))
	}
	return columns.Flush()
}
