package cut

// level is one cut.
//
// Its reach and its core are the same distance, unless the kernel proved smooth enough to be taken as it is.
// Then the reach is 0, and the core remains as the unit of length of the filter that showed it.
type level struct {
	coarser *level // nil for cut 0

	reach      float64 // 0 if no rest is left
	core       float64 // the reach that it was fitted for
	kernel     func(d float64) float64
	polynomial evenSeries // in d/core
	shells     []shell    // of the kernel beyond what the fit has seen

	product int     // of the fit's frequency and the core
	freq    float64 // the highest in the smooth part, near or far
	// lowPart is the smooth part as a Fourier sum applies it, in d/core and up to a constant.
	lowPart *lowPart

	allowed float64 // the absolute error of a pair; for slopes, of its gradient
	tol     float64 // that of the values of a band that ends here

	size            float64 // of the kernel near the core
	peak, steepness float64 // of the smooth part there
	restSize        float64 // the largest value of the rest, away from 0

	cellErrors map[float64]*cellErrors // by the cell's side, as they are asked for
}

// smoothPart returns the polynomial within the reach, and the kernel beyond it.
func (c *level) smoothPart(d float64) float64 {
	if d < c.reach {
		return c.polynomial.at(d / c.reach)
	}
	return c.kernel(d)
}
