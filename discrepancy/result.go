package discrepancy

import (
	"math"

	"github.com/massdist/massdist/fastsum"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/sum"
	"github.com/massdist/massdist/notice"
)

// ignored returns a notice for each setting that can have no effect in a dimension.
func (p *problem) ignored(dim int) []*notice.Notice {
	warn := func(format string, settings ...any) []*notice.Notice {
		return []*notice.Notice{notice.New("ignored", format, settings...)}
	}
	switch {
	case p.Slices > 0 && dim == 1:
		return warn("%v is ignored: on a line the result meets the tolerance in linear time", setting.Slices)
	case p.Slices > 0 && p.Tol != defaultTol:
		return warn("%v is ignored by the estimate, whose error falls as %v grows", setting.Tol, setting.Slices)
	case p.Slices > 0 || dim <= 3:
		return nil
	case p.Bandwidth > 0:
		return warn("%v and %v are ignored: NFFT3 serves one to three dimensions", setting.Bandwidth, setting.Cutoff)
	case p.Method == fastsum.NFFT:
		return warn("%v is ignored: above three dimensions NFFT3 serves only %v", setting.Method, setting.Slices)
	}
	return nil
}

// newResult takes an estimate for weights that were divided by scale. It marks the result as converged.
func (p *problem) newResult(dim int, estimate sum.Estimate, scale float64) (*Result, error) {
	if !isFinite(estimate.Value) || !isFinite(estimate.Margin()) {
		return nil, p.kernel.NotFinite()
	}
	info, ignored := estimate.Info, p.ignored(dim)
	res := &Result{
		Squared:   estimate.Value * scale * scale,
		Error:     estimate.Margin() * scale * scale,
		Converged: true,
		Params: fastsum.Params{
			Method: fastsum.Method(info.Method), Tol: estimate.Tol,
			Patches: info.Patches, Bandwidth: info.Bandwidth, Cutoff: info.Cutoff, Order: info.Order,
			Ignored: notice.Texts(ignored), Notices: ignored,
		},
	}
	if math.IsInf(res.Squared, 0) || math.IsInf(res.Error, 0) {
		return nil, notice.New("out-of-range", "the squared discrepancy overflows: scale the weights down")
	}
	surelyNotZero := math.Abs(estimate.Value) > estimate.Margin()
	if surelyNotZero && math.Abs(res.Squared) < 1e-300 {
		return nil, notice.New("out-of-range", "the squared discrepancy underflows: scale the weights up")
	}
	return res, nil
}

func isFinite(x float64) bool { return math.Abs(x) <= math.MaxFloat64 }
