package testcloud

import (
	"math"
	"math/rand/v2"
	"slices"
)

// WildKinds lists what a Wild can be: data as people have them, which no box holds well.
var WildKinds = []string{"gaps", "cauchy", "lognormal", "counts", "sentinels"}

// Wild is a distribution whose bulk has a width of about 1. Two samples of one have nearly equal masses in each part.
type Wild struct {
	Kind   string
	Dim    int
	places [][]float64 // of the clusters, or of the sentinel
	shares []float64   // of the points that lie before each next cluster, or at the sentinel
}

// NewWild draws a distribution of a kind.
func NewWild(rng *rand.Rand, kind string, dim int) Wild {
	w := Wild{Kind: kind, Dim: dim}
	switch kind {
	case "gaps":
		clusters, apart := Pick(rng, 2, 2, 3, 6), LogUniform(rng, 5, 1000)
		for range clusters {
			w.places = append(w.places, Uniform(rng, dim, -apart, apart))
		}
		w.shares = Uniform(rng, clusters-1, 0, 1)
		slices.Sort(w.shares)
	case "sentinels":
		w.places = [][]float64{slices.Repeat([]float64{Pick(rng, -99.0, -999, 9999)}, dim)}
		w.shares = []float64{LogUniform(rng, 0.005, 0.2)}
	}
	return w
}

// Coords returns n row-major points.
func (w Wild) Coords(rng *rand.Rand, n int) []float64 {
	coords := make([]float64, 0, n*w.Dim)
	for i := range n {
		// Each part gets its share of the points to the nearest one, and not by chance.
		part, _ := slices.BinarySearch(w.shares, (float64(i)+0.5)/float64(n))
		for a := range w.Dim {
			coords = append(coords, w.coordinate(rng, part, a))
		}
	}
	return coords
}

func (w Wild) coordinate(rng *rand.Rand, part, axis int) float64 {
	switch w.Kind {
	case "gaps":
		return w.places[part][axis] + rng.Float64()
	case "cauchy":
		return math.Tan(math.Pi * (rng.Float64() - 0.5))
	case "lognormal":
		return math.Exp(1.5 * rng.NormFloat64())
	case "counts":
		return math.Floor(8*rng.ExpFloat64()) / 8
	}
	if part == 0 && axis == 0 {
		return w.places[0][axis]
	}
	return rng.Float64()
}

// WildWeights returns n weights that add up to 1: all equal, or alike, or spread over twelve decades.
func WildWeights(rng *rand.Rand, n int) []float64 {
	least := Pick(rng, 1, 1, 1, 0.1, 1e-12)
	weights := make([]float64, n)
	var total float64
	for i := range weights {
		weights[i] = LogUniform(rng, least, 1)
		total += weights[i]
	}
	return Affine(weights, 1/total, 0)
}
