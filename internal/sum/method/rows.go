package method

import (
	"sort"

	"github.com/massdist/massdist/internal/simd"
	"github.com/massdist/massdist/internal/tree"
)

// Rows is a set of targets, as disjoint runs in rising order.
type Rows []simd.Span

// All returns every point of a cloud.
func All(t *tree.Tree) Rows { return Rows{{Hi: int32(t.N), Times: 1}} }

// Add appends the rows lo to hi − 1, which must follow all others.
func (r Rows) Add(lo, hi int32) Rows { return tree.AddSpan(r, lo, hi, 1) }

// Join strings together sets that follow each other.
func Join(parts []Rows) (all Rows) {
	for _, part := range parts {
		for _, run := range part {
			all = all.Add(run.Lo, run.Hi)
		}
	}
	return all
}

// Len counts the rows.
func (r Rows) Len() (n int) {
	for _, run := range r {
		n += int(run.Hi - run.Lo)
	}
	return n
}

// Within visits the runs' parts from lo to hi − 1.
func (r Rows) Within(lo, hi int32, visit func(lo, hi int32)) {
	first := sort.Search(len(r), func(k int) bool { return r[k].Hi > lo })
	for _, run := range r[first:] {
		if run.Lo >= hi {
			return
		}
		visit(max(run.Lo, lo), min(run.Hi, hi))
	}
}

// Count counts the rows from lo to hi − 1.
func (r Rows) Count(lo, hi int32) (n int) {
	r.Within(lo, hi, func(lo, hi int32) { n += int(hi - lo) })
	return n
}

// Without returns the rows that are not among the others.
func (r Rows) Without(others Rows) (left Rows) {
	for _, run := range r {
		others.Within(run.Lo, run.Hi, func(lo, hi int32) {
			if run.Lo < lo {
				left = left.Add(run.Lo, lo)
			}
			run.Lo = hi
		})
		if run.Lo < run.Hi {
			left = left.Add(run.Lo, run.Hi)
		}
	}
	return left
}
