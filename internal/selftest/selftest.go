// Package selftest has the daemon run each sensor's self-test, and collects the
// verdicts. It is an ordinary user of a mounted tree.
package selftest

import (
	"context"
	"errors"
	"fmt"
	"math"
	"os"
	"slices"
	"strconv"
	"strings"
	"time"

	"emotionfs/internal/abandon"
	"emotionfs/internal/client"
)

// Verdict is on a sensor, an axis or the whole adapter.
type Verdict string

const (
	Pass Verdict = "pass"
	Fail Verdict = "fail"
	None Verdict = "none" // the test could not be run, or its limits are not known
)

// Report is what a run found.
type Report struct {
	Adapter string   `json:"adapter"`
	Verdict Verdict  `json:"verdict"`
	Sensors []Sensor `json:"sensors"`
}

// Sensor is the test of one folder.
type Sensor struct {
	Folder  string  `json:"sensor"`
	Verdict Verdict `json:"verdict"`
	Reason  string  `json:"reason,omitempty"` // why there is none
	Limits  string  `json:"limits"`           // whose they are
	Unit    string  `json:"unit"`
	Axes    []Axis  `json:"axes"`
}

// Axis is how far the test's force moved one, and how far it should have.
type Axis struct {
	Name    string   `json:"axis"`
	Change  float64  `json:"change"`
	Min     *float64 `json:"min"` // nil without limits
	Max     *float64 `json:"max"`
	Verdict Verdict  `json:"verdict"`
}

var units = map[string]string{"accel": "m/s²", "gyro": "rad/s", "magn": "gauss"}

const (
	runFile = "self_test_run"
	// testTime is far more than any part's procedure takes.
	testTime = 2 * time.Minute
)

// Run tests the sensors of the mount at dir that have a self-test, or the one
// whose folder dir is.
func Run(ctx context.Context, dir string) (Report, error) {
	t, only, err := client.Find(ctx, dir)
	if err != nil {
		return Report{}, err
	}
	ctx, cancel := context.WithTimeoutCause(ctx, testTime, fmt.Errorf("%s has not answered for %v", dir, testTime))
	defer cancel()
	// The program's exit interrupts a write that is left waiting.
	report, err := abandon.Get(ctx, func() (Report, error) { return testAll(t, only) })
	if errors.Is(err, context.Canceled) {
		err = errors.New("interrupted; the daemon puts the registers back")
	}
	return report, err
}

func testAll(t client.Tree, only string) (report Report, err error) {
	if report.Adapter, err = t.Read("board/adapter"); err != nil {
		return Report{}, err
	}
	for _, folder := range t.FoldersWith(runFile) {
		if only == "" || only == folder {
			report.Sensors = append(report.Sensors, test(t, folder))
		}
	}
	if report.Sensors == nil {
		return Report{}, fmt.Errorf("no self-test is known for %s; emotionfs adapters --features shows which have one", strings.TrimSpace("adapter "+report.Adapter+" "+only))
	}
	report.Verdict = overall(report.Sensors)
	return report, nil
}

// overall is a pass only if every sensor has passed.
func overall(sensors []Sensor) Verdict {
	for _, v := range []Verdict{Fail, None} {
		if slices.ContainsFunc(sensors, func(s Sensor) bool { return s.Verdict == v }) {
			return v
		}
	}
	return Pass
}

func test(t client.Tree, folder string) Sensor {
	s := Sensor{Folder: folder, Verdict: None, Unit: units[folder], Axes: []Axis{}}
	var result string
	var err error
	if s.Limits, err = t.Read(folder, "self_test_limits"); err == nil {
		err = os.WriteFile(t.Path(folder, runFile), []byte("1\n"), 0)
	}
	if err == nil {
		result, err = t.Read(folder, "self_test_result")
	}
	if err == nil {
		s.Verdict, s.Axes, err = parseResult(result)
	}
	if err != nil {
		s.Reason = strings.TrimPrefix(t.Explain(err).Error(), folder+"/"+runFile+": ")
	} else if s.Verdict == None {
		s.Reason = "no limits are known for this part"
	}
	return s
}

func parseResult(text string) (verdict Verdict, axes []Axis, err error) {
	lines, axes := strings.Split(text, "\n"), []Axis{}
	bad := fmt.Errorf("self_test_result has an unknown form: %.60q", text)
	if verdict = Verdict(lines[0]); len(lines) == 1 || !slices.Contains([]Verdict{Pass, Fail, None}, verdict) {
		return None, axes, bad
	}
	for _, line := range lines[1:] {
		words := strings.Fields(line)
		if len(words) != 5 {
			return None, []Axis{}, bad
		}
		var numbers [3]*float64
		for i := range numbers {
			n, err := strconv.ParseFloat(words[1+i], 64)
			if err != nil || math.IsInf(n, 0) || i == 0 && math.IsNaN(n) {
				return None, []Axis{}, bad
			}
			if !math.IsNaN(n) {
				numbers[i] = &n
			}
		}
		axes = append(axes, Axis{Name: words[0], Change: *numbers[0], Min: numbers[1], Max: numbers[2], Verdict: Verdict(words[4])})
	}
	return verdict, axes, nil
}
