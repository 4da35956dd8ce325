package fs

import (
	"context"
	"errors"
	"fmt"
	"io"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strings"
	"time"

	"github.com/moby/sys/mountinfo"
	"golang.org/x/sys/unix"

	"emotionfs/internal/abandon"
)

const (
	subtype = "emotionfs"
	// stopTimeout is far more than a daemon takes to leave the board and unmount.
	stopTimeout = 15 * time.Second
	// lookTimeout bounds what takes no time unless a file system hangs.
	lookTimeout = 5 * time.Second
)

// Prepare makes dir ready for Mount and returns its real path. It creates the
// folder if need be, and clears a mount that a killed daemon has left.
func Prepare(dir string) (string, error) {
	dir, err := realPath(dir)
	if err != nil {
		return "", err
	}
	owner, mounted, err := ownerOf(dir)
	switch {
	case err != nil:
		return "", err
	case mounted && (owner.alive() || !disconnected(dir)):
		return "", fmt.Errorf("%s is already mounted; run emotionfs unmount %[1]s, or choose another folder", dir)
	case mounted:
		if err := detach(dir); err != nil {
			return "", err
		}
	}
	if err := os.MkdirAll(dir, 0o755); err != nil {
		return "", fmt.Errorf("cannot use the mount point: %w; choose a folder that you may write to", err)
	}
	folder, err := os.Open(dir)
	if err != nil {
		return "", fmt.Errorf("cannot use the mount point: %w; choose a folder of your own", err)
	}
	defer folder.Close()
	if _, err := folder.Readdirnames(1); err != io.EOF {
		return "", fmt.Errorf("the mount point %s is not empty, and mounting would hide its files; choose an empty folder", dir)
	}
	if err := unix.Access(dir, unix.W_OK); err != nil && os.Geteuid() != 0 {
		return "", fmt.Errorf("cannot use the mount point %s: %w; choose a folder that you may write to", dir, err)
	}
	return realPath(dir)
}

// disconnected tells a dead mount from one whose daemon is in another PID namespace.
func disconnected(dir string) bool {
	_, err := inTime(func() (struct{}, error) { return struct{}{}, unix.Statfs(dir, new(unix.Statfs_t)) })
	return errors.Is(err, unix.ENOTCONN)
}

// inTime abandons a look that hangs.
func inTime[T any](look func() (T, error)) (T, error) {
	ctx, cancel := context.WithTimeout(context.Background(), lookTimeout)
	defer cancel()
	return abandon.Get(ctx, look)
}

// Release ends the daemon that serves dir, even a stopped one, and waits until
// it has gone. It also clears a mount whose daemon is dead.
func Release(dir string) error {
	dir, err := realPath(dir)
	if err != nil {
		return err
	}
	owner, mounted, err := ownerOf(dir)
	if err != nil {
		return err
	}
	if !mounted {
		return fmt.Errorf("no emotionfs is mounted at %s; findmnt -t fuse.%s lists those that are", dir, subtype)
	}
	if owner.alive() {
		if err := owner.terminate(); err != nil {
			return fmt.Errorf("cannot stop the daemon of %s: %w; unmount as the user who mounted it", dir, err)
		}
	}
	for deadline := time.Now().Add(stopTimeout); owner.alive(); time.Sleep(5 * time.Millisecond) {
		if time.Now().After(deadline) {
			return fmt.Errorf("the daemon of %s does not end; run kill -9 %d and unmount again", dir, owner.pid)
		}
	}
	if now, mounted, err := ownerOf(dir); err != nil || !mounted || now != owner {
		return err
	}
	return detach(dir)
}

