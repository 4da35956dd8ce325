// Package selftest has the daemon run each sensor's self-test, and collects the
// verdicts. It is an ordinary user of a mounted tree.
package selftest

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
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

type tree string

func (t tree) read(name ...string) (string, error) {
	text, err := os.ReadFile(filepath.Join(string(t), filepath.Join(name...)))
	return strings.TrimSpace(string(text)), err
}

// Run tests every sensor of the mount at dir that has a self-test.
func Run(ctx context.Context, dir string) (Report, error) {
	t := tree(dir)
	adapter, err := t.read("board", "adapter")
	if errors.Is(err, fs.ErrNotExist) {
		return Report{}, fmt.Errorf("%s is no emotionfs mount; give the folder that has board/ in it", dir)
	} else if err != nil {
		return Report{}, err
	}
	folders, err := os.ReadDir(dir)
	if err != nil {
		return Report{}, err
	}
	report := Report{Adapter: adapter}
	for _, folder := range folders {
		if limits, err := t.read(folder.Name(), "self_test_limits"); err == nil {
			report.Sensors = append(report.Sensors, t.test(ctx, Sensor{Folder: folder.Name(), Limits: limits, Unit: units[folder.Name()]}))
		}
		if ctx.Err() != nil {
			return Report{}, errors.New("interrupted; the daemon puts the registers back")
		}
	}
	if report.Sensors == nil {
		return Report{}, fmt.Errorf("no self-test is known for adapter %s; emotionfs adapters --features shows which have one", adapter)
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

func (t tree) test(ctx context.Context, s Sensor) Sensor {
	s.Verdict, s.Axes = None, []Axis{}
	err := t.start(ctx, s.Folder)
	var result string
	if err == nil {
		result, err = t.read(s.Folder, "self_test_result")
	}
	if err == nil {
		s.Verdict, s.Axes, err = parseResult(result)
	}
	if err != nil {
		s.Reason = err.Error()
	} else if s.Verdict == None {
		s.Reason = "no limits are known for this part"
	}
	return s
}

// start returns when the test is over. If ctx ends first, the write goes on
// until the program exits, which interrupts it.
func (t tree) start(ctx context.Context, folder string) error {
	name := filepath.Join(folder, "self_test_run")
	done := make(chan error, 1)
	go func() { done <- os.WriteFile(filepath.Join(string(t), name), []byte("1\n"), 0) }()
	select {
	case <-ctx.Done():
		return ctx.Err()
	case err := <-done:
		if err == nil {
			return nil
		}
		// An errno says little, but the daemon has the sentence.
		sentence, _ := t.read("board", "last_error")
		if _, reason, ok := strings.Cut(sentence, name+": "); ok {
			return errors.New(reason)
		}
		return err
	}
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
