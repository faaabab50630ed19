package near

import (
	"context"
	"errors"
	"maps"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/simd"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/internal/tree"
)

// kink is −d less an even polynomial that meets it smoothly at d = 1, as the rest of the energy kernel is.
func kink(d float64) float64 {
	sum := -d
	term := 1.0
	for k := range 8 { // the binomial series of √(1 + (d² − 1))
		sum += term
		term *= (0.5 - float64(k)) / float64(k+1) * (d*d - 1)
	}
	return sum
}

// fading makes a function fade out at d = 1, and gives it the value 0 where it is singular.
func fading(f func(d float64) float64) func(d float64) float64 {
	return func(d float64) float64 {
		if d == 0 {
			return 0
		}
		return f(d) * (1 - d*d) * (1 - d*d)
	}
}

// shapes are rests with a reach of 1.
var shapes = map[string]func(d float64) float64{
	"kink":    kink,
	"decay":   fading(func(d float64) float64 { return math.Exp(-3 * d) }), // it jumps at 0
	"root":    fading(math.Sqrt),
	"log":     fading(math.Log),
	"plate":   fading(func(d float64) float64 { return d * d * math.Log(d) }),
	"inverse": fading(func(d float64) float64 { return 1 / d }),
	"cube":    fading(func(d float64) float64 { return 1 / (d * d * d) }),
	"corner":  fading(func(d float64) float64 { return math.Abs(d - 0.7) }),
}

func stretched(shape string, reach, tol float64, slope bool) *Rest {
	f := shapes[shape]
	return NewRest(func(d float64) float64 { return f(d / reach) }, reach, tol, slope)
}

func newTree(t testing.TB, dim int, coords []float64) *tree.Tree {
	points, err := tree.New(t.Context(), 1, dim, coords, nil)
	tc.Must(t, err)
	return points
}

// plainSum returns the sums at one target, and the error that they may have.
func plainSum(r *Rest, tol float64, x [3]float64, sources *tree.Tree, w []float64) (sums [3]float64, allowed float64) {
	for j, weight := range w {
		y := sources.At(int32(j))
		d := tc.Distance(x[:], y[:])
		if d >= r.reach {
			continue
		}
		term := weight * r.f(d)
		if r.slope {
			for a := range sums {
				sums[a] += term * (x[a] - y[a])
			}
			term *= d
		} else {
			sums[0] += term
		}
		allowed += tol*math.Abs(weight) + 1e-13*math.Abs(term)
	}
	return sums, allowed
}

// addRegions gives random rests to random nodes, and notes each target's rest.
func addRegions(rng *rand.Rand, f *Field, node int32, rests, ofTarget []*Rest) {
	n := &f.targets.Nodes[node]
	if n.Left != 0 && rng.IntN(2) == 0 {
		addRegions(rng, f, n.Left, rests, ofTarget)
		addRegions(rng, f, n.Left+1, rests, ofTarget)
		return
	}
	if node != 0 && rng.IntN(8) == 0 {
		return
	}
	rest := tc.Pick(rng, rests...)
	f.Add(node, rest)
	for i := n.Lo; i < n.Hi; i++ {
		ofTarget[i] = rest
	}
}

