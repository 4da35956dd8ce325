package sim

import (
	"strings"
	"testing"
)

func statusFrame(control, source byte) string {
	return "st" + string([]byte{0, 0, 0, 0, 0, 0, 0, 0, control, source}) + "\r\n"
}

// lis3dhReadout is the 32 data frames that start at a Counter sample.
func lis3dhReadout(first int, control byte) (frames string) {
	for i := range 32 {
		source := byte(31 - i)
		if source == 0 {
			source = fifoEmpty
		} else if source > control&0x1F {
			source |= fifoWatermark
		}
		frames += counterFrame(first + i)[:10] + string([]byte{control, source}) + "\r\n"
	}
	return frames
}

func TestFIFOModeFillsOnce(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*w2057 *w2E1F")
	b.expect("*fifomde", statusFrame(0x1F, 0x20)+statusFrame(0x5F, 0x20))
	for level := range byte(31) {
		b.expect("10ms", statusFrame(0x5F, level+1))
	}
	b.expect("10ms", statusFrame(0x5F, 0xDF)+lis3dhReadout(0, 0x5F))
	b.expect("1s *stop *r24", "R24h40h\r\n")
	b.expect("*fiforst 1s *r24", statusFrame(0x1F, 0x20)+"R24h00h\r\n")
}

func TestFIFOStreamGoesOn(t *testing.T) {
	got := drivenBench(t, Options{Counter: true}, "*w2057 *fifostr").run("640ms")
	if !strings.Contains(got, lis3dhReadout(0, 0x80)) || !strings.HasSuffix(got, lis3dhReadout(32, 0x80)) {
		t.Errorf("two read-outs are not in %q", got)
	}
}

func TestFIFOTrigger(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*w2057 *fifotrg 1s")
	b.HoldInterruptSource(Accel, true)
	b.expect("1s *r20", lis3dhReadout(68, 0xC0)+"R20h57h\r\n")
	if b.Status().Streaming {
		t.Error("the board did not go idle")
	}

	b = drivenBench(t, Options{Adapter: "164V1"}, "*w2037 *fifobtf")
	b.expect("1s", "")
	b.HoldInterruptSource(Accel, true)
	b.expect("10ms", statusFrame(0xE0, 0x81))
}

func TestFIFOCommandSets(t *testing.T) {
	for _, c := range []struct {
		adapter          string
		set              FIFOCommands
		served, silenced string
	}{
		{"105V1", FIFOByPart, "*fifotrg", "*fifostf *fifobtf *gfifostr"},
		{"105V1", FIFOManual, "*fifostf", "*fifotrg *fifobts"},
		{"136V1", FIFOByPart, "*gfifodstr", "*gfifotrg *fifostr"},
		{"136V1", FIFO2012, "*gfifotrg", "*gfifodstr"},
		{"001V1", FIFOByPart, "*pfifobts", "*fifobts"},
		{"124V1", FIFOByPart, "*gfifostr", "*mfifostr *pfifostr"},
	} {
		b := drivenBench(t, Options{Adapter: c.adapter, Dialect: Dialect{FIFO: c.set}}, "")
		b.expect(c.silenced, "")
		if got := b.run(c.served); strings.Count(got, "st") != 2 {
			t.Errorf("%s on %s gave %q, want two status frames", c.served, c.adapter, got)
		}
	}
}

func TestFIFOWaitHangsTheFirmware(t *testing.T) {
	b := drivenBench(t, Options{}, "")
	b.SetRegister(Accel, 0x31, 0x40)
	b.expect("*fiforst", statusFrame(0, 0x20))

	b.HoldInterruptSource(Accel, true)
	b.expect("*r31 *r31 *fiforst", "R31h40h\r\nR31h40h\r\n")
	b.HoldInterruptSource(Accel, false)
	b.expect("*dev *dbreset", "")
	if !b.Status().Hung {
		t.Error("the firmware is not hung")
	}

	b.Reset()
	b.RemoveAdapter(true)
	b.expect("*setdb105V1 *zoff *dev *fifostr *dev", lis3dhDev)
}

func TestFIFOThroughRegisters(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*w2057 *w2440 *w2E40 1h")
	b.expectValues("*r2F *r28 *r2D *r28 *r2F", "DF 00 FF 10 9F")

	// The LSM6DSL's port gives the gyroscope's words, then the accelerometer's.
	b = drivenBench(t, Options{Adapter: "178V1"}, "*w1040 *w1140 *w0809 *w0A26")
	b.SetWords(Gyro, 1, 2, 3)
	b.SetWords(Accel, 0x104, 5, 6)
	b.expectValues("10ms *r3A *r3E *r3F *r3F *r3F *r3C *r3E *r3F *r3F *r3F *r3B", "06 01 00 00 00 03 04 01 00 00 10")
}
