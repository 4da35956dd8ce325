package board

import (
	"fmt"
	"io"
	"sync"
	"time"
)

// Traced returns port, logging every write (>) and read (<) to log as a line of
// Unix time, direction and the bytes in Go's string syntax.
func Traced(port Port, log io.Writer) Port { return &traced{Port: port, log: log} }

type traced struct {
	Port
	mu  sync.Mutex
	log io.Writer
}

func (t *traced) Read(p []byte) (int, error) {
	n, err := t.Port.Read(p)
	if n > 0 {
		t.note('<', p[:n])
	}
	return n, err
}

func (t *traced) Write(p []byte) (int, error) {
	t.note('>', p)
	return t.Port.Write(p)
}

func (t *traced) note(direction rune, data []byte) {
	t.mu.Lock()
	defer t.mu.Unlock()
	now := time.Now()
	// A full disk must not stop the measurement, so the error is dropped.
	fmt.Fprintf(t.log, "%d.%06d %c %+q\n", now.Unix(), now.Nanosecond()/1000, direction, data)
}
