package sensors

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"
	"sync/atomic"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/internal/iio"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/part"
)

func (s *sensor) selfTestAttrs() (attrs []iio.Attr) {
	if s.Spec.SelfTest.Exists() {
		attrs = append(attrs, s.forceAttr())
	}
	if s.Spec.Procedure != nil {
		attrs = append(attrs, (&selfTest{sensor: s}).attrs()...)
	}
	return attrs
}

// forceAttr switches the test's force: 0 is off, 1 positive and -1 negative.
func (s *sensor) forceAttr() iio.Attr {
	test := s.Spec.SelfTest
	codes, lowest := []byte{test.Negative, 0, test.Positive}, -1
	if test.Negative == 0 {
		codes, lowest = codes[1:], 0
	}
	get := func(ctx context.Context) (int, error) {
		return acquire.Fetch(ctx, s.withSettings, func() (int, error) {
			code, err := s.Chip.ReadField(ctx, test.Field)
			i := slices.Index(codes, code)
			if err == nil && i < 0 {
				err = fmt.Errorf("register %02X holds the undocumented self-test code %d; write 0 to self_test", test.Reg, code)
			}
			return lowest + i, err
		})
	}
	set := func(ctx context.Context, direction int) error {
		return s.withSettings(ctx, func() error { return s.Chip.Apply(ctx, test.Is(codes[direction-lowest])) })
	}
	return iio.Count("self_test", lowest, 1, get, set)
}

// selfTest runs ST's procedure on a borrowed chip. It gives up the turn between
// its steps, so that the adapter's other chips stream on.
type selfTest struct {
	*sensor
	result atomic.Pointer[part.Result] // of the last run, if that ended
}

func (t *selfTest) attrs() []iio.Attr {
	limits := "none are known"
	if source := t.Spec.Procedure.Limits; source != "" {
		limits = "from " + source
	}
	return []iio.Attr{
		{Name: "self_test_run", Write: func(ctx context.Context, text string) error {
			if _, err := iio.ParseCount(text, 1, 1); err != nil {
				return err
			}
			return t.run(ctx)
		}},
		{Name: "self_test_result", Read: func(context.Context) (string, error) { return formatResult(t.result.Load()), nil }},
		iio.Constant("self_test_limits", limits),
	}
}

func formatResult(r *part.Result) string {
	if r == nil {
		return "none"
	}
	verdicts := map[bool]string{true: "pass", false: "fail"}
	lines := []string{verdicts[r.Verdict == part.Pass]}
	for i, axis := range r.Axes {
		judgement := fmt.Sprintf("%.3f %.3f %s", axis.Min, axis.Max, verdicts[axis.Pass])
		if r.Verdict == part.NoLimits {
			lines[0], judgement = "none", "nan nan none"
		}
		lines = append(lines, fmt.Sprintf("%c %.3f %s", "xyz"[i], axis.Change, judgement))
	}
	return strings.Join(lines, "\n")
}

func (t *selfTest) run(ctx context.Context) error {
	const purpose = "a self-test"
	if !t.testing.TryLock() {
		return fault.Busy.Errorf("the %s is busy with %s; try again when that is over", t.Chip.Spec.Part, purpose)
	}
	defer t.testing.Unlock()
	t.result.Store(nil)
	if t.motion != nil && t.motion.HasReaders() {
		return fault.Busy.Errorf("the %s's events have a reader; close it first", t.Chip.Spec.Part)
	}
	if err := t.session.Borrow(ctx, t.Chip, purpose); err != nil {
		return err
	}
	measured, err := t.measure(ctx)
	if returned := t.session.Return(context.WithoutCancel(ctx), t.Chip); err != nil || returned != nil {
		return cmp.Or(err, returned)
	}
	result := t.Spec.Procedure.Judge(measured)
	if result.Verdict == part.Moved {
		return fault.Busy.Errorf("the board was moved during the self-test, so there is no verdict; let it lie still")
	}
	t.result.Store(&result)
	return nil
}

// onLoan is WithBus for as long as the chip has the test's settings.
func (t *selfTest) onLoan(ctx context.Context, commands func() error) error {
	return t.session.WithBus(ctx, func() error {
		if !t.Chip.Borrowed() {
			return errors.New("the board was set up again during the self-test; run it again")
		}
		return commands()
	})
}

// measure gives the samples of each step that takes any.
func (t *selfTest) measure(ctx context.Context) (measured [][][3]float64, err error) {
	var state part.State
	for _, step := range t.Spec.Procedure.Steps {
		if err := t.onLoan(ctx, func() (err error) {
			if err = t.Chip.Alter(ctx, step.Writes...); err == nil {
				state, err = t.Chip.AlteredState(ctx, t.Index)
			}
			return err
		}); err != nil {
			return nil, err
		}
		if err := sleep(ctx, step.Settle); err != nil {
			return nil, err
		}
		if step.Samples == 0 {
			continue
		}
		samples := make([][3]float64, step.Discard+step.Samples)
		for i := range samples {
			if samples[i], err = t.sample(ctx, state); err != nil {
				return nil, err
			}
		}
		measured = append(measured, samples[step.Discard:])
	}
	// An empty socket would have read as a part that does not move.
	return measured, t.onLoan(ctx, func() error { return t.Chip.Identify(ctx) })
}

// sample waits for the next one, and gives it in IIO's unit.
func (t *selfTest) sample(ctx context.Context, state part.State) (values [3]float64, err error) {
	for deadline := time.Now().Add(time.Second + 3*state.Period()); time.Now().Before(deadline); {
		ready, err := acquire.Fetch(ctx, t.onLoan, func() (ready bool, err error) {
			values, ready, err = t.Take(ctx, state)
			return ready, err
		})
		if err != nil || ready {
			return values, err
		}
		if err := sleep(ctx, state.Period()/4); err != nil {
			return values, err
		}
	}
	return values, fmt.Errorf("the %s gives no samples in its self-test; check that the adapter is seated", t.Chip.Spec.Part)
}
