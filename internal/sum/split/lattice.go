package split

import (
	"math"

	"github.com/massdist/massdist/internal/simd"
)

const (
	// widestTile, in blurs, keeps the factors across a tile within 50 nats.
	widestTile = 5
	// linkMargin is how many nats below the tolerance a link's bound must lie
	// for it to be left out. A row loses a few hundred such links in 3-D, but their bounds are well above their sums.
	linkMargin = 2.5
)

// lattice is the nodes for one tolerance. A quarter of that goes to their
// spacing, a quarter to exp, and half to the links that are left out.
type lattice struct {
	simd.Lattice
	kernel    *simd.Kernel // exp(−2λd²)
	dim, side int          // a tile has sideᵈ nodes
	step      float64      // between two nodes
	tol       float64
	blurs     float64                 // the step in blurs
	gaussian  [simd.TileNodes]float64 // about a tile's centre: the factor that spreading and collecting leave out
	logWeight float64                 // of a node in the trapezoid rule
	least     float64                 // the log of the share of a row from which a link is made
}

func newLattice(dim int, lambda, tol float64) *lattice {
	const expsInATerm = 10 // at most so many exponentials are multiplied into one term
	l := &lattice{dim: dim, side: [...]int{1: 64, 2: 8, 3: 4}[dim], tol: tol, least: math.Log(tol) - linkMargin}
	l.kernel = simd.NewKernel(dim, 2*lambda, 2, tol/(4*expsInATerm))
	// The step at which the trapezoid rule meets its share, by the bound in the package's comment.
	blurs := min(math.Pi/math.Sqrt(4*math.Log(9*float64(dim)/tol)), widestTile/float64(l.side))
	// A step of few bits has exact multiples.
	fraction, exponent := math.Frexp(blurs / math.Sqrt(lambda))
	l.step = math.Ldexp(math.Floor(fraction*128), exponent-7)
	l.blurs = l.step * math.Sqrt(lambda)
	l.logWeight = float64(dim) * math.Log(2*l.blurs/math.SqrtPi)
	// The six bits of a node's number are its place in the tile, the last axis lowest.
	// The low three give its Inner offset, and the high three its Outer one.
	perAxis := 6 / dim
	for bit := range 6 {
		offsets := &l.Inner
		if bit >= 3 {
			offsets = &l.Outer
		}
		for k := range 8 {
			offsets[dim-1-bit/perAxis][k] += (float64(k>>(bit%3)&1) - 0.5) * math.Ldexp(l.step, bit%perAxis)
		}
	}
	for node := range l.gaussian {
		for a := range dim {
			offset := l.Outer[a][node/8] + l.Inner[a][node%8]
			l.gaussian[node] -= 4 * lambda * offset * offset
		}
	}
	simd.Exp(l.gaussian[:], l.gaussian[:], 1, 0)
	return l
}

// tileSide returns the distance between tiles.
func (l *lattice) tileSide() float64 { return float64(l.side) * l.step }

// termsOverPeak bounds a pair's terms on any set of nodes, in units of the largest one without its weight.
func (l *lattice) termsOverPeak() float64 { return math.Pow(1+2*l.blurs/math.SqrtPi, float64(l.dim)) }

// tilesInReach estimates how many tiles a group is linked to: those that meet a ball about it.
func (l *lattice) tilesInReach() float64 {
	const slack = 3 // nats by which a bound exceeds what it bounds
	radius := math.Sqrt((slack - l.least) / 2)
	// A cube of this side, widened alike, is as large as a unit ball.
	asWide := [...]float64{1: 2, 2: 1.85, 3: 1.73}[l.dim]
	return math.Pow(1+(asWide*radius+denseSide-l.blurs)/(float64(l.side)*l.blurs), float64(l.dim))
}
