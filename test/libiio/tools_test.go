package libiio

import (
	"context"
	"encoding/binary"
	"fmt"
	"math"
	"net"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"

	"emotionfs/internal/iio"
	"emotionfs/internal/iiod"
	"emotionfs/internal/sim"
	"emotionfs/internal/testbed"
)

// sensorCase pins a sensor's output words, and says what clients should make
// of them. Scales and identities are the datasheets'.
type sensorCase struct {
	adapter, device, folder string
	pin                     func(*testbed.Board)
	kind                    sim.Kind
	whoAmI                  string
	rate                    string
	spareRegister           byte

	first, second string // two channels of the buffer
	raw           [2]int
	scale         float64 // of the first
	record        []byte  // of the two, as libiio 0.24 lays it out
}

func words(values ...int16) []byte {
	record, _ := binary.Append(nil, binary.LittleEndian, values)
	return record
}

var sensorCases = []sensorCase{
	{
		adapter: "105V1", device: "lis3dh", folder: "accel", kind: sim.Accel, whoAmI: "0x33", rate: "200", spareRegister: 0x32,
		pin:   func(b *testbed.Board) { b.SetWords(sim.Accel, -250<<6, 7<<6, 256<<6) },
		first: "accel_x", second: "accel_z", raw: [2]int{-1000, 1024}, scale: 9.80665e-3, record: words(-250<<6, 256<<6),
	},
	{
		adapter: "178V1", device: "lsm6dsl_accel", folder: "accel", kind: sim.Accel, whoAmI: "0x6a", rate: "208", spareRegister: 0x5B,
		pin:   func(b *testbed.Board) { b.SetWords(sim.Accel, 1, -32768, 16393); b.SetWords(sim.Gyro, 4, 5, 6) },
		first: "accel_y", second: "accel_z", raw: [2]int{-32768, 16393}, scale: 0.061 * 9.80665e-3, record: words(-32768, 16393),
	},
	{
		adapter: "178V1", device: "lsm6dsl_gyro", folder: "gyro", kind: sim.Gyro, whoAmI: "0x6a", rate: "208", spareRegister: 0x5B,
		pin:   func(b *testbed.Board) { b.SetWords(sim.Accel, 1, 2, 3); b.SetWords(sim.Gyro, 32767, -5, 6) },
		first: "anglvel_x", second: "anglvel_y", raw: [2]int{32767, -5}, scale: 8.75e-3 * math.Pi / 180, record: words(32767, -5),
	},
	{
		adapter: "001V1", device: "lps22hb", folder: "pressure", kind: sim.Pressure, whoAmI: "0xb1", rate: "75", spareRegister: 0x0C,
		pin: func(b *testbed.Board) {
			b.SetWords(sim.Pressure, 1013*4096)
			b.SetTemperatureWord(sim.Pressure, -1250)
		},
		first: "pressure", second: "temp", raw: [2]int{1013 * 4096, -1250}, scale: 0.1 / 4096,
		record: binary.LittleEndian.AppendUint32(binary.LittleEndian.AppendUint32(nil, 1013*4096), 1<<32-1250),
	},
}

func TestEveryTool(t *testing.T) {
	for _, c := range sensorCases {
		t.Run(c.device, func(t *testing.T) {
			t.Parallel()
			libiio, mount, board := serve(t, sim.Options{Adapter: c.adapter})
			c.pin(board)

			info := libiio.run("iio_info")
			if strings.Contains(info, "ERROR") || !strings.Contains(info, c.device+" (buffer capable)") || !strings.Contains(info, fmt.Sprint("raw value: ", c.raw[0])) {
				t.Errorf("iio_info printed:\n%s", info)
			}

			libiio.expect("iio_attr -c "+c.device+" "+c.first+" raw", strconv.Itoa(c.raw[0]))
			libiio.expect("iio_attr -c "+c.device+" "+c.second+" raw", strconv.Itoa(c.raw[1]))
			scale := strings.TrimSpace(libiio.run("iio_attr -c " + c.device + " " + c.first + " scale"))
			if got, _ := strconv.ParseFloat(scale, 64); math.Abs(got/c.scale-1) > 1e-4 {
				t.Errorf("the scale is %s, want %g", scale, c.scale)
			}
			libiio.expect("iio_attr -d "+c.device+" sampling_frequency "+c.rate, c.rate)
			mount.Expect(c.folder+"/sampling_frequency", c.rate)

			libiio.expect("iio_reg "+c.device+" 0x0F", c.whoAmI)
			libiio.run(fmt.Sprintf("iio_reg %s %#x 0x2a", c.device, c.spareRegister))
			if got := board.Register(c.kind, c.spareRegister); got != 0x2A {
				t.Errorf("iio_reg left %#x in the chip", got)
			}

			channels := c.device + " " + c.first + " " + c.second
			if got := libiio.run("iio_readdev -b 8 -s 24 " + channels); got != strings.Repeat(string(c.record), 24) {
				t.Errorf("iio_readdev gave % x, want 24 of % x", got, c.record)
			}

			python := libiio.python()
			python.expect("attr "+c.device+" "+c.first+" scale", scale)
			python.expect("set "+c.device+" sampling_frequency "+c.rate, c.rate)
			python.expect("set "+c.device+" sampling_frequency 3", "EINVAL")
			python.expect("register "+c.device+" 0x0F", c.whoAmI)
			python.expect("open "+channels, "ok")
			python.expect("refill", fmt.Sprint(c.raw[0], c.raw[1]))
		})
	}
}

// elsewhere is a loopback listener that claims to be open to the network.
type elsewhere struct{ net.Listener }

func (elsewhere) Addr() net.Addr { return &net.TCPAddr{IP: net.IPv4zero} }

// addressChip reads as its addresses, and counts writes.
type addressChip struct{ writes atomic.Int32 }

func (*addressChip) ReadRegister(_ context.Context, addr byte) (byte, error) { return addr, nil }

func (c *addressChip) WriteRegister(context.Context, byte, byte) error {
	c.writes.Add(1)
	return nil
}

func TestToolsCanOnlyReadOnOtherAddresses(t *testing.T) {
	t.Parallel()
	l := listen(t)
	libiio := toolsFor(t, l.Addr())
	var chip addressChip
	rate := iio.Constant("sampling_frequency", "100")
	rate.Write = func(ctx context.Context, _ string) error { return chip.WriteRegister(ctx, 0, 0) }
	var tree iio.Tree
	tree.Publish(&iio.Device{Name: "lis3dh", Attrs: []iio.Attr{rate}, Registers: &chip})
	var running sync.WaitGroup
	t.Cleanup(running.Wait)
	running.Go(func() {
		if err := iiod.Serve(t.Context(), elsewhere{l}, &tree, iiod.Options{}); err != nil {
			t.Error(err)
		}
	})

	libiio.expect("iio_reg lis3dh 0x2f", "0x2f")
	libiio.expect("iio_attr -d lis3dh sampling_frequency", "100")
	for _, line := range []string{"iio_reg lis3dh 0x20 0x47", "iio_attr -d lis3dh sampling_frequency 50"} {
		if stdout, stderr, _ := libiio.try(line); !strings.Contains(stdout+stderr, "Permission denied") {
			t.Errorf("%s printed %q, %q", line, stdout, stderr)
		}
	}
	if n := chip.writes.Load(); n != 0 {
		t.Errorf("%d writes reached the chip", n)
	}
}
