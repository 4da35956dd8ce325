package dfu

import (
	"bytes"
	"regexp"

	"emotionfs/internal/textfile"
)

const (
	unpack   = " archive; unpack it first"
	download = "; download the firmware itself"
)

// Files that get mistaken for firmware, and that would otherwise pass as raw
// binaries: some by their signature, and all text.
var (
	signatures = []struct {
		offset         int
		magic, verdict string
	}{
		{0, "\x7fELF", "an ELF executable; convert it with objcopy -O ihex"},
		{0, "UF2\n", "a UF2 image, made for another bootloader; get the .dfu or .hex file"},
		{0, "PK\x03\x04", "a ZIP" + unpack},
		{0, "\x1f\x8b\x08", "a gzip" + unpack},
		{0, "\xfd7zXZ\x00", "an xz" + unpack},
		{0, "\x28\xb5\x2f\xfd", "a Zstandard" + unpack},
		{0, "7z\xbc\xaf\x27\x1c", "a 7-Zip" + unpack},
		{0, "Rar!\x1a\x07", "a RAR" + unpack},
		{4, "1AY&SY", "a bzip2" + unpack},
		{257, "ustar", "a tar" + unpack},
		{0, "MZ\x90\x00", "a Windows program; look for the firmware among the files that it installs"},
		{0, "%PDF-", "a PDF document" + download},
		{0, "\xd0\xcf\x11\xe0", "an Office document or a Windows installer" + download},
		{0, "\x89PNG", "a picture" + download},
	}
	texts = []struct {
		pattern *regexp.Regexp
		verdict string
	}{
		{regexp.MustCompile(`(?i)<(!doctype html|html|head|body|title)\b`), "a web page" + download},
		{regexp.MustCompile(`(?im)^\s*S\d[[:xdigit:]]{8,}\s*$`), "Motorola S-records; convert it with objcopy -I srec -O ihex"},
		{regexp.MustCompile(`(?m)^\s*:[[:xdigit:]]{8}`), "Intel HEX in an odd encoding or after much else; save the records alone, as ASCII"},
		{regexp.MustCompile(`(?m)^@[[:xdigit:]]{4,8}\s*$`), "a TI-TXT or Verilog memory listing; convert it with srec_cat"},
		{regexp.MustCompile(`\Aversion https://git-lfs`), "a Git LFS pointer; fetch the firmware with git lfs pull"},
		{regexp.MustCompile(`(?im)^\s*Ac [[:xdigit:]]{2} [[:xdigit:]]{2}\s*$|"reg_config"`), "a register configuration; copy it to board/config in a mount"},
		{regexp.MustCompile(`\A\s*<`), "XML, such as a server's error" + download},
		{regexp.MustCompile(`\A\s*[{\[]\s*["{]`), "JSON, such as a server's error" + download},
		{regexp.MustCompile(`(?m)^\s*#\s*(include|define)\b|\[\d*\] *=\s*\{`), "C source; build it, and flash the result"},
		{regexp.MustCompile(`\A([[:xdigit:]]+:?\s+)?([[:xdigit:]]{2}\s*){16}`), "a hex dump; turn it back into bytes with xxd -r"},
		{regexp.MustCompile(`(?m)^[[:alnum:]+/]{60,}=*$`), "base64; decode it first"},
	}
)

// refuseLookalike says what a file seems to be, unless that is a raw binary.
func refuseLookalike(content []byte) error {
	if vectorTable(content).exists() {
		return nil
	}
	for _, s := range signatures {
		if bytes.HasPrefix(content[min(s.offset, len(content)):], []byte(s.magic)) {
			return failf(ErrMalformed, "the file is %s", s.verdict)
		}
	}
	text, isText := textfile.Sniff(content)
	if !isText {
		return nil
	}
	for _, t := range texts {
		if t.pattern.Match(text) {
			return failf(ErrMalformed, "the file is text, not a binary, and seems to be %s", t.verdict)
		}
	}
	first, _, _ := bytes.Cut(bytes.TrimSpace(text), []byte("\n"))
	return failf(ErrMalformed, "the file is text, not a binary, and starts %.40q; give a .dfu, Intel HEX or binary file", first)
}
