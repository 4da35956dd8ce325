package suggest

import (
	"strings"
	"testing"
)

func TestQuestion(t *testing.T) {
	names := strings.Fields("LIS3DH LIS3DHH LIS3DSH LIS2DH LSM6DSO LSM6DSOX LSM6DSL HTS221 HTS221 105V1 135V1 165V1 175V1 185V1")
	for typed, want := range map[string]string{
		"LIS3HD":                   "LIS3DH",
		"lis3d":                    "LIS3DH",
		"LSM6DS0X":                 "LSM6DSOX",
		"LMS6DS0X":                 "LSM6DSOX",
		"HTS-221":                  "HTS221",
		"LSM6DS":                   "LSM6DSL or LSM6DSO",
		"LSM6DSX":                  "LSM6DSL, LSM6DSO or LSM6DSOX",
		"105VI":                    "105V1",
		"1X5V1":                    "", // too many
		"105":                      "",
		"":                         "",
		"MPU6050":                  "",
		strings.Repeat("L", 1<<20): "",
	} {
		if want != "" {
			want = "did you mean " + want + "? Otherwise "
		}
		if got := Question(typed, names); got != want {
			t.Errorf("%.20q: got %q, want %q", typed, got, want)
		}
	}
}
