package drift

import (
	"context"
	"fmt"
	"math"
	"regexp"
	"slices"
	"strings"
	"sync"

	"github.com/massdist/massdist/drift/internal/column"
	"github.com/massdist/massdist/drift/internal/encode"
	"github.com/massdist/massdist/internal/colname"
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
	name     string
	position int
	kind     column.Kind
	cells    column.Cells
	profile  *column.Profile
	encoding *encode.Column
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

// chooseFields reads the columns that can be tested, and notes the others.
func (r *Reference) chooseFields(table []measure.Column) error {
	var reasons []string
	leftOut := map[string][]string{}
	taken := map[string]bool{}
	for position := range table {
		c := &table[position]
		f := &field{name: c.Name, position: position, kind: column.KindOf(c)}
		if f.name == "" {
			f.name = fmt.Sprint("column ", position+1)
		}
		if reason := r.whyLeftOut(c, f); reason != "" {
			if leftOut[reason] == nil {
				reasons = append(reasons, reason)
			}
			leftOut[reason] = append(leftOut[reason], f.name)
			continue
		}
		if taken[f.name] {
			return notice.New("ambiguous", "two columns are named %q: rename one", f.name)
		}
		taken[f.name] = true
		if f.kind == column.Dates || f.kind == column.FreeText || f.kind == column.Empty {
			f.kind = column.Categories
		}
		var misfits column.Misfits
		f.cells, misfits = column.Read(c, f.kind)
		r.Warnings = warnOfMisfits(r.Warnings, f.name, misfits)
		r.fields = append(r.fields, f)
		r.Columns = append(r.Columns, f.name)
	}
	for _, reason := range reasons {
		r.Notes = append(r.Notes, notice.New("note", "left out as %s: %s", reason, listed(leftOut[reason])))
	}
	r.warnOfQuantities(table, leftOut[asFreeText])
	if len(r.fields) == 0 {
		return notice.New("no-column", "no column is left to test, since all are ids, dates, free text or empty: "+
			"choose some with %v", setting.Columns)
	}
	return nil
}

const asFreeText = "free text or ids"

// whyLeftOut returns what a column is, if that cannot be tested, and otherwise "".
func (r *Reference) whyLeftOut(c *measure.Column, f *field) string {
	const firstRows = 500
	firstNumbers := func() []float64 { return c.Numbers[:min(len(c.Numbers), firstRows)] }
	switch {
	case r.options.AllColumns:
		return ""
	case f.kind == column.Empty:
		return "empty"
	case f.kind == column.Dates:
		return "dates"
	case f.kind == column.FreeText:
		return asFreeText
	case f.kind == column.Numbers && r.header != nil && colname.IsID(r.header, f.position, firstNumbers):
		return "an id or row index"
	}
	return ""
}

// quantity matches a number with a currency or a unit.
var quantity = regexp.MustCompile(`^[-+(]?\p{Sc} ?[-+]?[\d.,]+\)?$|^[-+]?[\d.,]*\d ?(?:%|\p{Sc}|°?\pL{1,3})$`)

// warnOfQuantities tells of columns that were left out as text, but are surely meant as numbers.
func (r *Reference) warnOfQuantities(table []measure.Column, names []string) {
	for _, c := range table {
		first := slices.IndexFunc(c.Texts, func(text string) bool { return text != "" })
		if first >= 0 && slices.Contains(names, c.Name) && quantity.MatchString(c.Texts[first]) {
			r.Warnings = append(r.Warnings, notice.New("not-tested",
				"column %q is not tested, since it has cells such as %.40q: write plain numbers", c.Name, c.Texts[first]))
		}
	}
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
		r.Notes = append(r.Notes, notice.New("note",
			"taken as an embedding, whose columns share a unit: if not, set %v", setting.OwnUnits))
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
