package outfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
	"strconv"
)

// target is where an output path leads.
type target struct {
	name       string      // as given
	path       string      // without symbolic links
	info       fs.FileInfo // nil for a new file
	descriptor int         // the open one that the path stands for, or 0
}

const stdout, stderr = 1, 2

func locate(name string) (t target, err error) {
	t.name = name
	if name == Stdout {
		t.descriptor = stdout
		t.info, err = os.Stdout.Stat()
		return t, err
	}
	t.info, err = os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return t, err
	case t.info.IsDir():
		return t, errors.New("it is a folder")
	}
	// Replacing the file behind a standard stream would lose what else is printed there.
	for descriptor, stream := range []*os.File{stdout: os.Stdout, stderr: os.Stderr} {
		if info, err := stream.Stat(); err == nil && os.SameFile(info, t.info) {
			t.descriptor = descriptor
			return t, nil
		}
	}
	if t.path, err = resolve(name); err != nil {
		return t, err
	}
	if isDescriptor(t.path) {
		t.descriptor, err = strconv.Atoi(filepath.Base(t.path))
		if err != nil || !inheritedForWriting(t.descriptor) {
			return t, errors.New("it is not a descriptor that is open for writing")
		}
		return t, nil
	}
	if t.info != nil {
		return t, t.checkPermission()
	}
	return t, nil
}

// checkPermission refuses a file that the user may not write, though a rename might well replace it.
func (t target) checkPermission() error {
	if t.info.Mode().Perm()&0o222 == 0 { // root may, but someone has asked it not to
		return errors.New("it is read-only")
	}
	if err := mayWrite(t.path); err != nil || t.direct() {
		return err
	}
	folder, err := os.Stat(filepath.Dir(t.path))
	sticky := err == nil && folder.Mode()&fs.ModeSticky != 0
	if sticky && !mayRemove(t.info, folder) {
		return errors.New("it is another user's, in a folder where only its owner may replace it")
	}
	return nil
}

// resolve is filepath.EvalSymlinks for a file that need not exist yet, and stops
// at a descriptor. Stat has already refused a cycle of links.
func resolve(path string) (string, error) {
	given, base := filepath.Split(path)
	folder, err := filepath.EvalSymlinks(given + ".")
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("the folder %s does not exist", filepath.Clean(given))
	}
	if err != nil {
		return "", err
	}
	path = filepath.Join(folder, base)
	link, err := os.Readlink(path)
	switch {
	case err != nil || isDescriptor(path):
		return path, nil
	case filepath.IsAbs(link):
		return resolve(link)
	default:
		return resolve(folder + string(filepath.Separator) + link)
	}
}

// isDescriptor reports whether a resolved path names one of this process's descriptors.
func isDescriptor(path string) bool {
	folder := filepath.Dir(path)
	return folder == "/dev/fd" || folder == fmt.Sprintf("/proc/%d/fd", os.Getpid())
}

// direct reports whether the target is written to, not replaced.
func (t target) direct() bool { return t.descriptor > 0 || t.info != nil && !t.info.Mode().IsRegular() }

// holds reports whether the target is a file that stores this input.
func (t target) holds(input string) bool {
	info, err := os.Stat(input)
	if input == "-" {
		info, err = os.Stdin.Stat()
	}
	return err == nil && info.Mode().IsRegular() && os.SameFile(info, t.info)
}

// clashesWith reports whether one of two outputs would spoil the other.
func (t target) clashesWith(other target) bool {
	if t.direct() && other.direct() { // the second follows the first, which only a reader of Stdout minds
		return t.name == Stdout && other.name == Stdout
	}
	folder, _ := os.Stat(filepath.Dir(t.path)) // nil is the same as no file
	otherFolder, _ := os.Stat(filepath.Dir(other.path))
	samePlace := os.SameFile(folder, otherFolder) && filepath.Base(t.path) == filepath.Base(other.path)
	return samePlace || os.SameFile(t.info, other.info)
}
