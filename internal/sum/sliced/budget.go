package sliced

import (
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/sum/dense/tile"
)

// allowance is the memory for one circle.
type allowance struct {
	bytes   float64
	refusal error // for a larger one; nil if the allowance holds any that the points can ask for
}

// circleShares is how many allowances a worker has: one for each circle that it keeps, and as many to make them.
const circleShares = 2 * mostCircles

// book returns how many workers fit in the budget, and the allowance of their circles.
// Arrays are the bytes with one worker.
//
// A slice's span shows only when it is taken, and is mostly far below the diameter. So
// work starts if the arrays fit, but any refusal names the budget for the widest possible slices.
func book(
	o job.Options, p *profile, diameter, arrays float64, points int,
) (workers int, _ allowance, _ error) {
	var widest float64
	if p.density != nil {
		// Gaps are narrowed to the reach, and spans are rounded up by at most four times.
		span := 4 * min(diameter, p.reach*float64(max(points, 4)), p.cell*mostNodes/tile.Powers)
		widest = circleShares * p.circleBytes(span)
	}
	most := min(o.Threads, tile.MostAxes())
	line := need.LineBytes * float64(points)
	refusal := o.Require("slicing", arrays-line+float64(most)*(line+widest))
	if float64(o.MaxMemory) < arrays {
		return 0, allowance{}, refusal
	}
	rest := float64(o.MaxMemory) - arrays + line
	workers = int(max(1, min(float64(most), rest/(line+min(widest, need.UsualCircles)))))
	return workers, allowance{(rest/float64(workers) - line) / circleShares, refusal}, nil
}
