package fs

import (
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// deviceOf tells which file system a file is on, without asking that anything.
func deviceOf(path string) (uint64, error) {
	var stat unix.Statx_t
	err := unix.Statx(unix.AT_FDCWD, path, unix.AT_STATX_DONT_SYNC, 0, &stat)
	return unix.Mkdev(stat.Dev_major, stat.Dev_minor), err
}

// place names a file of one mount, wherever a container may show that.
type place struct {
	device uint64
	path   string // in the tree
}

// heldBy tells whether a process has a descriptor for the file, open for S_IRUSR
// or S_IWUSR. The process "*" is any.
func (p place) heldBy(process string, access uint32) bool {
	links, _ := filepath.Glob("/proc/" + process + "/fd/*")
	target := make([]byte, unix.PathMax)
	for _, link := range links {
		if n, err := unix.Readlink(link, target); err != nil || !strings.HasSuffix(string(target[:n]), "/"+p.path) {
			continue
		}
		var stat unix.Stat_t
		if device, err := deviceOf(link); err == nil && device == p.device && unix.Lstat(link, &stat) == nil && stat.Mode&access != 0 {
			return true
		}
	}
	return false
}
