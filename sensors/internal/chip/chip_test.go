package chip

import (
	"context"
	"errors"
	"fmt"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/part"
)

// array is a bus with plain registers behind it. It logs writes, and what its
// listener hears among them.
type array struct {
	defaults, registers part.Registers
	empty, setsUp       bool
	dipsAsleep          bool // the next wait resets the registers
	failAfter           int  // writes; 0 is never
	log                 []string
	tuning              Tuning
	restores            atomic.Uint64
}

func (a *array) Read(_ context.Context, _ part.Kind, reg byte) (byte, error) {
	if a.empty {
		return 0xFF, nil
	}
	return a.registers[reg], nil
}

func (a *array) Write(ctx context.Context, via part.Kind, reg, value byte) (byte, error) {
	if err := a.Put(ctx, via, reg, value); err != nil {
		return 0, err
	}
	return a.Read(ctx, via, reg)
}

func (a *array) Put(_ context.Context, _ part.Kind, reg, value byte) error {
	if a.failAfter--; a.failAfter == 0 {
		return fault.Timeout.Errorf("no answer")
	}
	a.registers[reg], a.log = value, append(a.log, fmt.Sprintf("%02X=%02X", reg, value))
	return nil
}

func (a *array) Sleep(context.Context, time.Duration) error {
	if a.dipsAsleep {
		a.registers, a.dipsAsleep = a.defaults, false
	}
	return nil
}

func (a *array) SetsUpChips() bool { return a.setsUp }
func (a *array) Expire()           {}
func (a *array) Retune(t Tuning)   { a.tuning = t }

func (a *array) Suspend(bool) {
	if a.tuning != (Tuning{}) {
		a.tuning, a.log = Tuning{}, append(a.log, "suspend")
	}
}

// deaf is the listener of a second sensor.
type deaf struct{}

func (deaf) Suspend(bool)  {}
func (deaf) Retune(Tuning) {}
func (deaf) Expire()       {}

