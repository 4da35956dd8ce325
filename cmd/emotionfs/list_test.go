package main

import (
	"strings"
	"testing"
)

func TestListPrintsATableOrJSON(t *testing.T) {
	r := newFlashRig(t)
	expect := func(want string, flags ...string) {
		t.Helper()
		var out strings.Builder
		cmd := listCommand()
		cmd.SetArgs(append([]string{}, flags...))
		cmd.SetOut(&out)
		cmd.SetErr(t.Output())
		if err := cmd.Execute(); err != nil || strings.Join(strings.Fields(out.String()), " ") != want {
			t.Errorf("list %v: got %q, %v; want %q", flags, &out, err, want)
		}
	}
	expect("")
	expect("[]", "--json")
	r.show("1-4.2", "df11", "AAAA")
	expect("PATH MODE SERIAL PORT PRODUCT 1-4.2 dfu AAAA - -")
	expect(`[ { "mode": "dfu", "serial": "AAAA", "path": "1-4.2", "tty": "", "product": "", "bus": 1, "address": 2 } ]`, "--json")
}
