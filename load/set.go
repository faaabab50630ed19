package load

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"os"
	"runtime"
	"slices"
	"sync"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/notice"
)

// Set is many files that were checked and matched as [Pair] does it for two.
// It holds as many of them as fit in half of Options.MaxBytes, and reads the
// others again when they are asked for. Goroutines may share it.
type Set struct {
	set   settings
	files []member

	lock sync.Mutex // for held, while the files are checked
	held int64
}

// member is one file of a Set.
type member struct {
	path  string
	stamp fs.FileInfo // nil for what can be read only once, such as a pipe
	cloud *cloud      // its numbers are nil unless it is held
	held  bool
	data  *Data // once it is finished, if it is held
}

// Open reads every file, several at a time, so that bad input is found at once.
// The error is that of the first bad file in the list.
func Open(ctx context.Context, paths []string, o *Options) (*Set, error) {
	set, err := o.check()
	if err != nil {
		return nil, err
	}
	return open(ctx, paths, set, false)
}

// Files is [Open] for a caller who needs all the measures at once. They must
// fit in Options.MaxBytes together.
func Files(ctx context.Context, paths []string, o *Options) ([]*Data, error) {
	set, err := o.check()
	if err != nil {
		return nil, err
	}
	s, err := open(ctx, paths, set, true)
	if err != nil {
		return nil, err
	}
	all := make([]*Data, len(paths))
	for i, m := range s.files {
		all[i] = m.data
	}
	return all, nil
}

// Len returns the number of files.
func (s *Set) Len() int { return len(s.files) }

// Read returns file i, counted from 0, with the same numbers every time. A file
// that must be read again, and has changed since [Open], is an error.
func (s *Set) Read(ctx context.Context, i int) (*Data, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if i < 0 || i >= len(s.files) {
		return nil, notice.New("bad-setting", "there is no file %d among %d, counted from 0", i, len(s.files))
	}
	m := s.files[i]
	if m.held {
		return new(*m.data), nil
	}
	again, err := parseFile(ctx, m.path, s.set)
	if err != nil {
		return nil, err
	}
	if m.changed(again) {
		return nil, notice.New("file-changed", "%s: the file has changed since it was first read", m.path)
	}
	c := *m.cloud
	c.coords = again.coords
	c.weights = again.weights
	c.Rows, c.Labels, c.Kept = again.Rows, again.Labels, again.Kept
	c.frame.lengths = again.frame.lengths
	return c.finish()
}

// changed reports whether the file on disk, or what was just read from it, differs from the first reading.
func (m *member) changed(again *cloud) bool {
	now, err := os.Stat(m.path)
	if err != nil || now.Size() != m.stamp.Size() || !now.ModTime().Equal(m.stamp.ModTime()) {
		return true
	}
	first := m.cloud
	return again.points != first.points || again.mass != first.mass || len(again.Columns) != len(first.Columns)
}

func open(ctx context.Context, paths []string, set settings, holdAll bool) (*Set, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if len(paths) == 0 {
		return nil, badOption("there are no files to read")
	}
	if at := slices.Index(paths, "-"); at >= 0 && slices.Contains(paths[at+1:], "-") {
		return nil, errInputTwice
	}
	if err := shareColumns(ctx, paths, func(int) *settings { return &set }); err != nil {
		return nil, err
	}
	s := &Set{set: set, files: make([]member, len(paths))}
	for i, path := range paths {
		s.files[i].path = path
		if path == "-" {
			continue
		}
		info, err := os.Stat(path)
		if err != nil {
			return nil, inFile(path, err)
		}
		if info.Mode().IsRegular() {
			s.files[i].stamp = info
		}
	}
	if err := s.checkAll(ctx, holdAll); err != nil {
		return nil, err
	}
	clouds := make([]*cloud, len(paths))
	for i, m := range s.files {
		clouds[i] = m.cloud
	}
	if err := relate(clouds); err != nil {
		return nil, err
	}
	for i := range s.files { // one at a time, since each is held twice for a moment
		m := &s.files[i]
		if m.held && ctx.Err() == nil {
			var err error
			if m.data, err = m.cloud.finish(); err != nil {
				return nil, err
			}
		}
	}
	if err := ctx.Err(); err != nil {
		return nil, err
	}
	return s, nil
}

// checkAll parses every file. The readers first share the half of the budget that
// is not for holding. What fails so, or cannot be tried twice, is then read alone.
func (s *Set) checkAll(ctx context.Context, holdAll bool) error {
	if err := s.checkInParallel(ctx, holdAll); err != nil {
		return err
	}
	return s.checkRest(ctx, holdAll)
}

// checkInParallel parses the files that can be read twice. It stops at a bad one but leaves
// the error to checkRest, so that the first bad file in the list is reported whatever the timing.
func (s *Set) checkInParallel(ctx context.Context, holdAll bool) error {
	workers := min(runtime.GOMAXPROCS(0), len(s.files))
	share := s.set.reader.MaxBytes / 2 / int64(workers)
	stop := errors.New("a file is bad")
	err := par.For(ctx, workers, len(s.files), func(_, i int) error {
		m := &s.files[i]
		if m.stamp == nil {
			return nil
		}
		if err := s.check(ctx, m, share); err != nil && !errors.Is(err, memory.ErrBudget) {
			return stop
		}
		if holdAll && !m.held {
			m.cloud = nil
		}
		return nil
	})
	if errors.Is(err, stop) {
		return nil
	}
	return err
}

// checkRest parses the files that are left, one at a time, each with all the memory that is not held.
func (s *Set) checkRest(ctx context.Context, holdAll bool) error {
	budget := s.set.reader.MaxBytes
	for i := range s.files {
		m := &s.files[i]
		if m.cloud != nil {
			continue
		}
		if holdAll || m.stamp == nil {
			m.held = true
		}
		err := s.check(ctx, m, budget-s.held)
		if errors.Is(err, memory.ErrBudget) && !m.held {
			s.release()
			err = s.check(ctx, m, budget-s.held)
		}
		if errors.Is(err, memory.ErrBudget) && s.held > 0 {
			return fmt.Errorf("%w, since other files hold %s", err, memory.Format(float64(s.held)))
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// check parses a file within a limit, and holds its numbers if it must or if there is room.
func (s *Set) check(ctx context.Context, m *member, limit int64) (err error) {
	set := s.set
	set.reader.MaxBytes = limit
	if m.cloud, err = parseFile(ctx, m.path, set); err != nil {
		return err
	}
	s.lock.Lock()
	defer s.lock.Unlock()
	fits := s.held+m.cloud.bytes() <= s.set.reader.MaxBytes/2
	if m.held || fits {
		m.held = true
		s.held += m.cloud.bytes()
	} else {
		m.drop()
	}
	return nil
}

// release lets go of every file that can be read again.
func (s *Set) release() {
	for i := range s.files {
		m := &s.files[i]
		if m.held && m.stamp != nil {
			s.held -= m.cloud.bytes()
			m.drop()
		}
	}
}

// drop lets go of the file's numbers, and keeps what is known about them.
func (m *member) drop() {
	m.held = false
	m.cloud.coords = nil
	m.cloud.weights = nil
	m.cloud.Rows, m.cloud.Labels, m.cloud.Kept = nil, nil, nil
	m.cloud.frame.lengths = nil
}
