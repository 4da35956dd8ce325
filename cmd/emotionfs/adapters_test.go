package main

import (
	"flag"
	"os"
	"slices"
	"strings"
	"testing"
)

var update = flag.Bool("update", false, "rewrite the tables in docs/adapters.md")

func markdownTable(table [][]string) string {
	var text strings.Builder
	for i, cells := range table {
		if i == 0 {
			for _, heading := range cells {
				text.WriteString("| " + heading[:1] + strings.ToLower(heading[1:]) + " ")
			}
			text.WriteString("|\n" + strings.Repeat("|---", len(cells)) + "|\n")
			continue
		}
		text.WriteString("| " + strings.ReplaceAll(strings.Join(cells, " | "), ",", ", ") + " |\n")
	}
	return text.String()
}

// joinAlike makes one line of those that differ only in their first cell, and
// sorts by the others.
func joinAlike(table [][]string) [][]string {
	slices.SortStableFunc(table[1:], func(a, b []string) int { return slices.Compare(a[1:], b[1:]) })
	var joined [][]string
	for _, cells := range table {
		if n := len(joined); n > 0 && slices.Equal(joined[n-1][1:], cells[1:]) {
			joined[n-1][0] += "," + cells[0]
		} else {
			joined = append(joined, cells)
		}
	}
	return joined
}

func TestAdapterTablesInTheManual(t *testing.T) {
	const page, start, end = "../../docs/adapters.md", "-update -->\n", "<!-- end -->"
	text, err := os.ReadFile(page)
	if err != nil {
		t.Fatal(err)
	}
	want, rest := "", string(text)
	for _, table := range [][][]string{adapterTable(), joinAlike(featureTable())} {
		before, after, found := strings.Cut(rest, start)
		if !found {
			t.Fatalf("%s has no place for the table of %v", page, table[0])
		}
		_, rest, _ = strings.Cut(after, end)
		want += before + start + "\n" + markdownTable(table) + "\n" + end
	}
	switch want += rest; {
	case *update:
		if err := os.WriteFile(page, []byte(want), 0o644); err != nil {
			t.Fatal(err)
		}
	case want != string(text):
		t.Error("docs/adapters.md is out of date; run this test with -update")
	}
}
