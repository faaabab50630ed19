package load

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"sync"

	"github.com/massdist/massdist/internal/job"
)

// Pair reads two files at once, as measures of one dimension. Columns with the
// same names in another order are matched by name, unless both options list
// their Columns.
func Pair(pathA, pathB string, a, b *Options) (*Data, *Data, error) {
	if pathA == "-" && pathB == "-" {
		return nil, nil, fmt.Errorf("%w: only one of the two files can be standard input", ErrOptions)
	}
	for _, o := range []*Options{a, b} { // before waiting for either file
		if _, err := o.check(); err != nil {
			return nil, nil, err
		}
	}
	var second *cloud
	var errB error
	var reading sync.WaitGroup
	reading.Go(func() { second, errB = parseFile(pathB, b) })
	first, errA := parseFile(pathA, a)
	reading.Wait()
	if err := cmp.Or(errA, errB); err != nil {
		return nil, nil, err
	}
	if err := match(first, second); err != nil {
		return nil, nil, err
	}
	dataA, err := first.finish()
	if err != nil {
		return nil, nil, err
	}
	dataB, err := second.finish()
	if err != nil {
		return nil, nil, err
	}
	return dataA, dataB, nil
}

// match lines up the coordinates of two files.
func match(a, b *cloud) error {
	if len(a.Columns) != len(b.Columns) {
		return fmt.Errorf("%s has dimension %d (%s) but %s has dimension %d (%s): choose the coordinates with --columns, or --columns-a and --columns-b",
			a.Name, len(a.Columns), list(a.Columns), b.Name, len(b.Columns), list(b.Columns))
	}
	if !a.named || !b.named {
		return nil
	}
	if len(b.opt.Columns) > 0 {
		a, b = b, a // an order that was asked for stays
	}
	order := sameNames(a.Columns, b.Columns)
	switch {
	case order != nil && slices.IsSorted(order):
	case order != nil && len(b.opt.Columns) == 0:
		b.reorder(order)
		b.note("columns matched by name with those of %s", a.Name)
	case len(b.opt.Columns) == 0 && !slices.Equal(a.Columns, b.Columns):
		b.note("columns matched by position with those of %s (%s), since the names differ", a.Name, list(a.Columns))
	}
	return nil
}

// sameNames returns where each name of a is in b, or nil if they do not pair up.
func sameNames(a, b []string) []int {
	for _, key := range []func(string) string{func(s string) string { return s }, fold} {
		place := make(map[string]int, len(b))
		for k, name := range b {
			place[key(name)] = k
		}
		var order []int
		for _, name := range a {
			if k, ok := place[key(name)]; ok {
				order = append(order, k)
				delete(place, key(name))
			}
		}
		if len(order) == len(a) {
			return order
		}
	}
	return nil
}

// reorder makes coordinate order[k] the k-th.
func (c *cloud) reorder(order []int) {
	point, names := make([]float64, len(order)), slices.Clone(c.Columns)
	for row := range slices.Chunk(c.values, len(order)) {
		copy(point, row)
		for k, from := range order {
			row[k] = point[from]
		}
	}
	for k, from := range order {
		c.Columns[k] = names[from]
	}
}

// Files reads many files, as measures of one dimension.
func Files(ctx context.Context, paths []string, o *Options) ([]*Data, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	clouds, all := make([]*cloud, len(paths)), make([]*Data, len(paths))
	for i, path := range paths {
		var err error
		if clouds[i], err = parseFile(path, o); err != nil {
			return nil, err
		}
		if err := match(clouds[0], clouds[i]); err != nil {
			return nil, err
		}
		if all[i], err = clouds[i].finish(); err != nil {
			return nil, err
		}
	}
	return all, nil
}
