package main

import (
	"context"
	"os"
	"os/signal"
	"syscall"
	"time"
)

const (
	// graceTime is what a command gets to tidy up after a signal. It is less
	// than unmount waits, and more than a USB request can take.
	graceTime = 10 * time.Second
	// echoTime is how long a repeated signal counts as the same one: timeout(1)
	// sends each twice.
	echoTime = time.Second
)

// endings are the signals that ask the program to end.
func endings() []os.Signal {
	if signal.Ignored(syscall.SIGHUP) { // as under nohup
		return []os.Signal{os.Interrupt, syscall.SIGTERM}
	}
	return []os.Signal{os.Interrupt, syscall.SIGTERM, syscall.SIGHUP}
}

// untilSignalled returns the context of the command. If that is stuck where no
// context reaches, as in a write to a full pipe, the program ends without it:
// after graceTime, or on another Ctrl-C.
func untilSignalled() context.Context {
	ctx, cancel := context.WithCancelCause(context.Background())
	signals := make(chan os.Signal, 1)
	signal.Notify(signals, endings()...)
	go func() {
		first := <-signals
		cancel(interruption{first})
		began, overdue := time.Now(), time.After(graceTime)
		for {
			select {
			case next := <-signals:
				if next != os.Interrupt || time.Since(began) < echoTime {
					continue
				}
			case <-overdue:
			}
			os.Exit(128 + int(first.(syscall.Signal))) // without a word, which might block too
		}
	}()
	return ctx
}

// interruption is the cause of a context that a signal has ended.
type interruption struct{ signal os.Signal }

func (i interruption) Error() string   { return i.signal.String() + " signal received" }
func (interruption) Is(err error) bool { return err == context.Canceled }
