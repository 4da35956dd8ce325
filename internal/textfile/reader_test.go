package textfile

import (
	"io"
	"strings"
	"testing"
	"testing/iotest"
)

func TestReaderAgreesWithDecode(t *testing.T) {
	for _, text := range []string{
		"", "a", "a\r", "a\r\nb\r\r\nc\rd\n", "\ufeffµ\r\n", "\xb5s\n",
		"\xff\xfea\x00\r\x00\n\x00", "\xfe\xff\x00a\x00\r", "a\x00b\x00", "\x00a\x00b", "a\x00",
	} {
		got, err := io.ReadAll(NewReader(iotest.OneByteReader(strings.NewReader(text))))
		if want := Decode([]byte(text)); err != nil || string(got) != string(want) {
			t.Errorf("%q gave %q and %v, want %q", text, got, err, want)
		}
	}
}

func TestReaderKeepsAnEarlyError(t *testing.T) {
	if _, err := io.ReadAll(NewReader(iotest.TimeoutReader(strings.NewReader("a")))); err != iotest.ErrTimeout {
		t.Errorf("got %v", err)
	}
}