func TestSumsMatchPlainLoops(t *testing.T) {
	names := slices.Sorted(maps.Keys(shapes))
	tc.Each(t, 300, func(t *testing.T, rng *rand.Rand) {
		defer simd.Force(tc.Pick(rng, simd.Levels()...))()
		dim := 1 + rng.IntN(3)
		unit := tc.Pick(rng, 1, 1, 1e-60, 1e60)
		origin := tc.Pick(rng, 0, 0, 1e7) * unit
		cloud := func() *tree.Tree {
			coords := tc.Coords(rng, tc.Pick(rng, tc.Shapes...), dim, int(tc.LogUniform(rng, 1, 2500)))
			return newTree(t, dim, tc.Affine(coords, unit, origin))
		}
		sources := cloud()
		targets := sources
		form := rng.IntN(3) == 0
		if !form && rng.IntN(3) > 0 {
			targets = cloud()
		}
		slope := !form && rng.IntN(3) == 0
		tol := tc.Pick(rng, 1e-3, 1e-5, 1e-6, 1e-9, 1e-12)
		if slope {
			tol *= unit
		}
		var rests []*Rest
		for range 1 + rng.IntN(3) {
			shape := tc.Pick(rng, "kink", tc.Pick(rng, names...))
			rests = append(rests, stretched(shape, unit*tc.LogUniform(rng, 1e-3, 2), tol, slope))
		}
		w := tc.Uniform(rng, sources.N, -1, 1)
		var flushed float64
		if rng.IntN(4) == 0 {
			for j := range w {
				w[j] *= tc.LogUniform(rng, 1e-150, 1e150)
				flushed = max(flushed, 1e-20*math.Abs(w[j]))
			}
		}

		field := New(sources, targets, form)
		ofTarget := make([]*Rest, targets.N)
		addRegions(rng, field, 0, rests, ofTarget)
		got := make([]float64, 3*targets.N)
		tc.Must(t, field.Sum(t.Context(), 1, got, w))
		again := make([]float64, len(got))
		tc.Must(t, field.Sum(t.Context(), 3, again, w))
		if !slices.Equal(got, again) {
			t.Error("a second sum, on more threads, has other bits")
		}

		var formError, formAllowed float64
		for i, rest := range ofTarget {
			var want [3]float64
			var allowed float64
			if rest != nil {
				want, allowed = plainSum(rest, tol, targets.At(int32(i)), sources, w)
			}
			if form {
				formError += w[i] * (got[i] - want[0])
				formAllowed += math.Abs(w[i]) * (allowed + flushed)
				continue
			}
			for a := range want {
				if sum := got[a*targets.N+i]; !(math.Abs(sum-want[a]) <= allowed+flushed) {
					t.Fatalf("target %d, axis %d: got %g, want %g within %g", i, a, sum, want[a], allowed)
				}
			}
		}
		if !(math.Abs(formError) <= formAllowed) {
			t.Errorf("the form is off by %g, more than %g", formError, formAllowed)
		}
	})
}

// With one source, no error of a pair can hide behind those of others.
func TestEachPairIsWithinTheToleranceInSinglePrecision(t *testing.T) {
	const reach = 0.03
	const tol = 1e-6 * reach
	rest := NewRest(func(d float64) float64 { return reach * kink(d/reach) }, reach, tol, false)
	if rest.singleDiagonal < 6*reach {
		t.Fatalf("single precision serves blocks of only %g reaches", rest.singleDiagonal/reach)
	}
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		defer simd.Force(tc.Pick(rng, simd.Levels()...))()
		dim := 1 + rng.IntN(3)
		side := rest.singleDiagonal / math.Sqrt(float64(dim))
		targets := newTree(t, dim, tc.Uniform(rng, 3000*dim, 5, 5+2*side))
		source := newTree(t, dim, tc.Uniform(rng, dim, 5, 5+2*side))
		field := New(source, targets, false)
		field.Add(0, rest)
		got := make([]float64, targets.N)
		tc.Must(t, field.Sum(t.Context(), 1, got, []float64{0.7}))
		for i := range got {
			want, _ := plainSum(rest, tol, targets.At(int32(i)), source, []float64{0.7})
			if !(math.Abs(got[i]-want[0]) <= 0.7*tol) {
				t.Fatalf("target %d: got %g, want %g", i, got[i], want[0])
			}
		}
	})
}

func TestMoreSourcesThanOneCallTakes(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 2))
	cloud := newTree(t, 2, tc.Uniform(rng, 2*(2*maxSources+100), 0, 1))
	w := tc.Uniform(rng, cloud.N, 0, 1)
	leaf := int32(0)
	for cloud.Nodes[leaf].Len() > maxTargets {
		leaf = cloud.Nodes[leaf].Left
	}
	for _, tol := range []float64{1e-5, 1e-11} {
		for _, form := range []bool{false, true} {
			rest := stretched("kink", 1.3, tol, false)
			field := New(cloud, cloud, form)
			field.Add(leaf, rest)
			got := make([]float64, cloud.N)
			tc.Must(t, field.Sum(t.Context(), 2, got, w))
			var off, allowed float64
			for i := range cloud.Nodes[leaf].Hi {
				want, rowAllowed := plainSum(rest, tol, cloud.At(i), cloud, w)
				off += w[i] * (got[i] - want[0])
				allowed += w[i] * rowAllowed
			}
			if !(math.Abs(off) <= allowed) {
				t.Errorf("tol %g, form %t: off by %g, more than %g", tol, form, off, allowed)
			}
		}
	}
}

