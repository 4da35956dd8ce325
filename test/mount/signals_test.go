package mount

import (
	"bufio"
	"bytes"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"strconv"
	"strings"
	"syscall"
	"testing"
	"time"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// job is a run of emotionfs that the test means to signal.
type job struct {
	*exec.Cmd
	t       *testing.T
	printed bytes.Buffer
}

func newJob(t *testing.T, args ...string) *job {
	j := &job{Cmd: exec.CommandContext(t.Context(), "emotionfs", args...), t: t}
	j.Stdout, j.Stderr = &j.printed, &j.printed
	return j
}

func (j *job) start() *job {
	if err := j.Start(); err != nil {
		j.t.Fatal(err)
	}
	return j
}

func (j *job) expectEnd(status int, text string) {
	j.t.Helper()
	defer time.AfterFunc(testbed.Patience, func() { j.Process.Kill() }).Stop()
	if j.Wait(); j.ProcessState.ExitCode() != status || !strings.Contains(j.printed.String(), text) {
		j.t.Errorf("%q: %v with %q; want status %d and %q", j.Args, j.ProcessState, &j.printed, status, text)
	}
}

// threadFiles joins one of /proc's files for every thread of a process.
func threadFiles(pid int, name string) string {
	var all []byte
	for _, path := range must(filepath.Glob(fmt.Sprintf("/proc/%d/task/*/%s", pid, name))) {
		text, _ := os.ReadFile(path)
		all = append(append(all, text...), '\n')
	}
	return string(all)
}

func freeze(t *testing.T, pid int) {
	t.Helper()
	process := must(os.FindProcess(pid))
	process.Signal(syscall.SIGSTOP)
	t.Cleanup(func() { process.Signal(syscall.SIGCONT) })
	testbed.Eventually(t, "every thread has stopped", func() bool {
		status := threadFiles(pid, "status")
		return strings.Count(status, "State:\tT") == strings.Count(status, "State:")
	})
}

// silentFIFO returns a FIFO that never gives a byte, and a wait for its reader.
func silentFIFO(t *testing.T) (path string, awaitReader func()) {
	path = t.TempDir() + "/fifo"
	if err := syscall.Mkfifo(path, 0o600); err != nil {
		t.Fatal(err)
	}
	return path, func() {
		testbed.Eventually(t, "the FIFO has a reader", func() bool {
			writer, err := os.OpenFile(path, os.O_WRONLY|syscall.O_NONBLOCK, 0)
			t.Cleanup(func() { writer.Close() })
			return err == nil
		})
	}
}

func TestASignalEndsTheWaitForAFile(t *testing.T) {
	t.Parallel()
	for line, status := range map[string]int{
		"flash":                                  130,
		"analyze":                                1,
		"simulate --replay":                      1,
		"mount DIR --firmware":                   1,
		"mount DIR --simulate --config":          1,
		"mount DIR --simulate --daemon --config": 1,
	} {
		for _, signal := range []syscall.Signal{syscall.SIGINT, syscall.SIGTERM} {
			fifo, awaitReader := silentFIFO(t)
			j := newJob(t, append(strings.Fields(strings.Replace(line, "DIR", t.TempDir(), 1)), fifo)...).start()
			awaitReader()
			j.Process.Signal(signal)
			j.expectEnd(status, "signal received")
		}
	}
}

func TestASignalEndsTheWaitForABoard(t *testing.T) {
	t.Parallel()
	for _, command := range [][]string{{"doctor"}, {"mount", "--daemon", t.TempDir()}} {
		spokenTo := make(chan struct{}, 100)
		port := stranger(t, func(string) string { spokenTo <- struct{}{}; return "" })
		j := newJob(t, append(command, "--adapter", "LIS3DH", "--port", port)...).start()
		<-spokenTo
		j.Process.Signal(os.Interrupt)
		if j.expectEnd(1, "emotionfs: "); strings.Contains(j.printed.String(), "does not answer") {
			t.Errorf("%s waited for the board to the end: %s", command[0], &j.printed)
		}
	}
}

func TestSignalsEndACommandWhoseOutputIsBlocked(t *testing.T) {
	t.Parallel()
	for _, line := range []string{"list --json", "doctor", "simulate", "adapters"} {
		t.Run(line, func(t *testing.T) {
			t.Parallel()
			reader, full, err := os.Pipe()
			if err != nil {
				t.Fatal(err)
			}
			defer reader.Close()
			defer full.Close()
			full.SetWriteDeadline(time.Now().Add(100 * time.Millisecond))
			full.Write(make([]byte, 4<<20))
			full.Fd() // makes it block
			j := newJob(t, strings.Fields(line)...)
			j.Stdout = full
			j.start()
			testbed.Eventually(t, "it is writing", func() bool { return strings.Contains(threadFiles(j.Process.Pid, "wchan"), "pipe_w") })
			go func() {
				for j.Process.Signal(os.Interrupt) == nil {
					time.Sleep(50 * time.Millisecond)
				}
			}()
			j.expectEnd(130, "")
		})
	}
}

func TestNoCommandHangsOnAStoppedDaemon(t *testing.T) {
	m, b := serve(t, sim.Options{Adapter: lis3dh})
	link := t.TempDir() + "/link"
	if err := os.Symlink(m.Dir, link); err != nil {
		t.Fatal(err)
	}
	m.Read("board/adapter") // until INIT is answered, callers wait elsewhere in the kernel
	freeze(t, m.Process.Pid)
	recording, selfTest := newJob(t, "record", m.Dir, t.TempDir()+"/run.csv").start(), newJob(t, "selftest", m.Dir).start()
	patient, impatient := newJob(t, "watch", m.Dir).start(), newJob(t, "watch", m.Dir).start()
	testbed.Eventually(t, "watch waits for the daemon", func() bool { return strings.Contains(threadFiles(impatient.Process.Pid, "wchan"), "request") })
	impatient.Process.Signal(os.Interrupt)
	impatient.expectEnd(1, "signal received")
	newJob(t, "mount", "--simulate", link).start().expectEnd(1, "already mounted")
	newJob(t, "doctor", "--port", b.Link).start().expectEnd(1, "in use by emotionfs")
	patient.expectEnd(1, "does not answer")
	recording.expectEnd(1, "does not answer")
	selfTest.expectEnd(2, "does not answer")

	newJob(t, "unmount", link+"/").start().expectEnd(0, "")
	if err := m.Wait(); err != nil || testbed.Mounted(m.Dir) {
		t.Errorf("the daemon ended with %v; still mounted: %t", err, testbed.Mounted(m.Dir))
	}
}

// The daemon here is a shell that ignores SIGTERM, as one does that a debugger
// or a freezer holds.
func TestUnmountEndsOnASignalWhileTheDaemonDoesNot(t *testing.T) {
	t.Parallel()
	if os.Geteuid() != 0 {
		t.Skip("only root can make a mount under another's name")
	}
	deaf := exec.CommandContext(t.Context(), "sh", "-c", `trap 'echo heard' TERM; echo ready; while :; do sleep 0.05; done`)
	said := bufio.NewScanner(must(deaf.StdoutPipe()))
	if err := deaf.Start(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(func() { deaf.Wait() })
	said.Scan()
	const startTime = 21
	dir, started := t.TempDir(), strings.Fields(threadFiles(deaf.Process.Pid, "stat"))[startTime]
	if err := syscall.Mount(fmt.Sprintf("emotionfs:%d:%s", deaf.Process.Pid, started), dir, "tmpfs", 0, ""); err != nil {
		t.Fatal(err)
	}
	defer syscall.Unmount(dir, 0)
	j := newJob(t, "unmount", dir).start()
	said.Scan()
	j.Process.Signal(os.Interrupt)
	j.expectEnd(1, "signal received")
}

func TestTheBackgroundMountGivesUpOnAStoppedChild(t *testing.T) {
	t.Parallel()
	fifo, awaitReader := silentFIFO(t)
	j := newJob(t, "mount", "--daemon", "--simulate", "--config", fifo, t.TempDir()).start()
	awaitReader()
	child := 0
	for _, path := range must(filepath.Glob("/proc/[0-9]*/status")) {
		if status, _ := os.ReadFile(path); bytes.Contains(status, fmt.Appendf(nil, "PPid:\t%d\n", j.Process.Pid)) {
			child = must(strconv.Atoi(filepath.Base(filepath.Dir(path))))
		}
	}
	if child == 0 {
		t.Fatal("the command has no child")
	}
	freeze(t, child)
	j.expectEnd(1, "stopped or frozen")
	if syscall.Kill(child, 0) == nil {
		t.Error("the child is left behind")
	}
}

func TestVersionFlag(t *testing.T) {
	t.Parallel()
	if flag, command := testbed.Must(t, "emotionfs", "--version"), testbed.Must(t, "emotionfs", "version"); flag != command {
		t.Errorf("--version prints %q, and version %q", flag, command)
	}
}
