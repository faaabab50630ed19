package fourier

import (
	"math"

	"github.com/massdist/massdist/internal/tree"
)

// censusBins span 48 halvings of the distance, and so nearly all that doubles can tell apart.
const censusBins = 96

// census is about how many sources lie within each distance of one point. Unlike a box's volume, it knows of
// surfaces, clusters and tails.
type census struct {
	widest float64
	// within[k] counts the sources whose squared distance is below widest²/2ᵏ.
	within [censusBins + 1]float32
}

// newCensus counts the sources around x. The diameter bounds every distance.
func newCensus(sources *tree.Tree, x [3]float64, diameter float64) *census {
	c := &census{widest: 1.001 * diameter}
	add := func(distance2 float64, count int) {
		bin := censusBins
		ratio := distance2 / c.widest / c.widest
		if ratio > 0 {
			_, exponent := math.Frexp(ratio)
			bin = min(max(-exponent, 0), censusBins)
		}
		c.within[bin] += float32(count)
	}
	var visit func(node *tree.Node)
	visit = func(node *tree.Node) {
		// A node that is this small for its distance counts as a point. That blurs the census by about one bin.
		const small = 0.6
		side := node.Side()
		distance2 := squaredDistance(node.Centre(), x)
		switch {
		case side*side <= small*small*distance2:
			add(distance2, node.Len())
		case node.Left != 0:
			visit(&sources.Nodes[node.Left])
			visit(&sources.Nodes[node.Left+1])
		default:
			const stride = 2 // every other point will do
			for j := node.Lo; j < node.Hi; j += stride {
				add(squaredDistance(sources.At(j), x), int(min(stride, node.Hi-j)))
			}
		}
	}
	visit(sources.Root())
	for k := censusBins - 1; k >= 0; k-- {
		c.within[k] += c.within[k+1]
	}
	return c
}

func squaredDistance(x, y [3]float64) (sum float64) {
	for a := range x {
		sum += (x[a] - y[a]) * (x[a] - y[a])
	}
	return sum
}

// count returns the number of sources within a distance.
func (c *census) count(distance float64) float64 {
	place := min(max(2*math.Log2(c.widest/distance), 0), censusBins-1)
	bin, share := math.Modf(place)
	outer, inner := float64(c.within[int(bin)]), float64(c.within[int(bin)+1])
	// A count grows about as a power of the distance.
	return (outer+1)*math.Pow((inner+1)/(outer+1), share) - 1
}
