package watch

import (
	"context"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"strings"
	"sync"
	"syscall"
	"testing"
	"time"

	"github.com/gdamore/tcell/v2"

	"emotionfs/internal/client"
)

// patience only bounds a test that is failing.
const patience = 30 * time.Second

// terminal is a running watch, which hands the test each frame as text.
type terminal struct {
	tcell.SimulationScreen
	t      *testing.T
	frames chan string
	ended  chan error
}

func newScreen(t testing.TB, charset string) tcell.SimulationScreen {
	screen := tcell.NewSimulationScreen(charset)
	if err := screen.Init(); err != nil {
		t.Fatal(err)
	}
	t.Cleanup(screen.Fini)
	return screen
}

func textOf(screen tcell.SimulationScreen) string {
	var text strings.Builder
	cells, width, _ := screen.GetContents()
	for i, cell := range cells {
		if text.Write(cell.Bytes); (i+1)%width == 0 {
			text.WriteByte('\n')
		}
	}
	return text.String()
}

func start(t *testing.T, dir string) *terminal {
	tree, sensor, err := client.Find(t.Context(), dir)
	if err != nil {
		t.Fatal(err)
	}
	term := &terminal{newScreen(t, "UTF-8"), t, make(chan string), make(chan error, 1)}
	ctx, cancel := context.WithCancel(t.Context())
	var running sync.WaitGroup
	running.Go(func() { term.ended <- Run(ctx, term, tree, sensor) })
	t.Cleanup(func() { cancel(); running.Wait() })
	return term
}

func (term *terminal) Show() {
	term.SimulationScreen.Show()
	select {
	case term.frames <- textOf(term):
	case <-time.After(time.Millisecond):
	}
}

func (term *terminal) press(key rune) { term.InjectKey(tcell.KeyRune, key, tcell.ModNone) }

// await waits for a frame that matches each pattern in turn, from the top.
func (term *terminal) await(patterns ...string) {
	term.t.Helper()
	pattern := regexp.MustCompile(strings.Join(patterns, "(?s:.*)"))
	var frame string
	for deadline := time.After(patience); !pattern.MatchString(frame); {
		select {
		case frame = <-term.frames:
		case <-time.After(2 * framePeriod): // a paused screen redraws only for an event
			term.press('?')
		case <-deadline:
			term.t.Fatalf("no frame matches %q; the last:\n%s", patterns, frame)
		}
	}
}

func (term *terminal) result() error {
	select {
	case err := <-term.ended:
		return err
	case <-time.After(patience):
		term.t.Fatal("watch still runs")
		return nil
	}
}

// tree is a folder that looks like a mount.
type tree struct {
	t   *testing.T
	dir string
}

func newTree(t *testing.T) tree {
	t.Parallel()
	tree := tree{t, t.TempDir()}
	tree.write("board/stats", "frames 9\ndropped 0\nresyncs 1\n")
	tree.write("board/state", "waiting\n")
	return tree
}

func (tr tree) check(err error) {
	tr.t.Helper()
	if err != nil {
		tr.t.Fatal(err)
	}
}

func (tr tree) write(name, text string) {
	path := filepath.Join(tr.dir, name)
	tr.check(os.MkdirAll(filepath.Dir(path), 0o755))
	tr.check(os.WriteFile(path, []byte(text), 0o644))
}

// addSensor gives a sensor a stream that blocks after csv, until it is closed.
func (tr tree) addSensor(folder, part, scaleFile, csv string) *os.File {
	tr.write(folder+"/name", part+"\n")
	tr.write(folder+"/"+scaleFile, "1\n")
	hidden := filepath.Join(tr.dir, folder, "fifo")
	tr.check(syscall.Mkfifo(hidden, 0o644))
	stream, err := os.OpenFile(hidden, os.O_RDWR, 0)
	tr.check(err)
	tr.t.Cleanup(func() { stream.Close() })
	_, err = stream.WriteString(csv)
	tr.check(err)
	tr.check(os.Rename(hidden, filepath.Join(tr.dir, folder, client.StreamFile)))
	return stream
}

// vibration is 2 s at 400 Hz, with a 50 Hz sine of amplitude 2 along Z.
func vibration() string {
	csv := "timestamp_ns,accel_x,accel_z\n"
	times, values := sine(400, 50, 2, 800, nil)
	for i, at := range times {
		csv += fmt.Sprintf("%d,-0.25,%f\n", at, values[i])
	}
	return csv
}

const weather = "timestamp_ns,pressure,temp\n1000000000,101.3,21000\n2000000000,101.5,23000\n"

func TestTracesAndSpectrum(t *testing.T) {
	tree := newTree(t)
	tree.addSensor("accel", "lis3dh", "in_accel_scale", vibration())
	term := start(t, tree.dir)
	term.await(`lis3dh accel  rate 400.0 Hz  dropped 0  window 2 s`,
		`accel_x  mean -0.2500 m/s²  RMS 0.0000 m/s²`, `accel_z  mean  9.8100 m/s²  RMS 1.4142 m/s²`, `12┤`, `7┤`, `-2.0 s`)
	term.press('s')
	term.await(`accel_x  peak none`, `accel_z  peak   50.0 Hz, 2.000\d m/s²`, ` 0 Hz .* 50 Hz .* 150 Hz`)
	term.press('+')
	term.await(`window 1 s`, `peak   50.0 Hz`)
	tree.write("board/stats", "dropped 17\n")
	term.await(`dropped 17`)
	term.press('q') // while the read blocks
	if err := term.result(); err != nil {
		t.Error(err)
	}
}

