package daemon_test

import (
	"bytes"
	"context"
	"path/filepath"
	"syscall"
	"time"

	"emotionfs/internal/testbed"
)

// audit follows a stream for some seconds, or until it ends, and checks every
// sample and every gap against what the board made.
func (c *chaos) audit(ctx context.Context) {
	fd, err := syscall.Open(filepath.Join(c.dir, c.folder, "buffer"), syscall.O_RDONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		return
	}
	defer syscall.Close(fd)
	var scans []testbed.Scan
	var gaps []byte
	covered := 0 // samples that those gaps go with
	for end, records := time.Now().Add(3*time.Second), make([]byte, 1<<20); ctx.Err() == nil && time.Now().Before(end); time.Sleep(20 * time.Millisecond) {
		text, err := c.read(c.folder + "/gaps")
		if transport, _ := c.read("board/transport"); !c.pollable && bytes.HasPrefix(transport, []byte("polled")) {
			break
		}
		earlier := len(scans)
		for n := 0; err == nil; {
			n, err = syscall.Read(fd, records)
			for r := bytes.NewReader(records[:max(n, 0)]); r.Len() > 0; {
				scan, _ := testbed.ReadScan(r)
				scans = append(scans, scan)
			}
		}
		// After a change of adapter the stream ends, and the gaps are another's.
		if err != syscall.EAGAIN {
			break
		}
		gaps, covered = text, earlier
	}
	c.audited.samples += covered
	c.audited.gaps += len(c.board.Audit(c.t, c.kind, scans[:covered], testbed.ParseGaps(c.t, string(gaps))))
}
