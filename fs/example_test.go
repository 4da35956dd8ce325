package fs_test

import (
	"fmt"
	"log"
	"log/slog"
	"os"
	"os/exec"

	"emotionfs/fs"
	"emotionfs/internal/iio"
)

func ExampleMount() {
	dir, err := os.MkdirTemp("", "tree")
	if err != nil {
		log.Fatal(err)
	}
	defer os.Remove(dir)
	if dir, err = fs.Prepare(dir); err != nil {
		log.Fatal(err)
	}
	var tree iio.Tree
	server, err := fs.Mount(dir, &tree, fs.Options{Log: slog.Default()})
	if err != nil {
		log.Fatal(err)
	}
	defer server.Unmount()

	tree.Publish(&iio.Device{Folder: "accel", Name: "lis3dh"})
	name, err := exec.Command("cat", dir+"/accel/name").Output() // a process must not use its own mount
	fmt.Printf("%q %v\n", name, err)
	// Output: "lis3dh\n" <nil>
}
