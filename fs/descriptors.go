package fs

import (
	"path/filepath"
	"strings"

	"golang.org/x/sys/unix"
)

// holds tells whether a process has a descriptor for a path of the tree, open
// for S_IRUSR or S_IWUSR. The process "*" is any. It goes by the path's end,
// since a container sees the tree in another place, and never touches the file.
func holds(process, path string, access uint32) bool {
	links, _ := filepath.Glob("/proc/" + process + "/fd/*")
	target := make([]byte, unix.PathMax)
	for _, link := range links {
		var stat unix.Stat_t
		n, err := unix.Readlink(link, target)
		if err == nil && strings.HasSuffix(string(target[:n]), "/"+path) && unix.Lstat(link, &stat) == nil && stat.Mode&access != 0 {
			return true
		}
	}
	return false
}
