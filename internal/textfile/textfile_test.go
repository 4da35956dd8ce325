package textfile

import (
	"strings"
	"testing"
)

func TestDecodeGivesTheSameTextHoweverItWasSaved(t *testing.T) {
	for name, saved := range map[string]string{
		"plain":              "a\nb\n",
		"CRLF":               "a\r\nb\r\n",
		"CR":                 "a\rb\r",
		"UTF-8 mark":         "\xef\xbb\xbfa\nb\n",
		"UTF-16LE":           "\xff\xfea\x00\r\x00\n\x00b\x00\n\x00",
		"UTF-16BE":           "\xfe\xff\x00a\x00\n\x00b\x00\n",
		"UTF-16LE, unmarked": "a\x00\n\x00b\x00\n\x00",
		"UTF-16BE, unmarked": "\x00a\x00\n\x00b\x00\n",
	} {
		if got := string(Decode([]byte(saved))); got != "a\nb\n" {
			t.Errorf("%s: got %q", name, got)
		}
	}
}

func TestReadAtMostRefusesOneByteTooMany(t *testing.T) {
	const limit = 1 << 20
	if _, err := ReadAtMost(strings.NewReader(strings.Repeat("x", limit)), limit); err != nil {
		t.Errorf("at the limit: %v", err)
	}
	if _, err := ReadAtMost(strings.NewReader(strings.Repeat("x", limit+1)), limit); err == nil {
		t.Error("over the limit: no error")
	}
}
