package fourier

import (
	"math"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/mixture"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/notice"
)

// planFixed is the paper's method: one NFFT3 fastsum on the points themselves,
// with the caller's bandwidth and cutoff. It takes the highest cut that those allow.
func (s *linear) planFixed(ladder *mixture.Ladder) error {
	dim := s.Targets.Dim
	params := cnfft.Params{Cutoff: s.Cutoff}
	for range dim {
		params.Bandwidth = append(params.Bandwidth, s.Bandwidth)
	}
	bytes, err := params.Bytes(max(s.Sources.N, s.Targets.N))
	if err != nil {
		return err
	}
	modes := math.Pow(float64(s.Bandwidth), float64(dim))
	if err := s.Require("NFFT3 at the fixed bandwidth", 2.2*float64(bytes)+34*modes); err != nil {
		return err
	}
	box := s.Box()
	var band mixture.Band
	var needs *patch.Needs
	var tori []patch.Torus
	cut := 0
	for ; ladder.Reach(cut) > 0; cut++ {
		b := ladder.Band(0, cut+1)
		n := patch.NewNeeds(&b, dim, patch.Resolve(&b, dim, s.Diameter))
		var next []patch.Torus
		var freqs int
		for a := range dim {
			extent := max(box.Max[a]-box.Min[a], s.Diameter/64)
			next = append(next, n.Torus(extent, 0, extent/64))
			freqs = max(freqs, next[a].Freqs)
		}
		// Past 8, a wider window gains nothing that rounding does not take.
		cutoff := min(n.Cutoff(), 8)
		if 2*freqs > s.Bandwidth || cutoff > s.Cutoff {
			if cut > 0 {
				break
			}
			return notice.New("bad-setting", "the tolerance %g needs at least %v and %v",
				s.Tol, setting.Bandwidth.To(2*freqs), setting.Cutoff.To(cutoff))
		}
		band = b
		needs = n
		tori = next
	}
	for a := range tori {
		tori[a].Freqs = s.Bandwidth / 2
	}
	table, err := needs.Coefficients(&band, tori)
	if err != nil {
		return err
	}
	sources, targets := nodes(s.Sources, &box, tori), nodes(s.Targets, &box, tori)
	s.fixed, err = cnfft.NewFastsum(params, sources, targets, unfold(table, dim, s.Bandwidth))
	if err != nil {
		return err
	}
	if ladder.Reach(cut) > 0 {
		s.near.add(ladder, s.Targets, 0, cut)
	}
	s.fixedInfo = job.Info{Method: job.NFFT, Bandwidth: params.Bandwidth, Cutoff: s.Cutoff, Patches: 1}
	return nil
}

// nodes maps the points to the torus, row-major.
func nodes(t *tree.Tree, box *tree.Box, tori []patch.Torus) []float64 {
	x := make([]float64, len(t.Coords))
	centre := box.Centre()
	for a, torus := range tori {
		for i, c := range t.Axis(a) {
			x[i*t.Dim+a] = (c - centre[a]) / torus.Period
		}
	}
	return x
}

// unfold extends coefficients for the frequencies from 0 up to all signs. The unpaired −N/2 stays zero.
func unfold(table []float64, dim, bandwidth int) []float64 {
	half := bandwidth / 2
	all := make([]float64, len(table)<<dim)
	for k := range all {
		at := 0
		stride := 1
		paired := true
		rest := k
		for range dim {
			freq := max(rest%bandwidth-half, half-rest%bandwidth)
			at += freq * stride
			stride *= half
			paired = paired && freq < half
			rest /= bandwidth
		}
		if paired {
			all[k] = table[at]
		}
	}
	return all
}
