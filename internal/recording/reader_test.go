package recording

import (
	"bytes"
	"compress/gzip"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"slices"
	"strconv"
	"strings"
	"testing"
	"unicode/utf16"
)

// contents is all that a Reader gives.
type contents struct {
	*Reader
	times   []int64
	columns [][]float64
}

func readAll(text string, options Options) (c contents, err error) {
	if c.Reader, err = NewReader(strings.NewReader(text), options); err != nil {
		return c, err
	}
	c.columns = make([][]float64, len(c.Channels))
	for {
		row, err := c.Next()
		if err == io.EOF {
			return c, nil
		} else if err != nil {
			return c, err
		}
		c.times = append(c.times, row.Time)
		for i, value := range row.Values {
			c.columns[i] = append(c.columns[i], value)
		}
	}
}

func (c contents) String() string {
	var parts []string
	if c.Timed {
		parts = append(parts, fmt.Sprint("ns", c.times))
	}
	for i, channel := range c.Channels {
		parts = append(parts, fmt.Sprintf("%s%.6g", channel.Name(), c.columns[i]))
	}
	if len(c.Skipped) > 0 {
		parts = append(parts, fmt.Sprintf("skipped%q", c.Skipped))
	}
	return strings.Join(parts, " ")
}

func TestForms(t *testing.T) {
	const plain = "accel_x[1.5 -2] temp[0.25 9]"
	for _, c := range []struct{ name, text, want string }{
		{"clean", "timestamp_ns,accel_x,temp\n1,1.5,0.25\n2,-2,9\n", "ns[1 2] " + plain},
		{"spreadsheet", "\ufeffsep=;\r\nMy run;;\r\n;;\r\n\"Timestamp_NS\";\"ACCEL_X\";Temp;\r\n1,7E+18;\"1,5\";0,25;\r\n2;-2;9;", "ns[1700000000000000000 2] " + plain},
		{"each line in one cell", "\"accel_x,temp\"\n\"1.5,0.25\"\n\"-2,9\"\n", plain},
		{"tabs", "accel_x\ttemp\n\n 1,5 \t.25\n-2e0\t+9\n\n", plain},
		{"pandas' index", ",timestamp_ns,accel_x,temp\n0,1,1.5,0.25\n1,2,-2.0,9.0\n", "ns[1 2] " + plain},
		{"pandas' dates", "timestamp_ns,accel_x,temp\n1970-01-01 00:00:01.5,1.5,0.25\n1970-01-01 01:00:02+01:00,-2,9\n", "ns[1500000000 2000000000] " + plain},
		{"numpy's header", "# timestamp_ns,accel_x,temp\n1.0e+00,1.5e+00,2.5e-01\n2.0e+00,-2.0e+00,9.0e+00\n", "ns[1 2] " + plain},
		{"labels", "accel_x,note,temp\n1.5,\"a, \"\"b\"\"\",0.25\n-2,,9\n", plain + ` skipped["note"]`},
		{"cut after a cell", "accel_x,temp\n1.5,0.25\n-2,9\n3,", plain},
		{"cut after a sign", "accel_x,temp\n1.5,0.25\n-2,9\n3,-", plain},
		{"two rates", "timestamp_ns,accel_x,temp\n1,1.5,\n2,,9\n3,-2,\n", "ns[1 2 3] accel_x[1.5 NaN -2] temp[NaN 9 NaN]"},
		{"a last row of one sensor", "timestamp_ns,accel_x,temp\n1,1.5,9\n2,-2,\n", "ns[1 2] accel_x[1.5 -2] temp[9 NaN]"},
		{"the same, without its line end", "t [s],temp,accel_x,accel_y\n1,9,,", "ns[1000000000] temp[9] accel_x[NaN] accel_y[NaN]"},
		{"Unico", "STEVAL-MKI217V1 (LSM6DSOX+LIS2MDL)  \n\nA_X [mg] \t G_Y [dps] \tM_Z [mG] \t\n1000 \t 180 \t-500 \t\n", "accel_x[9.80665] anglvel_y[3.14159] magn_z[-0.5]"},
		{"counts beside units", "Timestamp [us]\tA_X [LSB]\tA_X [mg]\tT [LSB]\tT [degC]\tQVAR [LSB]\t\n7\t4\t2000\t1\t31.5\t3\t\n", `ns[7000] accel_x[19.6133] temp[31500] skipped["QVAR [LSB]"]`},
		{"MEMS Studio", "# STEVAL-MKI168V1 (IIS2DH) \r\n\r\ntime[us],acc_h_x[mg],acc_l_x[mg],gyro_z[mdps],press[hPa],int_1\r\n92,5,100,90000,1013.25,0\r\n", `ns[92000] accel_x[0.980665] anglvel_z[1.5708] pressure[101.325] skipped["acc_h_x[mg]" "int_1"]`},
		{"new_data", "time[us],new_data,acc_x[g],mag_x[mG]\n1,0x28,1,7\n2,0x08,2,7\n", "ns[1000 2000] accel_x[9.80665 19.6133] magn_x[0.007 NaN]"},
		{"an old code page", "time (\xb5s);temp (\xb0C)\n5;21,5\n", "ns[5000] temp[21500]"},
		{"log", "X=+0012 Y=-0034\r\nX=+0000 Y=+0007\r\n", "x[12 0] y[-34 7]"},
		{"host's log", "Log of Monday\n0.0039aX=   +12 aY=   -34\r\r\n\r\n0.0049ax = 0,ay = + 7\x00\n0.0077aX= +1068 a", "accel_x[12 0] accel_y[-34 7]"},
		{"analog log", "VREF=1862 OUT1=12 4OUT1=0 OUT3=-34\nVREF=1862 OUT1=0 4OUT1=0 OUT3=7\n0.0077", "x[12 0] z[-34 7]"},
	} {
		if got, err := readAll(c.text, Options{}); err != nil {
			t.Errorf("%s: %v", c.name, err)
		} else if got.String() != c.want {
			t.Errorf("%s:\n got %v\nwant %s", c.name, got, c.want)
		}
	}
}

