package docs

import (
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"testing"

	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

// runPage runs a page's sh blocks as one script, in a new home folder, after
// replacing each old text by a new one.
func runPage(t *testing.T, page string, replacements ...string) (home, output string) {
	text, err := os.ReadFile(filepath.Join("../..", page))
	if err != nil {
		t.Fatal(err)
	}
	var script strings.Builder
	for _, block := range shellBlock.FindAllStringSubmatch(string(text), -1) {
		if !strings.HasPrefix(block[1], "make ") { // those run this test
			script.WriteString(block[1])
		}
	}
	home = t.TempDir()
	t.Cleanup(func() {
		for _, name := range []string{"emotion", "left", "right"} {
			if dir := filepath.Join(home, name); testbed.Mounted(dir) {
				t.Errorf("%s leaves %s mounted", page, name)
				testbed.Must(t, "emotionfs", "unmount", dir)
			}
		}
	})
	return home, testbed.Must(t, "env", "-C", home, "HOME="+home, "sh", "-ec", strings.NewReplacer(replacements...).Replace(script.String()))
}

func expect(t *testing.T, output string, patterns ...string) {
	t.Helper()
	for _, pattern := range patterns {
		if !regexp.MustCompile("(?m)" + pattern).MatchString(output) {
			t.Errorf("nothing matches %s in:\n%s", pattern, output)
		}
	}
}

func TestREADME(t *testing.T) {
	testbed.FakeUSB(t, testbed.USBDevice{Serial: "48D874673036", Port: testbed.Plug(t, sim.Options{Adapter: "105V1"}).Link})
	home, output := runPage(t, "README.md")
	if picture, err := os.ReadFile(filepath.Join(home, "run.png")); !strings.HasPrefix(string(picture), "\x89PNG") {
		t.Errorf("there is no picture: %v", err)
	}
	expect(t, output, `^ +accel_z +10\d\.\d+ +(99\d|100\d)\.`, `^-?\d+\n52\n3\ntimestamp_ns,accel_x,accel_y,accel_z$`, "48D874673036", `^105V1 +LIS3DH`, `^ok +gravity`)
}

func TestRecipes(t *testing.T) {
	t.Parallel()
	testbed.Need(t, "/usr/bin/python3")
	home, output := runPage(t, "docs/recipes.md")
	expect(t, output, `^(9\.[5-9]|10\.0)\d*$`, "^dropped 0$", `^9\.[789] m/s² at [34]\d\d Hz$`, `^41\d{5}$`)
	expect(t, testbed.Must(t, "env", "-C", home, "sh", "-ec", "wc -l run.csv; zcat long-00.csv.gz | sed -n '1p;$='; cat long.ucf"),
		"^801 run.csv$", `^timestamp_ns,.*\n\d{3,}$`, "^Ac 20 77$")
}

func TestRecording(t *testing.T) {
	t.Parallel()
	_, output := runPage(t, "docs/recording.md")
	expect(t, output, `^ +accel_z +41\d\.\d+ +(99\d|100\d)\.`, "anglvel_z")
}

func TestFeatures(t *testing.T) {
	for _, part := range []string{"LIS3DH", "LSM6DSL"} {
		t.Run(part, func(t *testing.T) {
			t.Parallel()
			_, output := runPage(t, "docs/features.md", "LIS3DH", part)
			expect(t, output, `^doubletap on x\+ at \d{19}\n\d{19} freefall`, "^accel: pass", "^gyro: pass")
		})
	}
}

func TestLinksLeadSomewhere(t *testing.T) {
	pages, _ := filepath.Glob("../../docs/*.md")
	link := regexp.MustCompile(`\]\(([^)#:]+)(?:#([^)]+))?\)`)
	for _, page := range append(pages, "../../README.md") {
		text, err := os.ReadFile(page)
		if err != nil {
			t.Fatal(err)
		}
		for _, match := range link.FindAllStringSubmatch(string(text), -1) {
			target, err := os.ReadFile(filepath.Join(filepath.Dir(page), match[1]))
			heading := "#-" + match[2] + "\n"
			if err != nil || match[2] != "" && !strings.Contains(strings.ReplaceAll(strings.ToLower(string(target)), " ", "-"), heading) {
				t.Errorf("%s links to %s", page, match[0])
			}
		}
	}
}
