package measure

// Column is one column of a table as it was saved, which need not hold numbers.
//
// It has Numbers, Texts or both, with one entry for each row. Where it has both, Texts has the cells as they were
// written, and Numbers has NaN for those that are no number.
type Column struct {
	Name    string    // empty if the table has no header
	Numbers []float64 // NaN for an empty cell
	Texts   []string  // "" for an empty cell
}

// Len returns the number of rows.
func (c *Column) Len() int { return max(len(c.Numbers), len(c.Texts)) }
