package sets

import (
	"math/rand/v2"
	"testing"
)

func TestSetsAgreeWithRelabelling(t *testing.T) {
	const n = 60
	rng := rand.New(rand.NewPCG(1, 1))
	s, labels := New(n), New(n)
	for range 50 {
		i, j := rng.Int32N(n), rng.Int32N(n)
		s.Join(i, j)
		from, to := labels[i], labels[j]
		distinct := map[int32]bool{}
		for k := range labels {
			if labels[k] == from {
				labels[k] = to
			}
			distinct[labels[k]] = true
		}
		setOf, count := s.Number()
		if count != len(distinct) {
			t.Fatalf("%d sets, want %d", count, len(distinct))
		}
		for a := range n {
			for b := range n {
				if (setOf[a] == setOf[b]) != (labels[a] == labels[b]) || int(setOf[a]) >= count {
					t.Fatalf("%d and %d are in the sets %d and %d", a, b, setOf[a], setOf[b])
				}
			}
		}
	}
}
