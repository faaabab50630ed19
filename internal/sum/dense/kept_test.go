package dense

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/sum/method"
	"github.com/massdist/massdist/internal/sum/sumtest"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// bothWays returns a log-sum and its transpose.
func bothWays(there *method.Spec) [2]*logSums {
	there.Shared = &method.Shared{}
	back := *there
	back.Sources, back.Targets = there.Targets, there.Sources
	return [2]*logSums{New(there).(*logSums), New(&back).(*logSums)}
}

func TestKeptTermsServeBothDirections(t *testing.T) {
	var served, predicted int
	atEachLevel(t, 64, func(t *testing.T, rng *rand.Rand) {
		x, y := clouds(t, rng, 130)
		sides := bothWays(&method.Spec{Sources: y, Targets: x, Lambda: tc.LogUniform(rng, 0.1, 1e3),
			R: tc.Pick(rng, 1.0, 2), Options: roomy})
		k, f := sides[0].kept, logWeights(rng, y.N, 3)
		defer sides[0].Close()
		offsets := [2][]float64{logWeights(rng, x.N, 1), logWeights(rng, y.N, 1)}
		for step := range 8 { // Sinkhorn's half steps, with a jolt now and then that belies the next
			l, next := sides[step%2], slices.Clone(offsets[step%2])
			c := sumtest.Call(l.Spec, f, tc.Pick(rng, keptTol, 1e-3), step)
			if step%2 == 0 {
				c.NextWeights = &method.NextWeights{Offsets: next, Slope: -0.9}
			}
			if step == 6 {
				c.Cost = make([]float64, x.N)
			}
			apply(t, l, c)
			if k.owner != nil && !slices.Equal(k.weights, f) {
				served++
			}
			if k.next != nil {
				predicted++
			}
			rows, _ := distances(l.Targets, l.Sources)
			for i, row := range rows {
				want, terms := plainLog(l.Spec, row, f)
				tol := c.Tol + 2e-14*(math.Abs(want)+l.Lambda*math.Pow(slices.Max(row), l.R))
				tc.Close(t, "a log-sum", c.Sums[i], want, tol)
				if c.Cost != nil {
					for j, d := range row {
						terms[j] *= math.Pow(d, l.R)
					}
					tc.Close(t, "the mean cost", c.Cost[i], floats.Sum(terms), 2*tol*floats.Sum(terms)+1e-30)
				}
			}
			floats.AddScaled(next, -0.9, c.Sums)
			switch rng.IntN(5) {
			case 0:
				floats.Add(next, tc.Uniform(rng, len(next), 0, 1e-5))
			case 1:
				floats.Add(next, logWeights(rng, len(next), tc.Pick(rng, 15.0, 200)))
				next[rng.IntN(len(next))] = next[0] // which may bring a source to life
			}
			f = next
		}
	})
	if served == 0 || predicted == 0 {
		t.Errorf("%d sums used the kept terms, and %d a prediction", served, predicted)
	}
}

func TestTheTermsThatMatterFitWhereAllWouldNot(t *testing.T) {
	const dim, n, budget = 6, 3000, 12 << 20 // all terms would take 39 MB
	rng := rand.New(rand.NewPCG(2, 2))
	x, y := sumtest.Tree(t, dim, tc.Uniform(rng, dim*n, 0, 1)), sumtest.Tree(t, dim, tc.Uniform(rng, dim*n, 0, 1))
	for lambda, fits := range map[float64]bool{1: false, 400: true} {
		s := &method.Spec{Sources: y, Targets: x, Lambda: lambda, R: 2, Options: roomy}
		s.MaxMemory = budget
		l, f := bothWays(s)[0], make([]float64, n)
		var c *method.Call
		for serial := range 2 {
			floats.Add(f, tc.Uniform(rng, n, -1, 1))
			c = sumtest.Call(s, f, keptTol, serial)
			apply(t, l, c)
			for i := 0; i < n; i += 97 {
				sumtest.CheckRow(t, s, c, i)
			}
		}
		if (l.kept.owner != nil) != fits || 4*len(l.kept.space.values) > budget {
			t.Errorf("λ = %g: the terms have the owner %p and %d numbers",
				lambda, l.kept.owner, len(l.kept.space.values))
		}
		for _, depth := range []float64{8, 60} { // within the kept terms, and beyond them
			floors := tc.Affine(c.Sums, 1, -depth)
			entries, err := l.List(t.Context(), f, floors, 700)
			tc.Must(t, err)
			most := 700
			if fits { // no row is that long, so none may lack an entry
				most = 0
			}
			sumtest.CheckList(t, s, f, floors, most, entries, []int{0, 1000, n - 1})
		}
		l.Close()
	}
}
