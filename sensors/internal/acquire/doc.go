// Package acquire gets samples from the board: it chooses a source for them,
// proves that it can be trusted, and supervises it. It knows nothing of files
// or attributes.
//
// # Demand and sources
//
// A reader of a stream or of a value puts demand on an Outlet. The supervisor
// meets all demand with the sources that suit it, and without demand the port
// is silent:
//
//	frames      *start, once the layout is proven on this board (proof.go)
//	fifoFrames  the firmware's FIFO commands
//	polling     the output registers or a FIFO, a round trip for each byte
//	text        *debug, for analog adapters and board/debug
//
// A source does what is due in step, and tells its timeline what it got and
// what it lost. To add one, implement source and offer it in supervisor.choose.
//
// # The turn
//
// The board takes one command at a time, so every sequence of commands holds the
// Session's turn, and so does each step. Whatever is only used with the turn has
// no lock. A stream arrives on the goroutine that reads the port, so what that
// touches has a lock of its own, and no command is sent while one is held.
package acquire
