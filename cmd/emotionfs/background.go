package main

import (
	"bytes"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"log/slog"
	"log/syslog"
	"os"
	"os/exec"
	"path/filepath"
	"sync"
	"syscall"
	"time"

	"golang.org/x/sys/unix"
)

// Go cannot fork, so --daemon runs the same command again in a session of its
// own. That child tells its parent, through a pipe, how the start went. Until
// then it sends blanks, since a start may rightly take minutes.
const (
	childVariable = "EMOTIONFS_BACKGROUND_CHILD"
	reportFD      = 3
	maxLogSize    = 4 << 20 // of the log file, which starts again when a daemon finds it larger
	pulsePeriod   = 500 * time.Millisecond
	answerTime    = 10 * pulsePeriod // of silence, after which the child counts as stopped
)

type startReport struct {
	Error    string
	Warnings string
}

// inBackground runs serve in a child, and returns once that is ready or has failed.
func inBackground(ctx context.Context, serve func(log *slog.Logger, ready func()) error) error {
	if os.Getenv(childVariable) != "" {
		return runChild(serve)
	}
	program, err := os.Executable()
	if err != nil {
		return err
	}
	reports, reporter, err := os.Pipe()
	if err != nil {
		return err
	}
	defer reports.Close()
	child := exec.Command(program, os.Args[1:]...)
	child.Env = append(os.Environ(), childVariable+"=1")
	child.Stdin, child.ExtraFiles = os.Stdin, []*os.File{reporter}
	child.SysProcAttr = &syscall.SysProcAttr{Setsid: true}
	// A pipe must not be kept open, or whoever reads it would wait for the daemon.
	if isRegular(os.Stderr) {
		child.Stderr = os.Stderr
	}
	err = child.Start()
	reporter.Close()
	if err != nil {
		return err
	}
	terminate := func() {
		child.Process.Signal(syscall.SIGTERM)
		child.Process.Signal(syscall.SIGCONT)
	}
	spare := context.AfterFunc(ctx, terminate)

	var report startReport
	err = json.NewDecoder(pulseReader{reports}).Decode(&report)
	switch spared := spare(); {
	case errors.Is(err, os.ErrDeadlineExceeded):
		terminate()
		reap(child)
		return fmt.Errorf("the daemon was stopped or frozen for %v before the tree worked, so it was ended; mount again", answerTime)
	case err != nil:
		return fmt.Errorf("the daemon ended before the tree worked (%v); run without --daemon to see why", reap(child))
	case report.Error != "":
		reap(child)
		return errors.New(report.Error)
	case !spared:
		reap(child)
		return context.Cause(ctx)
	}
	if child.Stderr == nil {
		fmt.Fprint(os.Stderr, report.Warnings)
	}
	return nil
}

// reap waits for a child that is ending, so that the port is free again.
func reap(child *exec.Cmd) error {
	defer time.AfterFunc(graceTime, func() { child.Process.Kill() }).Stop()
	return child.Wait()
}

// pulseReader gives up on a pipe that falls silent.
type pulseReader struct{ pipe *os.File }

func (r pulseReader) Read(p []byte) (n int, err error) {
	// In two parts, because one also runs out while this process is stopped.
	for _, patience := range []time.Duration{answerTime - pulsePeriod, pulsePeriod} {
		r.pipe.SetReadDeadline(time.Now().Add(patience))
		if n, err = r.pipe.Read(p); !errors.Is(err, os.ErrDeadlineExceeded) {
			break
		}
	}
	return n, err
}

func isRegular(file *os.File) bool {
	info, err := file.Stat()
	return err == nil && info.Mode().IsRegular()
}

func runChild(serve func(log *slog.Logger, ready func()) error) error {
	syscall.CloseOnExec(reportFD)
	parent := &parentLink{pipe: os.NewFile(reportFD, "report")}
	go func() {
		for parent.pulse() {
			time.Sleep(pulsePeriod)
		}
	}()
	log := slog.New(slog.NewMultiHandler(
		slog.NewTextHandler(backgroundLog(), nil),
		slog.NewTextHandler(parent, &slog.HandlerOptions{Level: slog.LevelWarn})))
	err := serve(log, func() {
		if err := letGo(); err != nil {
			log.Warn("could not let go of the terminal and the folder", "cause", err)
		}
		parent.report(nil)
	})
	if err == nil {
		parent.report(errors.New("stopped before the tree worked"))
	} else if !parent.report(err) {
		log.Error("stopped", "cause", err)
	}
	return nil
}

// letGo gives up what the daemon needed only to read its arguments.
func letGo() error {
	null, err := os.Open(os.DevNull)
	if err != nil {
		return err
	}
	defer null.Close()
	return errors.Join(unix.Dup3(int(null.Fd()), 0, 0), os.Chdir("/"))
}

// parentLink collects warnings until it has made its one report.
type parentLink struct {
	mu       sync.Mutex
	pipe     *os.File
	warnings bytes.Buffer
}

func (p *parentLink) Write(line []byte) (int, error) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.pipe == nil {
		return len(line), nil
	}
	return p.warnings.Write(line)
}

func (p *parentLink) pulse() (sent bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.pipe == nil {
		return false
	}
	_, err := p.pipe.WriteString(" ")
	return err == nil
}

func (p *parentLink) report(failure error) (sent bool) {
	p.mu.Lock()
	defer p.mu.Unlock()
	if p.pipe == nil {
		return false
	}
	report := startReport{Warnings: p.warnings.String()}
	if failure != nil {
		report.Error = failure.Error()
	}
	err := json.NewEncoder(p.pipe).Encode(report)
	p.pipe.Close()
	p.pipe = nil
	return err == nil
}

// backgroundLog is the file that standard error was sent to, else the system's
// log, else a file among the user's state.
func backgroundLog() io.Writer {
	if isRegular(os.Stderr) {
		return os.Stderr
	}
	if system, err := syslog.New(syslog.LOG_DAEMON|syslog.LOG_INFO, "emotionfs"); err == nil {
		return system
	}
	state := os.Getenv("XDG_STATE_HOME")
	if home, err := os.UserHomeDir(); state == "" && err == nil {
		state = filepath.Join(home, ".local", "state")
	}
	path, flags := filepath.Join(state, "emotionfs", "log"), os.O_WRONLY|os.O_CREATE|os.O_APPEND
	if info, err := os.Stat(path); err == nil && info.Size() > maxLogSize {
		flags |= os.O_TRUNC
	}
	if state != "" && os.MkdirAll(filepath.Dir(path), 0o700) == nil {
		if file, err := os.OpenFile(path, flags, 0o600); err == nil {
			return file
		}
	}
	return io.Discard
}