// realPath resolves symlinks as far as it can. It asks nothing of the daemon of
// a mount at dir, which may be dead or stopped: filepath's Abs and EvalSymlinks
// would, for they stat what they pass.
func realPath(dir string) (string, error) {
	if dir == "" {
		return "", errors.New("the mount point's name is empty; give a folder")
	}
	if !filepath.IsAbs(dir) {
		here, err := unix.Getwd()
		if err != nil {
			return "", fmt.Errorf("cannot find the present folder: %w; give the mount point's full path", err)
		}
		dir = here + "/" + dir
	}
	real, err := inTime(func() (string, error) { return followLinks(dir), nil })
	if err != nil {
		return "", fmt.Errorf("%s is inside a file system that does not answer; give the mount point itself", dir)
	}
	return real, nil
}

func followLinks(path string) string {
	const maxLinks = 40 // the kernel's
	real, links := "/", 0
	for rest := path; rest != ""; {
		var name string
		name, rest, _ = strings.Cut(rest, "/")
		next := filepath.Join(real, name)
		target, err := os.Readlink(next)
		if err != nil || links == maxLinks {
			real = next
			continue
		}
		if links, rest = links+1, target+"/"+rest; filepath.IsAbs(target) {
			real = "/"
		}
	}
	return real
}

// A mount's source names its daemon, so that Release needs no file of its own
// and no access to the tree, which FUSE may deny even to root.
const sourceFormat = subtype + ":%d:%d"

func ownSource() (string, error) {
	self, err := identify(os.Getpid())
	return fmt.Sprintf(sourceFormat, self.pid, self.started), err
}

// ownerOf returns the daemon of the topmost mount at dir, if that is one of ours.
func ownerOf(dir string) (owner process, mounted bool, err error) {
	mounts, err := mountinfo.GetMounts(func(m *mountinfo.Info) (skip, stop bool) { return m.Mountpoint != dir, false })
	if err != nil || len(mounts) == 0 {
		return owner, false, err
	}
	_, err = fmt.Sscanf(mounts[len(mounts)-1].Source, sourceFormat, &owner.pid, &owner.started)
	return owner, err == nil, nil
}

// detach unmounts dir at once, whoever uses it.
func detach(dir string) error {
	if unix.Unmount(dir, unix.MNT_DETACH) == nil {
		return nil
	}
	helper, err := fusermount()
	if err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(context.Background(), lookTimeout)
	defer cancel()
	if output, err := exec.CommandContext(ctx, helper, "-u", "-z", dir).CombinedOutput(); err != nil {
		return fmt.Errorf("cannot unmount %s: %w; unmount as the user who mounted it", dir, oneLine{fmt.Errorf("%s (%w)", output, err)})
	}
	return nil
}

func fusermount() (string, error) {
	for _, name := range []string{"fusermount3", "/bin/fusermount3", "fusermount"} {
		if path, err := exec.LookPath(name); err == nil {
			return path, nil
		}
	}
	return "", errors.New("fusermount3 is missing; install the package fuse3")
}

var allowsOthers = regexp.MustCompile(`(?m)^\s*user_allow_other\s*(#.*)?$`)

// Check tells what keeps this user from mounting, with the remedy.
func Check(allowOther bool) error {
	switch err := unix.Access("/dev/fuse", unix.R_OK|unix.W_OK); {
	case errors.Is(err, unix.ENOENT):
		return errors.New("/dev/fuse is missing; run modprobe fuse, or give the container that device")
	case err != nil:
		return fmt.Errorf("/dev/fuse: %w; install the package fuse3, or run chmod 666 /dev/fuse as root", err)
	case os.Geteuid() == 0:
		return nil
	}
	if _, err := fusermount(); err != nil {
		return err
	}
	if config, _ := os.ReadFile("/etc/fuse.conf"); allowOther && !allowsOthers.Match(config) {
		return errors.New("only root may let other users in; add the line user_allow_other to /etc/fuse.conf")
	}
	return nil
}

// oneLine tidies an error that ends in a newline, as fusermount's do.
type oneLine struct{ error }

func (e oneLine) Error() string { return strings.Join(strings.Fields(e.error.Error()), " ") }
func (e oneLine) Unwrap() error { return e.error }
