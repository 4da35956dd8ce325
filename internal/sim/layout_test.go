package sim

import (
	"reflect"
	"slices"
	"strings"
	"testing"
)

func TestLayoutAsGiven(t *testing.T) {
	layout := &Layout{
		Length: 15, Buttons: 2, Int2: 3,
		Words:   []Word{{Accel, 2, 4, 2, true}, {Accel, 0, 6, 2, true}, {Accel, 1, 8, 2, true}},
		Fillers: []Filler{{10, Constant, 's'}, {12, Counting, 0}},
	}
	b := drivenBench(t, Options{Layout: layout}, "*w2057")
	b.SetWords(Accel, 0x0102, 0x0304, 0x0506)
	b.SetInterruptPins(true, true)
	b.SetButtons(true, false)
	const words = "\x06\x05\x02\x01\x04\x03"
	b.expect("*start 20ms", "st\x01\x40"+words+"s\x00\x01\r\n"+"st\x01\x40"+words+"s\x00\x02\r\n")
	if got := b.run("*fifostr 320ms"); strings.Count(got, "st"+words) != readoutFrames {
		t.Errorf("the FIFO's frames are %q", got)
	}
}

func TestRandomLayouts(t *testing.T) {
	for _, a := range adapters {
		usual := a.defaultLayout()
		for seed := range uint64(10) {
			v := []Variation{Reordered, OtherLength}[seed%2]
			l, err := RandomLayout(a.code, v, seed)
			if err != nil {
				t.Fatal(err)
			}
			again, _ := RandomLayout(a.code, v, seed)
			if err := l.validate(a); err != nil || !reflect.DeepEqual(l, again) || reflect.DeepEqual(l, usual) ||
				len(l.Words) != len(usual.Words) || (l.Length == usual.Length) != (v == Reordered) {
				t.Errorf("%s, seed %d: %v: %v", a.code, seed, l, err)
			}
		}
	}
}

func TestVariations(t *testing.T) {
	for v, want := range map[Variation]string{
		SensorsSwapped: "20 bytes: gyro.x@2 gyro.y@4 gyro.z@6 accel.x@8 accel.y@10 accel.z@12",
		BytesSwapped:   "20 bytes: accel.x@2(low first) accel.y@4(low first)",
	} {
		if l, err := RandomLayout("178V1", v, 1); err != nil || !strings.HasPrefix(l.String(), want) {
			t.Errorf("variation %d gave %v and %v", v, l, err)
		}
	}
	if l, err := RandomLayout("105V1", SensorsSwapped, 1); err == nil {
		t.Errorf("one sensor was swapped into %v", l)
	}
}

func TestFramesFollowARandomLayout(t *testing.T) {
	whole, _ := RandomLayout("178V1", OtherLength, 7)
	l := whole.Without(Accel)
	if l.Offset(Accel) != 0 || l.Offset(Gyro) != whole.Offset(Gyro) || l.Length != whole.Length {
		t.Errorf("%v without accel is %v", whole, l)
	}
	b := drivenBench(t, Options{Adapter: "178V1", Tagged: true, Layout: l}, "*w1040 *w1140 *start")
	if got := b.samples(Gyro, "20ms"); !slices.Equal(got, []words{TagWords(Gyro, 0), TagWords(Gyro, 1)}) {
		t.Errorf("the gyroscope gave %04X", got)
	}
}

func TestBadLayoutsAreRefused(t *testing.T) {
	for _, l := range []Layout{
		{},
		{Length: 6, Buttons: 4},
		{Length: 9, Int1: 3, Words: []Word{{Accel, 0, 2, 2, false}}},
		{Length: 9, Words: []Word{{Gyro, 0, 2, 2, false}}},
	} {
		if _, err := New(Options{Layout: &l}); err == nil || !strings.Contains(err.Error(), "layout") {
			t.Errorf("%+v gave %v", l, err)
		}
	}
}
