package ucf

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"
	"time"

	"emotionfs/internal/fault"
)

// listing gives each step as "line:step".
func listing(steps []Step) string {
	var lines []string
	for _, s := range steps {
		lines = append(lines, fmt.Sprintf("%d:%v", s.Line, s))
	}
	return strings.Join(lines, ", ")
}

// sensorsJSON is a file with those sensors, which start on line 2.
func sensorsJSON(sensors ...string) string {
	return `{"json_format": {"type": "reg_config", "version": "2.0"}, "sensors": [` + "\n" + strings.Join(sensors, ",\n") + "]}"
}

func sensorJSON(name string, steps ...string) string {
	return fmt.Sprintf(`{"name": [%q], "configuration": [%s]}`, name, strings.Join(steps, ",\n"))
}

func stepsJSON(steps ...string) string { return sensorsJSON(sensorJSON("LIS3DH", steps...)) }

const writeJSON = `{"type": "write", "address": "0x20", "data": "0x47"}`

var goodFiles = []struct{ name, text, parts, steps string }{
	{"repeats stay in order", "Ac 20 47\nAc 1F 80\nAc 20 47\n", "", "1:Ac 20 47, 2:Ac 1F 80, 3:Ac 20 47"},
	{"every chip", "Ac 00 01\nMa 01 02\nGy 02 03\nPr 03 04\nHu 7F FF", "", "1:Ac 00 01, 2:Ma 01 02, 3:Gy 02 03, 4:Pr 03 04, 5:Hu 7F FF"},
	{"waits", "WAIT 5\nwait 50 ms\nWait 10000MS\nWAIT 0", "", "1:WAIT 5, 2:WAIT 50, 3:WAIT 10000, 4:WAIT 0"},
	{"typed by hand", "\n \tac\t0x2a  c7 -- why\n# off\n// off\nMA 60\u00a08c#x\n", "", "2:Ac 2A C7, 5:Ma 60 8C"},
	{"old Mac line ends", "Ac 20 47\r\rAc 21 00\r", "", "1:Ac 20 47, 3:Ac 21 00"},
	{"a C string", "Ac 20 47\n\x00", "", "1:Ac 20 47"},
	{"bare title", "\r\nSTEVAL-MKI197V1 (LSM6DSOX)\r\nAc 10 00\r\n", "LSM6DSOX", "3:Ac 10 00"},
	{"title that starts like a command", "Accelerometer, lis3dh\nAc 10 00", "LIS3DH", "2:Ac 10 00"},
	{"saved settings", "-- emotionfs settings, format 1, STEVAL-MKI105V1 (LIS3DH)\nAc 20 47", "LIS3DH", "2:Ac 20 47"},
	{"several parts", "-- Tool v9.9.0.0, STEVAL-MKI1V1 (L3GD20+H3LIS331DL+HTS221)\nAc 20 47", "L3GD20 H3LIS331DL HTS221", "2:Ac 20 47"},
	{"later comments name no part", "-- list\n-- unlike LIS3DH\nAc 20 47", "", "3:Ac 20 47"},
	{"legacy code page", "Ac 20 47 -- 25 \xb0C, caf\xe9", "", "1:Ac 20 47"},
	{"long comment", "Ac 20 47 --" + strings.Repeat("x", 2*maxKept) + "\nAc 21 00", "", "1:Ac 20 47, 2:Ac 21 00"},
	{"JSON", stepsJSON(writeJSON, `{"comment": "\u00b0\"\\"}`, `{"type": "delay", "data": "5"}`, `{"data": 7, "type": "delay"}`), "LIS3DH", "2:Ac 20 47, 4:WAIT 5, 5:WAIT 7"},
	{"JSON with a magnetometer", sensorsJSON(sensorJSON("lsm6dsox", writeJSON), sensorJSON("LIS2MDL", writeJSON)), "LSM6DSOX LIS2MDL", "2:Ac 20 47, 3:Ma 20 47"},
	{"JSON of a magnetometer alone", sensorsJSON(sensorJSON("IIS2MDC", writeJSON)), "IIS2MDC", "2:Ac 20 47"},
	{"JSON with more to say", `{"x": [1.5e-3, true, null, {"sensors": 0}, []], "sensors[]": 1, "sensors": [{"configuration": [` + writeJSON + `], "name": "LIS3DH"}]}`, "LIS3DH", "1:Ac 20 47"},
	{"JSON after a comment", "// bench set-up\n" + stepsJSON(writeJSON), "LIS3DH", "3:Ac 20 47"},
	{"JSON after every comment", "# a {\n-- b /*\n/* c\n{ */ " + stepsJSON(writeJSON) + " // d", "LIS3DH", "5:Ac 20 47"},
	{"JSON with comments inside", stepsJSON(`/* `+writeJSON+`, */ {"comment": "/* //"}`, `{"type": "delay", "data": 7/**/} # why`+"\n", writeJSON), "LIS3DH", "3:WAIT 7, 5:Ac 20 47"},
	{"JSON from a page", "Save this:\n\n## Set-up\n```json\n" + stepsJSON(writeJSON) + "\n```\n", "LIS3DH", "6:Ac 20 47"},
	{"a .ucf from a page", "```ucf\nSTEVAL-MKI105V1 (LIS3DH)\nAc 20 47\n```", "LIS3DH", "3:Ac 20 47"},
	{"C's comments", "Ac 20 47 /* on\nAc 21 00 */\nAc 22 00 -- /*\nAc 23 00 //*\nAc 24 00", "", "1:Ac 20 47, 3:Ac 22 00, 4:Ac 23 00, 5:Ac 24 00"},
	{"comments that look like C", "static test\n#include the gyro\nAc 20 47", "", "3:Ac 20 47"},
}

