package sensors

import (
	"context"
	"fmt"
	"slices"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/ucf"
	"emotionfs/sensors/internal/acquire"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
)

// configFormat is the version of what readConfig gives, and is in its title.
const configFormat = 1

var ucfChips = [...]ucf.Chip{part.Accel: ucf.Main, part.Gyro: ucf.Gyro, part.Magn: ucf.Magn, part.Pressure: ucf.Pressure, part.Humidity: ucf.Humidity}

// chipFor finds the chip that a file's line means. "Ac" is the first one,
// whatever it measures.
func (e *Engine) chipFor(s ucf.Step) (*chip.Chip, error) {
	for i, c := range e.session.Chips() {
		if i == 0 && s.Chip == ucf.Main || ucfChips[c.Kind] == s.Chip {
			return c, nil
		}
		for j := range c.Spec.Sensors {
			if ucfChips[c.Spec.Sensors[j].Kind] == s.Chip {
				return c, nil
			}
		}
	}
	return nil, fault.Invalid.Errorf("line %d: adapter %v has no chip for %q lines; load a file that was made for it", s.Line, e.adapter, s.Chip)
}

func (e *Engine) program(file ucf.File) (steps []chip.Step, err error) {
	if e.adapter.Code == "" {
		return nil, acquire.ErrNoAdapter
	}
	steps = make([]chip.Step, len(file.Steps))
	for i, s := range file.Steps {
		if steps[i] = (chip.Step{Wait: s.Wait, Reg: s.Reg, Value: s.Value, Line: s.Line}); !s.IsWait() {
			if steps[i].Chip, err = e.chipFor(s); err != nil {
				return nil, err
			}
		}
	}
	return steps, nil
}

// CheckConfig tells whether the adapter has every chip that the file writes to.
func (e *Engine) CheckConfig(file ucf.File) error {
	_, err := e.program(file)
	return err
}

// LoadConfig runs a file's steps in their order, with nothing between them.
func (e *Engine) LoadConfig(ctx context.Context, file ucf.File) error {
	steps, err := e.program(file)
	if err != nil {
		return err
	}
	foreign := func(part string) bool { return !slices.Contains(e.adapter.parts(), part) }
	if e.adapter.Part != "" && slices.ContainsFunc(file.Parts, foreign) {
		e.log.Warn(fmt.Sprintf("the configuration names %s, but the adapter is %v; loading it all the same", strings.Join(file.Parts, "+"), e.adapter))
	}
	// A file may wait for a minute, and must not hold up the end for that long.
	ctx, cancel := context.WithCancel(ctx)
	defer cancel()
	defer context.AfterFunc(e.life, cancel)()
	return e.session.WithBus(ctx, func() error { return chip.Load(ctx, e.session.Chips(), steps) })
}

// configUpload is a file on its way into board/config.
type configUpload struct {
	load func(context.Context, ucf.File) error
	ucf.Collector
}

func (u *configUpload) Commit(ctx context.Context) error {
	file, err := u.File()
	if err != nil {
		return err
	}
	return u.load(ctx, file)
}

func (e *Engine) readConfig(ctx context.Context) (string, error) {
	steps, err := acquire.Fetch(ctx, e.session.WithBus, func() ([]chip.Step, error) { return chip.Save(ctx, e.session.Chips()) })
	if err != nil {
		return "", err
	}
	return e.formatConfig(steps)
}

// formatConfig keeps within the limits of what can be loaded again.
func (e *Engine) formatConfig(steps []chip.Step) (string, error) {
	var lines []ucf.Step
	waitLeft := ucf.MaxTotalWait
	for _, s := range slices.Backward(steps) {
		switch {
		case s.Wait > waitLeft: // of an older file
		case s.Wait > 0:
			lines, waitLeft = append(lines, ucf.Step{Wait: s.Wait}), waitLeft-s.Wait
		case s.Chip == e.session.Chips()[0]:
			lines = append(lines, ucf.Step{Chip: ucf.Main, Reg: s.Reg, Value: s.Value, Comment: s.RegisterName()})
		default:
			lines = append(lines, ucf.Step{Chip: ucfChips[s.Chip.Kind], Reg: s.Reg, Value: s.Value, Comment: s.RegisterName()})
		}
	}
	slices.Reverse(lines)
	text := ucf.Format(fmt.Sprintf("emotionfs settings, format %d, %s", configFormat, e.adapter.productName()), lines)
	if len(text) > ucf.MaxSize {
		return "", fmt.Errorf("the settings take more than the %d MiB that can be loaded; keep the file that they came from", ucf.MaxSize>>20)
	}
	return strings.TrimSuffix(string(text), "\n"), nil
}

// productName is the adapter as ST's files name it: STEVAL-MKI105V1 (LIS3DH).
func (a Adapter) productName() string {
	name := "STEVAL-MKI" + a.Code
	if a.Code == "001V1" {
		name = "STEVAL-MET" + a.Code
	}
	if a.Part != "" {
		name += " (" + a.Part + ")"
	}
	return name
}
