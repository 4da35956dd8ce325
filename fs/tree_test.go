package fs

import (
	"context"
	"fmt"
	"strings"
	"sync/atomic"
	"testing"

	"emotionfs/internal/iio"
)

func TestTheKernelForgetsWhatTheTreeNoLongerHas(t *testing.T) {
	r := newRig(t, iio.Constant("kept", "1"), iio.Constant("lost", "1"), iio.Constant("fields/CTRL/odr", "1"))
	c := r.client()
	c.ask(`[open(name).read() for name in ("kept", "lost", "fields/CTRL/odr")]`, `['1\n', '1\n', '1\n']`)
	c.ask(`os.path.exists("new"), os.stat("kept").st_mode & 0o200`, "(False, 0)")

	kept := iio.Constant("kept", "2")
	kept.Write = func(context.Context, string) error { return nil }
	r.tree.Publish(&iio.Device{Folder: "imu", Attrs: []iio.Attr{kept, iio.Constant("new", "2"), iio.Constant("fields", "2")}})
	c.ask(`os.listdir()`, "['fields', 'kept', 'new']")
	c.ask(`[open(name).read() for name in os.listdir()]`, `['2\n', '2\n', '2\n']`)
	c.ask(`os.stat("kept").st_mode & 0o200`, "128")
	c.ask(`os.stat("lost")`, "ENOENT")
	c.ask(`write("lost", b"1")`, "ENOENT")
}

func TestAnUnlistedFolderOpens(t *testing.T) {
	r := newRig(t)
	r.tree.Publish(&iio.Device{Folder: "imu"}, &iio.Device{Folder: "spare", Name: "x", Unlisted: true})
	r.client().ask(`os.listdir(".."), open("../spare/name").read()`, `(['imu'], 'x\n')`)
}

func TestScanElementsAreTheBuffersFiles(t *testing.T) {
	c := newRig(t).client()
	c.ask(`os.listdir("scan_elements") == [name for name in os.listdir("buffer0") if name.startswith("in_")]`, "True")
	c.do(`write("scan_elements/in_timestamp_en", b"1")`)
	c.ask(`open("buffer0/in_timestamp_en").read(), open("buffer.csv").readline()`, `('1\n', 'timestamp_ns,count\n')`)
}

// A list such as gaps may be empty, and changes its length.
func TestALongTextShowsItsLengthToItsReader(t *testing.T) {
	var lines atomic.Int32
	r := newRig(t, iio.Attr{Name: "gaps", Long: true, Read: func(context.Context) (string, error) {
		return strings.TrimSuffix(strings.Repeat("a gap\n", int(lines.Load())), "\n"), nil
	}})
	c := r.client()
	c.do(`import shutil, tempfile; copy = tempfile.NamedTemporaryFile()`)
	for _, n := range []int32{0, 1000, 1, 0, 2000} {
		lines.Store(n)
		size := fmt.Sprint(6 * n)
		c.do(`f = open("gaps", "rb")`)
		c.ask(`os.fstat(f.fileno()).st_size`, size)
		c.ask(`len(f.read())`, size)
		c.do(`f.close()`)
		c.ask(`os.stat(shutil.copyfile("gaps", copy.name)).st_size`, size)
	}
}
