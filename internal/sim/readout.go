package sim

import "slices"

// readoutFrames is the number of data frames that follow an overrun.
const readoutFrames = 32

var (
	fifoCommands2012 = map[string]fifoMode{
		"FIFORST": bypass, "FIFOMDE": untilFull, "FIFOSTR": continuous, "FIFOTRG": streamToFIFO,
	}
	fifoCommandsManual = map[string]fifoMode{
		"FIFORST": bypass, "FIFOMDE": untilFull, "FIFOSTR": continuous, "FIFOSTF": streamToFIFO,
		"FIFOBTF": bypassToFIFO, "FIFOBTS": bypassToStream, "FIFODSTR": dynamicStream,
	}
)

// A readout is the firmware's side of a FIFO mode. Its models are the
// handler's, which need not be those of the chip that is fitted.
type readout struct {
	sensor     *sensorModel
	model      *chipModel
	chip       *chip
	mode       fifoMode
	layout     *Layout // of the words alone
	lastSource byte
}

func (b *Board) fifoCommands() map[string]fifoMode {
	if set := b.options.Dialect.FIFO; set == FIFO2012 || set == FIFOByPart && b.handler.handler2012 {
		return fifoCommands2012
	}
	return fifoCommandsManual
}

func (b *Board) runFIFOCommand(k Kind, word string) {
	mode, known := b.fifoCommands()[word]
	model := &b.handler.chips[b.handler.chipIndex(k)]
	if !known || model.fifo == nil {
		return
	}
	f, c := model.fifo, b.chip(k)
	code := slices.Index(f.modes, mode)
	if code < 0 {
		return
	}
	b.stream, b.readout = idle, readout{sensor: b.handler.sensor(k), model: model, chip: c, mode: mode}
	b.readout.layout = b.fifoLayout(b.readout.sensor)

	// One read clears a latched interrupt. What outlasts it never ends the wait.
	for range 2 {
		b.hung = b.interruptActive()
	}
	if b.hung {
		return
	}

	b.busWrite(c, f.mode.reg, b.busRead(c, f.mode.reg)&maskIf(f.watermark.reg == f.mode.reg, f.watermark.mask))
	b.busUpdate(c, f.enable, 0)
	b.sendFIFOFrame(words{})
	if mode == bypass {
		return
	}
	b.busUpdate(c, b.readout.sensor.fifoFeed, 1)
	b.busUpdate(c, f.enable, 1)
	b.busUpdate(c, f.mode, byte(code))
	b.sendFIFOFrame(words{})
	b.stream = fifoFrames
}

// interruptActive reads the source register that the FIFO's trigger is tied to.
func (b *Board) interruptActive() bool {
	r := &b.readout
	if len(r.model.sources) == 0 {
		return false
	}
	// The bit that a two-bit mode field leaves free picks the second generator.
	const triggerSelect = 0x20
	source, mode := r.model.sources[0], r.model.fifo.mode
	if mode.mask == 0xC0 && b.busRead(r.chip, mode.reg)&triggerSelect != 0 {
		source = r.model.sources[1]
	}
	return b.busRead(r.chip, source.reg)&source.mask != 0
}

func (b *Board) pollFIFO() {
	r := &b.readout
	source := b.busRead(r.chip, r.model.fifo.source)
	if source != r.lastSource {
		b.sendFIFOFrame(words{})
	}
	if source&fifoOverrun == 0 {
		return
	}
	if r.mode == streamToFIFO {
		if !r.chip.held && !b.interruptActive() {
			return
		}
		b.stream = idle
		if b.handler.handler2012 {
			rate := b.busRead(r.chip, 0x20)
			b.busWrite(r.chip, 0x20, 0x97)
			b.busWrite(r.chip, 0x20, rate)
		}
	}
	for range readoutFrames {
		b.sendFIFOFrame(b.takeFromFIFO())
	}
}

func (b *Board) takeFromFIFO() (sample words) {
	r := &b.readout
	if r.model.fifo.level != wordLevel {
		return b.readSample(r.sensor)
	}
	for axis := range sample {
		sample[axis] = int32(b.busRead(r.chip, wordPort)) | int32(b.busRead(r.chip, wordPort+1))<<8
	}
	return sample
}

// sendFIFOFrame sends a data frame or, given zeros, a status frame.
func (b *Board) sendFIFOFrame(sample words) {
	r := &b.readout
	f := r.model.fifo
	frame := append(append(b.scratch, frameStart...), make([]byte, r.layout.Length-len(frameStart+frameEnd))...)
	for _, w := range r.layout.Words {
		w.put(frame, sample)
	}
	int1, int2 := b.interruptPins()
	frame = append(frame, maskIf(int1, pinHigh), maskIf(int2, pinHigh), b.busRead(r.chip, f.mode.reg))
	if f.level == wordLevel {
		frame = append(frame, b.busRead(r.chip, wordCount))
	}
	r.lastSource = b.busRead(r.chip, f.source)
	b.sendFrame(append(frame, r.lastSource, '\r', '\n'))
}
