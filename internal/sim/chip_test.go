package sim

import (
	"math"
	"strings"
	"testing"
)

func TestRegisterBehaviour(t *testing.T) {
	for _, c := range []struct{ name, adapter, script, want string }{
		{"ID and outputs are read-only", "105V1", "*w0F00 *w2855 *w27FF *r0F *r28 *r27", "33 00 00"},
		{"data-ready, then overrun", "105V1", "*w2057 9ms *r27 1ms *r27 10ms *r27", "00 0F FF"},
		{"the high bytes clear them", "105V1", "*w2057 20ms *r29 *r27 *r2B *r2D *r27", "00 EE 00 FF 00"},
		{"a disabled axis stays 0", "105V1", "*w2051 10ms *r27 *r2D", "09 00"},
		{"a word tears", "105V1", "*w2057 160ms *r28 10ms *r29", "F0 01"},
		{"but not with block data update", "105V1", "*w2057 *w2380 160ms *r28 10ms *r29 *r28 *r29", "F0 00 00 01"},
		{"which lets the other axes move on", "105V1", "*w2057 *w2380 160ms *r28 10ms *r2C", "F0 F0"},
		{"the LSM303DLHC holds all six bytes", "124V1", "*mw0018 *mw0200 15ms *mr04 15ms *mr06 *mr03 *mr05 *mr07 *mr08 *mr04", "00 F0 00 FF 00 00 10"},
		{"the LPS22HB lets go at 2A", "001V1", "*pw1012 1s *pr28 *pr29 *pr2A 1s *pr28", "00 00 00 01"},
		{"and holds if 2A is not last", "001V1", "*pw1012 1s *pr2A *pr29 1s *pr28 *pr2A *pr28", "00 00 00 00 01"},
		{"the LSM303AGR needs its 3-wire bit", "172V1", "*r0F *mr4F *w2301 *r0F *w2380 *r0F", "FF 40 33 FF"},
		{"reboot clears itself and keeps settings", "105V1", "*w2047 *w24C0 *r24 *r20", "40 47"},
		{"soft reset restores the defaults", "178V1", "*w1040 *w1245 *r10 *r12", "00 04"},
		{"the embedded bank hides the main one", "178V1", "*w0180 *w1055 *r0F *r10 *w0100 *r0F *r10", "00 55 6A 00"},
		{"one-shot", "001V1", "*pw1111 1s *pr11 *pr27", "10 03"},
		{"single conversion", "181V1", "*mw6001 1s *mr60 *mr67", "03 0F"},
		{"temperature needs both its gates", "105V1", "*w2057 *w1FC0 1s *r07 *w2380 1s *r07", "00 04"},
	} {
		t.Run(c.name, func(t *testing.T) {
			drivenBench(t, Options{Adapter: c.adapter, Counter: true}, "").expectValues(c.script, c.want)
		})
	}
}

func TestStepCounter(t *testing.T) {
	b := drivenBench(t, Options{Adapter: "178V1"}, "")
	b.SetSteps(0x1234)
	b.expectValues("*w4B00 *r4B *r4C *w1902 *r4B *r4C", "34 12 00 00")
}

func TestPinnedTemperature(t *testing.T) {
	b := drivenBench(t, Options{Adapter: "124V1"}, "*mw0090 *mw0200")
	b.SetTemperatureWord(Magn, 0x1230)
	b.expectValues("1s *mr31 *mr32", "12 30")
}

func TestRates(t *testing.T) {
	for _, c := range []struct {
		adapter, script string
		kind            Kind
		hz              float64
	}{
		{"105V1", "*w2087", Accel, 0},
		{"105V1", "*w208F", Accel, 1620},
		{"105V1", "*w209F", Accel, 5376},
		{"089V1", "*w203F", Accel, 1000},
		{"089V1", "*w205F", Accel, 0.5},
		{"179V1", "*w2090", Accel, 200},
		{"179V1", "*w2094", Accel, 1600},
		{"136V1", "*gw3901 *gw204F", Gyro, 25},
		{"159V1", "*w2020 *gw1080", Accel, 238},
		{"178V1", "*w1510 *w10B0", Accel, 1.6},
		{"137V1", "*mw2022 *mw2200", Magn, 560},
		{"165V1", "*pw2040", Pressure, 0},
		{"141V1", "*hw2083", Humidity, 12.5},
	} {
		b := drivenBench(t, Options{Adapter: c.adapter}, c.script)
		if got := b.chip(c.kind).sensor(c.kind).hz; got != c.hz {
			t.Errorf("%s after %s runs at %v Hz, want %v", c.adapter, c.script, got, c.hz)
		}
	}
}