func TestParse(t *testing.T) {
	for _, c := range goodFiles {
		t.Run(c.name, func(t *testing.T) {
			file, err := Parse([]byte(c.text))
			if err != nil {
				t.Fatal(err)
			}
			if parts, steps := strings.Join(file.Parts, " "), listing(file.Steps); parts != c.parts || steps != c.steps {
				t.Errorf("got %q, %q; want %q, %q", parts, steps, c.parts, c.steps)
			}
		})
	}
}

var badFiles = []struct {
	text, message string
	unfinished    bool // more could have mended it, so only File can object
}{
	{"", "line 1: the file ends without", true},
	{"-- LIS3DH\n\n", "line 3: the file ends without", true},
	{"Ac 20", "line 1: a write takes", true},
	{"Ac 20 4", `line 1: "4" is not a byte`, true},
	{"Ac 20 47 -", "line 1: a write takes", true},
	{"\xff\xfeA\x00c", "line 1: the file ends in the middle of a character", true},
	{"Ac 20\nAc 21 00\n", "line 1: a write takes", false},
	{"Ac\nAc 21 00\n", "line 1: a write takes", false},
	{"Ac 2G 00\n", `line 1: "2G" is not a byte`, false},
	{" 00\nAc 21 00\n", `line 1: "00" is not a command`, false},
	{"Ax 20 47\nAc 21 00\n", `line 1: "Ax" is not a command`, false},
	{"Ac20 47\nAc 21 00\n", `line 1: "Ac20" is not a command`, false},
	{"Accelerometer 20 47\nAc 21 00\n", `line 1: "Accelerometer" is not`, false},
	{"WIAT 5\nAc 21 00\n", `line 1: "WIAT" is not a command`, false},
	{"Ac 20 47\r\n 00", `line 2: "00" is not a command`, false},
	{"Ac 20 47\nLIS3DH", `line 2: "LIS3DH" is not a command`, false},
	{"Ac 20 47\nAc 8", "line 2: there is no register 80", false},
	{"Ac 20 47\nAc 2 ", `line 2: "2" is not a byte`, false},
	{"Ac 20 471", `line 1: "471" is not a byte`, false},
	{"Ac 20 47 0", "line 1: a write takes", false},
	{"Ac 20 -- 47", "line 1: a write takes", false},
	{"WAIT 10001", `line 1: "10001" is not a wait`, false},
	{"WAIT -5", `line 1: "-5" is not a wait`, false},
	{"WAIT 5 s", `line 1: "5 s" is not a wait`, false},
	{strings.Repeat("WAIT 10000\n", 6) + "WAIT 1", "line 7: the waits add up", false},
	{strings.Repeat("x", maxCommand+1), "line 1: the line is longer", false},
	{"DfuSe\x01\x02", "line 1: ", false},

	{"Ac 20 47\n/* Ac 21 00\n", "line 3: a comment is still open", true},
	{"Ac 20 /* x */ 47\n", "line 1: a write takes", false},
	{"Ac 20 47\n```Ac 21 00```\n", "line 2: \"```Ac\" is not a command", false},
	{"Ac 20 47\n" + stepsJSON(writeJSON), "line 2: ", false},
	{"-- title\nreset\nAc 20 47\n", `line 2: "reset" is not a command`, false},

	{"/* Example */\nconst ucf_line_t example[] = {\n  {.address = 0x20, .data = 0x57,},\n};\n", "line 2: the file is a C header; use the .ucf or JSON file beside it", false},
	{"/*\n * Licence\n */\n#ifndef A_H\n#define A_H\n#ifdef __cplusplus\n  extern \"C\" {\n", "line 7: the file is a C header", false},
	{"// made by a tool\ntypedef struct\n{\n", "line 2: the file is a C header", false},
	{"static const uint8_t setup[][2] =\n{\n", "line 1: the file is a C header", false},
	{"#pragma once\nBEGIN_DECLS\n", "line 2: the file is a C header", false},
	{"#define CTRL1 0x47\n", "the file is a C header", true},
	{"  { .address = 0x20, .data = 0x57 },\n", "line 1: the file is a C header", false},
	{"{0x20, 0x57},\n", "line 1: the file is a C header", false},
	{"#define the rate\nAc 2G 00\n", `line 2: "2G" is not a byte`, false},

	{stepsJSON(writeJSON) + " /* ", "line 2: a comment is still open", true},
	{"```json\n" + stepsJSON(writeJSON) + "\n```\n```json\n{", `line 6: "{" is out of place`, false},
	{stepsJSON(writeJSON) + "\nAc 20 47\n", `line 3: "A" is out of place`, false},
	{`{"a": 1 / 2`, `line 1: "/" is out of place`, false},
	{`{"sensors": [`, "line 1: the JSON is cut short", true},
	{`{}`, "line 1: the JSON has no steps", false},
	{`{"sensors": {`, "line 1: sensors must be a list", false},
	{`{"json_format": {"type": "log"`, `line 1: the file's type is "log"`, false},
	{`{"json_format": {"version": "3.0"`, `line 1: the file's format is version "3.0"`, false},
	{"{\"a\": 1\n\"b\"", `line 2: "\"" is out of place`, false},
	{`{"a": [1,]`, `line 1: "]" is out of place`, false},
	{"{\"a\": \"b\n", `line 1: the string "b\n" is broken off`, false},
	{`{"a": "C:\U`, `is not a JSON escape`, false},
	{`{"a": 0x`, `line 1: "0x" is not a JSON value`, false},
	{`{"a": tru}`, `line 1: "tru" is not a JSON value`, false},
	{`{"a":` + strings.Repeat("[", maxDepth), "nested more than", false},
	{stepsJSON(writeJSON) + "\n{", `line 3: "{" is out of place`, false},
	{stepsJSON(writeJSON, `{"type": "poll_set"`), `line 3: a step of type "poll_set"`, false},
	{stepsJSON(writeJSON, `{"address": "0x80"}`), "line 3: there is no register 80", false},
	{stepsJSON(`{"type": "write", "data": "0x47"}`), `line 2: the step has no "address"`, false},
	{stepsJSON(`{"address": "0x20", "data": "0x47"}`), `line 2: the step has no "type"`, false},
	{stepsJSON(`{"type": "write", "address": "0x20", "data": 47}`), "line 2: the data 47 could be", false},
	{stepsJSON(`{"type": "delay", "data": "5", "data": "6"}`), `line 2: the step has two of "data"`, false},
	{stepsJSON(`{"type": "delay", "data": "10001"}`), `line 2: "10001" is not a wait`, false},
	{sensorsJSON(sensorJSON("LSM6DSOX", writeJSON), sensorJSON("LPS22HH", writeJSON)), "line 3: cannot tell which chip", false},
	{sensorsJSON(sensorJSON("LSM6DSOX", writeJSON), sensorJSON("", writeJSON)), "line 3: cannot tell which chip", false},
	{sensorsJSON(sensorJSON("LIS3MDL", writeJSON), sensorJSON("LIS2MDL", writeJSON)), "line 3: cannot tell which chip", false},
	{sensorsJSON(sensorJSON("LSM6DSOX"), sensorJSON("LIS2MDL"), sensorJSON("LIS3MDL")), "line 4: cannot tell which chip", false},
}

