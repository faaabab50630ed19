package newton

import (
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/sinkhorn/internal/laplacian"
)

// leastFree keeps every entry positive, as the Laplacian needs.
const leastFree = 1e-9

// free returns 0 for a point of y that is held at its cap, and 1 for any other.
func (s *Step) free(j int) float64 {
	if s.p.Held(j) {
		return 0
	}
	return 1
}

// groundHeld takes the points that are held at their cap out of the plan between the cells. They do not follow
// a step, so the mass that a row sends to them counts against the row's own freedom to follow.
func (s *Step) groundHeld(plan *laplacian.Plan) {
	p := s.p
	freeShares := s.y.totals(p.Threads, func(j int) float64 { return s.free(j) * p.Weight[j] / 2 })
	for k, mass := range s.masses {
		freeShares[k] = max(freeShares[k]/max(mass, 1e-300), leastFree)
	}
	par.Range(p.Threads, len(plan.Mass), func(lo, hi int) {
		for i := lo; i < hi; i++ {
			var all, free float64
			for e := plan.Start[i]; e < plan.Start[i+1]; e++ {
				all += float64(plan.Share[e])
				plan.Share[e] *= float32(freeShares[plan.Column[e]])
				free += float64(plan.Share[e])
			}
			if all > 0 {
				plan.Mass[i] *= free / all
				plan.Damping[i] *= free / all
			}
		}
	})
}
