package massdist

import (
	"cmp"
	"context"
	"math"
	"slices"

	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
	"github.com/massdist/massdist/sinkhorn"
)

// Problem states a transport problem between two clouds A and B:
//
//	min over π ≥ 0 of  ⟨π, c⟩ + KL(π ‖ A⊗B)/λ + η₁ KL(π₁ ‖ A) + η₂ KL(π₂ ‖ B)
//
// The plan π moves the mass πᵢⱼ from point i of A to point j of B, at the cost cᵢⱼ = distanceʳ for each unit.
// Its marginals π₁ and π₂ are what each point sends and receives.
//
// The zero Problem is a first look at any data, with λ and η from the size of their box.
type Problem struct {
	// R is the order of the cost, at least 1; 0 means 2.
	R float64

	// Blur is the distance over which a point's mass spreads. Finer detail is lost. It sets λ = 1/Blurʳ.
	Blur float64
	// Lambda is λ itself, in place of Blur. +Inf is the same as Exact.
	Lambda float64
	// Exact solves the problem without any blur, which takes longer.
	Exact bool

	// Reach says how far mass is worth moving: over this distance about 60% still moves, and the rest
	// is destroyed and created instead. It sets η = Reachʳ. +Inf is the same as Balanced.
	Reach float64
	// Eta is η itself, in place of Reach. Eta1 and Eta2 replace either for A or for B alone.
	// +Inf keeps that side's weights as they are.
	Eta, Eta1, Eta2 float64
	// Balanced moves all the mass, so that A and B must have the same.
	Balanced bool

	// Partial replaces the two KL terms by limits: no point sends or receives more than its weight, and each unit
	// that stays costs η. Reach then sets η = Reachʳ/2, so that nothing moves further, and all that can move within
	// it does. The blur must be smaller than that reach, and by default is at most a sixth of it.
	Partial bool
	// Mass makes partial transport move just so much, as cheaply as it can. It takes the place of the reach and η.
	Mass float64

	// Debias also finds the Sinkhorn divergence. That is 0 for equal clouds, which the value is not.
	// It needs the same η for both sides.
	Debias bool

	// Images says that the clouds are pictures. The defaults then follow the box around all the points, since a
	// black pixel is part of its picture. Otherwise they follow the box around the points that have weight.
	Images bool

	// NoMassA and NoMassB say that a cloud's points weigh nothing, as the pixels of a dry day's rain do.
	// A measure always has some mass, so its weights are then ignored. A nil measure has no mass and no points.
	NoMassA, NoMassB bool
}

// codeBadProblem marks the refusal of a problem that no data could make sound.
const codeBadProblem = "bad-problem"

// Check refuses a problem that is wrong whatever the data: a number out of range, or two fields that disagree.
// [Transport] checks too, so this is for a caller who wants to know before loading the data.
func (p Problem) Check() error {
	_, err := p.withLambdaAndEta()
	return err
}

// WithDefaults returns the problem as [Transport] would solve it between any of the clouds, and warns where a
// default may mislead. That gives many problems the same terms, so that their values can be compared.
//
// In the result R, Lambda, Eta1 and Eta2 are set, Exact and Balanced say whether they are infinite, and
// Blur, Reach and Eta are 0. With a Mass, so are Eta1 and Eta2. By default λ = 20/Dʳ and η = Dʳ, where D is the longest side of the clouds' box.
// sinkhorn.Defaults says how that changes above three dimensions.
func (p Problem) WithDefaults(ctx context.Context, clouds ...*measure.Measure) (Problem, []*notice.Notice, error) {
	if err := checkContext(ctx); err != nil {
		return p, nil, err
	}
	warnings := p.ignoredFields()
	p, err := p.withLambdaAndEta()
	if err != nil {
		return p, nil, err
	}
	givenLambda := p.Lambda > 0
	needsEta := p.Mass == 0 && (p.Eta1 == 0 || p.Eta2 == 0)
	needsDefault := !givenLambda || needsEta
	if needsDefault {
		defaults, err := p.defaults(ctx, clouds)
		if err != nil {
			return p, nil, err
		}
		if needsEta {
			p.Eta1 = cmp.Or(p.Eta1, p.etaShare()*defaults.Eta)
			p.Eta2 = cmp.Or(p.Eta2, p.etaShare()*defaults.Eta)
		}
		if p.Lambda == 0 {
			p.Lambda = max(defaults.Lambda, p.leastDefaultLambda())
		}
		if p.Lambda == defaults.Lambda && !givenLambda {
			warnings = append(warnings, defaults.Notices...)
		}
	}
	if err := cmp.Or(p.checkDebias(), p.checkReach()); err != nil {
		return p, nil, err
	}
	return p, warnings, nil
}

// ignoredFields warns of a field that others leave without effect.
func (p Problem) ignoredFields() []*notice.Notice {
	replacedOnBothSides := p.Eta > 0 && p.Eta1 > 0 && p.Eta2 > 0
	if !replacedOnBothSides {
		return nil
	}
	const format = "%v is ignored: %v and %v replace it on both sides"
	return []*notice.Notice{notice.New("ignored", format, setting.Eta, setting.Eta1, setting.Eta2)}
}

