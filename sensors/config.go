package sensors

import (
	"context"
	"errors"
	"fmt"
	"slices"
	"strings"

	"emotionfs/internal/fault"
	"emotionfs/internal/ucf"
)

// configFormat is the version of what readConfig gives, and is in its title.
const configFormat = 1

// chipFor finds the chip that a file's line means. "Ac" is the first one,
// whatever it measures.
func (e *Engine) chipFor(s ucf.Step) (*chip, error) {
	for i, c := range e.chips {
		measures := func(sensor *sensor) bool { return ucfChips[sensor.spec.Kind] == s.Chip }
		if i == 0 && s.Chip == ucf.Main || ucfChips[c.kind] == s.Chip || slices.ContainsFunc(c.sensors, measures) {
			return c, nil
		}
	}
	return nil, fault.Invalid.Errorf("line %d: adapter %v has no chip for %q lines; load a file that was made for it", s.Line, e.adapter, s.Chip)
}

// CheckConfig tells whether the adapter has every chip that the file writes to.
func (e *Engine) CheckConfig(file ucf.File) error {
	if e.adapter.Code == "" {
		return errNoAdapter
	}
	for _, s := range file.Steps {
		if s.IsWait() {
			continue
		}
		if _, err := e.chipFor(s); err != nil {
			return err
		}
	}
	return nil
}

// LoadConfig runs a file's steps in their order, with nothing between them.
func (e *Engine) LoadConfig(ctx context.Context, file ucf.File) error {
	if err := e.CheckConfig(file); err != nil {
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
	return e.withBus(ctx, func() error {
		// Else a loss of settings would go unnoticed under the new ones.
		if err := e.refreshAll(ctx); err != nil {
			return err
		}
		e.journal.fileSize = len(file.Steps)
		errs := []error{e.runSteps(ctx, file.Steps)}
		e.journal.dropRepeat(len(file.Steps))
		for _, c := range e.chips {
			if c.unsure = true; errs[0] == nil {
				errs = append(errs, c.settle(ctx))
			}
		}
		e.nudge()
		return errors.Join(errs...)
	})
}

func (e *Engine) runSteps(ctx context.Context, steps []ucf.Step) error {
	var last *chip
	for _, s := range steps {
		err := ctx.Err()
		switch {
		case err != nil:
		case s.IsWait():
			if last != nil && s.Wait > 0 {
				e.journal.add(step{chip: last, wait: s.Wait, ordered: true})
			}
			err = e.conn.Sleep(ctx, s.Wait)
		default:
			if last, err = e.chipFor(s); err == nil {
				err = last.write(ctx, last.kind, s.Reg, s.Value, fromFile)
			}
		}
		if err != nil {
			return fmt.Errorf("loading stopped at line %d: %w", s.Line, err)
		}
	}
	return nil
}

// configUpload is a file on its way into board/config.
type configUpload struct {
	engine *Engine
	ucf.Collector
}

func (u *configUpload) Commit(ctx context.Context) error {
	file, err := u.File()
	if err != nil {
		return err
	}
	return u.engine.LoadConfig(ctx, file)
}

// readConfig gives the journal, and around it the control registers: before it
// those that it does not write, after it those that have changed since.
func (e *Engine) readConfig(ctx context.Context) (string, error) {
	return fetch(ctx, e.withBus, func() (string, error) {
		var before, after []step
		for _, c := range e.chips {
			now := c.shadow
			if c.bank == 0 {
				if err := c.identify(ctx); err != nil {
					return "", err
				}
				if err := c.readInto(ctx, &now, c.spec.Control); err != nil {
					return "", err
				}
			}
			for _, reg := range slices.Backward(c.spec.Control) {
				present := step{chip: c, reg: reg, value: now[reg]}
				if written, ok := e.journal.last(c, reg); !ok {
					before = append(before, present)
				} else if written != present.value && c.bank == 0 {
					after = append(after, present)
				}
			}
		}
		return e.formatConfig(slices.Concat(before, e.journal.steps, after))
	})
}

// formatConfig keeps within the limits of what can be loaded again.
func (e *Engine) formatConfig(steps []step) (string, error) {
	var lines []ucf.Step
	waitLeft := ucf.MaxTotalWait
	for _, s := range slices.Backward(steps) {
		switch {
		case s.wait > waitLeft: // of an older file
		case s.wait > 0:
			lines, waitLeft = append(lines, ucf.Step{Wait: s.wait}), waitLeft-s.wait
		case s.chip == e.chips[0]:
			lines = append(lines, ucf.Step{Chip: ucf.Main, Reg: s.reg, Value: s.value})
		default:
			lines = append(lines, ucf.Step{Chip: ucfChips[s.chip.kind], Reg: s.reg, Value: s.value})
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
