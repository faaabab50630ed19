package change

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/notice"
)

const (
	// mostAxes is what the boxes of a tree cover.
	mostAxes = 3
	// The default blur holds so many neighbours of a point, for the share coveredShare of each scan's points.
	// With fewer neighbours, chance gaps between the points pass for changes.
	neighbours, coveredShare = 8, 0.75
	// spacingSamples is how many points are measured.
	spacingSamples = 2000
	// leastReach is in blurs. A shorter reach leaves no room for a shift that counts as a move.
	leastReach = 1
)

// chooseLengths fills in the blur and the reach, from the spacing of the points.
func (c *comparison) chooseLengths() error {
	spacings := [2]spacing{spacingOf(c.scans[0].points), spacingOf(c.scans[1].points)}
	c.onGrid = c.Masses && spacings[0].even && spacings[1].even
	if c.onGrid {
		c.scans[0].pixel, c.scans[1].pixel = spacings[0].nearest, spacings[1].nearest
	}
	if c.Blur == 0 {
		c.Blur = max(spacings[0].neighbourhood, spacings[1].neighbourhood)
		if c.onGrid {
			c.Blur = max(spacings[0].nearest, spacings[1].nearest)
		}
	}
	if c.Blur == 0 {
		return notice.New("no-points", "single points have no spacing to go by: give %v", setting.ChangeBlur)
	}
	if c.Reach == 0 {
		c.Reach = defaultReach * c.Blur
	}
	if c.Reach < leastReach*c.Blur {
		return notice.New("bad-problem", "the reach, %.3g, is below the blur, %.3g, so that nothing could move: "+
			"raise %v, or lower %v", c.Reach, c.Blur, setting.ChangeReach, setting.ChangeBlur)
	}
	return nil
}

// spacing is how far a scan's points lie from each other.
type spacing struct {
	nearest       float64 // from their nearest neighbours, typically
	neighbourhood float64 // from the furthest of a few, for most points
	even          bool    // whether most points have one and the same nearest distance, as on a grid
}

func spacingOf(t *tree.Tree) spacing {
	count := min(spacingSamples, t.N)
	nearest, furthest := make([]float64, count), make([]float64, count)
	var distances []float64
	for k := range count {
		distances = nearestTo(distances, t, int32(k*t.N/count), min(neighbours, t.N-1))
		nearest[k], furthest[k] = distances[min(1, len(distances)-1)], distances[len(distances)-1]
	}
	slices.Sort(nearest)
	slices.Sort(furthest)
	const gridRounding = 1e-6
	return spacing{
		nearest:       nearest[count/2],
		neighbourhood: furthest[int(coveredShare*float64(count))],
		even:          nearest[count/2] <= nearest[0]*(1+gridRounding),
	}
}

// nearestTo returns the distances from a point to itself and to so many nearest others, in rising order.
func nearestTo(room []float64, t *tree.Tree, i int32, others int) []float64 {
	x := t.At(i)
	// As many points that follow each other bound the distance, since the tree keeps neighbours together.
	first := min(max(int(i)-others/2, 0), t.N-1-others)
	var radius float64
	for j := first; j <= first+others; j++ {
		radius = max(radius, distance(x, t.At(int32(j))))
	}
	room = append(room[:0], 0)
	eachWithin(t, x, math.Nextafter(radius, math.Inf(1))*(1+1e-12), func(j int32, d float64) {
		if j != i {
			room = append(room, d)
		}
	})
	slices.Sort(room)
	return room[:min(others+1, len(room))]
}

// eachWithin visits the points that are closer than radius to x, with their distances.
func eachWithin(t *tree.Tree, x [3]float64, radius float64, visit func(j int32, distance float64)) {
	t.Near(&tree.Box{Min: x, Max: x}, radius, 0, func(id int32) {
		for j := t.Nodes[id].Lo; j < t.Nodes[id].Hi; j++ {
			if d := distance(x, t.At(j)); d < radius {
				visit(j, d)
			}
		}
	})
}

func distance(x, y [3]float64) float64 {
	return math.Sqrt((x[0]-y[0])*(x[0]-y[0]) + (x[1]-y[1])*(x[1]-y[1]) + (x[2]-y[2])*(x[2]-y[2]))
}
