package sim

import (
	"fmt"
	"strings"
	"testing"
	"time"
)

// counterFrame is the 13-byte frame of sample n under Options.Counter.
func counterFrame(n int) string {
	x, y := n<<4, n>>12<<4
	z := ^x &^ 0xF
	return "st" + string([]byte{byte(x >> 8), byte(x), byte(y >> 8), byte(y), byte(z >> 8), byte(z), 0, 0, 0}) + "\r\n"
}

func counterOf(frame string) int {
	word := func(at int) int { return int(frame[at])<<4 | int(frame[at+1])>>4 }
	return word(4)<<12 | word(2)
}

func counterFrames(first, last int) string {
	var frames strings.Builder
	for n := first; n <= last; n++ {
		frames.WriteString(counterFrame(n))
	}
	return frames.String()
}

func TestFrameLayouts(t *testing.T) {
	const words, flags = "\x12\x34\xff\xfe\x0d\x0a", "\x40\x00\x02"
	for _, c := range []struct {
		options         Options
		script, payload string
	}{
		{Options{Adapter: "105V1"}, "*w2057", words + flags},
		{Options{Adapter: "105V1"}, "*w2057 *w2340", "\x34\x12\xfe\xff\x0a\x0d" + flags},
		{Options{Adapter: "013V1"}, "*w2047", "\x34\xfe\x0a" + flags},
		{Options{Adapter: "166V1"}, "*w202F", "\x34\x00\xfe\x00\x0a\x00" + flags},
		{Options{Adapter: "164V1", FrameLength: 19}, "*w2037", words + flags + "\x00\x00\x00\x00\x00\x00"},
		{Options{Adapter: "178V1"}, "*w1040 *gw1140", words + "\x00\x01\x00\x02\x00\x03" + "\x02\x01" + "\x01\x02"},
		{Options{Adapter: "178V1", Pace: Gyro}, "*gw1140", "\x00\x00\x00\x00\x00\x00\x00\x01\x00\x02\x00\x03" + "\x02\x01" + "\x01\x02"},
		{Options{Adapter: "160V1"}, "*w1040 *gw1140", words + "\x00\x01\x00\x02\x00\x03" + "\x00\x00" + flags},
	} {
		b := drivenBench(t, c.options, c.script)
		b.SetWords(Accel, 0x1234, -2, 0x0D0A)
		b.SetWords(Gyro, 1, 2, 3)
		b.SetSteps(0x0102)
		b.SetInterruptPins(true, false)
		b.SetButtons(false, true)
		b.expect("*start 10ms", "st"+c.payload+"\r\n")
	}
}

func TestTextLines(t *testing.T) {
	b := drivenBench(t, Options{}, "*w2057")
	b.SetWords(Accel, 12<<4, -34<<4, 1001<<4)
	b.expect("*debug 10ms", "X=+0012 Y=-0034 Z=+1001\r\n")

	b = drivenBench(t, Options{Adapter: "164V1"}, "*w2037")
	b.SetWords(Accel, 1069, 14618, -7768)
	b.expect("*debug 10ms", "aX= +1069 aY=+14618 aZ= -7768\r\n")
}

func TestCommandsDuringAStream(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*start")
	b.expect("1s", "")
	b.expect("*w2057 20ms *r0F 10ms", counterFrames(0, 1)+"R0Fh33h\r\n"+counterFrame(2))
	b.expect("*r28 20ms", "R28h20h\r\n"+counterFrame(4))
	b.expect("*single 20ms", "X=+0005 Y=+0000 Z=-0006\r\n"+counterFrame(6))
	b.expect("*debug 10ms *zoff 1s", "X=+0007 Y=+0000 Z=-0008\r\n")
	b.expect("*start *stop 1s", counterFrame(107))
}

