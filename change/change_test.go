package change_test

import (
	"errors"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/change"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// ball is a sphere above the ground.
type ball struct {
	centre [3]float64
	radius float64
}

// scene is hilly ground of 10 by 10 with some balls, as seen by a scanner whose points thin out with the distance.
type scene struct {
	balls   []ball
	scanner []float64 // nil for even points
	origin  float64
}

func (s scene) scan(t *testing.T, rng *rand.Rand, n int) *measure.Measure {
	areas := []float64{100}
	for _, b := range s.balls {
		areas = append(areas, 4*math.Pi*b.radius*b.radius)
	}
	floats.CumSum(areas, areas)
	var coords []float64
	for len(coords) < 3*n {
		x, y := 10*rng.Float64(), 10*rng.Float64()
		point := []float64{x, y, 0.2 * math.Sin(x) * math.Cos(y)}
		if part, _ := slices.BinarySearch(areas, rng.Float64()*areas[len(areas)-1]); part > 0 {
			b := s.balls[part-1]
			point = []float64{rng.NormFloat64(), rng.NormFloat64(), rng.NormFloat64()}
			floats.AddScaledTo(point, b.centre[:], b.radius/floats.Norm(point, 2), point)
		}
		if s.scanner == nil || rng.Float64()*(12+math.Pow(tc.Distance(point, s.scanner), 2)) < 12 {
			coords = append(coords, tc.Affine(point, 1, s.origin+0.005*rng.NormFloat64())...)
		}
	}
	return tc.New(t, 3, coords, nil)
}

func compare(t *testing.T, a, b *measure.Measure, o change.Options) *change.Result {
	t.Helper()
	res, err := change.Compare(t.Context(), a, b, o, nil)
	tc.Must(t, err)
	return res
}

func checkRegion(t *testing.T, fate string, found change.Regions, centre []float64, tol float64) {
	t.Helper()
	if len(found) != 1 {
		t.Fatalf("%d regions %s: %+v", len(found), fate, found)
	}
	tc.Close(t, "the centre of what "+fate, tc.Distance(found[0].Centre, centre), 0, tol)
}

func hasWarning(res *change.Result, code string) bool {
	return slices.ContainsFunc(res.Warnings, func(n *notice.Notice) bool { return n.Code == code })
}

func TestPlantedChangesAreFound(t *testing.T) {
	tc.Each(t, 4, func(t *testing.T, rng *rand.Rand) {
		stays, gone, come := ball{[3]float64{2, 8, 2}, 0.6}, ball{[3]float64{2, 2, 2.4}, 0.7}, ball{[3]float64{8, 8, 2.4}, 0.5}
		from, to := ball{[3]float64{7, 3, 2}, 0.5}, ball{[3]float64{7, 3.7, 2}, 0.5}
		origin := tc.Pick(rng, 0, 5e6)
		before, after := scene{[]ball{stays, gone, from}, nil, origin}, scene{[]ball{stays, come, to}, nil, origin}
		if rng.IntN(2) == 0 {
			before.scanner, after.scanner = []float64{1, 5, 1}, []float64{9, 5, 1}
		}
		a, b := before.scan(t, rng, 30_000), after.scan(t, rng, 40_000)
		res := compare(t, a, b, change.Options{Reach: 1.4})
		checkRegion(t, "vanished", res.Vanished, tc.Affine(gone.centre[:], 1, origin), 0.1)
		checkRegion(t, "appeared", res.Appeared, tc.Affine(come.centre[:], 1, origin), 0.1)
		checkRegion(t, "moved", res.Moved, tc.Affine(from.centre[:], 1, origin), 0.1)
		tc.Close(t, "the shift", tc.Distance(res.Moved[0].Shift, []float64{0, 0.7, 0}), 0, 0.08)
		tc.Close(t, "the share", res.Vanished.Share(), 0.49/(25/math.Pi+1.1), 0.008)
		tc.Close(t, "the size", res.Vanished[0].Size[0], 1.4, 0.1)
		if len(res.Warnings) > 0 {
			t.Error(res.Warnings)
		}
		for i, fate := range res.B.Fate {
			onMovedBall := tc.Distance(b.Point(i), tc.Affine(to.centre[:], 1, origin)) < 0.55
			if fate == change.Moved && (!onMovedBall || res.B.Region[i] != 1) {
				t.Fatalf("point %v of b has moved, in region %d", b.Point(i), res.B.Region[i])
			}
		}
	})
}

func TestAnotherSampleIsNoChange(t *testing.T) {
	tc.Each(t, 24, func(t *testing.T, rng *rand.Rand) {
		var scans [2]*measure.Measure
		kind, dim := rng.IntN(3), 1+rng.IntN(3)
		for k := range scans {
			n := tc.Pick(rng, 300, 3000, 20_000)
			switch kind {
			case 0:
				scans[k] = tc.New(t, dim, tc.Uniform(rng, dim*n, 0, 1), nil)
			case 1:
				scans[k] = scene{balls: []ball{{[3]float64{5, 5, 2}, 1}}}.scan(t, rng, n)
			default:
				scans[k] = scene{scanner: tc.Uniform(rng, 3, 0, 4), balls: []ball{{[3]float64{5, 5, 2}, 1}}}.scan(t, rng, n)
			}
		}
		res := compare(t, scans[0], scans[1], change.Options{})
		if found := slices.Concat(res.Vanished, res.Appeared, res.Moved); len(found) > 0 {
			t.Errorf("kind %d, %d and %d points in %d-D: %+v", kind, scans[0].Len(), scans[1].Len(), scans[0].Dim(), found)
		}
	})
}

func TestASparsePartIsNotCompared(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	whole := scene{}.scan(t, rng, 20_000)
	var thinned []float64
	for point := range slices.Chunk(scene{}.scan(t, rng, 20_000).Coords(), 3) {
		if point[0] < 7 || rng.IntN(30) == 0 {
			thinned = append(thinned, point...)
		}
	}
	res := compare(t, whole, tc.New(t, 3, thinned, nil), change.Options{})
	tc.Close(t, "the share that is not compared", res.A.NotCompared, 0.28, 0.05)
	if res.Vanished.Share() > 0.03 {
		t.Errorf("%+v vanished", res.Vanished)
	}
}

func TestScansOutOfLineGetAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	res := compare(t, scene{}.scan(t, rng, 8000), scene{origin: 0.6}.scan(t, rng, 8000), change.Options{})
	if !hasWarning(res, "not-aligned") {
		t.Errorf("the warnings are %v", res.Warnings)
	}
}

