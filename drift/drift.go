// Package drift tells whether a batch of rows has drifted from a reference, in which columns, and which rows are
// least like it. It takes tables as they are, with numbers in any units, categories and empty cells, and embeddings.
//
// A batch gets two exact permutation tests, which share the level equally:
//
//   - The rows as wholes, by MMD at every scale ([discrepancy.Multiscale]). It finds changes in how columns go together.
//   - Each column alone, corrected for their number. It says what has changed, and by how much.
//
// So without drift, the verdict is a false alarm with a probability of at most the level, provided that the rows
// are independent.
package drift

import (
	"math"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Options say what is tested, and how. The zero value suits most tables.
type Options struct {
	// Level is the probability of a false alarm for each batch. 0 means 0.05.
	Level float64
	// Permutations is the number of each test's. 0 means 999, or more under a level below 0.02.
	Permutations int
	// Seed draws the permutations. The same seed gives the same result.
	Seed uint64
	// AllColumns also tests the columns that seem to be ids, dates or free text.
	AllColumns bool
	// Units says whether the columns of numbers share one.
	Units Units

	Threads   int   // 0 means all
	MaxMemory int64 // in bytes, beside the tables; 0 means the machine's
}

// Units says whether columns of numbers share a unit.
type Units int

// The choices of units.
const (
	// DetectUnits takes eight or more columns of like spread for an embedding, if they are unnamed or only numbered.
	DetectUnits Units = iota
	// OwnUnits measures each column by its own spread.
	OwnUnits
	// SharedUnit keeps the shape of the numbers, as an embedding needs.
	SharedUnit
)

// Result is the verdict on one batch.
type Result struct {
	Rows int
	// PValue is that of both tests together, and Drift is whether it is at most the level.
	PValue float64
	Drift  bool
	// Joint is the test of the rows as wholes.
	Joint Joint
	// Columns are those that were tested, in the reference's order. One that has drifted makes the batch drift.
	Columns []Column
	// Unusual lists up to ten rows, the least like the reference first. Any batch has some, drift or not.
	Unusual  []Row
	Warnings []*notice.Notice
}

// Joint is the test of the rows as wholes.
type Joint struct {
	// PValue is corrected for being one of two tests.
	PValue float64
	// ReferenceRows and BatchRows are how many it used. Of large tables those are random samples.
	ReferenceRows, BatchRows int
}

// Column is the verdict on one column.
type Column struct {
	Name string // the reference's, or "column 3" where it has none
	// PValue is corrected for the number of columns and for the joint test. Drift is whether it is at most the level.
	PValue float64
	Drift  bool
	// Rank is 1 for the column with the most evidence of a change, and so on.
	Rank int

	// What names the figure that differs most plainly, such as "median" or `share of "west"`.
	What string
	// From and To are that figure in the reference and in the batch: in the column's unit, or as a share from 0 to 1.
	From, To float64
	IsShare  bool
}

// Row is one of a batch.
type Row struct {
	Index int // from 0
	// Column names a cell of the row that is unlike any in the reference, and Cell is its text. They are empty if none is.
	Column, Cell string
}

// FromPoints makes a table of a measure's coordinates, such as embeddings. The weights are ignored.
func FromPoints(m *measure.Measure) []measure.Column {
	if m == nil {
		return nil
	}
	table := make([]measure.Column, m.Dim())
	for a := range table {
		table[a].Numbers = make([]float64, m.Len())
		for i := range m.Len() {
			table[a].Numbers[i] = m.Point(i)[a]
		}
	}
	return table
}

const (
	defaultLevel        = 0.05
	defaultPermutations = 999
	// tests is the number that share the level.
	tests = 2
	// exceedances is how many permutations may reach a batch that still drifts, at least. Fewer would cost power.
	exceedances      = 10
	leastLevel       = 1e-6
	mostPermutations = 100_000_000
)

// withDefaults checks the options, and fills them in.
func (o Options) withDefaults() (Options, error) {
	if o.Level == 0 {
		o.Level = defaultLevel
	}
	switch {
	case !(leastLevel <= o.Level && o.Level < 1):
		return o, job.BadSetting("%v is %g, which is not between %g and 1", setting.Level, o.Level, leastLevel)
	case o.Permutations < 0 || o.Permutations > mostPermutations:
		return o, job.BadSetting("%v is %d, which is not between 1 and %d",
			setting.DriftPermutations, o.Permutations, mostPermutations)
	case o.Units < DetectUnits || o.Units > SharedUnit:
		return o, job.BadSetting("the units %d are none of DetectUnits, OwnUnits and SharedUnit", o.Units)
	case o.Permutations == 0:
		o.Permutations = max(defaultPermutations, int(math.Ceil(tests*exceedances/o.Level))-1)
	}
	return o, nil
}
