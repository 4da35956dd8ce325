package acquire

import (
	"context"
	"log/slog"
	"time"

	"emotionfs/internal/board"
	"emotionfs/sensors/internal/part"
	"emotionfs/sensors/internal/timeline"
)

var prefixes = [...]board.Prefix{
	part.Accel: board.Accel, part.Gyro: board.Gyro, part.Magn: board.Magn, part.Pressure: board.Pressure, part.Humidity: board.Humidity,
}

// bell tells Run to look again.
type bell chan struct{}

func (b bell) ring() {
	select {
	case b <- struct{}{}:
	default:
	}
}

// feed is a source that one of the firmware's streams feeds.
type feed interface {
	board.Sink
	// hasFlowed tells whether anything has come since it was started.
	hasFlowed() bool
	// heardSinceReply tells whether anything has come after a command's reply.
	heardSinceReply() bool
}

// link is the connection, with the one stream that it can carry. It is the
// chips' bus. Only one firmware handler is known to answer during a stream, so
// it finds out whether this one does, and if not pauses the stream for every
// command.
type link struct {
	log  *slog.Logger
	bell bell
	// harmless is a register that can be read at any time, if one is known.
	harmless *register

	conn    *board.Conn // nil while there is no board
	feed    feed        // nil while the firmware is idle
	framing board.Framing
	cause   timeline.Cause // why the last stream ended
	hearing board.Hearing
	resumes bool // a stream has been seen to go on after an answer
}

type register struct {
	via  part.Kind
	addr byte
}

// reset follows anything after which the firmware is idle, and may be another.
func (l *link) reset() {
	l.feed, l.cause, l.hearing, l.resumes = nil, timeline.Recovery, board.Untried, false
}

func (l *link) start(ctx context.Context, stream board.Stream, framing board.Framing, f feed) error {
	l.feed, l.framing = f, framing
	return l.conn.Start(ctx, stream, framing, f)
}

// stop ends the stream, if there is one. Its source finds the cause in the link.
func (l *link) stop(ctx context.Context, cause timeline.Cause) error {
	if l.feed == nil {
		return nil
	}
	l.feed, l.cause = nil, cause
	l.bell.ring()
	return l.conn.Stop(ctx)
}

// makeRoom precedes every command that needs an answer.
func (l *link) makeRoom(ctx context.Context) (err error) {
	// Until their length is known, frames cannot be told from a reply.
	if l.feed != nil && l.framing.Measure && !l.feed.hasFlowed() {
		return l.stop(ctx, timeline.Pause)
	}
	if l.feed != nil && l.hearing == board.Untried {
		if l.harmless != nil {
			l.hearing, err = l.conn.TryRead(ctx, prefixes[l.harmless.via], l.harmless.addr)
		} else {
			l.hearing, err = l.conn.TryPing(ctx)
		}
		if l.hearing != board.Answers {
			l.feed, l.cause = nil, timeline.Pause
			l.bell.ring()
		}
		if l.hearing == board.Deaf {
			l.turnDeaf("does not answer during a stream")
		}
	}
	if err != nil || l.hearing != board.Deaf {
		return err
	}
	return l.stop(ctx, timeline.Pause)
}

// endedByAnswer is for a stream that has fallen silent. It tells whether that
// was a command's doing, and then takes the firmware for deaf.
func (l *link) endedByAnswer() bool {
	if l.hearing != board.Answers || l.settled() {
		return false
	}
	l.turnDeaf("ends a stream when it answers a command")
	return true
}

// settled tells whether it is known how to send a command during a stream.
func (l *link) settled() bool {
	l.resumes = l.resumes || l.hearing == board.Answers && l.feed != nil && l.feed.heardSinceReply()
	return l.resumes || l.hearing == board.Deaf
}

func (l *link) turnDeaf(finding string) {
	l.hearing = board.Deaf
	l.log.Warn("the firmware " + finding + ", so streams are paused for every register access; see gaps")
}

// ping checks that the firmware answers, and still has its adapter selected.
func (l *link) ping(ctx context.Context) error {
	if err := l.makeRoom(ctx); err != nil {
		return err
	}
	return l.conn.Ping(ctx)
}

func (l *link) Read(ctx context.Context, via part.Kind, reg byte) (byte, error) {
	if err := l.makeRoom(ctx); err != nil {
		return 0, err
	}
	l.settled()
	return l.conn.ReadRegister(ctx, prefixes[via], reg)
}

func (l *link) Write(ctx context.Context, via part.Kind, reg, value byte) (byte, error) {
	if err := l.makeRoom(ctx); err != nil {
		return 0, err
	}
	return l.conn.WriteRegister(ctx, prefixes[via], reg, value)
}

func (l *link) Put(ctx context.Context, via part.Kind, reg, value byte) error {
	if err := l.makeRoom(ctx); err != nil {
		return err
	}
	return l.conn.PutRegister(ctx, prefixes[via], reg, value)
}

func (l *link) Sleep(ctx context.Context, d time.Duration) error { return l.conn.Sleep(ctx, d) }

func (l *link) SetsUpChips() bool { return l.conn.Model() != board.V2 }
