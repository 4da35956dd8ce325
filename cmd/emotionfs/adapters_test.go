package main

import (
	"flag"
	"os"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the table in docs/adapters.md")

func TestAdapterTableInTheManual(t *testing.T) {
	const page, start, end = "../../docs/adapters.md", "-update -->\n", "<!-- end -->"
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	table := "\n| Code | Part | Sensors | Transport | Listing | Evidence |\n|---|---|---|---|---|---|\n"
	for _, row := range adapterRows() {
		table += "| " + strings.Join(row.cells(), " | ") + " |\n"
	}
	table += "\n"
	before, rest, _ := strings.Cut(string(text), start)
	present, after, _ := strings.Cut(rest, end)
	switch {
	case *update:
		if err := os.WriteFile(page, []byte(before+start+table+end+after), 0o644); err != nil {
			t.Fatal(err)
		}
	case present != table:
		t.Error("docs/adapters.md is out of date; run this test with -update")
	}
}
