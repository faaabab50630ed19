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

// estimate is a rough sum at one point, from below: total·exp(top), with the gradient pull·exp(top).
type estimate struct {
	at         [3]float64
	top, total float64
	pull       [3]float64
}

// lowest estimates the lowest log-sum in a ball, from the sum and its slope at the centre.
// No exponent there exceeds it by more than a few nats and the ball's diameter.
func (s *sum) lowest(b *simd.Ball) float64 {
	e := estimate{at: b.Centre, top: math.Inf(-1)}
	s.look(&e, 0)
	return e.top + math.Log(e.total) - b.Radius*math.Hypot(math.Hypot(e.pull[0], e.pull[1]), e.pull[2])/e.total
}

// highest bounds the exponents of a cluster's sources.
func (s *sum) highest(e *estimate, id int32) float64 {
	c := &s.clusters[id]
	x, y, z := s.offset(&e.at, &c.Centre)
	return c.Top - max(math.Sqrt(x*x+y*y+z*z)-c.Radius, 0)
}

func (s *sum) look(e *estimate, id int32) {
	switch c, left := &s.clusters[id], s.Sources.Nodes[id].Left; {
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
		s.look(e, left)
		s.look(e, left+1)
	default:
		s.look(e, left+1)
		s.look(e, left)
	}
}

// add takes in the weight mass·exp(weight) at an offset, with so much more to its squared distance.
func (e *estimate) add(x, y, z, more, weight, mass float64) {
	r := math.Sqrt(max(x*x+y*y+z*z+more, 0))
	exponent := weight - r
	if exponent > e.top {
		shrink := math.Exp(e.top - exponent)
		e.top, e.total, e.pull = exponent, shrink*e.total, [3]float64{shrink * e.pull[0], shrink * e.pull[1], shrink * e.pull[2]}
	}
	if exponent-e.top > -3*faint {
		term := mass * roughExp(exponent-e.top)
		pull := term / (r + coarse)
		e.total, e.pull[0], e.pull[1], e.pull[2] = e.total+term, e.pull[0]+pull*x, e.pull[1]+pull*y, e.pull[2]+pull*z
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
