// Package holders finds the processes that have a serial port open. Most
// terminal programs take no lock, so /proc is the only place that tells.
package holders

import (
	"fmt"
	"os"
	"path/filepath"
	"strconv"
	"strings"
)

// Of names the other processes that have the terminal at path open, as far as
// this user may see. One that serves a pseudo-terminal is no rival, and is left out.
func Of(path string) []string { return find(path, func(string) bool { return true }) }

// AsInput is Of for those whose standard input it is, such as a shell's.
func AsInput(path string) []string { return find(path, func(fd string) bool { return fd == "0" }) }

func find(path string, counts func(fd string) bool) []string {
	terminal, err := filepath.EvalSymlinks(path)
	if err != nil {
		return nil
	}
	var names []string
	processes, _ := filepath.Glob("/proc/[0-9]*")
	for _, process := range processes {
		pid := filepath.Base(process)
		if pid != strconv.Itoa(os.Getpid()) && holds(process, terminal, counts) {
			name, _ := os.ReadFile(process + "/comm")
			names = append(names, fmt.Sprintf("%s (process %s)", strings.TrimSpace(string(name)), pid))
		}
	}
	return names
}

func holds(process, terminal string, counts func(fd string) bool) bool {
	var open, serves bool
	files, _ := os.ReadDir(process + "/fd")
	for _, file := range files {
		target, _ := os.Readlink(process + "/fd/" + file.Name())
		open = open || target == terminal && counts(file.Name())
		serves = serves || filepath.Base(target) == "ptmx" && strings.HasPrefix(terminal, "/dev/pts/")
	}
	return open && !serves
}
