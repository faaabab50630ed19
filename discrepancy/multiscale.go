package discrepancy

import (
	"context"
	"math"
	"slices"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/robust"
	"github.com/massdist/massdist/internal/subset"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/internal/sum/dense"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// Multiscale tests samples against one reference, under Gauss kernels of every scale at once. Goroutines may share it.
//
// The scales halve, from twice the reference's median distance down to that between a batch's neighbours. Each scale's
// MMD² is standardised over the permutations, the observed one among them, and the largest is the test's statistic.
// So it is one exact test, which finds a change of fine structure as well as a shift.
//
// The work grows as the square of the points. So of a large reference, or a large batch, it takes a random sample:
// together at least 16,000 points. The result says how many.
type Multiscale struct {
	reference *measure.Measure
	centre    []float64
	widest    float64
	// nearShares has the mean of each scale's kernel over the pairs of distinct points.
	nearShares []float64
	octaves    *sum.Octaves
	options    job.Options
}

// MultiscaleResult is the outcome of a test at every scale.
type MultiscaleResult struct {
	// PValue is (1 + the permutations whose statistic is at least the observed one)/(1 + permutations).
	PValue float64
	// Scale is that at which the samples differ most, and Finest is the last that was tried.
	Scale, Finest float64
	// Reference and Batch are how many points of each were used.
	Reference, Batch int
}

const (
	// mostScales reach down to a thousandth of the median distance.
	mostScales = 12
	// fewestScales are twice the median distance, the median, and half of it.
	fewestScales = 3
	// fewestNeighbours is what a point must have within a scale, on average, among as many points as the smaller sample
	// has. At a finer scale a single close pair would decide, which happens by chance.
	fewestNeighbours = 0.5
)

// NewMultiscale prepares an unweighted sample as the reference. Of the settings it takes Threads, MaxMemory and Seed.
func NewMultiscale(reference *measure.Measure, settings *Settings) (*Multiscale, error) {
	if settings == nil {
		settings = &Settings{}
	}
	options, err := job.Options{Threads: settings.Threads, MaxMemory: settings.MaxMemory}.Check()
	if err != nil {
		return nil, err
	}
	if err := checkSample(reference, reference); err != nil {
		return nil, err
	}
	dim, n := reference.Dim(), reference.Len()
	if err := options.Require("the test", sum.OctaveBytes(dim, n, 0, 0, mostScales)); err != nil {
		return nil, err
	}
	distances := sampledDistances(n, reference.Point, settings.Seed)
	distances = slices.DeleteFunc(distances, func(d float64) bool { return d == 0 })
	slices.Sort(distances)
	s := &Multiscale{reference: reference, widest: 2, options: options}
	s.centre = dense.Centre(dim, n, func(i, axis int) float64 { return reference.Point(i)[axis] })
	if len(distances) > 0 {
		s.widest = 2 * robust.Quantile(distances, 0.5)
	}
	for q := range mostScales {
		var total float64
		for _, d := range distances {
			ratio := math.Ldexp(d/s.widest, q)
			total += math.Exp(-ratio * ratio)
		}
		s.nearShares = append(s.nearShares, total/float64(max(1, len(distances))))
	}
	sample := s.sample(reference, sum.OctaveReference, settings.Seed)
	s.octaves = sum.NewOctaves(dim, sample, s.scalesFor(sum.OctavePool), options.Threads)
	return s, nil
}

// checkSample refuses a measure that is no unweighted sample in the reference's space.
func checkSample(reference, m *measure.Measure) error {
	if err := job.SameSpace(reference, m); err != nil {
		return err
	}
	if weights := m.Weights(); slices.Min(weights) != slices.Max(weights) {
		return notice.New("not-samples", "the test needs unweighted samples, but the weights within one differ")
	}
	return nil
}

// sample returns up to so many points in random order, centred and in units of the widest scale.
// A coordinate that is absurdly far is drawn in, to where no kernel reaches either.
func (s *Multiscale) sample(m *measure.Measure, most int, seed uint64) []float64 {
	order := subset.Shuffled(seed, m.Len())
	order = order[:min(len(order), most)]
	coords := make([]float64, 0, len(order)*m.Dim())
	for _, i := range order {
		for a, x := range m.Point(i) {
			coords = append(coords, max(-sum.OctaveRange, min((x-s.centre[a])/s.widest, sum.OctaveRange)))
		}
	}
	return coords
}

// scalesFor returns how many scales a batch of some size is tested at.
func (s *Multiscale) scalesFor(batch int) int {
	smaller := float64(min(batch, s.reference.Len(), sum.OctavePool/2))
	count := fewestScales
	for count < mostScales && smaller*s.nearShares[count] >= fewestNeighbours {
		count++
	}
	return count
}

// Test tells whether an unweighted batch comes from the reference's distribution. The same seed gives the same result.
func (s *Multiscale) Test(
	ctx context.Context, batch *measure.Measure, permutations int, seed uint64,
) (*MultiscaleResult, error) {
	if err := job.Context(ctx); err != nil {
		return nil, err
	}
	if permutations < 1 {
		return nil, notice.New("bad-setting", "%d permutations are too few", permutations)
	}
	if err := checkSample(s.reference, batch); err != nil {
		return nil, err
	}
	count := s.scalesFor(batch.Len())
	bytes := sum.OctaveBytes(batch.Dim(), s.reference.Len(), batch.Len(), permutations, count)
	if err := s.options.Require("the test", bytes); err != nil {
		return nil, err
	}
	forms, err := s.octaves.Forms(ctx, s.sample(batch, sum.OctavePool, seed), count, permutations, seed)
	if err != nil {
		return nil, err
	}
	largest, clearest := largestScores(forms)
	// Ties must count, though rounding may have put them a little below. Erring that way keeps the level.
	const tieMargin = 1e-3
	return &MultiscaleResult{
		PValue: float64(countAtLeast(largest, largest[0]-tieMargin)) / float64(len(largest)),
		Scale:  math.Ldexp(s.widest, -clearest), Finest: math.Ldexp(s.widest, 1-count),
		Reference: forms.Reference, Batch: forms.Batch,
	}, nil
}

// largestScores standardises each scale's forms, and returns each permutation's largest.
// It also returns the scale at which the observed one has its own.
func largestScores(forms *sum.OctaveForms) (largest []float64, clearest int) {
	// Forms that vary by less than this for each point are all the same, but for the rounding of single precision.
	const flat = 1e-5
	largest = slices.Repeat([]float64{math.Inf(-1)}, len(forms.Values[0]))
	for q, values := range forms.Values {
		mean, deviation := stat.MeanStdDev(values, nil)
		if deviation <= flat*float64(min(forms.Reference, forms.Batch)) {
			continue
		}
		floats.AddConst(-mean, values)
		floats.Scale(1/deviation, values)
		if values[0] > largest[0] {
			clearest = q
		}
		for k, score := range values {
			largest[k] = max(largest[k], score)
		}
	}
	return largest, clearest
}