func TestRastersWeighTheirValues(t *testing.T) {
	rain := func(centres ...[2]float64) *measure.Measure {
		pixels := make([]float64, 60*60)
		for i := range pixels {
			for _, c := range centres {
				pixels[i] += max(0, 9-math.Pow(float64(i%60)+0.5-c[0], 2)-math.Pow(float64(i/60)+0.5-c[1], 2))
			}
		}
		m, err := measure.FromPixels(60, 60, pixels)
		tc.Must(t, err)
		return m
	}
	res := compare(t, rain([2]float64{10, 10}, [2]float64{50, 10}), rain([2]float64{14, 13}, [2]float64{30, 50}),
		change.Options{Masses: true})
	tc.Close(t, "the blur", 60*res.Blur, 1, 1e-9)
	checkRegion(t, "vanished", res.Vanished, []float64{50.0 / 60, 10.0 / 60}, 1e-3)
	checkRegion(t, "appeared", res.Appeared, []float64{0.5, 50.0 / 60}, 1e-3)
	checkRegion(t, "moved", res.Moved, []float64{10.0 / 60, 10.0 / 60}, 1e-3)
	tc.Close(t, "the shift", tc.Distance(res.Moved[0].Shift, []float64{4.0 / 60, 3.0 / 60}), 0, 1e-3)
}

func TestBadInputIsRefusedByName(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	here, point := scene{}.scan(t, rng, 2000), tc.New(t, 3, []float64{1, 2, 3}, nil)
	wide := tc.Random(t, rng, "uniform", 4, 100)
	for _, c := range []struct {
		code string
		a, b *measure.Measure
		change.Options
	}{
		{"no-overlap", here, scene{origin: 100}.scan(t, rng, 2000), change.Options{}},
		{"bad-problem", here, here, change.Options{Blur: 1, Reach: 0.5}},
		{"bad-problem", here, here, change.Options{Blur: math.NaN()}},
		{"bad-setting", wide, wide, change.Options{}},
		{"no-points", point, point, change.Options{}},
	} {
		res, err := change.Compare(t.Context(), c.a, c.b, c.Options, nil)
		if refusal, ok := errors.AsType[*notice.Notice](err); res != nil || !ok || refusal.Code != c.code {
			t.Errorf("got %v, want %s", err, c.code)
		}
	}
}

func TestABodyThatOutrunsTheReachGetsAWarning(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	a := scene{balls: []ball{{[3]float64{5, 5, 3}, 0.7}}}.scan(t, rng, 20_000)
	b := scene{balls: []ball{{[3]float64{6, 5, 3}, 0.7}}}.scan(t, rng, 20_000)
	for reach, want := range map[float64]bool{1.2: true, 2.2: false} {
		if res := compare(t, a, b, change.Options{Reach: reach}); hasWarning(res, "short-reach") != want {
			t.Errorf("at a reach of %g the warnings are %v", reach, res.Warnings)
		}
	}
}
