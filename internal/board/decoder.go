package board

import "bytes"

// Framing is what a decoder can check of a stream's frames.
type Framing struct {
	Length  int  // from "st" to CR LF inclusive; 0 for a stream of text
	Buttons bool // the payload ends in the button byte, of which two bits are used
	Measure bool // the length is whatever the first frames have
}

// decoded is where a decoder's findings go. Slices are valid during the call.
type decoded interface {
	frame(payload []byte, lostBefore int)
	// line gets printable text; whole is false when damage came just before it.
	line(text []byte, whole bool) (understood bool)
	damage()
	mismatch(length int)
}

const maxLine = 4096

var (
	frameStart = []byte("st")
	frameEnd   = []byte("\r\n")
	frameSeam  = []byte("\r\nst")
	atEnd      = [2]byte(frameEnd)
)

// decoder splits the board's output into frames and lines, however it is
// chunked. A payload may spell anything, so a frame is known only by its place:
// "st", CR LF at the right distance, and then the start of another message.
// Whatever is in no frame is looked at as text.
type decoder struct {
	out       decoded
	framing   Framing
	wantsText bool // a reply of unknown form is expected
	ignoring  bool // frames of an unknown length may pass, and are no damage

	pending []byte  // from the start of what may be a frame
	text    []byte  // the line so far
	tainted bool    // the line began in damage
	tail    [2]byte // the last bytes before pending, but for NULs after a line

	proven   bool // a frame of this length has been seen
	damaged  bool // since the last good message
	rejected int  // frame starts since the last good frame
	junk     int  // bytes since then that made no sense

	// The spacing of rejected frames tells their real length.
	sinceStart       int
	spacing, repeats int
}

// reset forgets all input, for a stream that starts at a message boundary.
func (d *decoder) reset(framing Framing) {
	*d = decoder{out: d.out, framing: framing, pending: d.pending[:0], text: d.text[:0], tail: atEnd}
}

// abandon gives up measuring, so that the replies that follow are seen.
func (d *decoder) abandon() {
	if d.framing.Measure {
		d.reset(Framing{})
		d.ignoring = true
	}
}

type verdict int

const (
	incomplete verdict = iota
	doubtful           // needs the next message, or silence, to vouch for it
	broken
	good
)

// feed decodes data; none stands for a moment of silence. It tells whether it
// holds a frame that silence would release.
func (d *decoder) feed(data []byte) (holding bool) {
	d.pending = append(d.pending, data...)
	rest := d.pending
	defer func() { d.pending = d.pending[:copy(d.pending, rest)] }()
	if d.framing.Measure {
		if rest, d.framing.Length = measure(rest, len(data) == 0); d.framing.Length == 0 {
			return len(data) > 0
		}
		d.framing.Measure = false
	}
	for len(rest) > 0 {
		if d.framing.Length > 0 && mayStart(rest) {
			switch v := d.judge(rest); {
			case v == good, v == doubtful && len(data) == 0:
				d.accept(rest[:d.framing.Length])
				rest = rest[d.framing.Length:]
				continue
			case v == broken:
				d.reject()
			default:
				return v == doubtful
			}
		}
		d.other(rest[0])
		rest = rest[1:]
	}
	return false
}

func mayStart(data []byte) bool { return data[0] == 's' && (len(data) == 1 || data[1] == 't') }

func (d *decoder) judge(data []byte) verdict {
	length := d.framing.Length
	if len(data) < length {
		return incomplete
	}
	payload, next := data[2:length-2], bytes.TrimLeft(data[length:], "\x00")
	switch {
	case !bytes.Equal(data[length-2:length], frameEnd),
		d.framing.Buttons && payload[len(payload)-1] > 3,
		// Out of step, this could as well be the halves of two frames.
		d.damaged && bytes.Contains(payload, frameSeam):
		return broken
	case len(next) == 0 || len(next) == 1 && next[0] == 's':
		// An "st" inside may be the frame that follows a cut one.
		if !d.proven || d.damaged || bytes.Contains(payload, frameStart) {
			return doubtful
		}
		return good
	case mayStart(next), 'A' <= next[0] && next[0] <= 'Z', d.wantsText && isText(next[0]):
		return good
	}
	return broken
}

func (d *decoder) accept(frame []byte) {
	if d.damaged && d.tail != atEnd {
		// Its "st" could be noise within another frame. Its end is a sure place to go on from.
		d.text, d.tail = d.text[:0], atEnd
		d.rejected++
		return
	}
	d.endLine()
	// A frame that has lost its "st" still leaves the rest of its bytes.
	d.out.frame(frame[2:len(frame)-2], max(d.rejected, (d.junk+len(frame)/2)/len(frame)))
	d.junk = 0
	d.proven, d.damaged, d.tainted = true, false, false
	d.rejected, d.repeats, d.spacing, d.sinceStart, d.tail = 0, 0, 0, 0, atEnd
}

func (d *decoder) reject() {
	d.noteDamage()
	d.rejected++
	if d.tail != atEnd {
		return
	}
	if d.repeats++; d.sinceStart != d.spacing {
		d.spacing, d.repeats = d.sinceStart, 1
	}
	d.sinceStart = 0
	// Once the length has been right, it takes more to rule out damage.
	if d.spacing > 0 && (d.repeats == 2 && !d.proven || d.repeats == 16) {
		d.out.mismatch(d.spacing)
	}
}

func isText(b byte) bool { return ' ' <= b && b <= '~' || b == '\t' || b == '\r' || b == '\n' }

// other takes a byte that is in no frame.
func (d *decoder) other(b byte) {
	if b != 0 || d.tail != atEnd {
		d.tail = [2]byte{d.tail[1], b}
	}
	if d.sinceStart++; b != 0 || d.damaged {
		d.junk++
	}
	switch {
	case b == '\r' || b == '\n' || b == 0:
		d.endLine()
		d.tainted = d.tainted && b == 0
	case isText(b) && len(d.text) < maxLine:
		d.text = append(d.text, b)
	default:
		d.text = d.text[:0]
		d.noteDamage()
	}
}

// endLine hands over the text so far. Some replies have no terminator.
func (d *decoder) endLine() {
	if len(d.text) == 0 {
		return
	}
	switch {
	case !d.out.line(d.text, !d.tainted):
		d.noteDamage()
	case d.framing.Length == 0:
		d.damaged, d.junk = false, 0
	default:
		d.junk -= len(d.text) + len(frameEnd)
	}
	d.text = d.text[:0]
}

func (d *decoder) noteDamage() {
	if !d.damaged && !d.ignoring {
		d.out.damage()
	}
	d.damaged, d.tainted = true, true
}
