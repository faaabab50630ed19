package cost

import "math"

// Log-sums over the pairs that matter.
const (
	// Survey is about what sampling the rows takes. A sum that is cheaper is not surveyed.
	Survey = 5e4
	// Bounded prices one source's part in fitting the planes that bound the log-weights from above.
	Bounded = 6
)

// ListedRow is what a row takes besides its pairs: its share of two searches.
func ListedRow(dim int) float64 { return 200 + 100*extraAxes(dim) }

// Sifted prices looking at so many sources one by one, for a block of rows.
// In three dimensions those are hardly more than the listed ones, whose price includes it.
func Sifted(dim, sources int) float64 { return 2 * extraAxes(dim) * float64(sources) }

// extraAxes counts the axes after the third.
func extraAxes(dim int) float64 { return float64(max(dim-3, 0)) }

// ListedPair prices one pair of a row with a source that was listed for it, with or without the means.
func ListedPair(dim int, r, tol float64, means bool) float64 {
	price := byOrder(r, 1.1, 0.7, 4) + 0.016*-math.Log(tol) // each 2.7 nats add a term to exp
	price += 0.12 * extraAxes(dim)
	if means {
		return 1.6 * price
	}
	return price
}

// Log-sums along the lines of a grid.
const (
	LineRow  = 25  // a row of one line, besides its window
	LinePair = 0.9 // a source in its window

	ProductRow  = 3    // a row of one line by a table of the kernel: an exponential and a logarithm
	ProductPair = 0.03 // a source of its line
)

// Log-sums by way of the tiles of a lattice, in package split.
const (
	// SplitStart is what such a sum takes however few its points.
	SplitStart = 3e5
	// splitPointTile and splitGroupTile price a tile that a point, or a group of points, reaches.
	splitPointTile = 2.6
	splitGroupTile = 45
)

// SplitPoint prices a source or a target that reaches so many tiles.
func SplitPoint(tiles float64) float64 { return 40 + tiles*splitPointTile }

// SplitGroup prices a group that reaches so many tiles, apart from its points.
func SplitGroup(tiles float64) float64 { return 1200 + tiles*splitGroupTile }
