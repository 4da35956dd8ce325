package dfu

import (
	"bytes"
	"errors"
	"io"
	"slices"
	"testing"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
)

func TestUploadReadsExactlyWhatTheLayoutAllows(t *testing.T) {
	for _, scale := range []bool{false, true} {
		board := boardWith(fixture.Application(1, 5000), bootloader.Options{Faults: bootloader.Faults{ScaleByLength: scale}})
		device := open(t, board)
		var got bytes.Buffer
		if err := device.Upload(t.Context(), &got, 0, appStart-3, 2500, nil); err != nil || !bytes.Equal(got.Bytes(), board.Peek(appStart-3, 2500)) {
			t.Errorf("scaling by length %t: wrong data, or error %v", scale, err)
		}
		wantFailure(t, device.Upload(t.Context(), io.Discard, 0, 0x0807FFFF, 2, nil), ErrUnsuitable, "0x08080000")
	}
}

// garbled changes the answers to one kind of descriptor request.
type garbled struct {
	Pipe
	kind   uint8
	change func(answer []byte) []byte
}

func (g garbled) Control(rType, request uint8, val, idx uint16, data []byte) (int, error) {
	n, err := g.Pipe.Control(rType, request, val, idx, data)
	if rType == 0x80 && uint8(val>>8) == g.kind {
		n = copy(data, g.change(data[:n]))
	}
	return n, err
}

func TestOpenReadsDescriptorsWarily(t *testing.T) {
	board := bootloader.New(bootloader.Options{})
	overstated := garbled{board, descriptorString, func(answer []byte) []byte { return patched(answer, 0, 255) }}
	if d := open(t, overstated); d.Memories[0].Name != stLayout || len(d.Memories) != 3 || d.TransferSize != 1024 {
		t.Errorf("got %+v", d)
	}
	for name, change := range map[string]func([]byte) []byte{
		"short":             func(answer []byte) []byte { return answer[:4] },
		"zero length":       func(answer []byte) []byte { return patched(answer, 0, 0) },
		"no DFU descriptor": func(answer []byte) []byte { return answer[:min(len(answer), 40)] },
	} {
		if _, err := Open(garbled{board, descriptorConfiguration, change}); !errors.Is(err, ErrProtocol) {
			t.Errorf("%s: got %v", name, err)
		}
	}
}

// settingLog notes each alternate setting that is selected.
type settingLog struct {
	Pipe
	selected []uint16
}

func (l *settingLog) Control(rType, request uint8, val, idx uint16, data []byte) (int, error) {
	if rType == 0x01 {
		l.selected = append(l.selected, val)
	}
	return l.Pipe.Control(rType, request, val, idx, data)
}

func TestEachTargetGoesToItsOwnSetting(t *testing.T) {
	const upper = 0x08040000
	board := bootloader.New(bootloader.Options{Layout: "@Lower/0x08000000/6*2Ka,122*2Kg"})
	pipe := &settingLog{Pipe: board}
	device := open(t, pipe)
	device.Memories[1].Regions, _ = parseLayout("@Upper/0x08040000/128*2Kg")

	image, data := fixture.Application(1, 3000), fixture.Noise(2, 3000)
	plan, err := device.Plan(t.Context(), load(t, sealed(fixture.DfuSeBody(target(1, at(upper, data)), target(0, at(appStart, image))))), nil)
	if err != nil {
		t.Fatal(err)
	}
	if err := plan.Apply(t.Context(), nil); err != nil || !holds(board, image) || !bytes.Equal(board.Peek(upper, len(data)), data) {
		t.Errorf("wrong content, or error %v", err)
	}
	// Comparing, erasing, writing and verifying each visit both, and the stack pointer comes last.
	if want := []uint16{0, 1, 0, 1, 0, 1, 0, 1, 0}; !slices.Equal(pipe.selected, want) {
		t.Errorf("selected %v, want %v", pipe.selected, want)
	}
}
