package dfu

import (
	"archive/tar"
	"archive/zip"
	"bytes"
	"compress/gzip"
	"encoding/base64"
	"encoding/hex"
	"errors"
	"io"
	"math"
	"slices"
	"strings"
	"testing"
	"testing/fstest"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/simplifiedchinese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"

	"emotionfs/internal/sim/bootloader/fixture"
)

const (
	srecHeader = "S01500006275696C642F6578616D706C652E73726563E4\n"
	srecBody   = "S315080030000050002009300008FEE7FEE70000000037\nS70508003009B9\n"
)

func TestNoTextPassesForABinary(t *testing.T) {
	image := fixture.Application(1, 300)
	encodings := []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM,
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM),
		unicode.UTF16(unicode.BigEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
		utf32.UTF32(utf32.LittleEndian, utf32.UseBOM), utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM),
		charmap.Windows1252, charmap.Windows1251, charmap.CodePage037, japanese.ShiftJIS, japanese.ISO2022JP, simplifiedchinese.GBK,
	}
	for _, c := range []struct{ text, verdict string }{
		{srecHeader + srecBody, "S-records"},
		{srecBody, "S-records"},
		{"\n# built today\n" + strings.ToLower(srecBody), "S-records"},
		{"\n\n  <!-- proxy -->\n<HTML><body>Zugriff verweigert: Größe</body>", "a web page"},
		{`<?xml version="1.0"?><Error><Code>AccessDenied</Code></Error>`, "XML"},
		{`{"message": "Not Found"}`, "JSON"},
		{"version https://git-lfs.github.com/spec/v1\nsize 39320\n", "Git LFS"},
		{"-- LIS3DH\nAc 20 47\n", "register configuration"},
		{"const uint8_t image[] = {\n0x00, 0x50,\n};\n", "C source"},
		{"@8003000\n00 50 00 20\nq\n", "TI-TXT"},
		{hex.Dump(image), "hex dump"},
		{hex.EncodeToString(image), "hex dump"},
		{base64.StdEncoding.EncodeToString(image), "base64"},
		{"404: Not Found", `starts "404: Not Found"`},
		{"\x1b[31merror\x1b[0m: no such file\n", "is text"},
		{"Страница не найдена, проверьте имя\n", "is text"},
		{"ページが見つかりません。\n", "is text"},
		{"\n", "is text"},
	} {
		for _, e := range encodings {
			for _, newline := range []string{"\n", "\r\n", "\r"} {
				file, err := e.NewEncoder().Bytes([]byte(strings.ReplaceAll(c.text, "\n", newline)))
				if err != nil {
					continue // it lacks those letters
				}
				verdict := c.verdict
				if e == charmap.CodePage037 {
					verdict = "is text" // it may pass for another code page
				}
				for _, file := range [][]byte{file, sealed(file), slices.Concat(file, make([]byte, 512))} {
					_, rawErr := LoadRaw(bytes.NewReader(file), appStart)
					_, err := Load(bytes.NewReader(file))
					if rawErr == nil || err == nil || !strings.Contains(rawErr.Error(), verdict) {
						t.Fatalf("%.30q in %v: got %v", c.text, e, rawErr)
					}
					wantFailure(t, rawErr, ErrMalformed, verdict)
					wantFailure(t, err, ErrMalformed, verdict)
				}
			}
		}
	}
}

func TestTextWithControlCharactersIsStillText(t *testing.T) {
	_, err := LoadRaw(strings.NewReader("map \x01 :next\x16\r\nmap \x02 :previous\x16\r\n"), appStart)
	wantFailure(t, err, ErrMalformed, "is text")
}

func TestPackedFirmwareIsNamed(t *testing.T) {
	image := fixture.Application(1, 3000)
	files := fstest.MapFS{"firmware.bin": {Data: image}}
	var tarred, zipped, gzipped bytes.Buffer
	tarWriter, zipWriter, gzipWriter := tar.NewWriter(&tarred), zip.NewWriter(&zipped), gzip.NewWriter(&gzipped)
	_, err := gzipWriter.Write(image)
	if err := errors.Join(err, gzipWriter.Close(), tarWriter.AddFS(files), tarWriter.Close(), zipWriter.AddFS(files), zipWriter.Close()); err != nil {
		t.Fatal(err)
	}
	for name, file := range map[string]io.Reader{"tar": &tarred, "ZIP": &zipped, "gzip": &gzipped} {
		_, err := LoadRaw(file, appStart)
		wantFailure(t, err, ErrMalformed, name+" archive")
	}
}

func FuzzNoUTF8TextIsABinary(f *testing.F) {
	f.Add(srecBody)
	f.Add("Größe: 中\t🌡")
	f.Fuzz(func(t *testing.T, text string) {
		text = "# " + strings.Map(func(r rune) rune { return max(r, ' ') }, strings.ReplaceAll(text, "\x7f", "")) + "\n"
		if _, err := LoadRaw(strings.NewReader(text), appStart); err == nil {
			t.Errorf("%q passed", text)
		}
	})
}

func TestBinariesStillPass(t *testing.T) {
	var ramp, sine, floats []byte
	for i := range 512 {
		ramp = le.AppendUint32(ramp, uint32(i))
		sine = le.AppendUint16(sine, uint16(2048+2047*math.Sin(float64(i)/80)))
		floats = le.AppendUint32(floats, math.Float32bits(1+float32(i)/7))
	}
	files := map[string][]byte{
		"zeros": make([]byte, 100), "erased": bytes.Repeat([]byte{0xFF}, 100), "a fill": bytes.Repeat([]byte{0xDE, 0xAD, 0xBE, 0xEF}, 100),
		"a word": {1, 0, 0, 0}, "a ramp": ramp, "a sine": sine, "floats": floats,
		"a name, and data":           slices.Concat([]byte("calibration"), fixture.Noise(1, 100)),
		"a program that is all text": slices.Concat(fixture.Application(1, vectorsSize), bytes.Repeat([]byte(srecBody), 100)),
	}
	for name, file := range files {
		if _, err := LoadRaw(bytes.NewReader(file), appStart); err != nil {
			t.Errorf("%s: %v", name, err)
		}
	}
	for seed := range 256 {
		if _, err := LoadRaw(bytes.NewReader(fixture.Noise(byte(seed), 256+seed)), appStart); err != nil {
			t.Errorf("noise %d: %v", seed, err)
		}
	}
}