// fit returns a part's first chip, restored, over registers that are 0 but for
// WHO_AM_I and pairs of address and value.
func fit(t *testing.T, name string, a *array, pairs ...byte) *Chip {
	t.Helper()
	spec := &part.Chips(name)[0]
	a.defaults.Put(spec.ID)
	for pair := range slices.Chunk(pairs, 2) {
		a.defaults[pair[0]] = pair[1]
	}
	a.registers = a.defaults
	c := New(&Socket{Bus: a, Log: slog.New(slog.DiscardHandler), Restores: &a.restores}, spec, part.Accel, []Listener{a, deaf{}}[:len(spec.Sensors)]...)
	must(t, Restore(t.Context(), c))
	return c
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

func (a *array) expect(t *testing.T, want string) {
	t.Helper()
	if got := strings.Join(a.log, " "); got != want {
		t.Errorf("got %q, want %q", got, want)
	}
	a.log = nil
}

func TestAChipThatRunsIsTakenAsItIs(t *testing.T) {
	a := new(array)
	c := fit(t, "LIS3DH", a, 0x20, 0x77)
	must(t, c.SwitchOn(t.Context(), 0))
	if a.expect(t, ""); a.tuning.Hz != 400 || !a.tuning.SettledAt.IsZero() {
		t.Errorf("got %+v", a.tuning)
	}
}

func TestListenersHearOfAChangeBeforeItIsMade(t *testing.T) {
	a := new(array)
	c := fit(t, "LIS3DH", a, 0x20, 0x57)
	must(t, c.Write(t.Context(), part.Accel, 0x32, 0x10))
	a.expect(t, "32=10")
	before := time.Now()
	must(t, c.Write(t.Context(), part.Accel, 0x23, 0x08))
	// High resolution takes seven periods.
	if a.expect(t, "suspend 23=08"); a.tuning.SettledAt.Before(before.Add(70 * time.Millisecond)) {
		t.Errorf("it settles within %v", a.tuning.SettledAt.Sub(before))
	}
}

func TestLostSettingsArePutBackButAChangeStands(t *testing.T) {
	a := new(array)
	c := fit(t, "LIS3DH", a, 0x20, 0x07)
	must(t, errors.Join(c.Write(t.Context(), part.Accel, 0x32, 0x10), c.SwitchOn(t.Context(), 0)))
	a.registers[0x20] = 0x77
	if restored, err := c.Refresh(t.Context()); restored || err != nil || a.tuning.Hz != 400 {
		t.Errorf("a new rate gives %v, %v, %+v", restored, err, a.tuning)
	}
	want := a.registers
	a.registers = a.defaults
	if restored, err := c.Refresh(t.Context()); !restored || err != nil || a.registers != want || a.restores.Load() != 1 {
		t.Errorf("a reset gives %v, %v and % X", restored, err, a.registers[0x20:0x34])
	}
}

func TestSettingsThatAreLostAmidCommandsArePutBack(t *testing.T) {
	for name, commands := range map[string]func(context.Context, *Chip) error{
		"a file": func(ctx context.Context, c *Chip) error {
			return Load(ctx, []*Chip{c}, []Step{{Wait: time.Millisecond}, {Chip: c, Reg: 0x24, Value: 0x40}})
		},
		"the firmware's writes": func(ctx context.Context, c *Chip) error {
			c.Disturb()
			return c.Adopt(ctx, &part.Registers{0x24: 0x40}, 0x24)
		},
		"a change of one field": func(ctx context.Context, c *Chip) error {
			return c.Apply(ctx, part.Field{Reg: 0x24, Mask: 0x40}.Set(), part.Field{Reg: 0x20, Mask: 0x01}.Set())
		},
	} {
		a := new(array)
		c := fit(t, "LIS3DH", a, 0x20, 0x07)
		must(t, errors.Join(c.Write(t.Context(), part.Accel, 0x23, 0x30), c.Write(t.Context(), part.Accel, 0x20, 0x77)))
		want := a.registers
		if want[0x24], a.dipsAsleep = 0x40, name == "a file"; !a.dipsAsleep {
			a.registers = a.defaults
		}
		must(t, commands(t.Context(), c))
		if a.registers != want || a.restores.Load() != 1 || a.tuning.Hz != 400 {
			t.Errorf("a reset during %s leaves % X and %+v", name, a.registers[0x20:0x25], a.tuning)
		}
	}
}

func TestOneChipsLossOfSettingsCastsDoubtOnTheOthers(t *testing.T) {
	a := new(array)
	c := fit(t, "LIS3DH", a, 0x20, 0x07)
	other := New(c.socket, &part.Chip{}, part.Magn)
	must(t, errors.Join(Restore(t.Context(), other), c.SwitchOn(t.Context(), 0)))
	a.registers = a.defaults
	if _, err := c.Refresh(t.Context()); err != nil || c.InDoubt() || !other.InDoubt() {
		t.Errorf("got %v; in doubt: %v, %v", err, c.InDoubt(), other.InDoubt())
	}
	if _, err := other.Refresh(t.Context()); err != nil || other.InDoubt() {
		t.Errorf("the other's refresh gives %v, and leaves it in doubt: %v", err, other.InDoubt())
	}
}

func TestAGlanceTellsARunningChipFromOneThatWasResetOrPulled(t *testing.T) {
	for name, fate := range map[string]func(*array){
		"running": func(*array) {},
		"reset":   func(a *array) { a.registers = a.defaults },
		"pulled":  func(a *array) { a.empty = true },
	} {
		a := new(array)
		c := fit(t, "LIS3DH", a, 0x20, 0x07)
		must(t, c.SwitchOn(t.Context(), 0))
		fate(a)
		if genuine, err := c.Glance(t.Context(), 0); genuine != (name == "running") || (err != nil) != a.empty {
			t.Errorf("a %s chip gives %v, %v", name, genuine, err)
		}
	}
}

func TestAnEmptySocketIsNoSettings(t *testing.T) {
	a := new(array)
	c := fit(t, "LIS3DH", a, 0x20, 0x57)
	a.empty = true
	_, refreshed := c.Refresh(t.Context())
	_, read := c.ReadMapped(t.Context(), 0x32)
	for _, err := range []error{refreshed, read, c.Write(t.Context(), part.Accel, 0x32, 1)} {
		if !errors.Is(err, ErrEmptySocket) || !errors.Is(err, ErrWrongAdapter) {
			t.Errorf("got %v", err)
		}
	}
}

func TestAnotherPageSuspendsTheChip(t *testing.T) {
	a := new(array)
	c := fit(t, "LSM6DSL", a, 0x10, 0x40, 0x12, 0x04)
	must(t, errors.Join(c.Write(t.Context(), part.Accel, 0x01, 0x80), c.Write(t.Context(), part.Accel, 0x24, 0x11)))
	if _, err := c.Refresh(t.Context()); !errors.Is(err, fault.Busy) || a.tuning.Hz != 0 {
		t.Errorf("got %v, %+v", err, a.tuning)
	}
	must(t, c.Write(t.Context(), part.Accel, 0x01, 0x00))
	if a.expect(t, "suspend 01=80 24=11 01=00"); a.tuning.Hz != 104 {
		t.Errorf("got %+v", a.tuning)
	}
}

func TestALoanIsUndoneHoweverItEnds(t *testing.T) {
	for failAfter := range 5 {
		a := new(array)
		c := fit(t, "LIS3DH", a, 0x20, 0x27)
		saved, err := Save(t.Context(), []*Chip{c})
		must(t, err)
		a.failAfter = failAfter
		c.Borrow("a test")
		err = c.Alter(t.Context(), part.Field{Reg: 0x23, Mask: 0x06}.Is(1), part.Field{Reg: 0x20, Mask: 0xF0}.Is(4))
		if !errors.Is(c.Available(), fault.Busy) {
			t.Error("a borrowed chip is available")
		}
		if err != nil || c.Return(t.Context()) != nil {
			c.Forfeit()
			_, err := c.Refresh(t.Context())
			must(t, err)
		}
		if after, _ := Save(t.Context(), []*Chip{c}); a.registers != a.defaults || !slices.Equal(after, saved) || a.tuning.Hz != 10 {
			t.Errorf("with write %d lost, the loan leaves %v and %+v", failAfter, a.log, a.tuning)
		}
	}
}

func TestTheFirmwaresThreeWireBitIsKept(t *testing.T) {
	for setsUp, want := range map[bool]byte{true: 0x89, false: 0x88} {
		a := &array{setsUp: setsUp}
		c := fit(t, "LIS3DH", a, 0x23, 0x01)
		must(t, Load(t.Context(), []*Chip{c}, []Step{{Chip: c, Reg: 0x23, Value: 0x88}}))
		if a.registers[0x23] != want {
			t.Errorf("register 23 is %02X, want %02X", a.registers[0x23], want)
		}
	}
}

func TestAFieldWriteNeverMakesAForbiddenMode(t *testing.T) {
	a := new(array)
	c := fit(t, "LIS3DH", a, 0x20, 0x57, 0x23, 0x08)
	if err := c.WriteField(t.Context(), part.Field{Reg: 0x20, Mask: 0x08}.Set()); err == nil {
		t.Error("low power and high resolution are both on")
	}
	a.expect(t, "")
}
