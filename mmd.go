package massdist

import (
	"cmp"
	"context"
	"reflect"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/nomass"
	"github.com/massdist/massdist/notice"
)

// Test states a comparison of two clouds A and B by their maximum mean discrepancy:
//
//	MMD² = Σᵢⱼ wᵢ wⱼ k(‖zᵢ − zⱼ‖)
//
// Here z holds the points of both clouds, and w the weights of A and the negatives of those of B.
type Test struct {
	// Kernel is k; nil means kernel.Gauss. A Scale of 0 means the median distance between the points.
	// kernel.Energy and kernel.Power have no scale to choose, and need equal masses.
	// A kernel that makes no distance is refused: see [discrepancy.MMD].
	Kernel kernel.Kernel
	// Permutations, if set, tests whether two unweighted samples come from one distribution, by shuffling
	// their points between them so many times.
	Permutations int
	// Unbiased leaves out each point's pair with itself. MMD² is then 0 on average for two samples of one
	// distribution, and may be negative.
	Unbiased bool
	// Seed draws the permutations, the slices and the pairs for the median; nil means 1.
	// It is a pointer because 0 is a seed too.
	Seed *uint64

	// NoMassA and NoMassB are as in [Problem].
	NoMassA, NoMassB bool
}

// TestResult is a maximum mean discrepancy, and the outcome of its test. Goroutines may share it.
type TestResult struct {
	// Result has Squared, which is MMD², its Error, and its root, Distance.
	discrepancy.Result
	// PValue is the share of the permutations, with the observed split as one of them, whose MMD² is at least
	// the observed one. A small one says that the samples differ. Without permutations it is 1.
	PValue float64
	// Warnings say why the result may not be what was meant.
	Warnings []*notice.Notice
	// Test is the one that was made, with its defaults.
	Test Test

	a, b     *measure.Measure    // as given
	summed   [2]*measure.Measure // the same, or stand-ins with the same difference if one has no mass
	made     Test                // a copy of Test, which the caller cannot change
	settings Settings
}

// MMD compares the clouds a and b. Either may be nil, for no mass.
//
// If the sum falls short of the tolerance, MMD returns the result and an error that wraps [ErrNotConverged].
// Any other error comes without a result.
func MMD(ctx context.Context, a, b *measure.Measure, t Test, settings *Settings) (*TestResult, error) {
	if err := checkContext(ctx); err != nil {
		return nil, err
	}
	summed, err := t.standIns(a, b)
	if err != nil {
		return nil, err
	}
	t, err = t.withDefaults(summed)
	if err != nil {
		return nil, err
	}
	res := &TestResult{Test: t, a: a, b: b, summed: summed, made: t, settings: settings.orDefaults()}
	seed := *t.Seed
	res.made.Seed = &seed
	tested, outcome := t.run(ctx, summed, res.settings.forDiscrepancy(t))
	if tested == nil {
		return nil, outcome
	}
	res.Result = tested.Result
	res.PValue = tested.PValue
	res.Warnings = res.Params.Notices
	return res, outcome
}

// WithDefaults returns the test as [MMD] would make it between a and b, with its kernel, scale and seed set.
// That gives many tests the same kernel, so that their values can be compared.
func (t Test) WithDefaults(a, b *measure.Measure) (Test, error) {
	summed, err := t.standIns(a, b)
	if err != nil {
		return t, err
	}
	return t.withDefaults(summed)
}

func (t Test) withDefaults(summed [2]*measure.Measure) (Test, error) {
	const defaultSeed = 1
	seed := uint64(defaultSeed)
	if t.Seed != nil {
		seed = *t.Seed
	}
	t.Seed = &seed
	t.Kernel = byValue(t.Kernel)
	if t.Kernel == nil {
		t.Kernel = kernel.Gauss{}
	}
	if !radial.LacksScale(t.Kernel) {
		return t, nil
	}
	median, err := discrepancy.MedianDistance(summed[0], summed[1], seed)
	if err != nil {
		return t, err
	}
	t.Kernel = radial.WithScale(t.Kernel, median)
	return t, nil
}

// byValue lets a pointer to a kernel stand for it. A result then keeps a copy, which its caller cannot change.
func byValue(k kernel.Kernel) kernel.Kernel {
	pointer := reflect.ValueOf(k)
	if pointer.Kind() != reflect.Pointer || pointer.IsNil() {
		return k
	}
	if value, ok := pointer.Elem().Interface().(kernel.Kernel); ok {
		return value
	}
	return k
}

// needsEqualMasses reports whether the test's kernel compares only measures of one mass.
func (t Test) needsEqualMasses() bool {
	described, err := radial.From(t.Kernel)
	return err == nil && described.Distance == radial.EqualMasses
}

// standIns returns two measures with mass that differ as a and b do. Those are a and b themselves if both have some.
func (t Test) standIns(a, b *measure.Measure) (summed [2]*measure.Measure, err error) {
	if err := checkPoints(a, b); err != nil {
		return summed, err
	}
	mu, nu := withMass(a, t.NoMassA), withMass(b, t.NoMassB)
	if mu != nil && nu != nil {
		return [2]*measure.Measure{mu, nu}, nil
	}
	if t.Unbiased || t.Permutations > 0 {
		return summed, notice.New("no-mass", "%v and %v need two samples", setting.TestUnbiased, setting.Permutations)
	}
	oneHasMass := mu != nil || nu != nil
	if oneHasMass && t.needsEqualMasses() {
		return summed, notice.New("no-mass", "the %v kernel needs equal masses, and one side has none", t.Kernel)
	}
	dim := 1
	if points := cmp.Or(a, b); points != nil {
		dim = points.Dim()
	}
	summed[0], summed[1], err = nomass.StandIns(dim, mu, nu)
	return summed, err
}

func (t Test) run(
	ctx context.Context, summed [2]*measure.Measure, settings *discrepancy.Settings,
) (*discrepancy.TestResult, error) {
	if t.Permutations != 0 {
		return discrepancy.PermutationTest(ctx, summed[0], summed[1], t.Kernel, t.Permutations, *t.Seed, settings)
	}
	res, outcome := discrepancy.MMD(ctx, summed[0], summed[1], t.Kernel, settings)
	if res == nil {
		return nil, outcome
	}
	return &discrepancy.TestResult{Result: *res, PValue: 1}, outcome
}

// forDiscrepancy takes a test that has its defaults.
func (s Settings) forDiscrepancy(t Test) *discrepancy.Settings {
	settings := &discrepancy.Settings{
		Tol: s.Tol, Unbiased: t.Unbiased, Slices: s.Slices, Seed: *t.Seed,
		Method: s.Method, Threads: s.Threads, MaxMemory: s.MaxMemory,
	}
	if s.Progress != nil {
		settings.Progress = func(done, total int) { s.Progress(Progress{Step: permutation, Done: done, Total: total}) }
	}
	return settings
}
