package load

import (
	"cmp"
	"context"
	"slices"

	"github.com/massdist/massdist/internal/par"
)

var errInputTwice = badOption("only one of the files can be standard input")

// Pair reads two files at once, as measures of one dimension. Columns with the
// same names in another order are matched by name, unless both options list
// their Columns. Headers that share only some names are an error.
func Pair(pathA, pathB string, a, b *Options) (*Data, *Data, error) {
	if pathA == "-" && pathB == "-" {
		return nil, nil, errInputTwice
	}
	setA, errA := a.check()
	setB, errB := b.check()
	if err := cmp.Or(errA, errB); err != nil { // before waiting for either file
		return nil, nil, err
	}
	// A column that picks or labels the rows of one file is no coordinate of the other.
	both := slices.Concat(setA.noCoordinates, setB.noCoordinates)
	setA.noCoordinates, setB.noCoordinates = both, both
	settingsOf := func(i int) *settings { return []*settings{&setA, &setB}[i] }
	if err := shareColumns(context.Background(), []string{pathA, pathB}, settingsOf); err != nil {
		return nil, nil, err
	}
	var first, second *cloud
	par.Do(2,
		func() { first, errA = parseFile(context.Background(), pathA, setA) },
		func() { second, errB = parseFile(context.Background(), pathB, setB) })
	if err := cmp.Or(errA, errB); err != nil {
		return nil, nil, err
	}
	if err := relate([]*cloud{first, second}); err != nil {
		return nil, nil, err
	}
	var dataA, dataB *Data
	par.Do(2,
		func() { dataA, errA = first.finish() },
		func() { dataB, errB = second.finish() })
	if err := cmp.Or(errA, errB); err != nil {
		return nil, nil, err
	}
	return dataA, dataB, nil
}
