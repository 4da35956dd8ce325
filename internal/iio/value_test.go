package iio

import (
	"fmt"
	"math/rand/v2"
	"regexp"
	"testing"
)

func TestDecimalsInAndOut(t *testing.T) {
	for text, want := range map[string]string{
		"100\n": "100", "+12.5": "12.500000", ".625\x00": "0.625000", "400.": "400", "-0.000598550": "-0.000598550", "0.0098066501234": "0.009806650",
	} {
		if got, err := ParseDecimal(text); got.String() != want || err != nil {
			t.Errorf("%q gave %v, %v", text, got, err)
		}
	}
	for _, text := range []string{"", ".", "-", "1e3", "1.2.3", "1 2", "0x10", "--1", "+-1", "1,5", "1.0000000000x", "99999999999999"} {
		if got, err := ParseDecimal(text); err == nil {
			t.Errorf("%q gave %v", text, got)
		}
	}
	random := rand.New(rand.NewPCG(7, 8))
	for range 2000 {
		want := Decimal((random.Int64N(2e9) - 1e9) * []int64{1, 1e3, 1e9}[random.IntN(3)])
		if got, err := ParseDecimal(want.String()); got != want || err != nil {
			t.Fatalf("%s came back as %s, %v", want.Nano(), got.Nano(), err)
		}
	}
}

func TestEveryHexByteInEverySpelling(t *testing.T) {
	for want := range 256 {
		for _, format := range []string{"%x", "%02X\n", " 0x%02x\r\n", "0X%X\x00"} {
			if got, err := ParseHexByte(fmt.Sprintf(format, want)); int(got) != want || err != nil {
				t.Fatalf("%q of %d gave %d, %v", format, want, got, err)
			}
		}
	}
}

func FuzzValues(f *testing.F) {
	hexByte, decimal := regexp.MustCompile(`^(0[xX])?[0-9a-fA-F]{1,2}$`), regexp.MustCompile(`^[-+]?(\d+\.?\d*|\.\d+)$`)
	f.Add("0xC7\r\n")
	f.Add("-12.5\x00")
	f.Fuzz(func(t *testing.T, text string) {
		if _, err := ParseHexByte(text); (err == nil) != hexByte.MatchString(Trim(text)) {
			t.Errorf("%q as a hex byte: %v", text, err)
		}
		if n, err := ParseDecimal(text); err == nil && !decimal.MatchString(Trim(text)) {
			t.Errorf("%q is taken as %v", text, n)
		}
	})
}
