package pairwise

import (
	"sync"
	"time"
	"unsafe"

	"github.com/massdist/massdist/notice"
)

// table collects entries from many goroutines, and reports the progress.
type table struct {
	rows     [][]Entry
	mirrored bool // whether a pair fills two entries

	mu           sync.Mutex
	progress     func(Progress)
	pairs, done  int
	unconverged  int
	work, worked float64 // the points of all pairs and of those done, to which time is taken to be proportional
	start        time.Time
}

// newTable takes the entries' memory from the task's budget.
func (t *task) newTable(rows, columns int) (_ *table, err error) {
	bytes := float64(unsafe.Sizeof(Entry{})) * float64(rows) * float64(columns)
	if t.o, err = t.o.Spend("the table of results", bytes); err != nil {
		return nil, err
	}
	tab := &table{rows: make([][]Entry, rows), progress: t.Progress, start: time.Now()}
	for i := range tab.rows {
		tab.rows[i] = make([]Entry, columns)
	}
	return tab, nil
}

// set records the entry of a pair with so many points.
func (t *table) set(i, j int, e Entry, points int) {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.rows[i][j] = e
	if t.mirrored {
		t.rows[j][i] = e
	}
	t.done++
	t.worked += float64(points)
	if !e.Converged {
		t.unconverged++
	}
	if t.progress != nil {
		left := float64(time.Since(t.start)) * (t.work - t.worked) / t.worked
		t.progress(Progress{Done: t.done, Total: t.pairs, Left: time.Duration(left)})
	}
}

// failure reports the pairs that did not converge.
func (t *table) failure() error {
	if t.unconverged == 0 {
		return nil
	}
	return notice.New("not-converged", "%w: %d of %d pairs", ErrNotConverged, t.unconverged, t.pairs)
}
