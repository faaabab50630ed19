package minimise

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// chain is Σ cosh(uⱼ − uⱼ₊₁) + soft·Σ cosh(uⱼ) for u = v − best. The softer it is, the slower are plain steps.
type chain struct {
	Vectors
	best        []float64
	soft        float64
	left, spent int
	failure     error
}

func newChain(rng *rand.Rand, n int, soft, far float64, left int) *chain {
	return &chain{
		Vectors: Vectors{
			V:       make([]float64, n),
			Misfit:  make([]float64, n),
			Weight:  make([]float64, n),
			Plain:   0.25,
			Threads: 2,
		},
		best: tc.Uniform(rng, n, 0, far), soft: soft, left: left,
	}
}

func (c *chain) Evaluate(context.Context) (at Point, _ error) {
	u := floats.SubTo(make([]float64, len(c.V)), c.V, c.best)
	for j := range u {
		have, want := c.soft*math.Exp(u[j])/2, c.soft*math.Exp(-u[j])/2
		at.Value += have + want
		for _, k := range []int{j - 1, j + 1} {
			if k >= 0 && k < len(u) {
				have += math.Exp(u[j]-u[k]) / 2
				want += math.Exp(u[k]-u[j]) / 2
				at.Value += math.Cosh(u[j]-u[k]) / 2
			}
		}
		c.Misfit[j], c.Weight[j], at.Residual = math.Log(have/want), have+want, at.Residual+math.Abs(have-want)
	}
	c.spent++
	if at.Residual > 1e-10 {
		at.Left = c.left - c.spent
	}
	at.Noise = 1e-14 * at.Value
	return at, c.failure
}

func (c *chain) Update(context.Context) (jumps bool, err error) { return false, nil }

// Correct makes the step Newton's, by a dense solve.
func (c *chain) Correct(_ context.Context, dst, gradient []float64) error {
	n := len(dst)
	hessian := mat.NewSymDense(n, nil)
	for j := range n {
		hessian.SetSym(j, j, c.Weight[j])
		if j > 0 {
			hessian.SetSym(j, j-1, -math.Cosh(c.V[j]-c.best[j]-c.V[j-1]+c.best[j-1]))
		}
	}
	return mat.NewVecDense(n, dst).SolveVec(hessian, mat.NewVecDense(n, gradient))
}

var minimisers = map[string]func(ctx context.Context, c *chain, at Point) (Point, error){
	"Anderson": func(ctx context.Context, c *chain, at Point) (_ Point, err error) {
		for at.Left > 0 && err == nil {
			at, err = Anderson(ctx, c, &c.Vectors, at, 12, 100)
		}
		return at, err
	},
	"descent": func(ctx context.Context, c *chain, at Point) (Point, error) {
		return Descent{Depth: 20, Patience: 1000}.Run(ctx, c, &c.Vectors, at)
	},
	"Newton": func(ctx context.Context, c *chain, at Point) (Point, error) {
		return Descent{Curvature: c, Depth: 3, Patience: 1000}.Run(ctx, c, &c.Vectors, at)
	},
}

// A plain step gains about a four-hundredth here.
func TestMinimisersFindTheMinimumSoon(t *testing.T) {
	for name, most := range map[string]int{"Anderson": 250, "descent": 120, "Newton": 30} {
		t.Run(name, func(t *testing.T) {
			tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) {
				c := newChain(rng, 20, 0.01, tc.Pick(rng, 0.1, 6), most)
				at, _ := c.Evaluate(t.Context())
				_, err := minimisers[name](t.Context(), c, at)
				tc.Must(t, err)
				t.Log(c.spent, "evaluations")
				tc.Close(t, "the distance from the minimum", floats.Distance(c.V, c.best, math.Inf(1)), 0, 1e-8)
			})
		})
	}
}

func TestARunThatIsCutShortEndsNoHigherThanItBegan(t *testing.T) {
	for name, run := range minimisers {
		tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
			c := newChain(rng, 20, 0.01, 10, 2+rng.IntN(8))
			start, _ := c.Evaluate(t.Context())
			end, err := run(t.Context(), c, start)
			tc.Must(t, err)
			if c.spent != c.left || !(end.Value < start.Value) {
				t.Errorf("%s went from %g to %g in %d evaluations of %d", name, start.Value, end.Value, c.spent, c.left)
			}
			again, _ := c.Evaluate(t.Context())
			tc.Close(t, "the value where it stopped", again.Value, end.Value, 0)
		})
	}
}

func TestAnObjectivesErrorEndsTheRun(t *testing.T) {
	for name, run := range minimisers {
		c := newChain(rand.New(rand.NewPCG(1, 1)), 20, 0.01, 1, 100)
		at, _ := c.Evaluate(t.Context())
		c.failure = context.Canceled
		if _, err := run(t.Context(), c, at); !errors.Is(err, context.Canceled) || c.spent != 2 {
			t.Errorf("%s gave %v after %d evaluations", name, err, c.spent)
		}
	}
}

func TestGradientIsTheDifferenceOfBothMasses(t *testing.T) {
	for _, e := range []float64{0, 1e-9, -0.0099, 0.0101, 0.5, -30} {
		s := Vectors{Misfit: []float64{e}, Weight: []float64{math.Exp(e) + 1}, Threads: 1}
		tc.Close(t, "the gradient", s.gradient([]float64{0})[0], math.Expm1(e), 1e-14*math.Abs(math.Expm1(e)))
	}
}

// cliff adds to the value of a chain's fourth evaluation, and keeps where the plain step from its third leads.
type cliff struct {
	*chain
	plain []float64
}

func (c *cliff) Evaluate(ctx context.Context) (Point, error) {
	at, err := c.chain.Evaluate(ctx)
	switch c.spent {
	case 3:
		c.plain = floats.AddScaledTo(make([]float64, len(c.V)), c.V, -c.Plain, c.Misfit)
	case 4:
		at.Value += 100
	}
	return at, err
}

func TestAndersonGoesBackFromARise(t *testing.T) {
	c := &cliff{chain: newChain(rand.New(rand.NewPCG(1, 1)), 20, 0.01, 0.1, 100)}
	at, _ := c.Evaluate(t.Context())
	_, err := Anderson(t.Context(), c, &c.Vectors, at, 12, 100)
	if err != nil || c.spent != 5 || !floats.Equal(c.V, c.plain) {
		t.Errorf("it ends elsewhere, after %d evaluations: %v", c.spent, err)
	}
}
