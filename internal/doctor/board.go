package doctor

import (
	"context"
	"errors"
	"log/slog"
	"maps"
	"slices"
	"strings"
	"time"

	"emotionfs/internal/board"
	"emotionfs/internal/iio"
	"emotionfs/internal/ucf"
	"emotionfs/sensors"
)

const (
	// trailTime lets padding that follows a reply's line end arrive.
	trailTime = 20 * time.Millisecond
	// shownBytes is as much of a reply as a report line holds.
	shownBytes = 160
)

// patient is a board under examination.
type patient struct {
	*examination
	tap    *tap
	conn   *board.Conn
	engine *sensors.Engine
	stats  sensors.Stats
}

func (e *examination) checkBoard(ctx context.Context, port board.Port) {
	p := &patient{examination: e, tap: &tap{Port: port}}
	p.conn = board.New(p.tap, &p.stats.Stats)
	defer p.conn.Close()
	defer p.conn.Leave()
	p.engine = sensors.NewEngine(e.Adapter, slog.New(slog.DiscardHandler), &p.stats)
	err := p.engine.Attach(ctx, p.conn)
	switch {
	case errors.Is(err, sensors.ErrWrongAdapter):
		p.say(Failure, "adapter", "%v", err)
		p.checkReplies(ctx)
		return
	case err != nil:
		p.say(Failure, "board", "%v", err)
		return
	case e.Adapter.Transport() == "frames" || e.Adapter.Transport() == "polled":
		p.say(Fine, "adapter", "WHO_AM_I fits %v", e.Adapter)
	default:
		p.say(Note, "adapter", "%v has no known WHO_AM_I, so it cannot be checked", e.Adapter)
	}
	p.checkReplies(ctx)

	found, err := p.settings(ctx)
	if err != nil {
		p.say(Failure, "registers", "%v", err)
		return
	}
	// Also after Ctrl-C.
	defer p.putBack(context.WithoutCancel(ctx), found)
	period := p.checkSensors(ctx)
	p.checkText(ctx)
	p.checkFrames(ctx, period)
}

// checkReplies notes the firmware's exact bytes, most of which no source gives.
func (p *patient) checkReplies(ctx context.Context) {
	model := p.conn.Model()
	if model == board.V2 {
		p.say(Fine, "model", "STEVAL-MKI109%s", model)
	} else {
		p.say(Note, "model", "STEVAL-MKI109%s, which is served on its users' reports alone; please send this output", model)
	}
	for _, query := range model.Queries() {
		p.noteReply(ctx, string(query), func() error {
			_, err := p.conn.Ask(ctx, query)
			return err
		})
	}
	for _, d := range p.engine.Devices() {
		if d.Registers != nil && d.Name != "" && p.engine.Trouble() == nil {
			p.noteReply(ctx, d.Folder+"/regs/0F", func() error {
				_, err := d.Registers.ReadRegister(ctx, 0x0F)
				return err
			})
		}
	}
}

func (p *patient) noteReply(ctx context.Context, topic string, ask func() error) {
	reply, err := p.tap.during(func() error { return errors.Join(ask(), p.conn.Sleep(ctx, trailTime)) })
	switch {
	case err != nil:
		p.say(Warning, topic, "%v", err)
	case len(reply) > shownBytes:
		p.say(Note, topic, "%d bytes, %+q ... %+q", len(reply), reply[:shownBytes/2], reply[len(reply)-shownBytes/4:])
	default:
		p.say(Note, topic, "%+q", reply)
	}
}

func (p *patient) readBoardFile(ctx context.Context, name string) (string, error) {
	attrs := p.engine.Board().Attrs
	return attrs[slices.IndexFunc(attrs, func(a iio.Attr) bool { return a.Name == name })].Read(ctx)
}

func (p *patient) checkText(ctx context.Context) {
	if p.Adapter.Transport() == "none" || p.conn.Model() != board.V2 {
		return
	}
	line, err := p.readBoardFile(ctx, "single")
	if err != nil {
		p.say(Warning, "*single", "%v", err)
		return
	}
	p.say(Note, "*single", "%+q", line)
}

// checkTransport says what has just brought a sensor's samples.
func (p *patient) checkTransport(ctx context.Context, folder string) {
	switch transport, err := p.readBoardFile(ctx, "transport"); {
	case err != nil:
		p.say(Warning, folder+" transport", "%v", err)
	case strings.HasPrefix(transport, "polled"):
		p.say(Note, folder+" transport", "%s", transport)
	default:
		p.say(Fine, folder+" transport", "%s", transport)
	}
}

// checkFrames shows one of *start's as it is on the wire, used or not.
func (p *patient) checkFrames(ctx context.Context, period time.Duration) {
	wire, err := p.tap.during(func() error {
		_, err := p.conn.Poke(ctx, board.Frames, max(300*time.Millisecond, 5*period))
		return err
	})
	frame, documented := usualFrame(wire), p.Adapter.FrameLength()
	switch {
	case err != nil:
		p.say(Warning, "frames", "%v", err)
	case frame == nil && documented == 0:
		p.say(Note, "frames", "none in %d bytes, and none are documented: %+q", len(wire), wire[:min(len(wire), shownBytes/2)])
	case frame == nil:
		p.say(Warning, "frames", "none in %d bytes; please report this: %+q", len(wire), wire[:min(len(wire), shownBytes/2)])
	case documented == 0:
		p.say(Note, "frames", "%d bytes, and not documented: % X", len(frame), frame)
	case len(frame) == documented:
		p.say(Fine, "frames", "%d bytes, the documented length: % X", len(frame), frame)
	default:
		p.say(Note, "frames", "%d bytes where %d are documented; please report this: % X", len(frame), documented, frame)
	}
}

// place is a register of one of the adapter's chips.
type place struct {
	chip ucf.Chip
	reg  byte
}

// settings reads the control registers.
func (p *patient) settings(ctx context.Context) (map[place]byte, error) {
	values := map[place]byte{}
	if transport := p.Adapter.Transport(); transport == "none" || transport == "text" {
		return values, nil
	}
	text, err := p.readBoardFile(ctx, "config")
	if err != nil {
		return nil, err
	}
	file, err := ucf.Parse([]byte(text))
	for _, s := range file.Steps {
		values[place{s.Chip, s.Reg}] = s.Value
	}
	return values, err
}

// putBack undoes what switching the sensors on has written.
func (p *patient) putBack(ctx context.Context, found map[place]byte) {
	if len(found) == 0 {
		return
	}
	now, err := p.settings(ctx)
	var undo ucf.File
	for _, at := range slices.SortedFunc(maps.Keys(found), func(a, b place) int { return int(a.reg) - int(b.reg) }) {
		if now[at] != found[at] {
			undo.Steps = append(undo.Steps, ucf.Step{Chip: at.chip, Reg: at.reg, Value: found[at]})
		}
	}
	if err == nil {
		err = p.engine.LoadConfig(ctx, undo)
	}
	if err == nil {
		if now, err = p.settings(ctx); err == nil && !maps.Equal(now, found) {
			err = errors.New("they read back differently")
		}
	}
	if err != nil {
		p.say(Warning, "registers", "could not be put back: %v; replug the board for its defaults", err)
		return
	}
	p.say(Fine, "registers", "as they were found")
}