func TestSumAddsAndReportsErrors(t *testing.T) {
	cloud := newTree(t, 1, []float64{0, 0.5, 7})
	w := []float64{1, 2, 3}
	field := New(cloud, cloud, false)
	if !field.Empty() {
		t.Error("a new field is not empty")
	}
	field.Add(0, NewRest(func(d float64) float64 { return 1 - d }, 1, 1e-12, false))
	dst := []float64{10, 20, 30}
	tc.Must(t, field.Sum(t.Context(), 1, dst, w))
	for i, want := range []float64{12, 22.5, 33} {
		tc.Close(t, "sum", dst[i], want, 1e-11)
	}

	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if err := field.Sum(ctx, 1, dst, w); !errors.Is(err, context.Canceled) {
		t.Errorf("a cancelled sum gives %v", err)
	}

	for name, f := range map[string]func(float64) float64{
		"within reach": func(d float64) float64 { return math.Sqrt(0.4 - d) },
		"at 0":         func(d float64) float64 { return math.Sin(d) / d },
	} {
		for _, form := range []bool{false, true} {
			field = New(cloud, cloud, form)
			field.Add(0, NewRest(f, 1, 1e-6, false))
			if err := field.Sum(t.Context(), 1, dst, w); err == nil {
				t.Errorf("NaN %s, form %t: no error", name, form)
			}
		}
	}
}

// The fastest way that is accurate must be the one that is taken, since any other would pass the tests of sums too.
func TestARestTakesTheFastestWay(t *testing.T) {
	for _, c := range []struct {
		shape         string
		tol           float64
		slope         bool
		single, table bool
	}{
		{shape: "kink", tol: 1e-6, single: true},
		{shape: "kink", tol: 1e-8},
		{shape: "kink", tol: 1e-14},
		{shape: "kink", tol: 1e-3, slope: true},
		{shape: "decay", tol: 1e-12},
		{shape: "inverse", tol: 1e-11},
		{shape: "inverse", tol: 1e-12, slope: true},
		{shape: "log", tol: 1e-12, table: true},
		{shape: "cube", tol: 1e-9, table: true},
	} {
		rest := stretched(c.shape, 0.3, c.tol, c.slope)
		single := rest.singleDiagonal > 0
		table := rest.table != nil
		if single != c.single || table != c.table || rest.inner2 > rest.reach*rest.reach/16 {
			t.Errorf("%+v: single %t, table %t, polynomial from %g on", c, single, table, math.Sqrt(rest.inner2))
		}
	}
}

// Pairs at every scale of distance, each alone in its row: from the polynomial, from the table, and from below that.
func TestEachPairIsWithinTheToleranceAtAnyDistance(t *testing.T) {
	rng := rand.New(rand.NewPCG(4, 5))
	coords := tc.Uniform(rng, 1000, 0, 1.1)
	for range 1000 {
		coords = append(coords, tc.LogUniform(rng, 1e-20, 1))
	}
	targets := newTree(t, 1, append(coords, 0))
	source := newTree(t, 1, []float64{0})
	steep := fading(func(d float64) float64 { return math.Pow(d, -12) })
	for _, f := range append(slices.Collect(maps.Values(shapes)), steep) {
		for _, tol := range []float64{1e-2, 1e-6, 1e-9, 1e-13} {
			for _, slope := range []bool{false, true} {
				rest := NewRest(f, 1, tol, slope)
				field := New(source, targets, false)
				field.Add(0, rest)
				got := make([]float64, targets.N)
				tc.Must(t, field.Sum(t.Context(), 1, got, []float64{1}))
				for i, d := range targets.Coords {
					want, allowed := plainSum(rest, tol, [3]float64{d}, source, []float64{1})
					if !(math.Abs(got[i]-want[0]) <= allowed) {
						t.Fatalf("tol %g, slope %t, distance %g: got %g, want %g", tol, slope, d, got[i], want[0])
					}
				}
			}
		}
	}
}

func TestTighterTolerancesAndMoreDimensionsCostMore(t *testing.T) {
	for dim := 1; dim <= 3; dim++ {
		loose := PairPrice(dim, 1e-3)
		if tight := PairPrice(dim, 1e-9); !(0 < loose && loose < tight && tight <= PairPrice(3, 0)) {
			t.Errorf("a pair in %d-D costs %g, and %g at a tight tolerance", dim, loose, tight)
		}
	}
}
