package newton

import (
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
	"github.com/massdist/massdist/sinkhorn/internal/dual"
)

const sumTol = 1e-9

// solved returns a cloud's problem with a copy of itself, at its optimum.
// The symmetric iteration finds that without this package.
func solved(t *testing.T, dim, n int, r, lambda, eta float64) *dual.Problem {
	o, err := job.Options{Threads: 2}.Check()
	tc.Must(t, err)
	x, err := cloud.New(t.Context(), 2, tc.Random(t, rand.New(rand.NewPCG(1, 1)), "uniform", dim, n))
	tc.Must(t, err)
	self := dual.New(dual.Terms{X: x, Y: x, R: r, Lambda: lambda, EtaX: eta, EtaY: eta, Options: o})
	defer self.Close()
	for range 20 {
		tc.Must(t, self.Sweep(t.Context(), sumTol))
		self.StepPlainly()
	}
	terms, twin := self.Terms, *x
	terms.Y = &twin
	p := dual.New(terms)
	t.Cleanup(p.Close)
	copy(p.V, self.V)
	return p
}

// leftOfAWave adds a long wave to the optimum, and returns the share of it that one step leaves.
func leftOfAWave(t *testing.T, p *dual.Problem, step *Step) float64 {
	best := tc.Affine(p.V, 1, 0)
	size := func() float64 {
		off := floats.SubTo(make([]float64, p.Y.N), p.V, best)
		floats.AddConst(-floats.Dot(off, p.Y.Weights), off)
		return floats.Norm(off, 2)
	}
	for j, y := range p.Y.Axis(0) {
		p.V[j] += 0.05 * math.Cos(math.Pi*y)
	}
	before := size()
	tc.Must(t, p.Sweep(t.Context(), sumTol))
	direction, gradient := tc.Affine(p.Misfit, p.PlainStep(), 0), make([]float64, p.Y.N)
	for j, e := range p.Misfit {
		gradient[j] = p.Weight[j] * math.Tanh(e/2)
	}
	if step != nil {
		defer step.Close()
		_, err := step.Update(t.Context())
		tc.Must(t, err)
		tc.Must(t, step.Correct(t.Context(), direction, gradient))
	}
	floats.Sub(p.V, direction)
	return size() / before
}

func TestOneStepRemovesAWaveThatAPlainStepHardlyTouches(t *testing.T) {
	inf := math.Inf(1)
	for _, c := range []struct {
		dim, n         int
		r, lambda, eta float64
		cells          bool
	}{
		{2, 500, 2, 1200, inf, false},
		{2, 500, 2, 400, 0.3, true},
		{2, 500, 1, 40, inf, false},
		{2, 2000, 2, 200, inf, true},
		{1, 1000, 2, 2000, 1, true},
		{1, 1000, 1, 50, inf, true},
		{4, 400, 2, 60, inf, false},
	} {
		plain := leftOfAWave(t, solved(t, c.dim, c.n, c.r, c.lambda, c.eta), nil)
		p := solved(t, c.dim, c.n, c.r, c.lambda, c.eta)
		step := New(p, 1<<30, false)
		left := leftOfAWave(t, p, step)
		if plain < 0.9 || left > 0.3 || (step.y.of != nil) != c.cells {
			t.Errorf("%+v: a plain step leaves %.3g, and Newton's on %d cells %.3g", c, plain, step.y.N, left)
		}
	}
}

func TestWithoutRoomTheStepIsThePlainOne(t *testing.T) {
	problem := func() *dual.Problem { return solved(t, 2, 300, 2, 300, 1) }
	p := problem()
	if New(p, 1000, false) != nil {
		t.Error("a step fits 1000 bytes")
	}
	tc.Close(t, "what is left", leftOfAWave(t, p, New(p, 30_000, false)), leftOfAWave(t, problem(), nil), 0)
}

// A correction that was constant on each cell would leave steps between the cells, and with them a larger residual.
func TestAStepOnCellsLeavesNoSteps(t *testing.T) {
	p := solved(t, 1, 1000, 2, 2000, math.Inf(1))
	leftOfAWave(t, p, New(p, 1<<30, false))
	before := p.Residual
	tc.Must(t, p.Sweep(t.Context(), sumTol))
	if p.Residual > before {
		t.Errorf("the residual went from %g to %g", before, p.Residual)
	}
}
