package record

import (
	"fmt"
	"image/png"
	"os"
	"path/filepath"
	"testing"

	"emotionfs/internal/testbed"
)

const reference = "testdata/reference.py"

func synthesize(t testing.TB, rows int) (path string) {
	testbed.Need(t, python)
	path = filepath.Join(t.TempDir(), "known.csv")
	testbed.Must(t, python, reference, "make", path, fmt.Sprint(rows))
	return path
}

// agree compares analyze's figures with scipy's.
func agree(t testing.TB, got, want figures) {
	equal(t, "the counts", fmt.Sprint(got.Samples, *got.Missing, len(got.Channels)), fmt.Sprint(want.Samples, *want.Missing, 6))
	near(t, "the rate", got.Rate, want.Rate, 1e-9)
	for name, w := range want.Channels {
		g := got.Channels[name]
		near(t, name+"'s mean", g.Mean, w.Mean, 1e-9)
		near(t, name+"'s deviation", g.Std, w.Std, 1e-9)
		// A plain median of the spectrum is a little off that of its flat part.
		near(t, name+"'s noise density", g.Noise, w.Noise, 0.03)
		if len(g.Allan) != len(w.Allan) {
			t.Fatalf("%s has %d Allan deviations, want %d", name, len(g.Allan), len(w.Allan))
		}
		for i, point := range w.Allan {
			tolerance := 1e-7
			if 1<<i > 128 { // analyze thins out the starts of longer clusters
				tolerance = 0.005
			}
			near(t, fmt.Sprint(name, "'s Allan deviation at ", point.Tau), g.Allan[i].Deviation, point.Deviation, tolerance)
		}
	}
	near(t, "the peak", got.Channels["accel_x"].PeakHz, want.Channels["accel_x"].PeakHz, 1e-5)
	near(t, "its amplitude", got.Channels["accel_x"].Amplitude, want.Channels["accel_x"].Amplitude, 1e-3)
}

func TestFiguresAgreeWithScipy(t *testing.T) {
	path := synthesize(t, 100_000)
	got := analyze(t, path)
	agree(t, got, decode(t, testbed.Must(t, python, reference, "analyze", path)))
	near(t, "the noise under the tone", got.Channels["accel_x"].Noise, 1e-3, 0.03)
	near(t, "the tone", got.Channels["accel_x"].Amplitude, 0.05, 0.01)
	for name, want := range map[string]float64{"accel_y": 2e-3, "accel_z": 2e-3, "anglvel_x": 2e-4, "anglvel_y": 2e-4, "anglvel_z": 2e-4} {
		near(t, name+"'s bias instability", got.Channels[name].Bias, want, 0.25)
	}
}

// The first release of record wrote this one. Its figures are pandas'.
func TestAStoredRecording(t *testing.T) {
	const path = "testdata/format1.csv.gz"
	got, m := analyze(t, path), manifest(t, path)
	accel, magn := got.Channels["accel_z"], got.Channels["magn_z"]
	equal(t, "the counts", fmt.Sprint(got.Samples, *got.Missing, accel.Samples, magn.Samples, got.Notes), "225 43 196 161 []")
	near(t, "accel_z", accel.Mean, 9.807017035714287, 1e-12)
	near(t, "magn_z", magn.Mean, -0.42009739130434787, 1e-12)
	equal(t, "the manifest", fmt.Sprintln(m.Whole, m.Ended, m.Adapter, m.Sensors[1].NominalHz, m.Gaps),
		"false duration 159V1 LSM9DS1 80 [{imu 1798061163242784259 1798061163612492171 43 dropped}]\n")
}

func TestAnalyzeRefusals(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	for name, text := range map[string]string{"unico.svg": "A_X [mg]\tA_Y [mg]\n1\t2\n", "counts.txt": "A_X [LSB]\tA_Y [LSB]\n1\t2\n"} {
		if err := os.WriteFile(filepath.Join(dir, name), []byte(text), 0o666); err != nil {
			t.Fatal(err)
		}
	}
	for args, want := range map[string]string{
		"unico.svg":                           "no column of times, such as timestamp_ns or time[us]; give the sample rate with --rate",
		"--rate 1 - <counts.txt":              "counts only",
		"--rate NaN unico.svg":                "--rate takes",
		"--rate 1 --plot a.jpg unico.svg":     ".png or .svg",
		"--rate 1 --plot unico.svg unico.svg": "would overwrite",
		"lost.csv":                            "check the file's name",
	} {
		output, status := testbed.Run(t, "env", "-C", dir, "sh", "-c", "emotionfs analyze "+args)
		equal(t, args+": the status", status, 1)
		contains(t, output, want)
	}
}

func TestReplayNamesWhatItSkips(t *testing.T) {
	t.Parallel()
	m := testbed.Start(t, "--simulate", "--replay", "../../internal/recording/testdata/extra-column.csv")
	contains(t, m.Log(), `skipped columns: ["label"]`)
	contains(t, testbed.Must(t, "emotionfs", "record", "--samples", "1", m.Dir, "-"), ",0.980665,-1.961330,9.806650\n")
}

func TestFromALogToAPicture(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	log, picture := filepath.Join(dir, "unico.txt"), filepath.Join(dir, "run.png")
	if err := os.WriteFile(log, []byte("STEVAL-MKI105V1 (LIS3DH)\r\n\r\nA_X [mg] \t A_Y [mg] \t A_Z [mg] \t\r\n"+
		"100 \t 0 \t 1000 \t\r\n0 \t 0 \t 1000 \t\r\n-100 \t 0 \t 1000 \t\r\n0 \t 0 \t 1000 \t\r\n"), 0o666); err != nil {
		t.Fatal(err)
	}
	m := testbed.Start(t, "--simulate", "--replay", log)
	m.Write("accel/sampling_frequency", "400")
	r := start(t, m, "run.csv", "--samples", "400")
	r.wait(0)
	got := analyze(t, "--plot", picture, r.path)
	near(t, "gravity", got.Channels["accel_z"].Mean, 9.80665, 1e-6)
	near(t, "the peak", got.Channels["accel_x"].PeakHz, got.Rate/4, 1e-3)
	near(t, "its amplitude", got.Channels["accel_x"].Amplitude, 0.980665, 1e-3)
	file, err := os.Open(picture)
	if err == nil {
		defer file.Close()
		_, err = png.Decode(file)
	}
	if err != nil {
		t.Error(err)
	}
}
