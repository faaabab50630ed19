package colname

import (
	"math"
	"regexp"
	"slices"
)

var (
	// idName matches what is an id if its numbers are whole: id, osm_id, cellID,
	// OBJECTID_1, ORIG_FID, and the names that pandas and readr give an index.
	idName = regexp.MustCompile(`^(?:(?i:` +
		`(?:.*[ ._-])?(?:[fgou]|object|feature|point|row|record|sample|cell|node|user)?id_?(?:[._]?\d+)?|id[ ._-].*|` +
		`unnamed: \d+(?:\.\d+)*|level_\d+|__index_level_\d+__|row[._ ]?names?|rownum(?:ber)?|geonameid|gbifid` +
		`)|.*\p{Ll}I[dD]|\.\.\.\d+)$`)
	// geneName matches what is as likely a gene as an id: ID1, Id3, GID8.
	geneName = regexp.MustCompile(`^(?:[FGOU]ID|[FGOU]id|I[Dd])\d+$`)
	// madeUp matches what programs call an index that had no name.
	madeUp = regexp.MustCompile(`^(?:|Unnamed: \d+.*|__index_level_\d+__|\.\.\.\d+)$`)
	// indexName matches what is an index if its numbers are whole and all differ.
	indexName = regexp.MustCompile(`(?i)^(?:(?:row[ ._]?)?(?:index|idx)(?:[._]\w+)?|row(?:[ ._]?(?:no|nr|number))?|` +
		`n[or]\.?|n°|№|#|rn|cat|key|obs|serial|record)$`)
	// readBack matches what R and QGIS call an unnamed index that they read and wrote again.
	readBack = regexp.MustCompile(`^(?:X(?:\.\d+)?|field_1)$`)
)

// IsID reports whether a column of a header names the rows. Its name must say so, and its
// first numbers agree: a refractive index is a measurement. Those are asked for only if the name is suspect.
func IsID(names []string, col int, firstNumbers func() []float64) bool {
	name := names[col]
	unnamed := name == "" && !slices.ContainsFunc(names[:col], func(before string) bool { return before != "" })
	certain := unnamed || idName.MatchString(name)
	if !certain && !indexName.MatchString(name) && !readBack.MatchString(name) {
		return false
	}
	top := firstNumbers()
	switch {
	case slices.ContainsFunc(top, func(v float64) bool { return v != math.Trunc(v) && !math.IsNaN(v) }):
		return false
	case geneName.MatchString(name):
		const manyRows = 20 // the counts of so many cells do not all differ
		return allDiffer(top) && (len(top) >= manyRows || len(top) > 2 && CountsRows(top, 1, 0))
	case certain:
		return true
	case len(names) == 1 || hasSecondAxis(name, names):
		return false
	case readBack.MatchString(name):
		counts := len(top) > 1 && CountsRows(top, 1, 0)
		// R writes a new index before the old one, which has gaps if rows were dropped in between.
		afterNewIndex := names[0] == "" && names[1] == "X"
		return counts || afterNewIndex && slices.IsSorted(top) && allDiffer(top)
	}
	return allDiffer(top)
}

// IsUnnamedIndex reports whether a name is empty, or one that a program gives an index without a name.
func IsUnnamedIndex(name string) bool { return madeUp.MatchString(name) }

// hasSecondAxis reports whether a name that could be an index's is one of a pair of axes: X and Y, or row and column.
func hasSecondAxis(name string, names []string) bool {
	if name == "X" {
		return slices.Contains(names, "Y") || AnyAmong(names, "y") && !slices.Contains(names, "x")
	}
	return Among(name, "row") && AnyAmong(names, "col column")
}

func allDiffer(values []float64) bool {
	return len(slices.Compact(slices.Sorted(slices.Values(values)))) == len(values)
}

// CountsRows reports whether coordinate a of row-major points runs 0, 1, … or 1, 2, ….
func CountsRows(coords []float64, dim, a int) bool {
	for i := 0; i*dim < len(coords); i++ {
		if coords[i*dim+a] != coords[a]+float64(i) {
			return false
		}
	}
	return len(coords) > 0 && (coords[a] == 0 || coords[a] == 1)
}