func TestRefusals(t *testing.T) {
	for _, c := range badFiles {
		for _, size := range []int{1, MaxSize} {
			var collector Collector
			writeErr := feed(&collector, []byte(c.text), func() int { return size })
			_, err := collector.File()
			if !errors.Is(err, fault.Invalid) {
				t.Errorf("%.60q: got %v, want an invalid value", c.text, err)
			} else if size == MaxSize && !strings.Contains(err.Error(), c.message) {
				t.Errorf("%.60q: got %q, want %q", c.text, err, c.message)
			}
			if (writeErr == nil) != c.unfinished {
				t.Errorf("%.60q in pieces of %d: Write returned %v", c.text, size, writeErr)
			}
		}
	}
}

func TestFormatKeepsTheTitleOnOneLine(t *testing.T) {
	file, err := Parse(Format("LIS3DH\nAc 00 00\rAc 01 01", []Step{{Chip: Magn, Reg: 0x60, Value: 0x8C}, {Wait: 1500 * time.Microsecond}}))
	if got := listing(file.Steps); err != nil || got != "2:Ma 60 8C, 3:WAIT 2" || !slices.Equal(file.Parts, []string{"LIS3DH"}) {
		t.Errorf("got %v, %q, %v", file.Parts, got, err)
	}
}

