package sim

import (
	"fmt"
	"time"
)

// Options describes a board. The zero value is a V2 with an LIS3DH.
type Options struct {
	// Board is the motherboard.
	Board Model
	// Version, if not "", is the reply to *ver.
	Version string
	// FirmwareCode, if not "", is the only code by which the firmware knows the fitted adapter.
	FirmwareCode string
	// Adapter is the code of the adapter that is fitted, such as "105V1". One
	// that has no model gets plain register files under all five prefixes.
	Adapter string
	// Replay, if not nil, takes the place of the default signal.
	Replay *Recording
	// Still leaves the default signal only its levels and its noise.
	Still bool
	// Latency is the time from a command's arrival to its reply.
	Latency time.Duration
	// RateError of 0.05 makes the sensors run 5% fast.
	RateError float64
	// FrameRate, if not 0, is every sensor's rate in Hz whatever its registers
	// say, even when they say that it is off.
	FrameRate float64
	// FrameLength pads shorter *start frames with zeros to this total length.
	FrameLength int
	// Layout, if not nil, takes the place of the fitted adapter's own frames.
	Layout *Layout
	// Pace is the sensor whose data-ready triggers a frame that holds several.
	Pace Kind
	// Counter makes the output words count each sensor's samples. For sample n,
	// X is n<<4, Y is n>>12<<4 and Z is ^n<<4, each cut to 16 bits. Eight-bit
	// parts give n, n>>8 and ^n, and one-word sensors give n.
	Counter bool
	// Tagged makes each sample name its sensor and its number: see [TagWords] and
	// [Board.SampleTime].
	Tagged bool
	// Settled makes a part's samples right at once after a change of its settings.
	Settled bool
	// EarlyReads is the share of output reads during a stream that see the next
	// frame's sample, and cost the stream nothing.
	EarlyReads float64
	// Record keeps the latest commands for [Board.Commands].
	Record bool
	// Dialect chooses between readings of what is not known of the firmware.
	Dialect Dialect
}

// Dialect holds the points on which real firmware may go either way.
type Dialect struct {
	FIFO FIFOCommands
	// DuringStream is what becomes of a command that arrives during a stream.
	DuringStream Interruption
	// Text is how the replies to *ver, *list and *listdev end.
	Text TextStyle
	// AnswersUnselected serves those three commands before any *setdb.
	AnswersUnselected bool
	// PrefixedGyroEcho echoes *gw with "GR", not the "R" of the manual's tables.
	PrefixedGyroEcho bool
	// AnalogPinLabels names analog values VREF, OUT1, 4OUT1 and so on, not X, Y and Z.
	AnalogPinLabels bool
	// AnalogWidth pads analog values with spaces: on the left, or if negative on the right.
	AnalogWidth int

	// V2Commands gives a V3 or D the echo, *dev, *list, *listdev and *single.
	V2Commands bool
	// PromptSupply lets a V3 or D power the sensor at *zoff, not a second later.
	PromptSupply bool
	// FourWire keeps a V3 or D from using 3-wire SPI on any adapter but the 227KA.
	FourWire bool
}

// An Interruption is a firmware's way with commands during a stream.
type Interruption int

const (
	Answered   Interruption = iota // and the stream goes on
	Dropped                        // unless it is *stop, *zon, *zoff or starts a stream
	EndsStream                     // and is answered
)

// FIFOCommands is a set of FIFO commands.
type FIFOCommands int

const (
	FIFOByPart FIFOCommands = iota // FIFO2012 for the LIS3DH, else FIFOManual
	FIFO2012                       // rst, mde, str and trg
	FIFOManual                     // rst, mde, str, stf, btf, bts and dstr
)

// TextStyle is the form of a text reply.
type TextStyle int

const (
	TextLines  TextStyle = iota // CR LF after each name
	TextPadded                  // like *dev: spaces, CR LF and a NUL after each name
	TextBare                    // spaces between names, and nothing after the last
)

// Bounds that keep the simulator's work and memory finite.
const (
	maxFrameRate   = 1e6
	maxFrameLength = 1024
)

func (o *Options) validate(fitted *adapter) error {
	switch {
	case !o.Board.known():
		return fmt.Errorf("there is no board %v", o.Board)
	case o.Latency < 0:
		return fmt.Errorf("the latency %v is negative", o.Latency)
	case !(o.RateError >= -0.9 && o.RateError <= 9):
		return fmt.Errorf("the rate error %v is not between -0.9 and 9", o.RateError)
	case o.FrameRate != 0 && !(o.FrameRate >= 0.01 && o.FrameRate <= maxFrameRate):
		return fmt.Errorf("the frame rate %v is not between 0.01 and %d", o.FrameRate, int(maxFrameRate))
	case o.FrameLength < 0 || o.FrameLength > maxFrameLength:
		return fmt.Errorf("the frame length %d is not between 0 and %d", o.FrameLength, maxFrameLength)
	case !(o.EarlyReads >= 0 && o.EarlyReads <= 1):
		return fmt.Errorf("the share of early reads %v is not between 0 and 1", o.EarlyReads)
	case o.Layout != nil:
		return o.Layout.validate(fitted)
	}
	return nil
}
