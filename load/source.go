package load

import (
	"bufio"
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"os"
	"strings"

	"github.com/massdist/massdist/internal/memory"
)

// source is input of known size, so that a header's claims can be checked
// before anything is allocated for them.
type source struct {
	*io.SectionReader
	held string // the whole content, unless it is read from disk as needed
}

func inMemory(content string) source {
	return source{io.NewSectionReader(strings.NewReader(content), 0, int64(len(content))), content}
}

// head returns up to n bytes from the start. A failure shows in the next read.
func (s source) head(n int) string {
	buf := make([]byte, n)
	n, _ = s.ReadAt(buf, 0)
	return string(buf[:n])
}

// from returns a fresh reader that starts at an offset.
func (s source) from(offset int64) *bufio.Reader {
	return bufio.NewReaderSize(io.NewSectionReader(s, offset, s.Size()-offset), 1<<16)
}

// open measures the input and unpacks it.
func (c *cloud) open(r io.Reader) (source, error) {
	if r == nil {
		return source{}, errors.New("nothing to read")
	}
	src, ok := onDisk(r)
	if !ok {
		content, err := slurp(r, c.opt.MaxBytes, 0)
		if err != nil {
			return source{}, err
		}
		if err := c.spend("the input", float64(len(content))+1); err != nil {
			return source{}, err
		}
		src = inMemory(content)
	}
	if src.head(2) != "\x1f\x8b" {
		return src, nil
	}
	c.note("gzipped")
	content, err := c.gunzip(src)
	if err != nil {
		return source{}, fmt.Errorf("gzip: %w", err)
	}
	return inMemory(content), nil
}

func onDisk(r io.Reader) (source, bool) {
	f, ok := r.(*os.File)
	if !ok {
		return source{}, false
	}
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return source{}, false
	}
	at, err := f.Seek(0, io.SeekCurrent)
	if err != nil || at >= info.Size() {
		return source{}, false
	}
	return source{SectionReader: io.NewSectionReader(f, at, info.Size()-at)}, true
}

// slurp reads at most limit bytes, with room for the expected number.
func slurp(r io.Reader, limit, expected int64) (string, error) {
	var content strings.Builder
	content.Grow(int(expected))
	_, err := io.Copy(&content, io.LimitReader(r, limit))
	return content.String(), err
}

// gunzip keeps what unpacks at the usual ratio of numbers. Anything beyond is
// only counted at first, so that a bomb costs no memory.
func (c *cloud) gunzip(src source) (string, error) {
	const usualRatio = 8
	z, err := gzip.NewReader(src.from(0))
	if err != nil {
		return "", err
	}
	room := c.opt.MaxBytes - int64(c.spent)
	content, err := slurp(z, min(usualRatio*src.Size(), room), 0)
	if err != nil {
		return "", err
	}
	rest, err := io.Copy(io.Discard, io.LimitReader(z, room-int64(len(content))+1))
	if err != nil {
		return "", err
	}
	size := int64(len(content)) + rest
	if err := c.spend("the unpacked content", float64(size)); err != nil || rest == 0 {
		return content, err
	}
	if err := z.Reset(src.from(0)); err != nil {
		return "", err
	}
	return slurp(z, size, size)
}

// whole returns all of src.
func (c *cloud) whole(src source) (string, error) {
	if int64(len(src.held)) == src.Size() {
		return src.held, nil
	}
	if err := c.spend("the text", float64(src.Size())); err != nil {
		return "", err
	}
	return slurp(src.from(0), src.Size(), src.Size())
}

// spend books memory against the limit for this file.
func (c *cloud) spend(what string, bytes float64) error {
	if c.spent += bytes; c.spent <= float64(c.opt.MaxBytes) {
		return nil
	}
	return fmt.Errorf("%w for %s: reading takes at least %s, past the limit of %s (see --max-memory)",
		memory.ErrBudget, what, memory.Format(c.spent), memory.Format(float64(c.opt.MaxBytes)))
}
