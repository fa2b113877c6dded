//go:build unix

package source

import (
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
	"syscall"

	"golang.org/x/sys/unix"
)

// descriptorNamed returns the descriptor that a name in a folder without links stands for, or -1.
func descriptorNamed(folder, name string) int {
	number, err := strconv.ParseUint(name, 10, 31)
	if err != nil {
		return -1
	}
	// If the working directory has gone, the folder is none of these.
	folder, _ = filepath.Abs(folder)
	own := fmt.Sprintf("/proc/%d/", os.Getpid())
	inThread, _ := filepath.Match(own+"task/*/fd", folder)
	if folder == "/dev/fd" || folder == own+"fd" || inThread {
		return int(number)
	}
	return -1
}

// statDescriptor accepts only a descriptor that the process was started with. Those that Go opens, for its own use
// too, are the ones that close on exec.
func statDescriptor(descriptor int) (fs.FileInfo, error) {
	own, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFD, 0)
	if err != nil || own&unix.FD_CLOEXEC != 0 {
		return nil, errNotWritable
	}
	mode, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFL, 0)
	if err != nil || mode&unix.O_ACCMODE == unix.O_RDONLY {
		return nil, errNotWritable
	}
	file, err := duplicate(descriptor)
	if err != nil {
		return nil, err
	}
	// Nothing has been written that closing could lose.
	defer func() { _ = file.Close() }()
	return file.Stat()
}

// duplicate returns a file that shares a descriptor's position, and that can be closed without closing it.
func duplicate(descriptor int) (*os.File, error) {
	copied, err := unix.FcntlInt(uintptr(descriptor), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(copied), fmt.Sprint("/dev/fd/", descriptor)), nil
}

// mayWrite asks without opening. A rename would replace even a file that its owner has made read-only.
func mayWrite(path string) error { return unix.Access(path, unix.W_OK) }

// keepOwner keeps as much of the owner and the group as the process is allowed to.
func keepOwner(draft *os.File, old fs.FileInfo) {
	if stat, known := old.Sys().(*syscall.Stat_t); known && draft.Chown(int(stat.Uid), int(stat.Gid)) != nil {
		_ = draft.Chown(-1, int(stat.Gid))
	}
}

// closeToRemove does nothing, as an open file can be removed.
func closeToRemove(*os.File) {}