func TestAnExtraColumnIsSkipped(t *testing.T) {
	text, err := os.ReadFile("testdata/extra-column.csv")
	if err != nil {
		t.Fatal(err)
	}
	got, err := readAll(string(text), Options{IgnoreTimes: true})
	const want = `accel_x[0.980665 0.980665 0.980665 0.980665] accel_y[-1.96133 -1.96133 -1.96133 -1.96133] accel_z[9.80665 9.80665 9.80665 9.80665] skipped["label"]`
	if err != nil || got.String() != want {
		t.Errorf("got %v and %v", got, err)
	}
}

func TestErrors(t *testing.T) {
	for text, want := range map[string]string{
		"":                                    "no samples",
		"accel_x\n":                           "no samples",
		"\nhello\n1,2,3\n":                    "line 2: expected a header",
		"A_X [LSB]\tA_Y [LSB]\n1\t2\n":        "counts only, and the file lacks their scale",
		"acc_x,acc_y\n1,2\n":                  `"acc_x" lacks a known unit, such as [mg]`,
		"accel_x,Accel_X\n1,2\n":              `line 1: "accel_x,Accel_X" names a channel twice`,
		"accel_x\n1\n\nNaN\n":                 `line 4: "NaN" in column 1`,
		"accel_x\n1e999\n2\n":                 "line 2",
		"time[us],accel_x\nnoon,1\n2,2\n":     `"noon" in column 1 is not a time`,
		"accel_x,temp\n1,5,2,5\n":             "line 2: 4 values",
		"accel_x,temp\n1,2\n1\n1,2\n":         "line 3: the line is cut short",
		"accel_x;temp\n1.000,5;2\n":           "line 2",
		"X=1 Y=2\nX=1 Z=2\n":                  "line 2",
		"X=1 Y=2\nX=1.5 Y=2\n":                "line 2",
		"X=1 Y=2\nX=1 Y=2 Z=3\n":              "line 2",
		"X=1 Y=2\nR20h47h\nX=1 Y=2\n":         "line 2",
		"X=1 Y=2\nX=1 Y=99999999999 \n":       "line 2",
		"\x1f\x8bnot really gzip":             "damaged",
		strings.Repeat("1", maxLine+1):        "longer than the limit of 1 MiB",
		"temp" + strings.Repeat("\n1", 1<<20): "larger than the limit of 2 MiB",
	} {
		if _, err := readAll(text, Options{MaxSize: 2 << 20}); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("%.60q gave %v, want %q", text, err, want)
		}
	}
}

func compress(text string) string {
	var packed bytes.Buffer
	w := gzip.NewWriter(&packed)
	io.WriteString(w, text)
	w.Close()
	return packed.String()
}

