package sensors

import (
	"slices"

	"emotionfs/internal/board"
	"emotionfs/internal/ucf"
	"emotionfs/sensors/internal/part"
)

// This package's names for the rows.
type (
	field      = part.Field
	setting    = part.Setting
	registers  = part.Registers
	chipSpec   = part.Chip
	sensorSpec = part.Sensor
	fifoSpec   = part.FIFO
	fifoMode   = part.FIFOMode
	output     = part.Output
	rate       = part.Rate
	state      = part.State
)

const (
	accel, gyro, humidity         = part.Accel, part.Gyro, part.Humidity
	bypass, fifoOnce, stream      = part.Bypass, part.FIFOOnce, part.Stream
	streamToFIFO, bypassToFIFO    = part.StreamToFIFO, part.BypassToFIFO
	bypassToStream, dynamicStream = part.BypassToStream, part.DynamicStream
)

var (
	periodOf = part.PeriodOf
	prefixes = [...]board.Prefix{board.Accel, board.Gyro, board.Magn, board.Pressure, board.Humidity}
	ucfChips = [...]ucf.Chip{ucf.Main, ucf.Gyro, ucf.Magn, ucf.Pressure, ucf.Humidity}
)

func (s *sensor) index() int { return slices.Index(s.chip.sensors, s) }
