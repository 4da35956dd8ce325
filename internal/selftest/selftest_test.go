package selftest

import (
	"encoding/json"
	"testing"
)

func TestParseResult(t *testing.T) {
	for text, want := range map[string]string{
		"pass\nx 2.731 0.667 14.122 pass": `[{"axis":"x","change":2.731,"min":0.667,"max":14.122,"verdict":"pass"}]`,
		"none\ny -0.5 nan nan none":       `[{"axis":"y","change":-0.5,"min":null,"max":null,"verdict":"none"}]`,
		"none":                            "",
		"good\nx 1 2 3 pass":              "",
		"pass\nx 1 2 pass":                "",
		"pass\nx nan 2 3 pass":            "",
	} {
		verdict, axes, err := parseResult(text)
		if got, _ := json.Marshal(axes); err == nil && string(got) != want || err != nil && (want != "" || verdict != None) {
			t.Errorf("%q gives %s, %s, %v", text, verdict, got, err)
		}
	}
}

func FuzzParseResult(f *testing.F) {
	f.Add("fail\nx 2.731 0.667 14.122 pass\nz 0 nan inf fail")
	f.Fuzz(func(t *testing.T, text string) {
		verdict, axes, err := parseResult(text)
		if _, unprintable := json.Marshal(axes); unprintable != nil || verdict == Pass && (err != nil || len(axes) == 0) {
			t.Errorf("%q gives %s, %v, %v", text, verdict, axes, err)
		}
	})
}

func TestOnlyPassesMakeAPass(t *testing.T) {
	for verdicts, want := range map[[2]Verdict]Verdict{{Pass, Pass}: Pass, {Pass, None}: None, {None, Fail}: Fail} {
		if got := overall([]Sensor{{Verdict: verdicts[0]}, {Verdict: verdicts[1]}}); got != want {
			t.Errorf("%v make %s", verdicts, got)
		}
	}
}
