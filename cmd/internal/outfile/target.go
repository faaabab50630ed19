package outfile

import (
	"errors"
	"fmt"
	"io/fs"
	"os"
	"path/filepath"
)

// target is where an output path leads.
type target struct {
	name   string      // as given
	path   string      // without symbolic links
	info   fs.FileInfo // nil for a new file
	stream *os.File    // standard output or error, if it is one of them
}

func locate(name string) (target, error) {
	t := target{name: name}
	if name == Stdout {
		t.stream = os.Stdout
		return t, nil
	}
	info, err := os.Stat(name)
	switch {
	case errors.Is(err, fs.ErrNotExist):
	case err != nil:
		return t, err
	case info.IsDir():
		return t, errors.New("it is a folder")
	default:
		t.info = info
	}
	// Replacing the file behind /dev/stdout would lose what else is printed there.
	for _, stream := range []*os.File{os.Stderr, os.Stdout} {
		if info, err := stream.Stat(); err == nil && os.SameFile(info, t.info) {
			t.stream = stream
		}
	}
	if t.direct() {
		return t, nil
	}
	if t.info != nil && t.info.Mode().Perm()&0o222 == 0 {
		return t, errors.New("it is read-only")
	}
	t.path, err = resolve(name)
	return t, err
}

// resolve is filepath.EvalSymlinks for a file that need not exist yet. Stat has
// already refused a cycle of links.
func resolve(path string) (string, error) {
	given, base := filepath.Split(path)
	folder, err := filepath.EvalSymlinks(given + ".")
	if errors.Is(err, fs.ErrNotExist) {
		return "", fmt.Errorf("the folder %s does not exist", filepath.Clean(given))
	} else if err != nil {
		return "", err
	}
	path = filepath.Join(folder, base)
	switch link, err := os.Readlink(path); {
	case err != nil:
		return path, nil
	case filepath.IsAbs(link):
		return resolve(link)
	default:
		return resolve(folder + string(filepath.Separator) + link)
	}
}

func (t target) direct() bool { return t.stream != nil || t.info != nil && !t.info.Mode().IsRegular() }

// holds reports whether the target is a file that stores this input.
func (t target) holds(input string) bool {
	info, err := os.Stat(input)
	if input == "-" {
		info, err = os.Stdin.Stat()
	}
	return err == nil && info.Mode().IsRegular() && os.SameFile(info, t.info)
}

func (t target) sameAs(other target) bool {
	folder, _ := os.Stat(filepath.Dir(t.path)) // nil is the same as no file
	otherFolder, _ := os.Stat(filepath.Dir(other.path))
	return os.SameFile(t.info, other.info) ||
		os.SameFile(folder, otherFolder) && filepath.Base(t.path) == filepath.Base(other.path)
}
