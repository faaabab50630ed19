package drift

import (
	"cmp"
	"context"
	"fmt"
	"maps"
	"math"
	"slices"
	"strings"
	"sync"

	"github.com/massdist/massdist/drift/internal/column"
	"github.com/massdist/massdist/drift/internal/encode"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Reference is a table that is prepared for batches to be tested against it. Goroutines may share it.
type Reference struct {
	// Options have their defaults filled in. Changing them has no effect.
	Options Options
	// Columns names those that are tested, and Notes tell what was left out or detected.
	Columns  []string
	Notes    []*notice.Notice
	Warnings []*notice.Notice

	options Options
	budget  job.Options
	rows    int
	header  []string // of all columns; nil if they have no names
	width   int
	fields  []*field

	lock   sync.Mutex
	spaces []*space // the latest first
}

// field is a column of the reference that is tested.
type field struct {
	name       string
	position   int
	kind       column.Kind
	unit       string // that its numbers are written with
	hasMisfits bool
	cells      column.Cells
	profile    *column.Profile
	encoding   *encode.Column
}

// NewReference prepares a table of at least two rows. It keeps the table, which must not change afterwards.
func NewReference(ctx context.Context, table []measure.Column, o Options) (r *Reference, err error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	r = &Reference{width: len(table), header: headerOf(table)}
	if r.options, err = o.withDefaults(); err != nil {
		return nil, err
	}
	r.Options = r.options
	if r.budget, err = (job.Options{Threads: o.Threads, MaxMemory: o.MaxMemory}).Check(); err != nil {
		return nil, err
	}
	if r.rows, err = rowsOf(table); err != nil {
		return nil, err
	}
	if r.rows < 2 {
		return nil, notice.New("not-samples", "a reference needs at least two rows")
	}
	if r.budget, err = r.budget.Spend("the reference", profileBytes(r.rows, r.width, r.budget.Threads)); err != nil {
		return nil, err
	}
	if err := r.chooseFields(table); err != nil {
		return nil, err
	}
	err = par.For(ctx, r.budget.Threads, len(r.fields), func(_, k int) error {
		f := r.fields[k]
		f.profile = f.cells.Profile()
		f.encoding = encode.Fit(f.kind, f.profile)
		return nil
	})
	if err != nil {
		return nil, err
	}
	r.settleUnits()
	return r, nil
}

// profileBytes bounds the memory of a table's profiles, and of sorting its columns.
func profileBytes(rows, columns, threads int) float64 {
	const perCell, perSortedRow = 16, 56
	return float64(rows) * float64(perCell*columns+perSortedRow*min(threads, columns))
}

// headerOf returns the names of the columns, or nil if none has one.
func headerOf(table []measure.Column) (names []string) {
	if !slices.ContainsFunc(table, func(c measure.Column) bool { return c.Name != "" }) {
		return nil
	}
	for _, c := range table {
		names = append(names, c.Name)
	}
	return names
}

// rowsOf returns the length that all columns must share.
func rowsOf(table []measure.Column) (int, error) {
	if len(table) == 0 || table[0].Len() == 0 {
		return 0, notice.New("no-points", "the table has no rows")
	}
	rows := table[0].Len()
	if rows > math.MaxInt32/2 {
		return 0, notice.New("too-large", "%d rows are more than the limit of %d", rows, math.MaxInt32/2)
	}
	for k, c := range table {
		fits := func(n int) bool { return n == 0 || n == rows }
		if c.Len() != rows || !fits(len(c.Numbers)) || !fits(len(c.Texts)) {
			return 0, notice.New("bad-row", "column %d has %d numbers and %d texts, but the table has %d rows",
				k+1, len(c.Numbers), len(c.Texts), rows)
		}
	}
	return rows, nil
}

// leftOutAs says what the columns are that cannot be tested.
var leftOutAs = map[column.Kind]string{
	column.FreeText: "free text or ids", column.Dates: "dates", column.IDs: "an id or row index",
}

// chooseFields reads the columns that can be tested, and notes how it has taken the others.
func (r *Reference) chooseFields(table []measure.Column) error {
	names := map[column.Kind][]string{}
	taken := map[string]bool{}
	for position := range table {
		c := &table[position]
		f := &field{name: cmp.Or(c.Name, fmt.Sprint("column ", position+1)), position: position, unit: column.UnitOf(c)}
		c = column.WithoutUnit(c, f.unit)
		f.kind = column.KindOf(c, r.header, position)
		if r.options.AllColumns && leftOutAs[f.kind] != "" {
			f.kind = column.KindOf(c, nil, position) // by which no number is an id or a date
			if leftOutAs[f.kind] != "" {
				f.kind = column.Categories
			}
		}
		names[f.kind] = append(names[f.kind], f.name)
		if leftOutAs[f.kind] != "" {
			continue
		}
		if taken[f.name] {
			return notice.New("ambiguous", "two columns are named %q: rename one", f.name)
		}
		taken[f.name] = true
		r.addField(f, c)
	}
	if categories := names[column.Categories]; categories != nil {
		r.note("taken as categories: %s", listed(categories))
	}
	for _, kind := range slices.Sorted(maps.Keys(leftOutAs)) {
		if names[kind] != nil {
			r.note("left out as %s: %s", leftOutAs[kind], listed(names[kind]))
		}
	}
	if len(r.fields) == 0 {
		return notice.New("no-column", "no column is left to test, since all are ids, dates or free text: "+
			"choose some with %v", setting.Columns)
	}
	return nil
}

func (r *Reference) addField(f *field, c *measure.Column) {
	var misfits column.Misfits
	f.cells, misfits = column.Read(c, f.kind)
	f.hasMisfits = misfits.Count > 0
	r.Warnings = warnOfMisfits(r.Warnings, f.name, misfits)
	r.fields = append(r.fields, f)
	r.Columns = append(r.Columns, f.name)
	if f.unit != "" && f.kind == column.Numbers {
		r.note("%s taken as numbers in %s", f.name, f.unit)
	}
}

func (r *Reference) note(format string, args ...any) {
	r.Notes = append(r.Notes, notice.New("note", format, args...))
}

func warnOfMisfits(warnings []*notice.Notice, name string, m column.Misfits) []*notice.Notice {
	if m.Count == 0 {
		return warnings
	}
	return append(warnings, notice.New("not-a-number",
		"column %q has numbers, but %.40q in row %d is no finite number: such cells, %d in all, count as empty",
		name, m.First, m.FirstRow+1, m.Count))
}

// listed joins the first few names.
func listed(names []string) string {
	const most = 20
	if len(names) > most {
		return fmt.Sprintf("%s and %d more", strings.Join(names[:most], ", "), len(names)-most)
	}
	return strings.Join(names, ", ")
}

// settleUnits gives the columns of an embedding one unit.
func (r *Reference) settleUnits() {
	var numeric []*encode.Column
	for _, f := range r.fields {
		if f.kind == column.Numbers {
			numeric = append(numeric, f.encoding)
		}
	}
	detected := r.options.Units == DetectUnits && r.isEmbedding()
	if detected {
		r.note("taken as an embedding, whose columns share a unit: if not, set %v", setting.OwnUnits)
	}
	if detected || r.options.Units == SharedUnit {
		encode.KeepShape(numeric)
	}
}

const (
	fewestEmbeddingAxes = 8
	// likeSpread is the most that the widest axis of an embedding may exceed the median one, as principal components do.
	likeSpread = 50
)

// isEmbedding reports whether the columns of numbers are many, alike, and named by their number if at all.
func (r *Reference) isEmbedding() bool {
	var spreads []float64
	stems := map[string]bool{}
	for _, f := range r.fields {
		if f.kind == column.Numbers {
			spreads = append(spreads, f.encoding.Spread())
			stems[strings.TrimRight(f.name, "0123456789]")] = true
		}
	}
	if len(spreads) < fewestEmbeddingAxes || len(stems) > 1 {
		return false
	}
	slices.Sort(spreads)
	return spreads[len(spreads)-1] <= likeSpread*spreads[len(spreads)/2]
}
