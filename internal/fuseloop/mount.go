package fuseloop

import (
	"errors"
	"fmt"
	"log"
	"os"
	"os/exec"

	"github.com/hanwen/go-fuse/v2/fuse"
	"golang.org/x/sys/unix"
)

// Options are those of a mount.
type Options struct {
	Source, Subtype string // as the mount table shows them; without commas
	AllowOther      bool
	// Helper finds fusermount3, for a user who may not mount.
	Helper func() (string, error)
	Log    *log.Logger
}

// Mount attaches a file system at dir. Its users wait until Serve is called.
func Mount(dir string, files FileSystem, o Options) (*Conn, error) {
	common := fmt.Sprintf("max_read=%d", maxTransfer)
	if o.AllowOther {
		common += ",allow_other"
	}
	fd, err := mountDirectly(dir, o, common)
	if err != nil {
		fd, err = mountByHelper(dir, o, common)
	}
	if err != nil {
		return nil, err
	}
	if err := unix.SetNonblock(fd, true); err != nil {
		return nil, errors.Join(err, unix.Close(fd))
	}
	c := &Conn{files: files, device: os.NewFile(uintptr(fd), "/dev/fuse"), idle: make(chan []byte), done: make(chan struct{})}
	c.protocol = fuse.NewProtocolServer(files, &fuse.MountOptions{MaxWrite: maxTransfer, DisableReadDirPlus: true, Logger: o.Log})
	c.raw, err = c.device.SyscallConn()
	return c, err
}

// Serve starts answering requests, and returns.
func (c *Conn) Serve() { go c.serve() }

func mountDirectly(dir string, o Options, common string) (int, error) {
	fd, err := unix.Open("/dev/fuse", unix.O_RDWR|unix.O_CLOEXEC, 0)
	if err != nil {
		return -1, err
	}
	data := fmt.Sprintf("fd=%d,rootmode=%o,user_id=%d,group_id=%d,%s", fd, unix.S_IFDIR, os.Geteuid(), os.Getegid(), common)
	if err := unix.Mount(o.Source, dir, "fuse."+o.Subtype, unix.MS_NOSUID|unix.MS_NODEV, data); err != nil {
		return -1, errors.Join(err, unix.Close(fd))
	}
	return fd, nil
}

// mountByHelper gets the mounted device from fusermount3, over a socket.
func mountByHelper(dir string, o Options, common string) (int, error) {
	helper, err := o.Helper()
	if err != nil {
		return -1, err
	}
	pair, err := unix.Socketpair(unix.AF_UNIX, unix.SOCK_SEQPACKET|unix.SOCK_CLOEXEC, 0)
	if err != nil {
		return -1, err
	}
	defer unix.Close(pair[0])
	theirs := os.NewFile(uintptr(pair[1]), "socket")
	defer theirs.Close()

	cmd := exec.Command(helper, "-o", fmt.Sprintf("fsname=%s,subtype=%s,%s", o.Source, o.Subtype, common), "--", dir)
	cmd.Env, cmd.ExtraFiles = []string{"_FUSE_COMMFD=3"}, []*os.File{theirs}
	if output, err := cmd.CombinedOutput(); err != nil {
		return -1, fmt.Errorf("%s (%w)", output, err)
	}
	control := make([]byte, unix.CmsgSpace(4))
	_, n, _, _, err := unix.Recvmsg(pair[0], make([]byte, 1), control, unix.MSG_CMSG_CLOEXEC|unix.MSG_DONTWAIT)
	if messages, _ := unix.ParseSocketControlMessage(control[:max(n, 0)]); err == nil && len(messages) == 1 {
		if fds, _ := unix.ParseUnixRights(&messages[0]); len(fds) == 1 {
			return fds[0], nil
		}
	}
	return -1, errors.Join(fmt.Errorf("%s did not hand over the FUSE device", helper), err)
}
