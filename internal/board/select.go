package board

import (
	"context"
	"errors"
	"fmt"
	"regexp"
	"strconv"
	"strings"
	"time"

	"emotionfs/internal/fault"
)

// Model is which of the boards that speak this protocol is at the port. Its USB
// identity does not tell.
type Model string

const (
	V2 Model = "V2"
	V3 Model = "V3"
	D  Model = "D"
)

var remedies = map[Model]string{V2: "press its reset button SW3 or replug it", V3: "press its reset button BT3 or replug it", D: "replug it"}

// Model is V2 until a Select has shown otherwise.
func (c *Conn) Model() Model { return c.model }

var adapterCode = regexp.MustCompile(`^[0-9]{3}(V[0-9][AK]?|[AK]?A)$`)

// IsAdapterCode tells whether code has the form that *setdb takes, as 105V1,
// 208V1K, 227KA and 239A have.
func IsAdapterCode(code string) bool { return adapterCode.MatchString(code) }

var spelling = regexp.MustCompile(`^[0-9A-Za-z]{3,12}$`)

// CheckCode refuses what cannot be sent after *setdb. That is more than
// IsAdapterCode takes, since a firmware may spell an adapter in any way.
func CheckCode(code string) error {
	if !spelling.MatchString(code) {
		return fault.Invalid.Errorf("%.40q is not an adapter code such as 105V1: give 3 to 12 letters and digits", code)
	}
	return nil
}

const (
	selectPause = 50 * time.Millisecond // after *setdb, as in ST's own host
	// firstWait is what an answer gets before the selection is sent again.
	firstWait = 200 * time.Millisecond
	// boardWait is what *board gets, which most firmware ignores.
	boardWait      = 25 * time.Millisecond
	selectAttempts = 3
)

// errUnsteady is for answers that may be pieces of a stream that missed *stop.
var errUnsteady = errors.New("something other than an eMotion board answers, or the cable is bad: the same question gets a new answer each time; check the port")

// errMisspelled is for a selection that was sent before a D had shown itself.
var errMisspelled = errors.New("the selection was not in lower case")

// spell writes a command as the board takes it. ST's example code for the D does
// not fold case, and its program sends lower case.
func (c *Conn) spell(command string) string {
	if c.model == D {
		return strings.ToLower(command)
	}
	return command
}

// Select picks the firmware's handler for an adapter, after a Reset. The board
// cannot tell whether that is the adapter that is fitted.
func (c *Conn) Select(ctx context.Context, code string, drive bool) error {
	if err := CheckCode(code); err != nil {
		return err
	}
	err := c.askModel(ctx)
	for attempt, first := 1, true; err == nil; attempt++ {
		var done bool
		if done, err = c.trySelect(ctx, code, drive, first); done {
			return nil
		}
		if first = errors.Is(err, errMisspelled); first || err == nil || errors.Is(err, errUnsteady) && attempt < selectAttempts {
			err = c.Reset(ctx)
		}
	}
	if errors.Is(err, fault.Timeout) {
		return fmt.Errorf("%w, and check that this is an eMotion board whose firmware knows adapter %s (a newer one may, or may spell it differently: see --code)", err, code)
	}
	return err
}

// askModel recognises a D. It comes first because a D's version numbers are
// rising towards the others'.
func (c *Conn) askModel(ctx context.Context) error {
	lines, err := c.exchange(ctx, "*board", &question{answers: isFreeText, freeText: true}, boardWait)
	if len(lines) > 0 {
		c.noteModel(lines[0])
	}
	return err
}

var successorVersion = regexp.MustCompile(`V3\.([0-9]+)`)

// noteModel takes any answer, since a late one to *board passes for the next.
func (c *Conn) noteModel(answer string) {
	const firstV3Release = 6
	if strings.Contains(answer, "H5") {
		c.model = D
	} else if found := successorVersion.FindStringSubmatch(answer); found != nil && c.model != D {
		if release, _ := strconv.Atoi(found[1]); release >= firstV3Release {
			c.model = V3
		}
	}
}

// trySelect is not done, without an error, where the selection must be sent again.
func (c *Conn) trySelect(ctx context.Context, code string, drive, first bool) (done bool, err error) {
	believed := c.model
	if err := c.tell(c.spell("*setdb" + code)); err != nil {
		return false, err
	}
	c.notBefore = time.Now().Add(selectPause)
	if first {
		lines, err := c.exchange(ctx, string(Version), &question{answers: isFreeText, freeText: true}, firstWait)
		if len(lines) == 0 {
			return false, err
		}
		// ST's own program selects twice on the later boards.
		if c.noteModel(lines[0]); c.model == D && believed != D {
			return false, errMisspelled
		} else if c.model != V2 {
			return false, nil
		}
	}
	version, err := c.askTwice(ctx, Version)
	if err != nil {
		return false, err
	}
	c.noteModel(version)
	if drive {
		if err := c.Drive(true); err != nil {
			return false, err
		}
	}
	// The later boards are not known to have *dev, or to echo.
	if c.model != V2 {
		c.landmark = landmark{Version, version}
		err := c.tell("*echooff")
		return err == nil, err
	}
	// With echo on, a write is answered, so the next command need not guess.
	if err := c.tell("*echoon"); err != nil {
		return false, err
	}
	device, err := c.askTwice(ctx, Device)
	if err != nil {
		return false, err
	}
	// A modem or a shell answers too, but alike to everything or with an echo.
	if version == device || strings.Contains(device+version, "*") {
		return false, fmt.Errorf("something other than an eMotion board answers (%.40q); check the port", device)
	}
	c.landmark = landmark{Device, device}
	return true, nil
}

// askTwice believes an answer only if it repeats, and is not how a frame starts.
func (c *Conn) askTwice(ctx context.Context, query Query) (string, error) {
	first, err := c.Ask(ctx, query)
	if err != nil {
		return "", err
	}
	second, err := c.Ask(ctx, query)
	if err == nil && (first != second || len(first) < 2 || strings.HasPrefix(first, string(frameStart))) {
		err = errUnsteady
	}
	return first, err
}
