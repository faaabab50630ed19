package drift

import (
	"cmp"
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/stat/combin"

	"github.com/massdist/massdist/drift/internal/column"
	"github.com/massdist/massdist/drift/internal/encode"
	"github.com/massdist/massdist/drift/internal/marginal"
	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// batch is a table whose columns are paired with the reference's.
type batch struct {
	encode.Table
	fields   []*field
	rows     int
	warnings []*notice.Notice
}

// Test returns the verdict on a batch. Its columns pair with the reference's by name, or by position if either
// table has no names. One that the batch lacks gets a warning, and the others are tested.
func (r *Reference) Test(ctx context.Context, table []measure.Column) (*Result, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if r == nil || r.fields == nil {
		return nil, job.BadSetting("the reference is missing: make it with NewReference")
	}
	b, err := r.pair(table)
	if err != nil {
		return nil, err
	}
	threads, width := r.budget.Threads, len(b.fields)
	bytes := profileBytes(b.rows, width, threads) + marginal.Bytes(r.rows+b.rows, width, threads)
	bytes += 8*float64(r.options.Permutations) + spaceBytes(b.Dim(), r.rows, b.rows, r.options.Permutations)
	if err := r.budget.Require("the test", bytes); err != nil {
		return nil, err
	}
	res := &Result{Rows: b.rows, Warnings: append(b.warnings, r.cannotTell(b.rows)...)}
	if res.Columns, err = r.testColumns(ctx, b); err != nil {
		return nil, err
	}
	s, err := r.spaceOf(ctx, b.fields)
	if err != nil {
		return nil, err
	}
	joint, err := s.test(ctx, b, r.options)
	if err != nil {
		return nil, err
	}
	res.Joint = Joint{corrected(joint.PValue), joint.Reference, joint.Batch}
	res.PValue = res.Joint.PValue
	for _, c := range res.Columns {
		res.PValue = min(res.PValue, c.PValue)
	}
	res.Drift = r.rejects(res.PValue)
	if res.Unusual, err = s.unusual(ctx, b, joint.Finest); err != nil {
		return nil, err
	}
	return res, nil
}

// corrected is Bonferroni's correction for the two tests.
func corrected(pValue float64) float64 { return min(1, tests*pValue) }

func (r *Reference) rejects(pValue float64) bool { return pValue <= r.options.Level }

// pair reads the batch's columns as the reference's are.
func (r *Reference) pair(table []measure.Column) (b *batch, err error) {
	b = &batch{}
	if b.rows, err = rowsOf(table); err != nil {
		return nil, err
	}
	header := headerOf(table)
	byName := header != nil && r.header != nil && !slices.Equal(header, r.header)
	onlyTested := !byName && len(table) != r.width && len(table) == len(r.fields) // as an array without the ids is
	if !byName && len(table) != r.width && !onlyTested {
		return nil, notice.New("unequal-columns",
			"the batch has %d columns and the reference %d, and without names in both they cannot be paired",
			len(table), r.width)
	}
	var lacking []string
	for k, f := range r.fields {
		found := []int{f.position}
		if byName {
			found = r.partners(header, f)
		} else if onlyTested {
			found[0] = k
		}
		switch {
		case len(found) == 0:
			lacking = append(lacking, f.name)
			continue
		case len(found) > 1:
			return nil, notice.New("ambiguous", "columns %d and %d are both named %q", found[0]+1, found[1]+1, f.name)
		}
		if err := b.add(f, &table[found[0]]); err != nil {
			return nil, err
		}
	}
	if len(b.fields) == 0 {
		return nil, notice.New("no-column", "the batch has none of the reference's columns, which are %s; its own are %s",
			listed(lacking), listed(header))
	}
	if lacking != nil {
		b.warnings = append(b.warnings,
			notice.New("not-tested", "not tested, since the batch lacks them: the columns %s", listed(lacking)))
	}
	return b, nil
}

// partners returns the columns of a header that have a field's name. A like name counts, unless the reference has it too.
func (r *Reference) partners(header []string, f *field) []int {
	return slices.DeleteFunc(colname.Find(header, r.header[f.position]), func(col int) bool {
		return header[col] != r.header[f.position] && slices.Contains(r.header, header[col])
	})
}

// add reads a column as the partner of a field.
func (b *batch) add(f *field, c *measure.Column) error {
	cells, misfits := column.Read(column.WithoutUnit(c, f.unit), f.kind)
	if 2*misfits.Count > misfits.Filled && !f.hasMisfits {
		return notice.New("bad-value", "column %q has numbers in the reference, but here cells such as %.40q in row %d",
			f.name, misfits.First, misfits.FirstRow+1)
	}
	b.warnings = warnOfMisfits(b.warnings, f.name, misfits)
	b.fields = append(b.fields, f)
	b.Columns = append(b.Columns, f.encoding)
	b.Cells = append(b.Cells, f.profile.Align(cells))
	return nil
}

// cannotTell returns a warning if no batch of so many rows could be found to drift.
func (r *Reference) cannotTell(rows int) []*notice.Notice {
	if least := corrected(1 / float64(1+r.options.Permutations)); !r.rejects(least) {
		return []*notice.Notice{notice.New("cannot-tell",
			"with %d permutations p is never below %.2g, so no drift can be found at the level %g: raise %v",
			r.options.Permutations, least, r.options.Level, setting.DriftPermutations)}
	}
	ways := math.Exp(combin.LogGeneralizedBinomial(float64(r.rows+rows), float64(rows)))
	if !r.rejects(corrected(1 / ways)) {
		return []*notice.Notice{notice.New("cannot-tell",
			"the rows are too few for any drift to be found at the level %g: %d, against %d in the reference",
			r.options.Level, rows, r.rows)}
	}
	return nil
}

func (r *Reference) testColumns(ctx context.Context, b *batch) ([]Column, error) {
	threads := r.budget.Threads
	pairs := make([]marginal.Pair, len(b.fields))
	err := par.For(ctx, threads, len(pairs), func(_, k int) error {
		pairs[k] = marginal.Pair{Kind: b.fields[k].kind, Reference: b.fields[k].profile, Batch: b.Cells[k].Profile()}
		return nil
	})
	if err != nil {
		return nil, err
	}
	tested, err := marginal.Test(ctx, threads, pairs, r.options.Permutations, r.options.Seed)
	if err != nil {
		return nil, err
	}
	columns := make([]Column, len(tested))
	par.Each(threads, len(tested), func(_, k int) {
		change, pValue := tested[k].Change(), corrected(tested[k].PValue)
		columns[k] = Column{
			Name: b.fields[k].name, PValue: pValue, Drift: r.rejects(pValue),
			What: change.What, From: change.From, To: change.To, IsShare: change.IsShare,
		}
	})
	order := upTo(len(tested))
	slices.SortStableFunc(order, func(j, k int) int { return cmp.Compare(tested[k].Evidence, tested[j].Evidence) })
	for rank, k := range order {
		columns[k].Rank = rank + 1
	}
	return columns, nil
}

// upTo returns 0, …, n − 1.
func upTo(n int) []int {
	all := make([]int, n)
	for i := range all {
		all[i] = i
	}
	return all
}
