package sim

import (
	"math"
	"slices"
	"strings"
	"testing"
	"time"
)

const lis3dhDev = "LIS3DH    \r\n\x00"

func TestTranscripts(t *testing.T) {
	const up = "*setdb105V1 *Zoff "
	for _, c := range []struct {
		name         string
		options      Options
		script, want string
	}{
		{"nothing answers before setdb", Options{}, "*ver *dev *zoff *r0F", ""},
		{"unless the dialect says so", Options{Dialect: Dialect{AnswersUnselected: true}}, "*ver *dev", "V4.0\r\n"},
		{"3-state drops access for good", Options{}, "*setdb105v1 *r0F *w2047 *dev *zoff *r20", lis3dhDev + "R20h07h\r\n"},
		{"zon returns to 3-state", Options{}, up + "*Zon *r0F", ""},
		{"a second setdb is ignored", Options{}, up + "*setdb164V1 *dev", lis3dhDev},
		{"dbreset frees the selection", Options{}, up + "*dbreset *setdb164V1 *dev", "LIS2HH12  \r\n\x00"},
		{"echo and registers survive dbreset", Options{}, up + "*w2047 *echoon *dbreset " + up + "*w2101 *r20", "R21h01h\r\nR20h47h\r\n"},
		{"echo reads back", Options{}, up + "*echoon *w0F00 *echooff *w2047", "R0Fh33h\r\n"},
		{"a non-hex digit writes nothing", Options{}, up + "*echoon *w204G", "R20h07h\r\n"},
		{"any R word is a read", Options{}, up + "*reset *r", "RESh00h\r\nR\x00\x00h00h\r\n"},
		{"a high read writes", Options{}, up + "*rA0 *r20", "RA0hFFh\r\nR20hA5h\r\n"},
		{"a high write is harmless", Options{}, up + "*wA047 *r20", "R20h07h\r\n"},
		{"but its echo is not", Options{}, up + "*echoon *wA047 *r20", "RA0hFFh\r\nR20hA5h\r\n"},
		{"other words are dropped", Options{}, up + "r0F * *board *gr0F *pdon *Zon*dev *r0f", "R0Fh33h\r\n"},
		{"single needs data-ready", Options{Counter: true}, up + "*single *w2057 25ms *single *single", "X=+0001 Y=+0000 Z=-0002\r\n"},
		{"a wrong code reads what is fitted", Options{Adapter: "107V2"}, up + "*r0F *dev", "R0FhD4h\r\n" + lis3dhDev},
		{"each prefix has its chip", Options{Adapter: "124V1"}, "*setdb124V1 *zoff *r0F *gr0F *mr0F *pr0F *hr0F", "R0Fh33h\r\nGR0FhD4h\r\nMR0Fh3Ch\r\nPR0FhBBh\r\n"},
		{"a gyroscope echoes a plain R", Options{Adapter: "124V1"}, "*setdb124V1 *zoff *echoon *gw200F *mw0200", "R20h0Fh\r\nMR02h00h\r\n"},
		{"or its prefix", Options{Adapter: "107V2", Dialect: Dialect{PrefixedGyroEcho: true}}, "*setdb107V2 *zoff *echoon *gw200F *r0F", "GR20h0Fh\r\n"},
		{"an unknown adapter is plain registers", Options{Adapter: "999v9"}, "*setdb999V9 *zoff *hw0F12 *start 1s *single *fifostr *hr0F *r0F", "HR0Fh12h\r\nR0Fh00h\r\n"},
		{"padded text", Options{Dialect: Dialect{Text: TextPadded}}, up + "*ver", "V4.0      \r\n\x00"},
		{"bare text", Options{Dialect: Dialect{Text: TextBare}}, up + "*ver", "V4.0"},
	} {
		t.Run(c.name, func(t *testing.T) { newBench(t, c.options).expect(c.script, c.want) })
	}
}

func TestLists(t *testing.T) {
	b := drivenBench(t, Options{}, "")
	codes, devices := strings.Fields(b.run("*list")), strings.Fields(b.run("*listdev"))
	if i := slices.Index(codes, "MKI105V1"); i < 0 || len(devices) != len(codes) || devices[i] != "LIS3DH" {
		t.Errorf("*list gave %q and *listdev %q", codes, devices)
	}
}

