// Package outfile writes files that appear whole or not at all, and keeps them
// from replacing an input.
package outfile

import (
	"bufio"
	"cmp"
	"crypto/rand"
	"errors"
	"fmt"
	"io"
	"io/fs"
	"os"
	"path/filepath"
	"sync"
	"syscall"
)

// Stdout is the path that stands for standard output.
const Stdout = "-"

// Check reports, before any work is done, an output that cannot be written or
// that is the same file as an input or another output. Empty paths are ignored,
// and the input "-" is standard input.
func Check(outputs, inputs []string) error {
	var seen []target
	for _, path := range outputs {
		if path == "" {
			continue
		}
		t, err := locate(path)
		if err != nil {
			return cannotWrite(path, err)
		}
		for _, input := range inputs {
			if t.holds(input) {
				return fmt.Errorf("cannot write %s: it would replace the input %s", path, input)
			}
		}
		for _, other := range seen {
			if t.clashesWith(other) {
				return fmt.Errorf("cannot write both %s and %s: they are the same file", other.name, path)
			}
		}
		seen = append(seen, t)
		if err := t.probe(); err != nil {
			return cannotWrite(path, err)
		}
	}
	return nil
}

// probe writes a byte beside the target, which a full disk or a folder that is not the user's refuses.
func (t target) probe() error {
	if t.direct() {
		return nil
	}
	temp, err := t.createTemp()
	if err != nil {
		return err
	}
	defer discard(temp)
	_, err = temp.Write([]byte{0})
	return cmp.Or(err, temp.Close())
}

// Write gives fill a buffered writer and, if fill succeeds, puts the result at
// path in one step. To cancel, fill returns an error, which Write wraps.
// A replaced file keeps its permissions, and a symbolic link is written through.
// Devices, pipes, Stdout and inherited descriptors, as in /dev/fd/3, are written directly.
func Write(path string, fill func(io.Writer) error) error {
	t, err := locate(path)
	if err != nil {
		return cannotWrite(path, err)
	}
	switch {
	case t.descriptor == stdout:
		err = buffered(os.Stdout, fill)
	case t.descriptor == stderr:
		err = buffered(os.Stderr, fill)
	case t.direct():
		err = t.writeDirectly(fill)
	default:
		err = t.replace(fill)
	}
	if err != nil {
		return cannotWrite(path, err)
	}
	return nil
}

func (t target) writeDirectly(fill func(io.Writer) error) (err error) {
	var f *os.File
	if t.descriptor > 0 {
		f, err = duplicate(t.descriptor, t.name)
	} else {
		f, err = os.OpenFile(t.name, os.O_WRONLY, 0)
	}
	if err != nil {
		return err
	}
	return cmp.Or(buffered(f, fill), f.Close())
}

func (t target) replace(fill func(io.Writer) error) error {
	temp, err := t.createTemp()
	if err != nil {
		return err
	}
	defer discard(temp)
	if t.info != nil {
		copyOwner(temp, t.info)
		_ = temp.Chmod(t.info.Mode().Perm()) // some file systems have no permissions
	}
	if err := buffered(temp, fill); err != nil {
		return err
	}
	if err := cmp.Or(temp.Sync(), temp.Close()); err != nil {
		return err
	}
	if err := os.Rename(temp.Name(), t.path); err != nil {
		return err
	}
	return syncFolder(filepath.Dir(t.path))
}

// syncFolder makes a rename outlast a crash, where the folder can be read and its file system can do so.
func syncFolder(path string) error {
	folder, err := os.Open(path)
	if err == nil {
		err = cmp.Or(folder.Sync(), folder.Close())
	}
	if errors.Is(err, fs.ErrPermission) || errors.Is(err, errors.ErrUnsupported) || errors.Is(err, syscall.EINVAL) {
		return nil
	}
	return err
}

// temps holds the temporary files that exist, as keys.
var temps sync.Map

// createTemp makes a file beside the target. Unlike os.CreateTemp it leaves the
// permissions to the umask.
func (t target) createTemp() (*os.File, error) {
	name := filepath.Join(filepath.Dir(t.path), ".massdist-"+rand.Text()+".tmp")
	temp, err := os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
	if err == nil {
		temps.Store(temp, nil)
	}
	return temp, err
}

func discard(temp *os.File) {
	// Both fail harmlessly after the rename.
	_ = temp.Close()
	_ = os.Remove(temp.Name())
	temps.Delete(temp)
}

// Abandon removes what unfinished writes have left, for a process that is about to exit.
func Abandon() {
	for temp := range temps.Range {
		discard(temp.(*os.File))
	}
}

func buffered(w io.Writer, fill func(io.Writer) error) error {
	buf := bufio.NewWriterSize(w, 1<<16)
	if err := fill(buf); err != nil {
		return err
	}
	return buf.Flush()
}

// cannotWrite names the user's path in place of the temporary one.
func cannotWrite(path string, err error) error {
	if e, ok := errors.AsType[*fs.PathError](err); ok {
		err = e.Err
	} else if e, ok := errors.AsType[*os.LinkError](err); ok {
		err = e.Err
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
