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
		if t.direct() {
			continue
		}
		for _, other := range seen {
			if t.sameAs(other) {
				return fmt.Errorf("cannot write both %s and %s: they are the same file", other.name, path)
			}
		}
		seen = append(seen, t)
		temp, err := t.createTemp()
		if err == nil {
			err = cmp.Or(temp.Close(), os.Remove(temp.Name()))
		}
		if err != nil {
			return cannotWrite(path, err)
		}
	}
	return nil
}

// Write gives fill a buffered writer and, if fill succeeds, puts the result at
// path in one step. To cancel, fill returns an error, which Write wraps.
// A replaced file keeps its permissions, and a symbolic link is written through.
// Devices, pipes and the standard streams are written directly.
func Write(path string, fill func(io.Writer) error) error {
	t, err := locate(path)
	switch {
	case err != nil:
	case t.stream != nil:
		err = buffered(t.stream, fill)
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

func (t target) writeDirectly(fill func(io.Writer) error) error {
	f, err := os.OpenFile(t.name, os.O_WRONLY, 0)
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
	defer func() { _, _ = temp.Close(), os.Remove(temp.Name()) }() // both fail harmlessly after the rename
	if t.info != nil {
		_ = temp.Chmod(t.info.Mode().Perm()) // some file systems have no permissions
	}
	if err := buffered(temp, fill); err != nil {
		return err
	}
	if err := cmp.Or(temp.Sync(), temp.Close()); err != nil {
		return err
	}
	return os.Rename(temp.Name(), t.path)
}

// createTemp makes a file beside the target. Unlike os.CreateTemp it leaves the
// permissions to the umask.
func (t target) createTemp() (*os.File, error) {
	name := filepath.Join(filepath.Dir(t.path), ".massdist-"+rand.Text()+".tmp")
	return os.OpenFile(name, os.O_WRONLY|os.O_CREATE|os.O_EXCL, 0o666)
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
	}
	return fmt.Errorf("cannot write %s: %w", path, err)
}
