package sim

import (
	"strings"
	"testing"
)

func TestSuccessorTranscripts(t *testing.T) {
	const (
		select3 = "*setdb197v1 *zoff "
		up3     = select3 + "1s "
		upD     = "*setdb197v1 *dbreset " + up3
		id      = "R0Fh6Ch\r\n"
		cutOff  = "R0FhFFh\r\n"
	)
	for _, c := range []struct {
		name         string
		board        Model
		dialect      Dialect
		script, want string
	}{
		{"a V3 says little", V3, Dialect{}, "*board *ver " + up3 + "*board *ver *dev *list *echoon *w1040 1s *single", "V3.6.36\r\n"},
		{"or as much as a V2", V3, Dialect{V2Commands: true}, up3 + "*dev *echoon *w1040", padded("LSM6DSOX") + "R10h40h\r\n"},
		{"the supply is late", V3, Dialect{}, select3 + "999ms *r0F *w1040 1ms *r0F *r10", "R0Fh00h\r\n" + id + "R10h00h\r\n"},
		{"or prompt", V3, Dialect{PromptSupply: true}, select3 + "*r0F", id},
		{"it stays at a second zoff", V3, Dialect{}, up3 + "*w1040 *zoff *r10", "R10h40h\r\n"},
		{"it drops at zon", V3, Dialect{}, up3 + "*w1040 *zon *zoff *r0F 1s *r10", "R0Fh00h\r\nR10h00h\r\n"},
		{"and at dbreset", V3, Dialect{}, up3 + "*w1040 *dbreset " + up3 + "*r10", "R10h00h\r\n"},
		{"the firmware sets the 3-wire bit", V3, Dialect{}, up3 + "*r12 *w1244 *r0F *w124C *r0F", "R12h0Ch\r\n" + cutOff + id},
		{"a reset clears it", V3, Dialect{}, up3 + "*w120D *zoff *r0F *zon *zoff 1s *r0F", cutOff + id},
		{"on four wires it does harm", V3, Dialect{FourWire: true}, up3 + "*r12 *w120C *r0F", "R12h04h\r\n" + cutOff},
		{"a D names itself", D, Dialect{}, "*board *ver", "ProfiMT+H5\r\nV2.6.17\r\n"},
		{"one selection is not enough", D, Dialect{}, up3 + "*r0F", ""},
		{"nor two without dbreset", D, Dialect{}, "*setdb197v1 " + up3 + "*r0F", ""},
		{"two rounds are, again and again", D, Dialect{}, upD + "*r0F *dbreset " + upD + "*r0F", id + id},
		{"case matters", D, Dialect{}, upD + "*R0F *Zon *r0F", id},
		{"a star restarts a line", D, Dialect{}, upD + "*w10*r0F", id},
		{"a hasty write is lost", D, Dialect{}, upD + "*w1040 9ms *w1050 *r10 1ms *w1060 *r10", "R10h40h\r\nR10h60h\r\n"},
	} {
		t.Run(c.name, func(t *testing.T) {
			newBench(t, Options{Board: c.board, Adapter: "197V1", Dialect: c.dialect}).expect(c.script, c.want)
		})
	}
}

func TestADEndsLinesAtLF(t *testing.T) {
	b := newBench(t, Options{Board: D})
	b.receive([]byte("*ver\n*ver\r\n"))
	b.expect("", "V2.6.17\r\nV2.6.17\r\n")
}

func TestThe227KAAlwaysHasThreeWires(t *testing.T) {
	drivenBench(t, Options{Board: V3, Adapter: "227KA", Dialect: Dialect{FourWire: true}}, "1s").expectValues("*r03 *w1201 *r0F", "04 FF")
}

func TestGuessedCommandsAreMisuses(t *testing.T) {
	b := drivenBench(t, Options{Board: V3}, "1s *board *dev *echoon *w2057")
	b.expect("*fifostr *rm2806 *power_on *wclk16000 1s", "")
	if got := b.Misuses(); len(got) != 4 || !strings.Contains(got[0], "*fifostr") {
		t.Errorf("the misuses are %q", got)
	}
}

func TestSuccessorFrames(t *testing.T) {
	for board, payload := range map[Model]string{
		V3: "\x12\x34\x00\x02\x00\x03\x00\x40\x00",
		D:  "\x34\x12\x02\x00\x03\x00T\x60\x90\x0f\x00", // at 1,020,000 µs
	} {
		b := newBench(t, Options{Board: board, Settled: true})
		b.run("*setdb105v1 *dbreset *setdb105v1 *zoff 1s *w2047")
		b.SetWords(Accel, 0x1234, 2, 3)
		b.SetInterruptPins(true, false)
		b.expect("*start 20ms", "st"+payload+"\r\n")
	}
	if l := newBench(t, Options{Board: V3, Adapter: "178V1"}).Layout(); l.Length != 22 || l.Offset(Gyro) != 2 {
		t.Errorf("an LSM6DSL on a V3 has frames of %v", l)
	}
}

func TestAV3PrintsNoZForTheLIS2DE12(t *testing.T) {
	b := drivenBench(t, Options{Board: V3, Adapter: "175V1"}, "1s *w205F")
	b.SetWords(Accel, 1, 2, 3)
	b.expect("*debug 10ms", "aX=    +1 aY=    +2 aZ=    +0\r\n")
}

func TestFirmwareWithItsOwnSpelling(t *testing.T) {
	b := newBench(t, Options{Adapter: "227KA", FirmwareCode: "227aa", Version: "V3.0.7"})
	b.expect("*setdb227KA *zoff *r0F *ver", "")
	b.expect("*setdb227AA *zoff *r0F *ver", "R0Fh70h\r\nV3.0.7\r\n")
	if list := b.run("*list"); !strings.Contains(list, "MKI227AA\r") || strings.Contains(list, "227KA") {
		t.Errorf("*list gives %q", list)
	}
}

func TestParseModel(t *testing.T) {
	for name, want := range map[string]Model{"V2": V2, "v3": V3, "d": D, "steval-mki109v3": V3, "MKI109D": D} {
		if got, err := ParseModel(name); got != want || err != nil {
			t.Errorf("%q gives %v, %v", name, got, err)
		}
	}
	if _, err := ParseModel("V4"); err == nil {
		t.Error("there is a V4")
	}
}
