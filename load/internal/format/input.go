package format

import (
	"bufio"
	"compress/gzip"
	"context"
	"fmt"
	"io"
	"math"
	"os"
	"path/filepath"
	"slices"
	"strings"

	"golang.org/x/text/encoding"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// Settings are the options of package load that concern readers.
type Settings struct {
	MaxBytes           int64
	Separator, Decimal byte              // 0 to detect
	Header             string            // "yes", "no", or empty to detect
	Encoding           encoding.Encoding // nil to detect
	EncodingName       string
	Array              string
	Arrays             []string // more of an archive's, each to be one more column if it is there
	Image, Points      bool     // whether either mode was asked for
	SkipIncomplete     bool
	// Map says that a raster is read in the units of its map, if it has one.
	Map    bool
	Colors bool
	NoData *float64
	// Cells says that the cells are wanted as they are, so that a table need not hold any number.
	Cells bool
}

// Input is a file of known size, so that a header's claims can be checked
// before anything is allocated for them. It keeps the account of the reading.
type Input struct {
	*io.SectionReader
	Settings
	Ext   string // of the name, in lower case and without .gz
	Start string // the first bytes, enough to tell the format

	Notes, Warnings []*notice.Notice

	ctx   context.Context
	held  string // the whole content, unless it is read from disk as needed
	spent float64

	startLines string // see StartLines
}

const startBytes = 1024

// Open measures the content of r, and unpacks it if it is gzipped.
func Open(ctx context.Context, r io.Reader, name string, s Settings) (*Input, error) {
	if r == nil {
		return nil, notice.New("no-points", "nothing to read")
	}
	in := &Input{Settings: s, ctx: ctx, Ext: filepath.Ext(strings.TrimSuffix(strings.ToLower(name), ".gz"))}
	in.SectionReader = onDisk(r)
	if in.SectionReader == nil {
		content, err := in.slurp(r, s.MaxBytes, 0)
		if err != nil {
			return nil, err
		}
		if err := in.Spend("the input", float64(len(content))+1); err != nil {
			return nil, err
		}
		in.hold(content)
	}
	if in.Head(2) == "\x1f\x8b" {
		in.Note("gzipped")
		content, err := in.gunzip()
		if err != nil {
			return nil, fmt.Errorf("gzip: %w", err)
		}
		in.hold(content)
	}
	in.Start = in.Head(startBytes)
	return in, nil
}

// onDisk returns the rest of r if that is a regular file, which can be read in any order, and otherwise nil.
func onDisk(r io.Reader) *io.SectionReader {
	f, ok := r.(*os.File)
	if !ok {
		return nil
	}
	info, err := f.Stat()
	if err != nil || !info.Mode().IsRegular() {
		return nil
	}
	at, err := f.Seek(0, io.SeekCurrent)
	if err != nil || at >= info.Size() {
		return nil
	}
	return io.NewSectionReader(f, at, info.Size()-at)
}

// hold makes content, which is in memory, the whole input.
func (in *Input) hold(content string) {
	in.held = content
	in.SectionReader = io.NewSectionReader(strings.NewReader(content), 0, int64(len(content)))
}

// slurp reads at most limit bytes, with room for the expected number.
func (in *Input) slurp(r io.Reader, limit, expected int64) (string, error) {
	const piece = 16 << 20 // between checks of the context
	var content strings.Builder
	content.Grow(int(expected))
	for in.Err() == nil {
		left := limit - int64(content.Len())
		n, err := io.Copy(&content, io.LimitReader(r, min(piece, left)))
		if n < piece || err != nil {
			return content.String(), err
		}
	}
	return "", in.Err()
}

// gunzip keeps what unpacks at the usual ratio of numbers. Anything beyond is
// only counted at first, so that a bomb costs no memory.
func (in *Input) gunzip() (string, error) {
	const usualRatio = 8
	z, err := gzip.NewReader(in.From(0))
	if err != nil {
		return "", err
	}
	room := in.MaxBytes - int64(in.spent)
	content, err := in.slurp(z, min(usualRatio*in.Size(), room), 0)
	if err != nil {
		return "", err
	}
	rest, err := io.Copy(io.Discard, io.LimitReader(z, room-int64(len(content))+1))
	if err != nil {
		return "", err
	}
	size := int64(len(content)) + rest
	if err := in.Spend("the unpacked content", float64(size)); err != nil || rest == 0 {
		return content, err
	}
	if err := z.Reset(in.From(0)); err != nil {
		return "", err
	}
	return in.slurp(z, size, size)
}

// Head returns up to n bytes from the start. A failure shows in the next read.
func (in *Input) Head(n int) string {
	buf := make([]byte, min(int64(n), in.Size()))
	n, _ = in.ReadAt(buf, 0)
	return string(buf[:n])
}

// Starts reports whether the content begins with magic.
func (in *Input) Starts(magic string) bool { return strings.HasPrefix(in.Start, magic) }

// From returns a fresh reader that starts at an offset.
func (in *Input) From(offset int64) *bufio.Reader {
	return bufio.NewReaderSize(io.NewSectionReader(in, offset, in.Size()-offset), 1<<16)
}

// Spend books memory against the limit for this file.
func (in *Input) Spend(what string, bytes float64) error {
	in.spent += bytes
	if in.spent <= float64(in.MaxBytes) {
		return nil
	}
	return notice.New("memory", "%w for %s: reading takes at least %s, past the limit of %s (see %v)",
		memory.ErrBudget, what, memory.Format(in.spent), memory.Format(float64(in.MaxBytes)), option.MaxBytes)
}

// Borrow is Spend for memory that is soon free again.
func (in *Input) Borrow(what string, bytes float64) error {
	defer func() { in.spent -= bytes }()
	return in.Spend(what, bytes)
}

// SpendOnPoints is Spend where the file's size is known, so that a refusal can tell it.
func (in *Input) SpendOnPoints(what string, bytes, points float64, dim int) error {
	err := in.Spend(what, bytes)
	if err == nil || points > math.MaxInt32 {
		return err
	}
	// A picture's measure is still to come then.
	return &memory.Unread{Err: err, Points: int(points), Dim: dim, Bytes: in.spent + MeasureBytes(points, dim)}
}

// MeasureBytes returns the memory for the measure of so many points, and for the numbers that it is copied from.
func MeasureBytes(points float64, dim int) float64 { return 2 * 8 * points * float64(dim+1) }

// Err returns the context's error, for a long loop to stop on.
func (in *Input) Err() error { return in.ctx.Err() }

// NewNote returns a note on what was detected or left out. All notes have one code.
func NewNote(text string, args ...any) *notice.Notice { return notice.New("note", text, args...) }

// Note records what was detected or left out.
func (in *Input) Note(text string, args ...any) {
	in.Notes = appendNew(in.Notes, NewNote(text, args...))
}

// Warn records why the reading may not be what was meant.
func (in *Input) Warn(code, text string, args ...any) {
	in.Warnings = appendNew(in.Warnings, notice.New(code, text, args...))
}

// appendNew leaves out what was said before, since the rows may be read more than once.
func appendNew(said []*notice.Notice, n *notice.Notice) []*notice.Notice {
	if slices.ContainsFunc(said, func(before *notice.Notice) bool { return before.Error() == n.Error() }) {
		return said
	}
	return append(said, n)
}

// DeflateRatio is the most bytes that one byte of deflated data can stand for.
const DeflateRatio = 1032
