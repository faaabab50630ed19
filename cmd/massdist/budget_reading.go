package main

import (
	"bufio"
	"cmp"
	"compress/gzip"
	"context"
	"errors"
	"io"
	"math"
	"os"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/load"
)

// fileSize bounds what a file holds, and the bytes that reading it takes.
type fileSize struct {
	points, dim int
	reading     float64
}

// adviseOnReading is advise for a file that was refused. It sizes all files within the budget.
// If one cannot be sized so, as a pipe cannot, the refusal stays as it is.
func (t *task) adviseOnReading(ctx context.Context, err error, paths []string) error {
	if !errors.Is(err, memory.ErrBudget) || t.maxMemory == 0 || t.forecast == nil {
		return err
	}
	files := make([]fileSize, len(paths))
	var dim int
	var reading float64
	for i, path := range paths {
		var known bool
		if files[i], known = t.sizeOf(ctx, path, i); !known {
			return err
		}
		dim = max(dim, files[i].dim)
		reading = max(reading, files[i].reading)
	}
	// Some columns may turn out not to be coordinates, and three dimensions can need more room than four.
	var total float64
	for _, dim := range []int{min(dim, 3), dim} {
		var clouds []need.Cloud
		for _, file := range files {
			clouds = append(clouds, need.AtMost(file.points, dim, math.Inf(1)))
		}
		work := max(t.forecast(clouds), 2*reading) // a set of files reads within half of the budget
		total = max(total, t.withFiles(work, clouds))
	}
	return shortage("reading the files and working on them", total)
}

// sizeOf sizes input i by reading it, or else by its header, or else by its lines.
func (t *task) sizeOf(ctx context.Context, path string, i int) (_ fileSize, known bool) {
	if info, err := os.Stat(path); path == "-" || err != nil || !info.Mode().IsRegular() || ctx.Err() != nil {
		return fileSize{}, false
	}
	options := t.input
	if t.inputOf != nil {
		options = t.inputOf(i)
	}
	d, err := load.File(path, &options)
	if err == nil {
		return fileSize{d.Measure.Len(), d.Measure.Dim(), float64(t.maxMemory)}, true
	}
	if unread, ok := errors.AsType[*memory.Unread](err); ok {
		return fileSize{unread.Points, unread.Dim, unread.Bytes}, true
	}
	if !errors.Is(err, memory.ErrBudget) {
		return fileSize{}, false
	}
	var text textCounter
	if err := copyUnpacked(cancellable{ctx, &text}, path); err != nil {
		return fileSize{}, false
	}
	return text.size(options), true
}

// copyUnpacked copies a file, which may be gzipped. It gives up on more than this process could ever hold.
func copyUnpacked(w io.Writer, path string) error {
	f, err := os.Open(path)
	if err != nil {
		return err
	}
	defer func() { _ = f.Close() }() // only read
	buffered := bufio.NewReader(f)
	var content io.Reader = buffered
	if magic, _ := buffered.Peek(2); string(magic) == "\x1f\x8b" {
		if content, err = gzip.NewReader(buffered); err != nil {
			return err
		}
	}
	_, err = io.CopyN(w, content, memory.Limit())
	if errors.Is(err, io.EOF) {
		return nil
	}
	return cmp.Or(err, memory.ErrBudget)
}

// textCounter counts the lines and the words of a text. It refuses anything else.
type textCounter struct {
	bytes, lines, words int
	inLine, widest      int // words
	inWord              bool
}

func (c *textCounter) Write(text []byte) (int, error) {
	for _, b := range text {
		switch b {
		case 0:
			return 0, errors.New("not a text")
		case '\n', '\r':
			c.inLine = 0
			c.inWord = false
		case ' ', '\t', ',', ';', '|':
			c.inWord = false
		default:
			c.continueWord()
		}
	}
	c.bytes += len(text)
	return len(text), nil
}

func (c *textCounter) continueWord() {
	if c.inWord {
		return
	}
	if c.inLine == 0 {
		c.lines++
	}
	c.inWord = true
	c.words++
	c.inLine++
	c.widest = max(c.widest, c.inLine)
}

// size takes each line for a point, or in an image each word.
func (c *textCounter) size(options load.Options) fileSize {
	size := fileSize{points: max(c.lines, 1), dim: max(c.widest, 1)}
	switch {
	case options.As == load.Image:
		size = fileSize{points: c.words, dim: 2}
	case options.As == load.Geo:
		size.dim = 3
	case options.Columns != nil:
		size.dim = len(options.Columns)
	}
	// The text is held, and each number twice, with a weight and what rescaling keeps.
	size.reading = float64(c.bytes) + 16*float64(size.points)*float64(size.dim+2)
	return size
}