// The expected words are written down from the sensitivities, not computed.
func TestQuantitiesBecomeWords(t *testing.T) {
	const oneG = "accel_x\n9.80665"
	for _, c := range []struct{ adapter, recording, setup, reads, want string }{
		{"105V1", oneG, "*w2057", "*r29 *r28", "3E 80"},
		{"105V1", oneG, "*w2057 *w2338", "*r29 *r28", "05 30"},
		{"105V1", oneG, "*w2057 *w2330", "*r29 *r28", "05 40"},
		{"105V1", oneG, "*w205F *w2330", "*r29 *r28", "05 00"},
		{"105V1", oneG, "*w2057 *w230A", "*r29 *r28", "51 40"},
		{"105V1", "accel_x\n1e300", "*w2057 *w2308", "*r29 *r28", "7F F0"},
		{"105V1", "X=-1001 Y=0 Z=0", "*w2057 *w2308", "*r29 *r28", "C1 70"},
		{"105V1", "X=+1000 Y=0 Z=0", "*w2057 *w2318", "*r29 *r28", "1F 40"},
		{"164V1", "aX= -7768", "*w2037", "*r29 *r28", "E1 A8"},
		{"009V1", oneG, "*w2047", "*r29 *r28", "04 00"},
		{"009V1", oneG, "*w2047 *w2101", "*r29 *r28", "40 00"},
		{"013V1", oneG, "*w2047", "*r29 *r28", "38 00"},
		{"107V2", "anglvel_x\n1.251052", "*gw200F", "*gr29 *gr28", "20 00"},
		{"124V1", "magn_y,magn_z\n1,1", "*mw0200", "*mr05 *mr06 *mr07 *mr08", "03 D4 04 4C"},
		{"001V1", "pressure,temp\n101.325,21500", "*pw1010", "*pr2A *pr29 *pr28 *pr2C *pr2B", "3F 54 00 08 66"},
		{"141V2", "humidityrelative,temp\n75000,35000", "*hw2081", "*hr28 *hr3A *hr29 *hr3B *hr2A *hr3E *hr2B *hr3F", "02 02 D7 D7 0A 0A 03 03"},
		{"141V2", "humidityrelative,temp\n33000,20000", "*hw2081", "*hr28 *hr36 *hr29 *hr37 *hr2A *hr3C *hr2B *hr3D", "06 06 00 00 FE FE FF FF"},
	} {
		b := drivenBench(t, Options{Adapter: c.adapter, Replay: mustParse(t, c.recording)}, c.setup+" 1s")
		b.expectValues(c.reads, c.want)
	}
}

func TestDefaultSignalFollowsTheRange(t *testing.T) {
	for script, oneG := range map[string]float64{"*w2057": 16000, "*w2057 *w2320": 4000} {
		frame := drivenBench(t, Options{}, script).run("1s *start")
		if z := float64(int16(frame[6])<<8 | int16(frame[7])); math.Abs(z/oneG-1) > 0.03 {
			t.Errorf("after %s, Z is %v, want about %v", script, z, oneG)
		}
	}
}

// Whatever is written to whichever register, no adapter may panic or stop answering.
func TestEveryAdapterSurvivesEveryRegister(t *testing.T) {
	for _, a := range adapters {
		b := drivenBench(t, Options{Adapter: a.code}, "*start")
		for _, s := range a.sensors {
			for addr := range byte(readBit) {
				for _, value := range []byte{0xFF, 0x7A, 0x46} {
					b.busWrite(b.chip(s.kind), addr, value)
					b.busRead(b.chip(s.kind), addr)
				}
				b.run("1ms")
			}
		}
		if got := b.run("*debug 50ms *single *stop *dev"); !strings.HasSuffix(got, padded(a.device)) {
			t.Errorf("%s ended with %q", a.code, got)
		}
	}
}

func TestUndocumentedFramesHaveTheirOwnLength(t *testing.T) {
	for _, a := range adapters {
		b := drivenBench(t, Options{Adapter: a.code}, "")
		length := len(b.frame())
		if documented := length == 10 || length == 13 || length == 20; documented == (a.format == undocumented) {
			t.Errorf("%s has frames of %d bytes", a.code, length)
		}
	}
}
