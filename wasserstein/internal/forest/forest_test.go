package forest

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/massdist/massdist/internal/twofold"
)

// staircase matches small whole weights in order, which leaves many trees and many ties.
func staircase(rng *rand.Rand, n, m int32) (edges []Edge) {
	for i, j := int32(0), n; i < n && j < n+m; {
		edges = append(edges, Edge{Arc{i, j, costOf(i, j)}, twofold.Of(float64(1 + rng.IntN(3)))})
		step := 1 + rng.Int32N(3)
		i, j = i+step&1, j+step>>1
	}
	return edges
}

func costOf(from, to int32) float64 { return float64(1000*from + to) }

func marginals(f *Forest) []float64 {
	sums := make([]float64, len(f.nodes))
	for _, e := range f.Edges() {
		sums[e.From] += e.Flow.Hi
		sums[e.To] += e.Flow.Hi
	}
	return sums
}

// checkShape compares the lists, sizes and neighbours with what the parents say.
func checkShape(t *testing.T, f *Forest) {
	t.Helper()
	sizes, seen := make([]int32, len(f.nodes)), make([]bool, len(f.nodes))
	for v := range int32(len(f.nodes)) {
		for u := v; u != None; u = f.Parent(u) {
			sizes[u]++
		}
	}
	for _, root := range f.Roots() {
		for _, v := range f.Tree(root, nil) {
			parent, other := f.Parent(v), f.Neighbour(v)
			switch {
			case seen[v] || f.Root(v) != root || parent != None && !seen[parent]:
				t.Fatalf("node %d is listed twice, under another root, or before its parent", v)
			case f.nodes[v].size != sizes[v]:
				t.Fatalf("node %d has size %d, want %d", v, f.nodes[v].size, sizes[v])
			case parent != None && f.Cost[v] != costOf(min(v, parent), max(v, parent)):
				t.Fatalf("node %d has the cost of another edge", v)
			case f.Lone(v) != (other == v) || other != v && other != parent && f.Parent(other) != v:
				t.Fatalf("%d is no neighbour of %d", other, v)
			}
			seen[v] = true
		}
	}
	if v := slices.Index(seen, false); v >= 0 {
		t.Fatalf("node %d is in no list", v)
	}
}

func heights(f *Forest) (all []float64) {
	for v := range int32(len(f.nodes)) {
		all = append(all, f.Height(v))
	}
	return all
}

func TestPivots(t *testing.T) {
	for seed := range uint64(40) {
		rng := rand.New(rand.NewPCG(seed, 0))
		n, m := 1+rng.Int32N(90), 1+rng.Int32N(90)
		f := New(int(n), int(m), staircase(rng, n, m))
		want := marginals(f)
		for range 600 {
			from, to := rng.Int32N(n), n+rng.Int32N(m)
			if f.Parent(from) == to || f.Parent(to) == from {
				continue
			}
			before, gain := heights(f), float64(1+rng.IntN(9))
			f.Pivot(Arc{from, to, costOf(from, to)}, gain)
			checkShape(t, f)
			if !slices.Equal(marginals(f), want) {
				t.Fatalf("seed %d: a marginal has changed", seed)
			}
			rise := func(v int32) float64 { return f.Height(v) - before[v] }
			if got := rise(to) - rise(from); got != gain {
				t.Fatalf("seed %d: the source fell by %g, want %g", seed, got, gain)
			}
			for v := range n + m {
				switch parent := f.Parent(v); {
				case parent == None:
				case f.Flow[v].Hi < 0 || f.Flow[v].Hi == 0 && v >= n:
					t.Fatalf("seed %d: the flow %g above node %d is not strongly feasible", seed, f.Flow[v].Hi, v)
				case rise(v) != rise(parent) && (min(v, parent) != from || max(v, parent) != to):
					t.Fatalf("seed %d: the ends of the edge above %d rose apart", seed, v)
				}
			}
		}
		if f.ResetHeights(); slices.ContainsFunc(heights(f), func(h float64) bool { return math.Abs(h) > 0 }) {
			t.Fatal("a height is left")
		}
	}
}

func TestCutAndEvert(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 0))
	const n = 60
	f := New(n, n, staircase(rng, n, n))
	for range 2000 {
		switch u, v := rng.Int32N(n), n+rng.Int32N(n); {
		case f.Root(u) != f.Root(v):
			f.Pivot(Arc{u, v, costOf(u, v)}, 0)
		case f.Parent(v) != None && u%2 == 0:
			if f.Cut(v); f.Parent(v) != None {
				t.Fatal("the edge is still there")
			}
		default:
			want := marginals(f)
			if f.Evert(v); f.Root(u) != v || !slices.Equal(marginals(f), want) {
				t.Fatal("everting missed the root or changed a marginal")
			}
		}
		checkShape(t, f)
	}
}
