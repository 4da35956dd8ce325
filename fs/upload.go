package fs

import (
	"context"
	"sync"

	"golang.org/x/sys/unix"

	"emotionfs/internal/iio"
)

// upload is a file on its way into an attribute. The writes check it, since a
// shell loses an error at close; the close puts it into effect.
type upload struct {
	start  func() iio.Upload
	place  place
	opener uint32 // the thread

	mu     sync.Mutex
	file   iio.Upload // nil until a write, and again after a commit
	writer string     // the process that wrote last
	empty  bool       // truncated, and not written since
	failed bool
}

// truncate tells a copy, even of nothing, from the mere open of touch.
func (u *upload) truncate() {
	u.mu.Lock()
	defer u.mu.Unlock()
	u.empty = u.writer == "" && u.file == nil
}

func (u *upload) write(ctx context.Context, data []byte) error {
	u.mu.Lock()
	defer u.mu.Unlock()
	if u.file == nil {
		u.file = u.start()
	}
	u.writer, u.empty = callerStatus(ctx)["Tgid"], false
	_, err := u.file.Write(data)
	u.failed = u.failed || err != nil
	return err
}

// flush comes at every close of every copy of the descriptor.
func (u *upload) flush(ctx context.Context) error {
	if file := u.finished(callerStatus(ctx)["Tgid"]); file != nil {
		return patiently(ctx, file.Commit)
	}
	return nil
}

// finished returns the file, if a close by that process ends it.
func (u *upload) finished(process string) iio.Upload {
	u.mu.Lock()
	defer u.mu.Unlock()
	file := u.file
	switch {
	// A shell closes a copy before its command has begun, so only the last counts.
	case u.empty && !u.place.heldBy(process, unix.S_IWUSR) && !u.place.heldBy("*", unix.S_IWUSR):
		file = u.start()
	// Only the writer's counts: a child that it forked meanwhile closes one too.
	case u.failed || u.writer != process:
		return nil
	}
	u.file, u.empty = nil, false
	return file
}
