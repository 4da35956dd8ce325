package dfu_test

import (
	"context"
	"fmt"
	"log"
	"strings"

	"emotionfs/dfu"
	"emotionfs/internal/sim/bootloader"
)

func ExampleFlash() {
	firmware, err := dfu.Load(strings.NewReader(`
		:020000040800F2
		:0A3000000050002001310008ABCDA4
		:00000001FF`))
	if err != nil {
		log.Fatal(err)
	}
	// For a real board, the pipe comes from usbdev.OpenControl.
	pipe := bootloader.New(bootloader.Options{})
	plan, err := dfu.Flash(context.Background(), pipe, firmware, func(phase dfu.Phase, done, total int) {
		if done == total {
			fmt.Println(phase, "done")
		}
	})
	if err != nil {
		log.Fatal(err)
	}
	fmt.Println("pages rewritten:", plan.Rewrites())
	// Output:
	// comparing done
	// erasing done
	// writing done
	// verifying done
	// pages rewritten: 1
}
