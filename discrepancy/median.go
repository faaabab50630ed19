package discrepancy

import (
	"math/rand/v2"
	"slices"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/measure"
)

// medianPairs is how many pairs MedianDistance looks at, at most.
const medianPairs = 50_000

// MedianDistance returns the median distance between the points of positive
// weight in both measures, which is the usual scale for a kernel. Large inputs
// are sampled, by seed. Where that median is 0 it returns the median of the
// positive distances; failing those, the longest side of their bounding box; and
// if all points coincide, 1.
func MedianDistance(mu, nu *measure.Measure, seed uint64) (float64, error) {
	mu, nu, err := job.Supports(mu, nu)
	if err != nil {
		return 0, err
	}
	side, _, err := job.Pair(mu, nu)
	if err != nil {
		return 0, err
	}
	distances := pooledDistances(mu, nu, seed)
	slices.Sort(distances)
	if distances[(len(distances)-1)/2] == 0 {
		distances = slices.DeleteFunc(distances, func(d float64) bool { return d == 0 })
	}
	n := len(distances)
	switch {
	case n > 0:
		return (distances[(n-1)/2] + distances[n/2]) / 2, nil
	case side > 0:
		return side, nil
	}
	return 1, nil
}

// pooledDistances is sampledDistances for the points of both measures.
func pooledDistances(mu, nu *measure.Measure, seed uint64) []float64 {
	point := func(i int) []float64 {
		if i >= mu.Len() {
			return nu.Point(i - mu.Len())
		}
		return mu.Point(i)
	}
	return sampledDistances(mu.Len()+nu.Len(), point, seed)
}

// sampledDistances returns those between n points, or a sample of medianPairs of them.
func sampledDistances(n int, point func(i int) []float64, seed uint64) (distances []float64) {
	if n*(n-1)/2 <= medianPairs {
		for i := range n {
			for j := range i {
				distances = append(distances, floats.Distance(point(i), point(j), 2))
			}
		}
		return distances
	}
	rng := rand.New(rand.NewPCG(seed, 1))
	for range medianPairs {
		i := rng.IntN(n)
		j := (i + 1 + rng.IntN(n-1)) % n // any other point
		distances = append(distances, floats.Distance(point(i), point(j), 2))
	}
	return distances
}
