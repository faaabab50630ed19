package answer

import (
	"github.com/massdist/massdist"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/kernel"
)

// AddMMD reports a discrepancy and its test, in figures and in words.
func (p *Page) AddMMD(res *massdist.TestResult, tol float64) {
	test := res.Test
	distance, defined := res.Distance()
	p.Report.Add("mmd2", res.Squared)
	p.Report.AddIf("mmd", distance, defined)
	p.Report.Add("error", res.Error)
	p.Report.Add("converged", res.Converged)
	if test.Permutations > 0 {
		p.Report.Extend(Report{{"p_value", res.PValue}, {"permutations", test.Permutations}, {"seed", *test.Seed}})
	}
	if res.Slices > 0 {
		p.Report.Add("slices", res.Slices)
	}
	if res.Slices > 0 && test.Permutations == 0 {
		p.Report.Add("seed", *test.Seed)
	}
	p.Report.Extend(OfKernel(test.Kernel))
	p.Report.Add("unbiased", test.Unbiased)
	p.Report.Add("tol", tol)
	p.addParams(res.Params)
	p.sayMMD(res)
}

func (p *Page) sayMMD(res *massdist.TestResult) {
	test := res.Test
	if test.Permutations > 0 {
		p.sayTest(res.PValue, test.Permutations)
	}
	distance, _ := res.Distance()
	switch {
	case test.Unbiased:
		p.Say("The unbiased MMD² is %.4g. For two samples of one distribution it is 0 on average.",
			UnsignedZero(res.Squared))
	case test.Permutations > 0:
		p.Say("The MMD is %.4g.", distance)
	default:
		p.Say("The MMD is %.4g. It is 0 for equal measures; for samples, "+
			"%v tells whether it is more than chance.", distance, setting.Permutations)
	}
	if res.Slices > 0 {
		p.Say("That is an estimate from %d directions: MMD² is %.4g ± %.2g, at three standard errors.",
			res.Slices, UnsignedZero(res.Squared), res.Error)
	}
	scale, hasScale := radial.ScaleOf(test.Kernel)
	power, isPower := test.Kernel.(kernel.Power)
	described, _ := radial.From(test.Kernel) // which has served
	switch {
	case isPower:
		p.Say("The %s kernel's exponent is %g: the smaller it is, the more fine differences count.",
			test.Kernel, power.Exponent)
	case !hasScale:
	case described.Smooth:
		p.Say("The %s kernel's scale is %s: much finer differences hardly count.", test.Kernel, p.length(scale))
	default: // a kernel that is not smooth at 0 feels differences of any size
		p.Say("The %s kernel's scale is %s.", test.Kernel, p.length(scale))
	}
}

// usualLevel is the p-value up to which a test is commonly called significant.
const usualLevel = 0.05

// sayTest says what a permutation test's p-value means.
func (p *Page) sayTest(pValue float64, permutations int) {
	least := 1 / float64(permutations+1)
	switch {
	case least > usualLevel:
		p.Say("The test cannot tell: with %d permutations, p is never below %.2g. Take 199 or more.",
			permutations, least)
	case pValue <= usualLevel:
		p.Say("The samples differ, at the usual 5%% level.")
	default:
		p.Say("The test finds no difference at the usual 5%% level, which does not prove that there is none.")
	}
	if pValue < 1.5*least {
		p.Say("p = %.3g, the least that %d permutations can give: "+
			"no shuffle of the two samples gave a discrepancy as large.", pValue, permutations)
	} else {
		p.Say("p = %.3g: two samples of one distribution would differ this much about %s of the time.", pValue, Percent(pValue))
	}
}

// OfKernel returns the figures of a kernel that has its scale.
func OfKernel(k kernel.Kernel) Report {
	described := Report{{"kernel", k.String()}}
	scale, hasScale := radial.ScaleOf(k)
	described.AddIf("scale", scale, hasScale)
	if power, isPower := k.(kernel.Power); isPower {
		described.Add("exponent", power.Exponent)
	}
	return described
}
