package sim

import (
	"slices"
	"testing"
)

func TestSettling(t *testing.T) {
	for _, c := range []struct {
		name, adapter  string
		kind           Kind
		before, change string
		wrong          int
	}{
		{"power-up", "105V1", Accel, "", "*w2057", 1},
		{"power-up at 12 bits", "105V1", Accel, "*w2308", "*w2057", 7},
		{"entering 12 bits", "105V1", Accel, "*w2057", "*w2308", 7},
		{"a rate", "105V1", Accel, "*w2308 *w2057", "*w2067", 1},
		{"a range", "105V1", Accel, "*w2308 *w2057", "*w2318", 0},
		{"self-test", "105V1", Accel, "*w2047", "*w2302", 3},
		{"the end of self-test", "105V1", Accel, "*w2302 *w2047", "*w2300", 3},
		{"a gyroscope's table", "178V1", Gyro, "", "*gw1160", 36},
		{"only its last rate", "178V1", Gyro, "", "*gw1160 *gw1110", 2},
		{"a wait", "159V1", Gyro, "", "*gw1080", 189},
		{"which is a time", "159V1", Gyro, "", "*gw10C0 *gw1020", 10},
		{"pressure", "001V1", Pressure, "", "*pw1050", 1},
		{"humidity", "141V1", Humidity, "", "*hw2083", 1},
	} {
		b := settlingBench(t, Options{Adapter: c.adapter, Tagged: true, Pace: c.kind}, c.before+" *start 1s")
		settled := func(sample words) bool { _, ok := TagNumber(c.kind, sample); return ok }
		samples := b.samples(c.kind, c.change+" 1s")
		if got := slices.IndexFunc(samples, settled); got != c.wrong || !settled(samples[len(samples)-1]) {
			t.Errorf("%s: %d samples are wrong, want %d", c.name, got, c.wrong)
		}
	}
}

func TestSettlingSpoilsEverySignal(t *testing.T) {
	pinned := settlingBench(t, Options{}, "*w2057 *start")
	pinned.SetWords(Accel, 0, -64, 16000)
	if got, want := pinned.samples(Accel, "20ms"), []words{{-2048, 3008, 11904}, {0, -64, 16000}}; !slices.Equal(got, want) {
		t.Errorf("pinned words came as %v, want %v", got, want)
	}
	replayed := settlingBench(t, Options{Replay: mustParse(t, "X=1\nX=2\nX=3\n")}, "*w2308 *w2057")
	if got := replayed.samples(Accel, "*start 80ms"); got[6][0] == 16 || got[7][0] != 16 || got[8][0] != 32 {
		t.Errorf("the recording came as %v", got)
	}
}

func TestProhibitedSettings(t *testing.T) {
	for _, c := range []struct {
		adapter      string
		kind         Kind
		commit, mend string
	}{
		{"105V1", Accel, "*w2308 *w205F", "*w2057"},
		{"124V1", Pressure, "*pw20F0", "*pw106A"},
		{"137V1", Magn, "*mw2062 *mw2200", "*mw230C"},
	} {
		b := drivenBench(t, Options{Adapter: c.adapter, Tagged: true, Pace: c.kind}, c.commit+" 1s")
		_, during := TagNumber(c.kind, b.samples(c.kind, "*start")[0])
		_, after := TagNumber(c.kind, b.samples(c.kind, c.mend+" 1s")[0])
		if during || !after || len(b.Misuses()) != 1 {
			t.Errorf("%s: right during: %v, after: %v; misuses: %q", c.commit, during, after, b.Misuses())
		}
	}
}

func TestAutozero(t *testing.T) {
	b := drivenBench(t, Options{Adapter: "001V1"}, "*pw1010")
	b.SetWords(Pressure, 0x3F5400)
	b.expectValues("*pw0B20 1s *pr0B *pr2A *pr17 *pw0B10 1s *pr0B *pr2A *pr17", "00 00 3F 00 3F 00")
}

func TestFlagsThatStay(t *testing.T) {
	drivenBench(t, Options{Adapter: "124V1", Counter: true}, "*mw0200 100ms *mr03 *mr04 *mr05 *mr06 *mr07 *mr08").expectValues("*mr09", "01")
	drivenBench(t, Options{Counter: true}, "*w2057 30ms *w2007 1s").expectValues("*r27 *r28", "FF 20")
}

func TestStepsNeedAPedometer(t *testing.T) {
	for _, c := range []struct{ adapter, script, want string }{
		{"178V1", "*w1020 *w1914", "05"},
		{"178V1", "*w1010 *w1914", "00"},
		{"178V1", "*w1020 *w1904", "00"},
		{"160V1", "*w1020 *w193C *w5840", "05"},
		{"182V1", "*w1020 *w1914", "00"},
	} {
		b := drivenBench(t, Options{Adapter: c.adapter}, c.script)
		b.Walk(5)
		b.expectValues("*r4B", c.want)
	}
}