func (p Problem) defaults(ctx context.Context, clouds []*measure.Measure) (sinkhorn.Default, error) {
	clouds = slices.DeleteFunc(slices.Clone(clouds), func(m *measure.Measure) bool { return m == nil })
	if len(clouds) == 0 { // a single point has the defaults of a box of side 1
		point, err := measure.New(1, []float64{0}, nil)
		if err != nil {
			return sinkhorn.Default{}, err
		}
		clouds = append(clouds, point)
	}
	extent := sinkhorn.Support
	if p.Images {
		extent = sinkhorn.Frame
	}
	return sinkhorn.Defaults(ctx, p.R, extent, clouds...)
}

// withLambdaAndEta checks the problem, and turns its lengths and switches into Lambda, Eta1 and Eta2.
// Those stay 0 where the problem leaves them to the defaults.
func (p Problem) withLambdaAndEta() (Problem, error) {
	p.R = cmp.Or(p.R, 2)
	if err := cmp.Or(p.checkRanges(), p.checkConflicts(), p.checkPartial()); err != nil {
		return p, err
	}
	var err error
	if p.Exact {
		p.Lambda = math.Inf(1)
	} else if p.Blur > 0 {
		p.Lambda, err = sinkhorn.LambdaFor(p.Blur, p.R)
	}
	if err != nil {
		return p, notice.New(codeBadProblem, "%w", err)
	}
	if p.Balanced {
		p.Eta = math.Inf(1)
	} else if p.Reach > 0 {
		p.Eta, err = sinkhorn.EtaFor(p.Reach, p.R)
		p.Eta *= p.etaShare()
	}
	if err != nil {
		return p, notice.New(codeBadProblem, "%w", err)
	}
	p.Eta1 = cmp.Or(p.Eta1, p.Eta)
	p.Eta2 = cmp.Or(p.Eta2, p.Eta)
	p.Blur, p.Reach, p.Eta = 0, 0, 0
	p.Exact = math.IsInf(p.Lambda, 1)
	p.Balanced = math.IsInf(p.Eta1, 1) && math.IsInf(p.Eta2, 1)
	return p, cmp.Or(p.checkDebias(), p.checkReach())
}

// checkDebias refuses a divergence with two different η. One that still awaits its default passes.
func (p Problem) checkDebias() error {
	bothSet := p.Eta1 > 0 && p.Eta2 > 0
	if p.Debias && bothSet && p.Eta1 != p.Eta2 {
		return notice.New(codeBadProblem, "%v needs %v and %v to be equal: otherwise the divergence can be negative",
			setting.Debias, setting.Eta1, setting.Eta2)
	}
	return nil
}

// field is a number in a problem, with its name.
type field struct {
	name  notice.Setting
	value float64
}

// blurFields lists the fields that set λ, and reachFields those that set η.
func (p Problem) blurFields() []field {
	return []field{{setting.Blur, p.Blur}, {setting.Lambda, p.Lambda}}
}

func (p Problem) reachFields() []field {
	return []field{{setting.Reach, p.Reach}, {setting.Eta, p.Eta}, {setting.Eta1, p.Eta1}, {setting.Eta2, p.Eta2}}
}

func (p Problem) checkRanges() error {
	if !(p.R >= 1) || math.IsInf(p.R, 1) {
		return notice.New(codeBadProblem, "%v is %g, not a finite number of at least 1", setting.R, p.R)
	}
	for _, f := range slices.Concat(p.blurFields(), p.reachFields()) {
		if !(f.value >= 0) {
			return notice.New(codeBadProblem, "%v is %g, not a positive number", f.name, f.value)
		}
	}
	return nil
}

func (p Problem) checkConflicts() error {
	const twoForms = "%v and %v are two forms of one number: give only one"
	switch {
	case p.Blur > 0 && p.Lambda > 0:
		return notice.New(codeBadProblem, twoForms, setting.Blur, setting.Lambda)
	case p.Reach > 0 && p.Eta > 0:
		return notice.New(codeBadProblem, twoForms, setting.Reach, setting.Eta)
	case p.Reach > 0 && p.Eta1 > 0 && p.Eta2 > 0:
		return notice.New(codeBadProblem, "%v sets eta, which %v and %v have set already",
			setting.Reach, setting.Eta1, setting.Eta2)
	}
	if f, found := firstFinite(p.blurFields()); found && p.Exact {
		return notice.New(codeBadProblem, "%v asks for no blur, and %v for some: give only one", setting.Exact, f.name)
	}
	if f, found := firstFinite(p.reachFields()); found && p.Balanced {
		return notice.New(codeBadProblem, "%v moves all the mass, and %v lets it change: give only one",
			setting.Balanced, f.name)
	}
	return nil
}

// firstFinite returns the first field that is set to a finite number.
func firstFinite(fields []field) (_ field, found bool) {
	for _, f := range fields {
		if f.value > 0 && !math.IsInf(f.value, 1) {
			return f, true
		}
	}
	return field{}, false
}

// between returns the problem in the form that the solvers take. It must have its defaults already.
func (p Problem) between(a, b *measure.Measure) sinkhorn.Problem {
	return sinkhorn.Problem{
		Mu: withMass(a, p.NoMassA), Nu: withMass(b, p.NoMassB),
		R: p.R, Lambda: p.Lambda, Eta1: p.Eta1, Eta2: p.Eta2, Partial: p.Partial, Mass: p.Mass,
	}
}

// withMass returns the measure, or nil if its points weigh nothing.
func withMass(m *measure.Measure, noMass bool) *measure.Measure {
	if noMass {
		return nil
	}
	return m
}
