package dfu

import (
	"bytes"
	"errors"
	"io"
	"math/rand"
	"reflect"
	"slices"
	"strings"
	"testing"
	"testing/iotest"
	"testing/quick"

	"emotionfs/internal/sim/bootloader"
	"emotionfs/internal/sim/bootloader/fixture"
)

const appStart = bootloader.AppStart

func at(address uint32, data []byte) fixture.Element {
	return fixture.Element{Address: address, Data: data}
}

func target(alt uint8, elements ...fixture.Element) fixture.Target {
	return fixture.Target{Alt: alt, Elements: elements}
}

func sealed(body []byte) []byte { return fixture.WithSuffix(body, 0x0483, 0xDF11) }

func patched(data []byte, offset int, patch ...byte) []byte {
	data = slices.Clone(data)
	copy(data[offset:], patch)
	return data
}

func load(t testing.TB, file []byte) *Firmware {
	t.Helper()
	firmware, err := Load(bytes.NewReader(file))
	if err != nil {
		t.Fatal(err)
	}
	return firmware
}

func wantFailure(t testing.TB, err, kind error, text string) {
	t.Helper()
	if !errors.Is(err, kind) || !strings.Contains(err.Error(), text) {
		t.Errorf("got error %q, want one of kind %q that says %q", err, kind, text)
	}
}

func seeded() *quick.Config { return &quick.Config{MaxCount: 200, Rand: rand.New(rand.NewSource(1))} }

func TestLoadTakesFilesAsToolsWriteThem(t *testing.T) {
	data := fixture.Application(1, 37)
	body := fixture.DfuSeBody(target(0, at(appStart, data)))
	for name, file := range map[string][]byte{
		"product 0000":      fixture.WithSuffix(body, 0x0483, 0),
		"wildcard ids":      fixture.WithSuffix(body, 0xFFFF, 0xFFFF),
		"application's ids": fixture.WithSuffix(body, 0x0483, 0x5740),
		"vendor data":       fixture.WithSuffix(body, 0x0483, 0xDF11, 1, 2, 3),
		"size overshoots":   sealed(patched(body, 6, 0xFF, 0xFF, 0xFF, 0x7F)),
		"padded body":       sealed(append(slices.Clone(body), 0, 0, 0)),
		"unordered":         fixture.DfuSe(at(appStart+35, data[35:]), at(appStart, data[:35])),
		"agreeing overlap":  fixture.DfuSe(at(appStart, data[:20]), at(appStart+3, data[3:5]), at(appStart+10, data[10:])),
		"empty parts":       sealed(fixture.DfuSeBody(target(1), target(0, at(0, nil), at(appStart, data)))),
		"Intel HEX":         fixture.Hex(at(appStart, data)),
	} {
		t.Run(name, func(t *testing.T) {
			if got, want := load(t, file).Segments, []Segment{{0, appStart, data}}; !reflect.DeepEqual(got, want) {
				t.Errorf("got %v, want %v", got, want)
			}
		})
	}
}

