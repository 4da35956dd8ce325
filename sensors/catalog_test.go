package sensors

import (
	"errors"
	"fmt"
	"slices"
	"strings"
	"testing"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
	"emotionfs/sensors/internal/part"
)

func TestEveryAdapterIsWellFormed(t *testing.T) {
	for i, a := range Adapters() {
		if !board.IsAdapterCode(a.Code) || slices.ContainsFunc(catalog[:i], func(b Adapter) bool { return b.Code == a.Code }) {
			t.Errorf("%v has a bad or a repeated code", a)
		}
		if (a.chips == nil) != (a.Evidence == noRegisters) {
			t.Errorf("%v has %d chips on evidence %q", a, len(a.chips), a.Evidence)
		}
	}
}

func TestNamesThatAreNoAdapter(t *testing.T) {
	for _, name := range []string{"", "LIS3D", "105", "105V1X", "MKILIS3DH", "LPS331AP", "105V1\r*w2047", "105V1 LIS2DH"} {
		if a, err := Lookup(name); !errors.Is(err, fault.Invalid) {
			t.Errorf("%q gave %v, %v", name, a, err)
		}
	}
}

func TestEveryPartHasAnAdapter(t *testing.T) {
	for _, name := range part.Names() {
		if !slices.ContainsFunc(catalog, func(a Adapter) bool { return a.Evidence != noRegisters && slices.Contains(a.parts(), name) }) {
			t.Errorf("no adapter has the rows of the %s", name)
		}
	}
}

func TestSpellingsOfNewerAdapters(t *testing.T) {
	for name, want := range map[string]string{
		"STEVAL-MKI208V1K": "208V1K IIS3DWB", "227ka": "227KA LSM6DSV16X", "lsm6dsv16x": "227KA LSM6DSV16X", "mki239a": "239A LSM6DSV",
		"STEVAL-MKI227AA": "227KA LSM6DSV16X", "224V1A": "224V1 LPS22DF", "243aa": "243A ASM330LHHXG1", "210V1K": "210V1K",
		"lsm6dsl": "178V1 LSM6DSL", "lsm303dlhc": "108V2 LSM303DLHC", "lsm6dsox": "197V1 LSM6DSOX",
	} {
		if a, err := Lookup(name); err != nil || a.String() != want {
			t.Errorf("%q gave %v, %v; want %s", name, a, err, want)
		}
	}
}

func TestAMistypedNameGetsASuggestion(t *testing.T) {
	for name, want := range map[string]string{"lis3hd": "LIS3DH", "LSM6DSV16": "LSM6DSV16B or LSM6DSV16X", "MKI105VI": "105V1", "MPU6050": ""} {
		_, err := Lookup(name)
		_, got, _ := strings.Cut(err.Error(), "did you mean ")
		if got, _, _ = strings.Cut(got, "?"); got != want {
			t.Errorf("%q gave %v; want the suggestion %q", name, err, want)
		}
	}
}

func ExampleAdapter_Features() {
	adapter, _ := Lookup("ASM330LHH")
	for _, f := range adapter.Features() {
		fmt.Println(f.Sensor, f.Events, f.Controls, f.SelfTest)
	}
	// Output:
	// accel [wakeup freefall orientation] [high_pass low_pass] no limits
	// gyro [] [high_pass] no limits
}

func ExampleLookup() {
	for _, name := range []string{"lis3dh", "STEVAL-MKI178V1", "met001v1", "999V1"} {
		adapter, _ := Lookup(name)
		fmt.Println(adapter, adapter.Sensors(), adapter.Transport())
	}
	// Output:
	// 105V1 LIS3DH [accel] frames
	// 178V1 LSM6DSL [accel gyro] frames
	// 001V1 LPS22HB [pressure] polled
	// 999V1 [] none
}
