package daemon_test

import (
	"context"
	"errors"
	"flag"
	"fmt"
	"io"
	"log/slog"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime/pprof"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"go.uber.org/goleak"

	"emotionfs/fs"
	"emotionfs/internal/daemon"
	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
	"emotionfs/sensors"
)

var (
	chaosSeed   = flag.Uint64("chaos.seed", 1, "the seed of TestChaos")
	chaosFaults = flag.Int("chaos.faults", 16, "the faults that TestChaos injects for each adapter")
)

// chaos is a daemon and its mount in this process, where leaks can be seen.
// Nothing here forks or polls, which is what makes using one's own mount safe.
type chaos struct {
	chaosCase
	t         *testing.T
	dir       string
	board     *testbed.Board
	succeeded atomic.Int64
	audited   struct{ samples, gaps int }
}

// chaosCase is an adapter, one that passes for it, and the sensor to audit.
type chaosCase struct {
	code, twin, folder string
	kind               sim.Kind
	rates              string
	pollable           bool // at those rates, without mixing samples; a fault can spoil a proof
}

func TestChaos(t *testing.T) {
	defer goleak.VerifyNone(t)
	for i, c := range []chaosCase{
		{"105V1", "LIS2DH", "accel", sim.Accel, "50 100 400 1344", false},
		{"178V1", "ISM330DLC", "gyro", sim.Gyro, "104 416 1660", false},
		{"172V1", "172V1", "magn", sim.Magn, "20 50", true},
	} {
		t.Run(c.code, func(t *testing.T) {
			run := &chaos{t: t, chaosCase: c, dir: t.TempDir(), board: testbed.Plug(t, sim.Options{Adapter: c.code, Tagged: true})}
			defer run.mount(c.code)()

			ctx, stop := context.WithCancel(t.Context())
			defer stop()
			var users sync.WaitGroup
			for user := range uint64(4) {
				random := rand.New(rand.NewPCG(*chaosSeed, user))
				users.Go(func() {
					for ctx.Err() == nil {
						run.operate(random)
					}
				})
			}
			users.Go(func() {
				// With pauses, in which the users may have the firmware's text.
				for ; ctx.Err() == nil; time.Sleep(100 * time.Millisecond) {
					run.audit(ctx)
				}
			})
			random := rand.New(rand.NewPCG(*chaosSeed, uint64(100+i)))
			for range *chaosFaults {
				run.awaitUsers()
				run.injectFault(random)
			}
			run.awaitUsers()
			run.board.IgnoreCommands(3200 * time.Millisecond)
			time.Sleep(3200 * time.Millisecond)
			run.awaitUsers()
			stop()
			users.Wait()
			if t.Logf("audited %+v", run.audited); run.audited.samples == 0 {
				t.Error("no sample was audited")
			}
			testbed.Eventually(t, "everything works again", func() bool {
				err := errors.Join(run.write("board/tristate", "0"), run.write("accel/fifo/mode", "bypass"))
				_, readErr := run.read("accel/in_accel_x_raw")
				return err == nil && readErr == nil
			})
		})
	}
}

// awaitUsers lets them get somewhere between faults.
func (c *chaos) awaitUsers() {
	before := c.succeeded.Load()
	testbed.Eventually(c.t, "operations succeed again", func() bool { return c.succeeded.Load() > before+10 })
}

func (c *chaos) mount(code string) (unmount func()) {
	log := slog.New(slog.NewTextHandler(c.t.Output(), nil))
	adapter, err := sensors.Lookup(code)
	if err != nil {
		c.t.Fatal(err)
	}
	d, err := daemon.New(daemon.Config{Adapter: adapter, Port: c.board.Link, Log: log})
	if err != nil {
		c.t.Fatal(err)
	}
	server, err := fs.Mount(c.dir, d.Tree(), fs.Options{Log: log})
	if err != nil {
		c.t.Fatal(err)
	}
	ctx, stop := context.WithCancel(context.Background())
	ended := make(chan error, 1)
	go func() { ended <- d.Run(ctx) }()
	<-d.Ready()
	return func() {
		if c.t.Failed() {
			pprof.Lookup("goroutine").WriteTo(c.t.Output(), 1)
		}
		stop()
		if err := errors.Join(<-ended, server.Unmount()); err != nil {
			c.t.Error(err)
		}
		<-server.Done()
	}
}

func (c *chaos) injectFault(random *rand.Rand) {
	b, pause := c.board, time.Duration(100+random.IntN(200))*time.Millisecond
	faults := []func(){
		func() { b.Unplug(); time.Sleep(pause); b.Replug() },
		func() { b.SetSilent(true); time.Sleep(pause); b.SetSilent(false) },
		func() { b.IgnoreCommands(pause) },
		func() { b.HoldOutput(pause, 2, pause/4) },
		func() { b.DelayNextReply(4 * pause) },
		func() { b.Inject([]byte("st\x01\xfe\r\nR2"[:1+random.IntN(8)])) },
		func() { b.DamageNextFrame(random.IntN(13), 1+random.IntN(12)) },
		b.ResetSensors, b.Stall, b.Reset,
	}
	faults[random.IntN(len(faults))]()
}

