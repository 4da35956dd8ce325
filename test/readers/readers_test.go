package readers

import (
	"testing"

	"emotionfs/internal/testbed"
)

func TestMain(m *testing.M) { testbed.Main(m) }

func TestEveryReaderGetsWholeBytesOrAnError(t *testing.T) {
	t.Parallel()
	Check(t)
}
