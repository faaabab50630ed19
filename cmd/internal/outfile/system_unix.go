//go:build unix

package outfile

import (
	"io/fs"
	"os"
	"syscall"

	"golang.org/x/sys/unix"
)

func mayWrite(path string) error { return unix.Access(path, unix.W_OK) }

// mayRemove reports whether the user may take a file out of a sticky folder.
func mayRemove(file, folder fs.FileInfo) bool {
	user := uint32(os.Geteuid())
	return user == 0 || user == file.Sys().(*syscall.Stat_t).Uid || user == folder.Sys().(*syscall.Stat_t).Uid
}

// copyOwner gives f the group and the owner of the file that it replaces, as far as the user may.
func copyOwner(f *os.File, old fs.FileInfo) {
	stat := old.Sys().(*syscall.Stat_t)
	_ = f.Chown(-1, int(stat.Gid)) // apart from the owner, since a user may change only the group
	_ = f.Chown(int(stat.Uid), -1)
}

// inheritedForWriting tells the caller's descriptors from Go's own, which all close on exec.
func inheritedForWriting(descriptor int) bool {
	flags, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFD, 0)
	if err != nil || flags&unix.FD_CLOEXEC != 0 {
		return false
	}
	mode, err := unix.FcntlInt(uintptr(descriptor), unix.F_GETFL, 0)
	return err == nil && mode&unix.O_ACCMODE != unix.O_RDONLY
}

// duplicate shares the descriptor's position, which opening its path afresh would not.
func duplicate(descriptor int, name string) (*os.File, error) {
	copied, err := unix.FcntlInt(uintptr(descriptor), unix.F_DUPFD_CLOEXEC, 0)
	if err != nil {
		return nil, err
	}
	return os.NewFile(uintptr(copied), name), nil
}