func TestEachQuantityHasItsOwnUnitAndScale(t *testing.T) {
	tree := newTree(t)
	tree.addSensor("accel", "lis344alh", "in_accel_x_raw", "accel_y\n2047\n2049\n")
	tree.addSensor("pressure", "lps22hb", "in_pressure_scale", weather)
	term := start(t, tree.dir)
	term.await(`accel_y  mean 2048.00 counts  RMS 1.00 counts`, `n next sensor`)
	term.press('n')
	term.await(`lps22hb pressure  rate 1.0 Hz .* window 50 s`, `mean 101.4000 kPa`, `101.5\d*┤`, `temp  mean 22.000 °C  RMS 1.000 °C`, `23.0┤`, `21.0┤`)
}

func TestSensorFolderChoosesTheSensor(t *testing.T) {
	tree := newTree(t)
	tree.addSensor("accel", "lis3dh", "in_accel_scale", "")
	tree.addSensor("pressure", "lps22hb", "in_pressure_scale", weather)
	link := filepath.Join(t.TempDir(), "link")
	tree.check(os.Symlink(filepath.Join(tree.dir, "pressure"), link))
	start(t, link).await(`lps22hb pressure .* dropped 0`)
}

func TestPauseHoldsThePictureButLosesNothing(t *testing.T) {
	tree := newTree(t)
	stream := tree.addSensor("pressure", "lps22hb", "in_pressure_scale", weather)
	term := start(t, tree.dir)
	term.await(`mean 22.000 °C`)
	term.press(' ')
	term.await(`paused`)
	fmt.Fprintln(stream, "3000000000,101.4,28000")
	term.press('-')
	term.await(`window 100 s +paused`, `mean 22.000 °C`)
	term.press(' ')
	term.await(`mean 24.000 °C`)
}

func TestFollowsTheTreeUntilItIsUnmounted(t *testing.T) {
	tree := newTree(t)
	term := start(t, tree.dir)
	term.await(`no sensor yet; board/state is waiting`)
	stream := tree.addSensor("accel", "lis3dh", "in_accel_scale", vibration())
	term.await(`lis3dh accel  rate`)

	next := tree.addSensor("pressure", "lps22hb", "in_pressure_scale", weather)
	tree.check(os.RemoveAll(filepath.Join(tree.dir, "accel")))
	stream.Close()
	term.await(`lps22hb pressure  rate`)

	tree.check(os.RemoveAll(tree.dir))
	next.Close()
	if err := term.result(); err == nil || !strings.Contains(err.Error(), "no longer mounted") {
		t.Errorf("got %v", err)
	}
}

func appShowing(rate float64, count int) *app {
	a := &app{shown: snapshot{history: newHistory("timestamp_ns,accel_x,accel_y,accel_z", true)}}
	for i := range a.shown.traces {
		a.shown.times, a.shown.traces[i].values = sine(rate, rate/8, 1, count, nil)
	}
	return a
}

func TestEverySizeShowsAllAxesOrSaysWhatItNeeds(t *testing.T) {
	screen := newScreen(t, "UTF-8")
	for _, count := range []int{1, minTransform, 100} {
		a := appShowing(100, count)
		for _, width := range []int{12, minWidth - 1, minWidth, 61, 200} {
			for height := 1; height < 16; height++ {
				a.spectrum = count > 1 && !a.spectrum
				screen.SetSize(width, height)
				a.draw(screen)
				want := "accel_z"
				if width < 30 || height < 10 {
					want = "Needs 30x10"
				}
				if text := textOf(screen); !strings.Contains(text, want) {
					t.Fatalf("%dx%d lacks %q:\n%s", width, height, want, text)
				}
			}
		}
	}
}

func TestASCIITerminal(t *testing.T) {
	screen := newScreen(t, "US-ASCII")
	registerFallbacks(screen)
	a := appShowing(100, 200)
	a.shown.dropped = "0"
	a.draw(screen)
	if text := textOf(screen); strings.Contains(text, "?") || !strings.Contains(text, "m/s2") || !strings.Contains(text, "::") {
		t.Errorf("got\n%s", text)
	}
}

func BenchmarkFrameAt6660Hz(b *testing.B) {
	for name, spectrum := range map[string]bool{"traces": false, "spectrum": true} {
		for _, span := range []time.Duration{2 * time.Second, 50 * time.Second} {
			b.Run(fmt.Sprint(name, "/", span), func(b *testing.B) {
				screen, a := newScreen(b, "UTF-8"), appShowing(6660, kept)
				screen.SetSize(120, 40)
				for a.spectrum, a.span = spectrum, span; b.Loop(); {
					a.draw(screen)
				}
			})
		}
	}
}
