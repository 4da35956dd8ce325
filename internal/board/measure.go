package board

import "bytes"

const (
	// MaxFrameLength bounds what is taken for a frame.
	MaxFrameLength = 256
	minFrameLength = len("st.\r\n")
	// measuredFrames in a row show their length. Fewer do if silence follows.
	measuredFrames = 6
)

// measure finds the length of the frames in data, or gives 0 for now. It also
// returns what is left of data once leading noise is dropped.
//
// A payload may hold CR LF "st", so the length is the shortest at which all of
// the data falls into frames.
func measure(data []byte, silence bool) (rest []byte, length int) {
	for {
		start := bytes.Index(data, frameStart)
		if start < 0 {
			return data[max(0, len(data)-1):], 0
		}
		data = data[start:]
		for length := minFrameLength; length <= min(len(data), MaxFrameLength); length++ {
			switch frames, tail := tile(data, length); {
			case frames >= 2*measuredFrames, frames >= measuredFrames && tail < length, silence && tail == 0 && (frames > 1 || !bytes.Contains(data, frameSeam)):
				return data, length
			}
		}
		if len(data) <= (measuredFrames+1)*MaxFrameLength && (!silence || bytes.Count(data, frameSeam) < measuredFrames) {
			return data, 0
		}
		data = data[1:]
	}
}

// tile counts the frames of a length that data starts with, and the bytes
// beyond them. NULs may stand between frames.
func tile(data []byte, length int) (frames, tail int) {
	for len(data) >= length && bytes.HasPrefix(data, frameStart) && bytes.HasSuffix(data[:length], frameEnd) {
		data, frames = bytes.TrimLeft(data[length:], "\x00"), frames+1
	}
	return frames, len(data)
}