// Wherever a file stops, what it gives is the start of what the whole one does.
func TestACutFileGivesNoFalseValue(t *testing.T) {
	random := rand.New(rand.NewPCG(3, 4))
	table, log, unico := "timestamp_ns,accel_x,temp\n", "", "A_X [mg] \t A_Y [mg] \t\n"
	for i := range 40 {
		if table += fmt.Sprintf("%d,%.6f,", 1000+i, random.NormFloat64()); i%4 != 3 {
			table += fmt.Sprintf("%.6f", 25000+random.NormFloat64())
		}
		table, log = table+"\n", log+fmt.Sprintf("X=%+05d Y=%+05d\r\n", i, random.IntN(2000))
		unico += fmt.Sprintf("%d \t %d \t\n", i, random.IntN(2000))
	}
	for _, text := range []string{table, log, unico, compress(table)} {
		whole, err := readAll(text, Options{})
		if err != nil || len(whole.times) != 40 || whole.Cut() {
			t.Fatalf("got %v and %v", whole, err)
		}
		for end := len(text) / 2; end < len(text); end++ {
			got, err := readAll(text[:end], Options{})
			if err != nil || len(got.times) < strings.Count(text[:end], "\n")-1 {
				t.Fatalf("%q gave %d rows and %v", text[:end], len(got.times), err)
			}
			for i, column := range got.columns {
				if fmt.Sprint(column) != fmt.Sprint(whole.columns[i][:len(column)]) {
					t.Fatalf("%q gave %v", text[:end], column)
				}
			}
		}
	}
}

// However a table is spelled and encoded, it holds the same numbers.
func TestSpellingDoesNotMatter(t *testing.T) {
	random := rand.New(rand.NewPCG(1, 2))
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	for range 300 {
		separator, end := pick(",", ";", "\t"), pick("\n", "\r\n", "\r", "\r\r\n\r\n")
		quote, point := pick("", `"`, " "), "."
		if separator != "," || quote == `"` {
			point = pick(".", ",")
		}
		row := func(cells ...string) string {
			return quote + strings.Join(cells, quote+separator+quote) + quote + end
		}
		text := pick("", "A title"+end) + row("timestamp_ns", pick("magn_x", "MAGN_X"), "pressure")
		want := make([][]float64, 2)
		for i := range 1 + random.IntN(30) {
			cells := []string{fmt.Sprint(i)}
			for column := range want {
				cell := fmt.Sprintf(pick("%v", "%.6f", "%.0f", "%e"), random.NormFloat64()*100)
				value, _ := strconv.ParseFloat(cell, 64)
				want[column], cells = append(want[column], value), append(cells, strings.Replace(cell, ".", point, 1))
			}
			text += row(cells...)
		}
		data := pick("", "\ufeff") + text
		if random.IntN(3) == 0 {
			var wide []byte
			for _, unit := range utf16.Encode([]rune("\ufeff" + text)) {
				wide = append(wide, byte(unit), byte(unit>>8))
			}
			data = string(wide)
		}
		if random.IntN(8) == 0 {
			data = compress(data)
		}
		if got, err := readAll(data, Options{}); err != nil || !slices.EqualFunc(got.columns, want, slices.Equal) {
			t.Fatalf("%q gave %v and %v", text, got.columns, err)
		}
	}
}

func FuzzScanDecimal(f *testing.F) {
	for _, seed := range []string{"-9.806650", "0.000000000000001", "999999999999999", "5.", "-.5,"} {
		f.Add(seed)
	}
	f.Fuzz(func(t *testing.T, text string) {
		if got, n := scanDecimal([]byte(text)); n > 0 {
			if want, err := strconv.ParseFloat(text[:n], 64); err != nil || got != want {
				t.Errorf("got %v, want %v and %v", got, want, err)
			}
		}
	})
}

func FuzzReader(f *testing.F) {
	f.Add("timestamp_ns,accel_x,accel_y,temp\n1,0.1,9.8,25000\n2,0.2,-")
	f.Add("Title\n\"accel_z\";pressure\n1,5;101,3\n")
	f.Add("time[us],new_data,acc_x[mg],n\n1,0x08,3,\n")
	f.Add("0.0039aX= +1069 aY=+14618 aZ= -7768\r\r\n")
	f.Add("VREF=1 OUT1=2 4OUT1=3\nVREF=1 OU")
	f.Fuzz(func(t *testing.T, text string) {
		got, err := readAll(text, Options{MaxSize: 1 << 20})
		if err != nil {
			return
		}
		for _, column := range got.columns {
			if len(column) == 0 || slices.ContainsFunc(column, func(v float64) bool { return math.IsInf(v, 0) || math.IsNaN(v) && !got.Timed }) {
				t.Fatalf("got %v", got)
			}
		}
	})
}