func TestLoadRefusesWithTheReason(t *testing.T) {
	data := fixture.Application(1, 100)
	body := fixture.DfuSeBody(target(0, at(appStart, data)))
	const version, targets, signature, elements, size = 5, 10, 11, 281, 289
	for name, c := range map[string]struct {
		file []byte
		kind error
		text string
	}{
		"empty":             {nil, ErrTruncated, "empty"},
		"flipped bit":       {patched(sealed(body), 300, ^body[300]), ErrMalformed, "bad checksum"},
		"no suffix":         {body, ErrTruncated, "cut short"},
		"short prefix":      {sealed(body[:8]), ErrTruncated, "prefix"},
		"missing target":    {sealed(patched(body, targets, 2)), ErrTruncated, "target 2 of 2"},
		"missing element":   {sealed(patched(body, elements, 0xFF, 0xFF, 0xFF, 0xFF)), ErrTruncated, "element 2"},
		"huge element":      {sealed(patched(body, size, 0xFF, 0xFF, 0xFF, 0xFF)), ErrTruncated, "element 1"},
		"uncounted element": {sealed(patched(body, elements, 0)), ErrMalformed, "belong to no element"},
		"version 2":         {sealed(patched(body, version, 2)), ErrMalformed, "version 2"},
		"bad target":        {sealed(patched(body, signature, 'X')), ErrMalformed, "signature"},
		"suffix length":     {fixture.WithSuffix(nil, 0x0483, 0, make([]byte, 245)...), ErrMalformed, "impossible length"},
		"no data":           {fixture.DfuSe(), ErrMalformed, "no data"},
		"contradiction":     {fixture.DfuSe(at(appStart, data), at(appStart+1, []byte{0x50, 1})), ErrMalformed, "0x08003002"},
		"wraps around":      {fixture.DfuSe(at(0xFFFFFFF0, data)), ErrMalformed, "address space"},
		"other vendor":      {fixture.WithSuffix(data, 0x1C11, 0xB007), ErrUnsuitable, "another device (1c11:b007"},
		"other product":     {fixture.WithSuffix(body, 0x0483, 0x3748), ErrUnsuitable, "another device"},
		"ELF":               {[]byte("\x7fELF\x01\x01"), ErrMalformed, "objcopy"},
		"raw":               {data, ErrNoAddress, "needs an address"},
		"over 16 MiB":       {make([]byte, 16<<20+1), ErrMalformed, "16 MiB"},
	} {
		t.Run(name, func(t *testing.T) {
			_, err := Load(bytes.NewReader(c.file))
			wantFailure(t, err, c.kind, c.text)
		})
	}
	_, err := Load(iotest.ErrReader(io.ErrClosedPipe))
	wantFailure(t, err, io.ErrClosedPipe, "cannot read")
}

func TestLoadRawTakesOnlyBareData(t *testing.T) {
	data := fixture.Application(1, 100)
	for _, file := range [][]byte{data, sealed(data), fixture.WithSuffix(data, 0xFFFF, 0xFFFF, 9, 9)} {
		got, err := LoadRaw(bytes.NewReader(file), appStart)
		if want := (&Firmware{Raw, []Segment{{0, appStart, data}}}); err != nil || !reflect.DeepEqual(got, want) {
			t.Errorf("got %v, %v; want %v", got, err, want)
		}
	}
	dfuSe := fixture.DfuSe(at(appStart, data))
	for text, file := range map[string][]byte{
		"DfuSe file holds its own": dfuSe,
		"HEX file holds its own":   fixture.Hex(at(appStart, data)),
		"bad checksum":             patched(dfuSe, 300, ^dfuSe[300]),
		"cut short":                dfuSe[:350],
		"ZIP":                      []byte("PK\x03\x04...."),
	} {
		if _, err := LoadRaw(bytes.NewReader(file), appStart); err == nil || !strings.Contains(err.Error(), text) {
			t.Errorf("got %v, want an error that says %q", err, text)
		}
	}
}

// scattered is elements of any size and order that do not overlap.
type scattered []fixture.Element

func (scattered) Generate(r *rand.Rand, _ int) reflect.Value {
	var elements scattered
	address := appStart + uint32(r.Intn(64<<10))
	for range 1 + r.Intn(8) {
		data := fixture.Noise(byte(r.Int()), 1+r.Intn(1<<r.Intn(13)))
		elements = append(elements, at(address, data))
		address += uint32(len(data) + r.Intn(1<<r.Intn(14)))
	}
	r.Shuffle(len(elements), reflect.Swapper(elements))
	return reflect.ValueOf(elements)
}

