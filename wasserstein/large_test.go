package wasserstein

import (
	"context"
	"errors"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/ground"
	"github.com/massdist/massdist/measure"
)

// product has a point for each choice of one from every line, turned so that no grid shows.
func product(lines []*measure.Measure) *measure.Measure {
	dim, n := len(lines), 1
	for _, line := range lines {
		n *= line.Len()
	}
	coords, weights := make([]float64, n*dim), slices.Repeat([]float64{1}, n)
	for i := range n {
		x, rest := coords[i*dim:][:dim], i
		for a, line := range lines {
			x[a] = line.Coords()[rest%line.Len()]
			weights[i] *= line.Weights()[rest%line.Len()]
			rest /= line.Len()
		}
		for a := range dim - 1 {
			x[a], x[a+1] = 0.8*x[a]-0.6*x[a+1], 0.6*x[a]+0.8*x[a+1]
		}
	}
	return points(dim, coords, weights...)
}

// For r = 2 the cost between products is the sum of those between their lines, which sorting gives.
func TestProducts(t *testing.T) {
	for _, c := range []struct{ dim, n, m int }{{2, 90, 83}, {3, 16, 15}, {2, 9, 180}} {
		var lines [2][]*measure.Measure
		var want float64
		for a := range uint64(c.dim) {
			mu, nu := box(a, c.n, 1).Normalized(), moved(box(10+a, c.m, 1), 0.1).Normalized()
			lines[0], lines[1] = append(lines[0], mu), append(lines[1], nu)
			want += must(Solve(t.Context(), mu, nu, 2, nil)).Cost
		}
		near(t, "cost", must(Solve(t.Context(), product(lines[0]), product(lines[1]), 2, nil)).Cost, want, 1e-12*want)
	}
}

func image(side int, pixel func(x, y float64) float64) *measure.Measure {
	var coords, weights []float64
	for i := range side * side {
		x, y := float64(i/side)/float64(side), float64(i%side)/float64(side)
		coords, weights = append(coords, x, y), append(weights, pixel(x, y))
	}
	return points(2, coords, weights...).Normalized()
}

// Images are full of ties and empty pixels. Each result is checked against all pairs.
func TestImages(t *testing.T) {
	const side = 30
	rng := rand.New(rand.NewPCG(1, 5))
	images := []*measure.Measure{
		image(side, func(_, _ float64) float64 { return float64(rng.IntN(4)) }),
		image(side, func(x, y float64) float64 { return max(0, math.Ceil(0.3-math.Hypot(x-0.35, y-0.4))) }),
		image(side, func(_, _ float64) float64 { return 1 }),
		image(side, func(x, y float64) float64 { return math.Exp(-200 * (x*x + y*y)) }),
	}
	for k, mu := range images {
		nu := images[(k+1)%len(images)]
		for _, r := range []float64{1, 2} {
			checkBalanced(t, mu, nu, r, must(Solve(t.Context(), mu, nu, r, nil)))
			checkUnbalanced(t, mu, nu, r, [2]float64{0.1, 0.1}, must(Unbalanced(t.Context(), mu, nu, r, 0.1, 0.1, nil)))
		}
	}
}

// The cost is then far below the rounding of the potentials.
func TestImagesEqualButForRounding(t *testing.T) {
	for _, side := range []int{7, 16, 50} {
		mu := image(side, func(x, y float64) float64 { return 1 + x + math.Sin(9*y)/2 })
		weights := slices.Clone(mu.Weights())
		step := math.Nextafter(weights[0], 1) - weights[0]
		weights[0], weights[1] = weights[0]+2*step, weights[1]-2*step
		want := 2 * step / float64(side*side)
		near(t, "cost", must(Solve(t.Context(), mu, points(2, mu.Coords(), weights...), 2, nil)).Cost, want, 1e-12*want)

		for i := range weights {
			weights[i] *= 1 + 0x1p-52*float64(i%3)
		}
		near(t, "cost", must(Solve(t.Context(), mu, points(2, mu.Coords(), weights...), 2, nil)).Cost, 0, 1e-17)
	}
}

