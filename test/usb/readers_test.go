package usb

import (
	"path/filepath"
	"testing"

	"emotionfs/internal/testbed"
	"emotionfs/test/readers"
)

func TestEveryReaderGetsWholeBytesOrAnError(t *testing.T) {
	inGuest(t)
	testbed.Program = filepath.Join(bin, "emotionfs")
	readers.Check(t)
}