func TestStreamFollowsTheSensorClock(t *testing.T) {
	for _, c := range []struct {
		options Options
		frames  int
	}{
		{Options{Counter: true}, 1344},
		{Options{Counter: true, RateError: 0.05}, 1411},
		{Options{Counter: true, FrameRate: 9350}, 9350},
	} {
		got := drivenBench(t, c.options, "*w2097 *start").run("1s")
		if got != counterFrames(0, c.frames-1) {
			t.Errorf("%+v: got %d bytes, want frames 0 to %d", c.options, len(got), c.frames-1)
		}
	}
}

func TestUnreadOutputIsBounded(t *testing.T) {
	b := drivenBench(t, Options{Counter: true, FrameRate: 93_500}, "*start")
	got, replied := strings.CutSuffix(b.run("240h *r0F"), "R0Fh33h\r\n")
	if !replied || got != counterFrames(0, backlogLimit/13) {
		t.Errorf("got %d bytes of frames; reply kept: %v", len(got), replied)
	}
}

func TestNoiseAndDamage(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*w2057 *start")
	b.Inject([]byte("hum"))
	b.DamageNextFrame(2, 8)
	b.expect("20ms", "hum"+"st\x00\r\n"+counterFrame(1))
	b.DamageNextFrame(1, 99)
	b.expect("10ms", "s")
}

// BenchmarkStream runs a second of a stream, collected each millisecond. Ten
// milliseconds an operation would be 1% of a core.
func BenchmarkStream(b *testing.B) {
	for _, c := range []struct{ name, adapter, writes string }{
		{"LIS3DH", "105V1", "20=9F"},
		{"LSM6DSL", "178V1", "10=A0 11=A0"},
		{"LSM6DSL with taps", "178V1", lsm6dslDouble + " 10=A0 11=A0"},
		{"IIS3DWB", "208V1K", "10=A0"},
	} {
		b.Run(c.name, func(b *testing.B) {
			board := drivenBench(b, Options{Adapter: c.adapter}, recipe(c.writes)+" *start")
			burst := make([]byte, maxBurst)
			b.ReportAllocs()
			for b.Loop() {
				for range time.Second / usbFrame {
					board.elapsed += usbFrame
					board.takeOutput(burst)
				}
			}
		})
	}
}

func TestInterruptions(t *testing.T) {
	for way, want := range map[Interruption]string{
		Answered:   "R0Fh33h\r\n" + counterFrame(0) + "R20h57h\r\n",
		Dropped:    counterFrame(0) + "R20h57h\r\n",
		EndsStream: "R0Fh33h\r\nR20h57h\r\n",
	} {
		drivenBench(t, Options{Counter: true, Dialect: Dialect{DuringStream: way}}, "*w2057 *start").expect("*r0F 10ms *stop *r20", want)
	}
}

func TestEarlyReadsSeeTheNextFrame(t *testing.T) {
	b := drivenBench(t, Options{EarlyReads: 1}, "*w2308 *w2057 *start 15ms")
	for range 20 {
		got := b.run("*r28 10ms")
		if len(got) != 9+13 || got[4:6] != fmt.Sprintf("%02X", got[9+3]) {
			t.Fatalf("got %q", got)
		}
	}
}

func TestLostFramesAndIgnoredCommands(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*w2057 *start")
	b.LoseFrames(2)
	b.IgnoreCommands(30 * time.Millisecond)
	b.expect("*stop *r0F 30ms *r0F 10ms", counterFrame(2)+"R0Fh33h\r\n"+counterFrame(3))
}

func TestHeldOutputComesLateAndWhole(t *testing.T) {
	b := drivenBench(t, Options{Counter: true}, "*w2057 *start")
	b.HoldOutput(30*time.Millisecond, 2, 20*time.Millisecond)
	var got string
	for step, want := range []int{0, 0, 19, 0, 46, 13} {
		b.elapsed += 10 * time.Millisecond
		burst := make([]byte, maxBurst)
		n, _ := b.takeOutput(burst)
		if got += string(burst[:n]); n != want {
			t.Errorf("step %d gave %d bytes, want %d", step, n, want)
		}
	}
	if got != counterFrames(0, 5) {
		t.Errorf("got %q", got)
	}
}
