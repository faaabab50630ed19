package lbfgs_test

import (
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/mat"

	"github.com/massdist/massdist/internal/lbfgs"
	tc "github.com/massdist/massdist/internal/testcloud"
)

// update returns the BFGS update of a whole inverse Hessian H: (I − syᵀ/sᵀy) H (I − ysᵀ/sᵀy) + ssᵀ/sᵀy.
func update(inverse mat.Matrix, step, change []float64) mat.Matrix {
	n := len(step)
	s, y := mat.NewVecDense(n, step), mat.NewVecDense(n, change)
	var left, next mat.Dense
	left.RankOne(mat.NewDiagDense(n, slices.Repeat([]float64{1}, n)), -1/mat.Dot(s, y), s, y)
	next.Product(&left, inverse, left.T())
	next.RankOne(&next, 1/mat.Dot(s, y), s, s)
	return &next
}

func TestTheLoopsAgreeWithTheMatrixOfTheLastSteps(t *testing.T) {
	const n, depth, steps = 7, 3, 5
	rng := rand.New(rand.NewPCG(1, 1))
	guess := tc.Uniform(rng, n, 0.5, 2)
	var inverse mat.Matrix = mat.NewDiagDense(n, guess)
	h := lbfgs.New(depth, 1)
	for k := range steps {
		step := tc.Uniform(rng, n, -1, 1)
		change := floats.MulTo(make([]float64, n), step, tc.Uniform(rng, n, 1, 10))
		h.Add(step, change)
		h.Add(step, floats.ScaleTo(make([]float64, n), -1, change)) // curves downwards, and is dropped
		if k >= steps-depth {
			inverse = update(inverse, step, change)
		}
	}
	v := tc.Uniform(rng, n, -1, 1)
	var want mat.VecDense
	want.MulVec(inverse, mat.NewVecDense(n, v))

	coefficients := h.FirstLoop(v)
	floats.Mul(v, guess)
	h.SecondLoop(v, coefficients)
	if !floats.EqualApprox(v, want.RawVector().Data, 1e-13) {
		t.Errorf("got %v, want %v", v, want.RawVector().Data)
	}
}

func TestAFullHistoryLendsItsOldestVectors(t *testing.T) {
	h := lbfgs.New(2, 1)
	for _, length := range []float64{1, 2} {
		step, change := h.Room(1)
		step[0], change[0] = length, length
		h.Add(step, change)
	}
	step, _ := h.Room(1)
	if step[0] != 1 || len(h.Pairs()) != 1 || h.Newest().Curvature != 4 {
		t.Errorf("lent %v, and kept %v", step, h.Pairs())
	}
}