func TestLineAssembly(t *testing.T) {
	b := drivenBench(t, Options{Record: true}, "")
	for _, chunk := range []string{"\n\n*r", "0f\r", "\n*w20"} {
		b.receive([]byte(chunk))
	}
	b.expect("*stop *r20", "R0Fh33h\r\nR20h07h\r\n")
	want := []string{"*setdb105V1", "*zoff", "*r0f", "*w20*stop", "*r20"}
	if got := b.Commands(); !slices.Equal(got, want) {
		t.Errorf("commands are %q, want %q", got, want)
	}
}

func TestCommandsAreBounded(t *testing.T) {
	b := newBench(t, Options{Record: true})
	b.receive([]byte(strings.Repeat("*\r", maxCommands) + "*last\r"))
	if got := b.Commands(); len(got) != maxCommands || got[len(got)-1] != "*last" {
		t.Errorf("kept %d commands, ending in %q", len(got), got[len(got)-1])
	}
	if got := drivenBench(t, Options{}, "").Commands(); len(got) != 0 {
		t.Errorf("kept %q without being asked to", got)
	}
}

func TestAnalog(t *testing.T) {
	accel := drivenBench(t, Options{Adapter: "015V1"}, "*STON *FSON *HPON *PDON")
	want := Status{Selected: "015V1", Driven: true, PowerDown: true, SelfTest: true, FullScale: true}
	if got := accel.Status(); got != want {
		t.Errorf("status is %+v, want %+v", got, want)
	}
	accel.expect("*r0F 10ms *single", "X=0 Y=0 Z=0\r\n")

	gyro := drivenBench(t, Options{Adapter: "084V1", Dialect: Dialect{AnalogPinLabels: true, AnalogWidth: 5}}, "*HPON *FSON *PDON *PDOFF")
	if got, want := gyro.Status(), (Status{Selected: "084V1", Driven: true, HighPass: true}); got != want {
		t.Errorf("status is %+v, want %+v", got, want)
	}
	gyro.SetWords(Gyro, 1872, 900)
	gyro.expect("*debug 10ms", "VREF= 1862 OUT1= 1872 4OUT1= 1902 OUT3=  900 4OUT3=    0\r\n")
}

func TestResets(t *testing.T) {
	for name, c := range map[string]struct {
		fault  func(*Board)
		driven bool
		rate   byte
	}{
		"PowerCycle":   {(*Board).PowerCycle, false, 0x07},
		"Reset":        {(*Board).Reset, false, 0x47},
		"ResetSensors": {(*Board).ResetSensors, true, 0x07},
		"Stall":        {(*Board).Stall, true, 0x47},
	} {
		b := drivenBench(t, Options{}, "*w2047 *start")
		c.fault(b.Board)
		b.expect("1s", "")
		if driven, rate := b.Status().Driven, b.Register(Accel, 0x20); driven != c.driven || rate != c.rate {
			t.Errorf("after %s, driven is %v and register 20 is %02X", name, driven, rate)
		}
	}
}

func TestRemovedAdapter(t *testing.T) {
	b := drivenBench(t, Options{}, "*w2047")
	b.RemoveAdapter(true)
	b.expect("*r0F *start 1ms *stop", "R0FhFFh\r\n"+strings.Repeat("st\xff\xff\xff\xff\xff\xff\x00\x00\x00\r\n", 2))
	b.RemoveAdapter(false)
	b.expectValues("*r0F *r20", "33 07")
}

func TestSilence(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*w2057 *debug")
	b.SetSilent(true)
	b.expect("*r0F *stop 30ms", "")
	b.SetSilent(false)
	b.expect("10ms", "X=+0003 Y=+0000 Z=-0004\r\n")
}

func TestDelayedReplyBlocksTheFirmware(t *testing.T) {
	b := drivenBench(t, Options{}, "*w2057 *start")
	b.DelayNextReply(time.Second)
	rest, until := b.receive([]byte("*r0F\r*r20\r"))
	if string(rest) != "*r20\r" || until != time.Second {
		t.Fatalf("blocked until %v with %q left", until, rest)
	}
	b.expect("999ms", "")
	b.expect("1ms *r20", "R0Fh33h\r\nR20h57h\r\n")
}

func TestNewRefusesBadOptions(t *testing.T) {
	for want, options := range map[string]Options{
		"not an adapter code": {Adapter: "LIS3DH"},
		"latency":             {Latency: -1},
		"rate error":          {RateError: -1},
		"frame rate":          {FrameRate: math.NaN()},
		"frame length":        {FrameLength: -1},
		"has nothing":         {Replay: mustParse(t, "pressure\n101.3\n")},
	} {
		if _, err := New(options); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("New(%+v) gave %v, want an error about %q", options, err, want)
		}
	}
}
