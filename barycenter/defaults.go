package barycenter

import (
	"context"

	"github.com/massdist/massdist"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

// NewProblem returns the problem of averaging the measures in equal shares, and warns where a default may mislead.
//
// The terms give the blur and the reach, in any of their forms. What they leave zero takes the default of the command
// massdist barycenter: the η of massdist.Transport, and 25 times its λ. In up to three dimensions that is a blur of
// 4.5% of the longest side of the measures' box. Set terms.Images if the measures are pictures.
//
// A barycenter needs R = 2, some blur, one η for both sides, and mass in every measure. It is always debiased.
func NewProblem(
	ctx context.Context, terms massdist.Problem, measures ...*measure.Measure,
) (Problem, []*notice.Notice, error) {
	blurIsDefault := terms.Blur == 0 && terms.Lambda == 0
	terms, warnings, err := terms.WithDefaults(ctx, measures...)
	if err != nil {
		return Problem{}, nil, err
	}
	if err := checkTerms(terms); err != nil {
		return Problem{}, nil, err
	}
	p := Problem{Measures: measures, Lambda: terms.Lambda, Eta: terms.Eta1}
	if blurIsDefault {
		p.Lambda *= job.BarycenterLambdaFactor
	}
	return p, warnings, nil
}

// checkTerms refuses a transport problem that has no barycenter here. It must have its defaults already.
func checkTerms(terms massdist.Problem) error {
	switch {
	case terms.R != 2:
		return notice.New("bad-problem", "a barycenter needs %v", setting.R.To(2))
	case terms.Exact:
		return notice.New("bad-problem", "a barycenter needs a finite %v", setting.Lambda)
	case terms.Eta1 != terms.Eta2:
		return notice.New("bad-problem", "a barycenter needs %v and %v to be equal", setting.Eta1, setting.Eta2)
	case terms.NoMassA || terms.NoMassB:
		return notice.New("no-mass", "a barycenter needs mass in every measure")
	}
	return nil
}
