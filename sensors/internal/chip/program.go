package chip

import (
	"context"
	"errors"
	"fmt"
	"slices"
)

// Load runs a program's steps in their order, with nothing between them. chips
// are all those of one socket.
func Load(ctx context.Context, chips []*Chip, steps []Step) error {
	if len(chips) == 0 {
		return nil
	}
	for _, c := range chips {
		// Else a loss of settings would go unnoticed under the new ones.
		if c.page == 0 {
			if _, err := c.Refresh(ctx); err != nil {
				return err
			}
		}
	}
	socket := chips[0].socket
	socket.journal.fileSize = len(steps)
	errs := []error{socket.run(ctx, steps)}
	socket.journal.dropRepeat(len(steps))
	for _, c := range chips {
		if c.Disturb(); errs[0] == nil {
			errs = append(errs, c.settle(ctx))
		}
	}
	return errors.Join(errs...)
}

func (s *Socket) run(ctx context.Context, steps []Step) error {
	var last *Chip
	for _, step := range steps {
		err := ctx.Err()
		switch {
		case err != nil:
		case step.Chip == nil:
			if last != nil && step.Wait > 0 {
				s.journal.add(Step{Chip: last, Wait: step.Wait, ordered: true})
			}
			err = s.Bus.Sleep(ctx, step.Wait)
		default:
			last = step.Chip
			err = last.write(ctx, last.Kind, step.Reg, step.Value, fromFile)
		}
		if err != nil {
			return fmt.Errorf("loading stopped at line %d: %w", step.Line, err)
		}
	}
	return nil
}

// Save gives the steps that bring fresh chips to the state of these: the
// journal, and around it the control registers. Before it come those that it
// does not write, after it those that have changed since.
func Save(ctx context.Context, chips []*Chip) ([]Step, error) {
	if len(chips) == 0 {
		return nil, nil
	}
	var before, after []Step
	journal := &chips[0].socket.journal
	for _, c := range chips {
		now, readable := c.shadow, c.page == 0 && c.loan == nil
		if readable {
			err := c.Identify(ctx)
			if err == nil {
				now, err = c.Snapshot(ctx, c.Spec.Control...)
			}
			if err != nil {
				return nil, err
			}
		}
		for _, reg := range slices.Backward(c.Spec.Control) {
			present := Step{Chip: c, Reg: reg, Value: now[reg]}
			if written, ok := journal.last(c, reg); !ok {
				before = append(before, present)
			} else if written != present.Value && readable {
				after = append(after, present)
			}
		}
	}
	return slices.Concat(before, journal.steps, after), nil
}

// RegisterName is that of the register that a step writes, if the map has it.
func (s Step) RegisterName() string {
	if s.Wait > 0 || s.page != 0 && !s.turnsPage() {
		return ""
	}
	r, _ := s.Chip.Spec.Map.At(s.Reg)
	return r.Name
}
