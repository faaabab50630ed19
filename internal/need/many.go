package need

// Prepared returns the bytes of a measure that is held for many comparisons:
// itself, its sorted copy, its weights and its potentials.
func Prepared(c Cloud) float64 { return 1024 + float64(c.Points)*float64(16*c.Dim+72) }

// WithCopies is by how much the memory of held measures grows if their weightless points are left out in copies.
const WithCopies = 1.5

// EntryBytes is what an entry of a table of comparisons takes, with its place in a list of pairs.
const EntryBytes = 36

// Table returns the need of comparisons in a table of so many entries, of which the largest takes pair bytes.
// The measures are read in turns, so it holds two at a time.
func Table(entries int, pair float64, x, y Cloud) Memory {
	return Memory{Arrays: EntryBytes*float64(entries) + WithCopies*(Prepared(x)+Prepared(y)), Room: pair}
}

// Barycenter returns the need of a barycenter of some clouds, measured in blurs. Its own points are free or on a grid.
// Its Room is that of one lane of divergences.
func Barycenter(clouds []Cloud, own Cloud, onGrid bool) Memory {
	largest, points := Largest(clouds...), own.Points
	dim, count := float64(largest.Dim), float64(len(clouds))
	// A point has its sorted copy, weights and potentials. A candidate's also has a gradient for each measure.
	held := float64(points)
	for _, c := range clouds {
		held += float64(c.Points)
	}
	m := Memory{Arrays: held*(8*dim+112) + float64(points)*count*(8*dim+8)}

	if !onGrid {
		const stray = 1.25 // free points may leave the box around the clouds for a while
		own = AtMost(points, own.Dim, stray*own.Span)
	}
	either := Largest(largest, own) // each is also solved against itself
	m.Room = Divergence(2, either, either).Total()
	if onGrid {
		const gridsPerImage, sharedGrids = 7, 24
		m.Arrays += 8 * float64(points) * (gridsPerImage*count + sharedGrids)
		m.Room *= 2 // the grid's own sums stay alive while a candidate is scored
		return m
	}
	const vectors = 34 // the descent's history, the trial steps of two starts, and the descent's own
	m.Arrays += vectors * 8 * float64(points) * (dim + 1)
	return m
}
