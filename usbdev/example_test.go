package usbdev_test

import (
	"context"
	"fmt"
	"log"
	"os"
	"testing/fstest"

	"emotionfs/usbdev"
)

// This example supplies its own sysfs, so that it runs without a board.
func ExampleList() {
	sysfs, err := os.MkdirTemp("", "sysfs")
	if err != nil {
		log.Fatal(err)
	}
	defer os.RemoveAll(sysfs)
	if err := os.CopyFS(sysfs+"/bus/usb/devices/1-4", fstest.MapFS{
		"idVendor": {Data: []byte("0483")}, "idProduct": {Data: []byte("5740")},
		"busnum": {Data: []byte("1")}, "devnum": {Data: []byte("9")},
		"serial": {Data: []byte("48EF6A583433")}, "1-4:1.0/tty/ttyACM0/dev": {},
	}); err != nil {
		log.Fatal(err)
	}
	os.Setenv("EMOTIONFS_SYSFS", sysfs)
	defer os.Unsetenv("EMOTIONFS_SYSFS")

	boards, err := usbdev.List()
	if err != nil {
		log.Fatal(err)
	}
	for _, board := range boards {
		fmt.Println(board, "is in", board.Mode, "mode on", board.TTY)
	}
	// Output: 48EF6A583433 at USB 1-4 is in application mode on /dev/ttyACM0
}

// Subscribe before the first look, or a board could slip in between.
func ExampleChanges() {
	ctx, stop := context.WithCancel(context.Background())
	defer stop()
	for changes := usbdev.Changes(ctx); ctx.Err() == nil; <-changes {
		if boards, _ := usbdev.List(); len(boards) > 0 {
			fmt.Println("found", boards[0])
			return
		}
	}
}