func TestFormatKeepsACommentToOneLine(t *testing.T) {
	text := Format("LIS3DH", []Step{{Chip: Main, Reg: 0x20, Value: 0x47, Comment: "CTRL_REG1\r\nAc 00 00\x00"}, {Wait: time.Second, Comment: " "}})
	if want := "-- LIS3DH\n-- CTRL_REG1 Ac 00 00\nAc 20 47\nWAIT 1000\n"; string(text) != want {
		t.Errorf("got %q, want %q", text, want)
	}
	file, err := Parse(text)
	if want := []Step{{Chip: Main, Reg: 0x20, Value: 0x47, Line: 3}, {Wait: time.Second, Line: 4}}; err != nil || !slices.Equal(file.Steps, want) {
		t.Errorf("parsed again: %#v, %v", file.Steps, err)
	}
}

func ExampleParse() {
	file, _ := Parse([]byte("STEVAL-MKI105V1 (LIS3DH)\r\nac 20 47\r\nWAIT 5 ms"))
	fmt.Println(file.Parts, file.Steps)

	_, err := Parse([]byte("Ac 20 47\nAc A0 00\n"))
	fmt.Println(err)
	// Output:
	// [LIS3DH] [Ac 20 47 WAIT 5]
	// line 2: there is no register A0; addresses end at 7F
}
