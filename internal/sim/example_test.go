package sim_test

import (
	"bufio"
	"fmt"
	"log"
	"os"
	"syscall"

	"emotionfs/internal/sim"
)

func Example() {
	board, err := sim.New(sim.Options{Adapter: "105V1"})
	if err != nil {
		log.Fatal(err)
	}
	port, err := board.Plug("")
	if err != nil {
		log.Fatal(err)
	}
	defer port.Close()

	host, err := os.OpenFile(port.Path(), os.O_RDWR|syscall.O_NOCTTY, 0)
	if err != nil {
		log.Fatal(err)
	}
	defer host.Close()
	fmt.Fprint(host, "*setdb105V1\r*zoff\r*r0F\r")
	replies := bufio.NewScanner(host)
	replies.Scan()
	fmt.Println(replies.Text())
	// Output: R0Fh33h
}
