package motion

import (
	"context"
	"errors"
	"log/slog"
	"slices"
	"strings"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/chip"
	"emotionfs/sensors/internal/part"
)

// An LIS3DH's source of taps, and its values for a tap on -Z.
const clickSource, singleTap, doubleTap = 0x39, 0x5C, 0x6C

// lis3dh is a bus with plain registers behind it, but for a latch that a read releases.
type lis3dh struct {
	registers part.Registers
	empty     bool
	looks     int // at the latch
	lines     []string
}

func (b *lis3dh) Read(_ context.Context, _ part.Kind, reg byte) (byte, error) {
	value := b.registers[reg]
	if b.empty {
		value = 0xFF
	} else if reg == clickSource {
		b.registers[reg], b.looks = 0, b.looks+1
	}
	return value, nil
}

func (b *lis3dh) Write(_ context.Context, _ part.Kind, reg, value byte) (byte, error) {
	b.registers[reg] = value
	return value, nil
}

func (b *lis3dh) Put(_ context.Context, _ part.Kind, reg, value byte) error {
	b.registers[reg] = value
	return nil
}

func (*lis3dh) Sleep(context.Context, time.Duration) error { return nil }
func (*lis3dh) SetsUpChips() bool                          { return false }
func (*lis3dh) Suspend(bool)                               {}
func (*lis3dh) Retune(chip.Tuning)                         {}
func (*lis3dh) Expire()                                    {}

// report keeps a line without its time.
func (b *lis3dh) report(line []byte) {
	_, event, _ := strings.Cut(string(line), " ")
	b.lines = append(b.lines, event)
}

func must(t *testing.T, err error) {
	t.Helper()
	if err != nil {
		t.Fatal(err)
	}
}

// watch runs a test on a fake clock, with a chip as it is after power-up.
func watch(t *testing.T, test func(*testing.T, *lis3dh, *Watcher)) {
	synctest.Test(t, func(t *testing.T) {
		b := &lis3dh{registers: part.Registers{0x0F: 0x33, 0x20: 0x07}}
		c := chip.New(&chip.Socket{Bus: b, Log: slog.New(slog.DiscardHandler), Restores: new(atomic.Uint64)}, &part.Chips("LIS3DH")[0], part.Accel, b)
		must(t, chip.Restore(t.Context(), c))
		test(t, b, NewWatcher(c, 0, b.report))
	})
}

// run does what is due for a while, as a session does.
func run(t *testing.T, w *Watcher, d time.Duration, pinsQuiet bool) {
	t.Helper()
	for end := time.Now().Add(d); time.Now().Before(end); time.Sleep(time.Millisecond) {
		if due := w.Due(); !due.IsZero() && !time.Now().Before(due) {
			must(t, w.Do(t.Context(), pinsQuiet))
		}
	}
}

func (b *lis3dh) expect(t *testing.T, lines ...string) {
	t.Helper()
	if !slices.Equal(b.lines, lines) {
		t.Errorf("got %q, want %q", b.lines, lines)
	}
	b.lines = nil
}

func TestAnEventIsReportedOnceAndOnlyIfItIsNew(t *testing.T) {
	watch(t, func(t *testing.T, b *lis3dh, w *Watcher) {
		must(t, w.Enable(t.Context(), part.DoubleTap))
		b.registers[clickSource] = doubleTap
		if run(t, w, time.Second, false); b.looks > 0 {
			t.Error("the latch was released without a reader")
		}
		w.Join()
		run(t, w, time.Second, false)
		b.expect(t)

		b.registers[clickSource] = doubleTap
		run(t, w, time.Second, false)
		b.expect(t, "doubletap z-")
		b.registers[clickSource] = singleTap
		run(t, w, time.Second, false)
		b.expect(t)
	})
}

func TestAUsersReadOfTheLatchLosesNoEvent(t *testing.T) {
	watch(t, func(t *testing.T, b *lis3dh, w *Watcher) {
		must(t, w.Enable(t.Context(), part.SingleTap))
		w.Join()
		run(t, w, time.Second, false)
		w.Overhear(clickSource, singleTap)
		run(t, w, time.Second, false)
		b.expect(t, "singletap z-")
	})
}

func TestQuietPinsSaveTheLook(t *testing.T) {
	watch(t, func(t *testing.T, b *lis3dh, w *Watcher) {
		must(t, w.Enable(t.Context(), part.SingleTap))
		w.Join()
		run(t, w, time.Second, true)
		before := b.looks
		if run(t, w, time.Second, true); b.looks != before {
			t.Errorf("%d looks", b.looks-before)
		}
	})
}

func TestAnEmptySocketIsNoEvent(t *testing.T) {
	watch(t, func(t *testing.T, b *lis3dh, w *Watcher) {
		must(t, w.Enable(t.Context(), part.SingleTap))
		w.Join()
		run(t, w, 500*time.Millisecond, false)
		b.empty = true
		if err := w.Do(t.Context(), false); !errors.Is(err, chip.ErrWrongAdapter) {
			t.Errorf("got %v", err)
		}
		b.expect(t)
	})
}

func TestARefusalChangesNothing(t *testing.T) {
	watch(t, func(t *testing.T, b *lis3dh, w *Watcher) {
		must(t, w.Enable(t.Context(), part.WakeUp))
		must(t, w.Enable(t.Context(), part.FreeFall))
		before := b.registers
		if err := w.Enable(t.Context(), part.Orientation); !errors.Is(err, fault.Busy) || b.registers != before {
			t.Errorf("a third kind on two detectors gives %v, and registers % X", err, b.registers)
		}
	})
}