// use stands in for os.OpenFile, which polls with the scheduler held.
func (c *chaos) use(name string, flags int, action func(*os.File) error) error {
	fd, err := syscall.Open(filepath.Join(c.dir, name), flags|syscall.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	file := os.NewFile(uintptr(fd), name)
	return errors.Join(action(file), file.Close())
}

func (c *chaos) read(name string) (text []byte, err error) {
	err = c.use(name, syscall.O_RDONLY, func(file *os.File) (err error) {
		text, err = io.ReadAll(file)
		return err
	})
	return text, err
}

func (c *chaos) write(name, value string) error {
	return c.use(name, syscall.O_WRONLY|syscall.O_TRUNC, func(file *os.File) error {
		_, err := file.WriteString(value)
		return err
	})
}

// expect reads a file, which if that works must be one of the allowed texts.
func (c *chaos) expect(name string, allowed ...string) error {
	text, err := c.read(name)
	if err == nil && allowed != nil && !slices.Contains(allowed, strings.TrimSpace(string(text))) {
		c.t.Errorf("%s reads as %q", name, text)
	}
	return err
}

// sample reads a stream for a moment. Whatever it gets must be in order.
func (c *chaos) sample(name string) error {
	fd, err := syscall.Open(filepath.Join(c.dir, name), syscall.O_RDONLY|syscall.O_NONBLOCK|syscall.O_CLOEXEC, 0)
	if err != nil {
		return err
	}
	defer syscall.Close(fd)
	var last int64
	for range 30 {
		record := make([]byte, 16)
		n, err := syscall.Read(fd, record)
		if err == syscall.EAGAIN {
			time.Sleep(5 * time.Millisecond)
		}
		if err != nil && err != syscall.EAGAIN && err != syscall.EINTR {
			return err
		}
		if scan, _ := testbed.ReadScan(strings.NewReader(string(record))); n > 0 && strings.HasSuffix(name, "buffer") {
			if scan.Time <= last {
				c.t.Errorf("%s has %+v after time %d", name, scan, last)
			}
			last = scan.Time
		}
	}
	return nil
}

func (c *chaos) operate(random *rand.Rand) {
	folder, adapters := c.folder, []string{c.code, c.twin}
	pick := func(choices ...string) string { return choices[random.IntN(len(choices))] }
	choose := func(name string) error {
		offered, err := c.read(name + "_available")
		if err != nil {
			return err
		}
		// Another user's change of mode may have changed what is on offer.
		if err = c.write(name, pick(strings.Fields(string(offered))...)); errors.Is(err, syscall.EINVAL) {
			return nil
		}
		return err
	}
	channel := map[string]string{"accel": "accel", "gyro": "anglvel", "magn": "magn"}[folder]
	operations := []func() error{
		func() error { return c.expect("accel/regs/0F", "33", "6A", "FF") }, // an LSM303AGR that was reset reads FF
		func() error { return c.expect("board/firmware_version", "V4.0") },
		func() error { return c.expect(fmt.Sprintf("%s/in_%s_y_raw", folder, channel)) },
		func() error {
			return c.expect(pick("accel/in_temp_raw", "board/config", "board/single", "board/buttons"))
		},
		func() error { return c.sample(folder + "/buffer") },
		func() error { return c.sample(pick("accel/buffer.csv", "board/events", "board/debug")) },
		func() error { return c.write(folder+"/sampling_frequency", pick(strings.Fields(c.rates)...)) },
		func() error { return choose("accel/in_accel_scale") },
		func() error { return c.write(folder+"/buffer0/length", pick("20000", "50000")) },
		func() error { return c.write("board/config", "Ac 32 01\nWAIT 5\nAc 32 02\n") },
		func() error {
			rare := [][2]string{{"board/adapter", pick(adapters...)}, {"board/tristate", "1"}, {"accel/fifo/mode", "stream"}, {"accel/fifo/mode", "bypass"}, {"accel/buffer0/enable", pick("0", "1")}}
			change := rare[random.IntN(len(rare))]
			return errors.Join(c.write(change[0], change[1]), c.write("board/tristate", "0"))
		},
	}
	// Each write is a gap, so users who never rested would leave nothing to audit.
	time.Sleep(time.Duration(random.IntN(150)) * time.Millisecond)
	err := operations[random.IntN(len(operations))]()
	switch errno, _ := errors.AsType[syscall.Errno](err); {
	case err == nil:
		c.succeeded.Add(1)
	case slices.Contains([]syscall.Errno{syscall.ENODEV, syscall.ETIMEDOUT, syscall.EBUSY, syscall.EIO, syscall.EINTR}, errno):
		time.Sleep(10 * time.Millisecond)
	default:
		c.t.Errorf("an error that the tree does not document: %v", err)
	}
}
