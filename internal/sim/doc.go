// Package sim simulates the serial firmware of an STEVAL-MKI109V2, V3 or D and the
// chips on its adapters. It shares no code or table with the driver, so that the
// two check each other.
//
// # The model
//
// A [Board] has three layers. A chip is a register file with sensors behind it,
// described by a chipModel: rates and scales are functions of the registers.
// A sample starts as a signal, which a [Motion] may move, and passes the
// high-pass filter and the event detectors on its way to the outputs.
// The firmware reads commands and reaches the chips only through register
// reads and writes, at the addresses that the selected adapter's handler
// expects, whatever is really fitted. [Board.Serve] and [Board.Plug] connect
// the firmware to a port.
//
// Time is lazy. Nothing runs until a command, a method call or a stream's timer
// asks for the present; the board then replays each sample since it last ran.
// An idle board therefore costs nothing, and a late process loses nothing.
//
// # What is documented
//
// The command set, the replies to register access and the three *start frames
// come from ST's manual UM0979. The states, the reply to *dev, the FIFO frames
// with their endless wait, and the damage done by addresses from 0x80 up come
// from ST's LIS3DH handler of 2012. Registers follow ST's and Linux's drivers.
// Nothing was compared with a board.
//
// # What is chosen
//
// Other handlers are taken to behave like the LIS3DH's. Where real firmware may
// go either way, [Dialect], [Options.Pace] and [Options.FrameLength] offer both.
// Elsewhere the reading is the one that is hardest on a careless host:
//
//   - An undocumented frame has a length that no documented one has.
//   - A "*" does not restart a half-sent line, and only CR ends one.
//   - Reading an output during a stream always costs the stream a sample.
//   - A bus with nothing on it reads 0xFF, so a stream sends frames of 0xFF.
//   - Block data update holds each word, not the whole sample, and lets go
//     when the word's highest address is read.
//   - A V3 or D has only the commands that users have seen it take, and every
//     fault that they report.
//
// docs/simulator.md has the full list.
package sim
