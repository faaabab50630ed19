package newton

import (
	"context"
	"math"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/tree"
)

const (
	// pathTol is the tolerance of the sum that finds where each point's mass goes.
	// It sees a far side that takes a fiftieth.
	pathTol = 0.02
	// Where the cells are dense, one point in pointsToAScout is a scout. Away from tears its neighbours take its paths.
	pointsToAScout = 8
	// A log-sum may leave its scout's tangent by strayNats, and by what a stretch to twice the length bends it.
	// Beyond a tear it leaves it by several nats within a tenth of a blur.
	strayNats = 0.5
	// scoutBytes is what the scouts take for each point of the side, in up to three dimensions.
	scoutBytes = 20
)

// pathBytes returns what a point takes for the short time that its paths are needed:
// their sum, cost and gradient, the sum's own lists, and a second number for its cell.
func pathBytes(dim int) int64 { return int64(8*(2+dim) + 16 + 4) }

// paths returns, roughly, the mean cost and the mean gradient of the cost from each point to the other side's cells.
// The points fill so many cubes of a blur's side.
func (s *Step) paths(ctx context.Context, t *side, cubes int, other *side, across *cells) (sum.Results, error) {
	weights := other.logWeights(s.p.Threads, across)
	pathsOf := func(points *tree.Tree, rows sum.Rows) (sum.Results, error) {
		n := points.N
		found := sum.Results{Sums: memory.Floats(n), Cost: memory.Floats(n), Gradient: memory.Floats(n * t.Dim)}
		if len(rows) == 0 {
			return found, nil
		}
		op := s.newSum(across.Tree, points)
		defer op.Close()
		return found, op.LogSumRows(ctx, found, weights, pathTol, rows)
	}
	dense := t.N > densePoints*cubes
	scoutsFit := (pathBytes(t.Dim)+scoutBytes)*int64(t.N) <= s.budget
	scatterIsKnown := s.p.R == 2
	scoutsServe := scatterIsKnown && t.HasBoxes() && dense && scoutsFit
	if !scoutsServe {
		return pathsOf(t.Tree, allRows(t.Tree))
	}

	sc, err := newScouts(ctx, s.p.Threads, t, s.p.Lambda)
	if err != nil {
		return sum.Results{}, err
	}
	if sc.paths, err = pathsOf(sc.Tree, allRows(sc.Tree)); err != nil {
		return sum.Results{}, err
	}
	smooth, torn := sc.divide(s.p.Threads)
	paths, err := pathsOf(t.Tree, torn)
	if err != nil {
		return sum.Results{}, err
	}
	par.Range(s.p.Threads, len(smooth), func(lo, hi int) {
		for _, l := range smooth[lo:hi] {
			sc.lend(&paths, l)
		}
	})
	return paths, nil
}

func allRows(t *tree.Tree) sum.Rows { return sum.Rows{}.Add(0, int32(t.N)) }

// scatter returns the log of how far the variance of a point's paths exceeds the kernel's own, or 0.
func scatter(paths *sum.Results, i, dim int, lambda float64) float64 {
	variance := paths.Cost[i]
	for a := range dim {
		mean := paths.Gradient[a*len(paths.Cost)+i] / 2
		variance -= mean * mean
	}
	if ratio := variance * 2 * lambda / float64(dim); ratio > 1 {
		return math.Log(ratio)
	}
	return 0
}

// scouts are some of a side's points. Each stands for a run of its neighbours in one leaf of the side's tree.
type scouts struct {
	*tree.Tree
	paths  sum.Results
	side   *side
	lambda float64
	leaves []leaf
}

// leaf is the points lo to hi − 1 of the side, and the number of the first of their scouts.
type leaf struct{ lo, hi, firstScout int }

// scoutOf returns the number of the scout that stands for a point, and which point that scout is.
func (l leaf) scoutOf(i int) (number, point int) {
	run := (i - l.lo) / pointsToAScout
	lo := l.lo + run*pointsToAScout
	hi := min(lo+pointsToAScout, l.hi)
	return l.firstScout + run, (lo + hi) / 2
}

func newScouts(ctx context.Context, threads int, t *side, lambda float64) (_ *scouts, err error) {
	sc := &scouts{side: t, lambda: lambda}
	var coords []float64
	onlyLeaves := func(*tree.Node) bool { return false }
	t.Runs(onlyLeaves, func(n *tree.Node) {
		l := leaf{lo: int(n.Lo), hi: int(n.Hi), firstScout: len(coords) / t.Dim}
		sc.leaves = append(sc.leaves, l)
		for i := l.lo; i < l.hi; i += pointsToAScout {
			_, point := l.scoutOf(i)
			for a := range t.Dim {
				coords = append(coords, t.Axis(a)[point])
			}
		}
	})
	sc.Tree, err = tree.New(ctx, threads, t.Dim, coords, nil)
	return sc, err
}

// divide returns the leaves whose points go where their scouts go, and the points of the others.
func (sc *scouts) divide(threads int) (smooth []leaf, torn sum.Rows) {
	isSmooth := make([]bool, len(sc.leaves))
	par.Range(threads, len(sc.leaves), func(lo, hi int) {
		for k := lo; k < hi; k++ {
			isSmooth[k] = sc.isSmooth(sc.leaves[k])
		}
	})
	for k, l := range sc.leaves {
		if isSmooth[k] {
			smooth = append(smooth, l)
		} else {
			torn = torn.Add(int32(l.lo), int32(l.hi))
		}
	}
	return smooth, torn
}

// isSmooth reports whether no tear comes near a leaf. The last sweep tells that, since the slope of the log-sums is
// −λ times the mean gradient of the cost: where the paths jump, the log-sums have a kink.
func (sc *scouts) isSmooth(l leaf) bool {
	t := sc.side
	for i := l.lo; i < l.hi; i++ {
		number, point := l.scoutOf(i)
		at := int(sc.Index[number])
		if i == point && scatterSteps*scatter(&sc.paths, at, t.Dim, sc.lambda) >= 1 {
			return false
		}
		tangent := t.logSum(point)
		var squared float64
		for a := range t.Dim {
			step := t.Coords[a*t.N+i] - t.Coords[a*t.N+point]
			tangent -= sc.lambda * sc.paths.Gradient[a*sc.N+at] * step
			squared += step * step
		}
		if !(math.Abs(t.logSum(i)-tangent) <= strayNats+sc.lambda*squared) {
			return false
		}
	}
	return true
}

// lend gives the points of a leaf the paths of their scouts.
func (sc *scouts) lend(paths *sum.Results, l leaf) {
	for i := l.lo; i < l.hi; i++ {
		number, _ := l.scoutOf(i)
		at := int(sc.Index[number])
		paths.Cost[i] = sc.paths.Cost[at]
		for a := range sc.Dim {
			paths.Gradient[a*sc.side.N+i] = sc.paths.Gradient[a*sc.N+at]
		}
	}
}
