package sensors

import (
	"errors"
	"fmt"
	"slices"
	"testing"

	"emotionfs/internal/board"
	"emotionfs/internal/fault"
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
