package repair

import (
	"math"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/internal/twofold"
)

// cell is some points of one side that lie close together, or a single one. Cells are the nodes of the tree.
type cell struct {
	side   int
	points []int32
	centre int32   // the point that is nearest to their mean
	radius float64 // from there to the farthest

	mass     float64 // that the points want
	logScale float64 // of the centre, if it had that whole mass
	logMass  float64
	// handicap is taken from the cell's weak links. A bridge must be a single entry, since a cell
	// shares out its own points' misfits on the link to its parent, and a weak one cannot carry them.
	handicap float64
	lack     twofold.Num // of all the points
	doubt    float64
	// The points' misfits, as shares of their masses and with their doubts: the largest, and the root mean square.
	worstMisfit, rmsMisfit float64
}

func (c *cell) single() bool { return len(c.points) == 1 }

// cells lists those of a side. A run of points becomes one cell, but for the points that are to stand alone.
func (p *plan) cells(side int, ends []int32, alone []bool) (cells []cell) {
	var lo int32
	for _, hi := range ends {
		var together []int32
		for i := lo; i < hi; i++ {
			if alone[i] {
				cells = append(cells, p.newCell(side, []int32{i}))
			} else {
				together = append(together, i)
			}
		}
		if len(together) > 0 {
			cells = append(cells, p.newCell(side, together))
		}
		lo = hi
	}
	return cells
}

// leastMass keeps a point that wants no mass at all from dividing by 0.
const leastMass = 1e-300

func (p *plan) newCell(side int, points []int32) cell {
	s := p.sides[side]
	c := cell{side: side, points: points, centre: s.central(points)}
	for _, i := range points {
		mass := s.mass(i)
		misfit := (math.Abs(s.lack[i].Hi) + s.doubt[i]) / mass
		c.radius = max(c.radius, distance(s.point(i), s.point(c.centre)))
		c.mass += mass
		c.lack = c.lack.Add(s.lack[i])
		c.doubt += s.doubt[i]
		c.worstMisfit = max(c.worstMisfit, misfit)
		c.rmsMisfit += mass * misfit * misfit
	}
	c.rmsMisfit = math.Sqrt(c.rmsMisfit / c.mass)
	c.logMass = math.Log(c.mass)
	c.logScale = s.logScale[c.centre]
	if !c.single() {
		overCentre := c.logMass - math.Log(s.mass(c.centre))
		c.logScale += overCentre
		c.handicap = overCentre + 1
	}
	return c
}

func (s *side) mass(i int32) float64 { return max(s.wanted[i].Hi, leastMass) }

func distance(x, y []float64) float64 { return ground.Power(1).Cost(x, y) }

// central returns the one of some points that is nearest to their mean.
func (s *side) central(points []int32) int32 {
	best := points[0]
	if len(points) == 1 {
		return best
	}
	mean := make([]float64, s.dim)
	for _, i := range points {
		for a, x := range s.point(i) {
			mean[a] += x / float64(len(points))
		}
	}
	least := math.Inf(1)
	for _, i := range points {
		if square := ground.Power(2).Cost(s.point(i), mean); square < least {
			best = i
			least = square
		}
	}
	return best
}

// logCapacity returns the log of the most mass that can be taken from the entries between two cells,
// if each gives in proportion to the masses of its two points. For two single points that is their entry.
//
// The log of an entry is a term of its row, one of its column, and a mixed one that is small within two cells.
func (p *plan) logCapacity(a, b *cell) float64 {
	centres := p.logEntry(a.side, a.centre, b.centre)
	if a.single() && b.single() {
		return centres
	}
	return p.leastTerm(a, b) + p.leastTerm(b, a) - centres - p.mixedTerm(a, b)
}

// leastTerm returns the least log of an entry from a point of a to the centre of b, if that point had all a's mass.
func (p *plan) leastTerm(a, b *cell) float64 {
	s := p.sides[a.side]
	least := math.Inf(1)
	for _, i := range a.points {
		least = min(least, p.logEntry(a.side, i, b.centre)+math.Log(a.mass/s.mass(i)))
	}
	return least
}

// mixedTerm bounds λ·|c(x, y) − c(x, ȳ) − c(x̄, y) + c(x̄, ȳ)| for the points of two cells and their centres.
func (p *plan) mixedTerm(a, b *cell) float64 {
	r := float64(p.r)
	between := distance(p.sides[a.side].point(a.centre), p.sides[b.side].point(b.centre))
	farthest := between + a.radius + b.radius
	if r >= 2 {
		curvature := r * (r - 1) * math.Pow(farthest, r-2)
		return p.lambda * curvature * a.radius * b.radius
	}
	// Below r = 2 the curvature has no bound near 0, but the slope has.
	slope := r * math.Pow(farthest, r-1)
	term := 2 * slope * min(a.radius, b.radius)
	if nearest := between - a.radius - b.radius; nearest > 0 {
		term = min(term, r*math.Pow(nearest, r-2)*a.radius*b.radius)
	}
	return p.lambda * term
}
