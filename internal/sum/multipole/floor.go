package multipole

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

const (
	// faint is how many nats under the sum so far a cluster is not looked into.
	faint = 3
	// coarse is the radius up to which a cluster counts as one source.
	coarse = 1.5
)

// estimate is a rough sum at one point, from below.
type estimate struct {
	at       [3]float64
	top      float64    // the largest exponent so far
	total    float64    // the sum, over exp(top)
	gradient [3]float64 // of the sum, over exp(top) and up to its sign
}

// lowest estimates the lowest log-sum in a ball, from the sum and its slope at the centre.
// No exponent there exceeds it by more than a few nats and the ball's diameter.
func (s *sum) lowest(b *simd.Ball) float64 {
	e := estimate{at: b.Centre, top: math.Inf(-1)}
	s.addCluster(&e, 0)
	steepness := math.Hypot(math.Hypot(e.gradient[0], e.gradient[1]), e.gradient[2])
	return e.top + math.Log(e.total) - b.Radius*steepness/e.total
}

// highest bounds the exponents of a cluster's sources at the estimate's point.
func (s *sum) highest(e *estimate, id int32) float64 {
	c := &s.clusters[id]
	x, y, z := s.offset(&e.at, &c.Centre)
	return c.Top - max(math.Sqrt(x*x+y*y+z*z)-c.Radius, 0)
}

// addCluster adds a cluster to an estimate. It opens the stronger child first, so that more of the rest is faint.
func (s *sum) addCluster(e *estimate, id int32) {
	c := &s.clusters[id]
	left := s.Sources.Nodes[id].Left
	switch {
	case c.Mass == 0:
	case c.Radius <= coarse || s.highest(e, id) < e.top-faint:
		// By Jensen's inequality the root mean square of the distances gives too little.
		x, y, z := s.offset(&e.at, &c.Centre)
		e.add(x, y, z, c.Square-2*(x*c.Mean[0]+y*c.Mean[1]+z*c.Mean[2]), c.Top, c.Mass)
	case left == 0:
		for j := c.Lo; j < c.Hi; j++ {
			at := s.Sources.At(j)
			x, y, z := s.offset(&e.at, &at)
			e.add(x, y, z, 0, s.sources.Weights[j], 1)
		}
	case s.highest(e, left) > s.highest(e, left+1):
		s.addCluster(e, left)
		s.addCluster(e, left+1)
	default:
		s.addCluster(e, left+1)
		s.addCluster(e, left)
	}
}

// add adds the term of the weight mass·exp(weight) at the offset x, y, z, with more added to its squared distance.
func (e *estimate) add(x, y, z, more, weight, mass float64) {
	r := math.Sqrt(max(x*x+y*y+z*z+more, 0))
	exponent := weight - r
	if exponent > e.top {
		shrink := math.Exp(e.top - exponent)
		e.top = exponent
		e.total *= shrink
		e.gradient[0] *= shrink
		e.gradient[1] *= shrink
		e.gradient[2] *= shrink
	}
	if exponent-e.top > -3*faint {
		term := mass * roughExp(exponent-e.top)
		e.total += term
		slope := term / (r + coarse) // with the kink rounded off
		e.gradient[0] += slope * x
		e.gradient[1] += slope * y
		e.gradient[2] += slope * z
	}
}

// roughExp is at least exp(x), and from −700 to 700 at most 1.07 times that.
// It reads x·log₂e as the bits of a double, which draws chords between the powers of two.
func roughExp(x float64) float64 {
	switch {
	case x < -700:
		return 0x1p-1000
	case x < 700:
		return math.Float64frombits(uint64(int64((x*math.Log2E + 1023.001) * (1 << 52))))
	}
	return math.Inf(1)
}
