package testbed

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

// USBDevice is a board as sysfs shows it. Without a Port it is in DFU mode.
type USBDevice struct{ Serial, Port string }

// FakeUSB makes the devices all that is on USB, for this process and its
// children. Tests in test/usb have a real kernel's sysfs instead.
func FakeUSB(t *testing.T, devices ...USBDevice) {
	t.Helper()
	root := t.TempDir()
	t.Setenv("EMOTIONFS_SYSFS", root)
	for i, d := range devices {
		path := fmt.Sprintf("99-%d", i+1)
		folder := filepath.Join(root, "bus/usb/devices", path)
		files := map[string]string{"idVendor": "0483", "idProduct": "df11", "busnum": "99", "devnum": fmt.Sprint(i + 2), "serial": d.Serial}
		deepest := folder
		if d.Port != "" {
			terminal, err := filepath.EvalSymlinks(d.Port)
			if err != nil {
				t.Fatal(err)
			}
			files["idProduct"] = "5740"
			deepest = filepath.Join(folder, path+":1.0/tty", strings.ReplaceAll(strings.TrimPrefix(terminal, "/dev/"), "/", "!"))
		}
		if err := os.MkdirAll(deepest, 0o755); err != nil {
			t.Fatal(err)
		}
		for name, value := range files {
			if err := os.WriteFile(filepath.Join(folder, name), []byte(value+"\n"), 0o644); err != nil {
				t.Fatal(err)
			}
		}
	}
}