func TestEveryByteKeepsItsAddress(t *testing.T) {
	for _, encode := range []func(...fixture.Element) []byte{fixture.DfuSe, fixture.Hex} {
		if err := quick.Check(func(elements scattered) bool {
			got, want := map[uint32]byte{}, map[uint32]byte{}
			spread := func(cells map[uint32]byte, address uint32, data []byte) {
				for i, b := range data {
					cells[address+uint32(i)] = b
				}
			}
			for _, e := range elements {
				spread(want, e.Address, e.Data)
			}
			firmware := load(t, encode(elements...))
			checkSegments(t, firmware)
			for _, s := range firmware.Segments {
				spread(got, s.Address, s.Data)
			}
			return reflect.DeepEqual(got, want)
		}, seeded()); err != nil {
			t.Error(err)
		}
	}
}

func TestNoCutOrFlippedBitGoesUnnoticed(t *testing.T) {
	for _, encode := range []func(...fixture.Element) []byte{fixture.DfuSe, fixture.Hex} {
		if err := quick.Check(func(elements scattered, position uint32, bit uint8) bool {
			file := encode(elements...)
			i := int(position % uint32(len(file)-1)) // HEX can do without its last newline
			_, cutErr := Load(bytes.NewReader(file[:i]))
			// A flip may do no more than change a letter's case.
			flipped, flipErr := Load(bytes.NewReader(patched(file, i, file[i]^1<<(bit%8))))
			return cutErr != nil && (flipErr != nil || reflect.DeepEqual(flipped, load(t, file)))
		}, seeded()); err != nil {
			t.Error(err)
		}
	}
}

// checkSegments holds a Firmware to what its documentation promises.
func checkSegments(t testing.TB, firmware *Firmware) {
	t.Helper()
	for i, s := range firmware.Segments {
		if len(s.Data) == 0 || s.end() > addressSpace {
			t.Fatalf("segment %d has %d bytes at %#x", i, len(s.Data), s.Address)
		}
		if previous := firmware.Segments[max(0, i-1)]; i > 0 &&
			(previous.Alt > s.Alt || previous.Alt == s.Alt && previous.end() >= uint64(s.Address)) {
			t.Fatalf("segment %d does not come after its predecessor", i)
		}
	}
}

// checkAnyFile requires a one-line refusal of a known kind, or segments that
// survive being written out and loaded again.
func checkAnyFile(t *testing.T, file []byte) {
	firmware, err := Load(bytes.NewReader(file))
	if err != nil {
		known := slices.ContainsFunc([]error{ErrMalformed, ErrTruncated, ErrNoAddress, ErrUnsuitable},
			func(kind error) bool { return errors.Is(err, kind) })
		if !known || strings.Contains(err.Error(), "\n") {
			t.Fatalf("unexpected error %q", err)
		}
		return
	}
	checkSegments(t, firmware)
	var targets []fixture.Target
	for _, s := range firmware.Segments {
		if len(targets) == 0 || targets[len(targets)-1].Alt != s.Alt {
			targets = append(targets, target(s.Alt))
		}
		last := &targets[len(targets)-1]
		last.Elements = append(last.Elements, at(s.Address, s.Data))
	}
	if again := load(t, sealed(fixture.DfuSeBody(targets...))); !reflect.DeepEqual(again.Segments, firmware.Segments) {
		t.Fatalf("%v came back as %v", firmware.Segments, again.Segments)
	}
}

func FuzzDfuSe(f *testing.F) {
	f.Add(fixture.DfuSeBody(target(0, at(appStart, []byte("abc")), at(appStart+2, []byte("cd")))))
	f.Add(fixture.DfuSeBody(target(1), target(0, at(0xFFFFFFFE, []byte("ab")))))
	f.Add(fixture.WithSuffix([]byte("raw"), 0xFFFF, 0xFFFF, 1))
	f.Fuzz(func(t *testing.T, file []byte) {
		checkAnyFile(t, file)
		checkAnyFile(t, sealed(file)) // or the checksum would stop nearly every input
	})
}