func TestSameBits(t *testing.T) {
	mu, nu := box(1, 2500, 2).Normalized(), box(2, 1800, 2).Normalized()
	run := func(threads int) []any {
		s := &Settings{Threads: threads}
		return []any{must(Solve(t.Context(), mu, nu, 2, s)), must(Unbalanced(t.Context(), mu, nu, 2, 0.1, 1, s))}
	}
	if !reflect.DeepEqual(run(1), run(3)) {
		t.Error("the result depends on the threads")
	}
}

func TestLimits(t *testing.T) {
	for _, c := range []struct {
		n, m, dim int
		r, eta    float64
		admitted  bool
	}{
		{300_000, 300_000, 3, 2, inf, true}, {600_001, 600_001, 2, 2, inf, false}, {200, 1_000_000, 2, 2, inf, true},
		{100_000, 100_000, 2, 1, inf, true}, {200_000, 200_000, 2, 1, inf, false}, {200_000, 200_000, 2, 2, 1, false},
		{20_000, 20_000, 8, 1, 1, true}, {30_000, 20_000, 8, 2, inf, false}, {100_000, 100, 8, 2, inf, true},
		{1_000_000, 1_000_000, 1, 1, 1, true},
	} {
		p := problem{budget: 16 << 30}
		for side, n := range []int{c.n, c.m} {
			p.measures[side], p.Sides[side].Eta = points(c.dim, make([]float64, n*c.dim)), c.eta
		}
		p.Dim, p.R = c.dim, ground.Power(c.r)
		if err := p.checkSize(); (err == nil) != c.admitted || err != nil && !errors.Is(err, ErrTooLarge) {
			t.Errorf("%+v: got error %v", c, err)
		}
	}
}

func TestProgress(t *testing.T) {
	mu, nu := box(1, 1500, 2).Normalized(), box(2, 1500, 2).Normalized()
	var last Progress
	res := must(Unbalanced(WithProgress(t.Context(), func(p Progress) {
		if p.Share < last.Share || p.Pivots < last.Pivots || p.Pivots > last.Pivots+1000 {
			t.Errorf("%+v follows %+v", p, last)
		}
		last = p
	}), mu, nu, 2, inf, inf, nil))
	if last != (Progress{1, res.Iterations}) {
		t.Errorf("the last report is %+v, after %d pivots", last, res.Iterations)
	}

	ctx, cancel := context.WithCancel(t.Context())
	defer cancel()
	_, err := Solve(WithProgress(ctx, func(p Progress) {
		if ctx.Err() != nil {
			t.Error("the search goes on after it is cancelled")
		}
		if p.Share == 1 {
			cancel()
		}
	}), mu, nu, 2, nil)
	if !errors.Is(err, context.Canceled) {
		t.Errorf("got error %v", err)
	}
}

func TestNilContext(t *testing.T) {
	var none context.Context
	mu := box(1, 3, 2)
	if _, err := Solve(none, mu, mu, 2, nil); err == nil {
		t.Error("Solve takes a nil context")
	}
	if _, err := Unbalanced(none, mu, mu, 2, 1, 1, nil); err == nil {
		t.Error("Unbalanced takes a nil context")
	}
}

// The smaller budget keeps only some of the products, which must not change a bit.
func TestManyDimensions(t *testing.T) {
	mu, nu := box(1, 500, 100).Normalized(), box(2, 400, 100).Normalized()
	for _, r := range []float64{1, 2, 3} {
		res := must(Solve(t.Context(), mu, nu, r, nil))
		checkBalanced(t, mu, nu, r, res)
		if !reflect.DeepEqual(res, must(Solve(t.Context(), mu, nu, r, &Settings{MaxMemory: 6 << 20, Threads: 3}))) {
			t.Errorf("r = %g: the result depends on the memory or the threads", r)
		}
		checkUnbalanced(t, mu, nu, r, [2]float64{20, 20}, must(Unbalanced(t.Context(), mu, nu, r, 20, 20, nil)))
	}
}
