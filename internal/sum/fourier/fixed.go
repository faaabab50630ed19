package fourier

import (
	"math"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/cut"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/setting"
	"github.com/massdist/massdist/internal/sum/fourier/patch"
	"github.com/massdist/massdist/internal/tree"
	"github.com/massdist/massdist/notice"
)

// planFixed is the paper's method: one NFFT3 fastsum on the points themselves,
// with the caller's bandwidth and cutoff. It takes the highest cut that those allow.
// If they allow none, it may leave the sum unplanned.
func (s *linear) planFixed(ladder *cut.Ladder) error {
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
	level, needs, tori, refusal := s.highestCut(ladder, &box)
	if refusal != nil && s.Kernel.Gaussian {
		return refusal
	}
	if refusal != nil { // what such a kernel needs depends on how it is cut, which the caller cannot know
		s.notices = append(s.notices, notice.New("ignored", "the bandwidth and the cutoff are ignored: %w", refusal))
		return nil
	}
	for a := range tori {
		tori[a].Freqs = s.Bandwidth / 2
	}
	table, err := needs.Coefficients(tori)
	if err != nil {
		return err
	}
	sources, targets := nodes(s.Sources, &box, tori), nodes(s.Targets, &box, tori)
	s.fixed, err = cnfft.NewFastsum(params, sources, targets, unfold(table, dim, s.Bandwidth))
	if err != nil {
		return err
	}
	if ladder.Reach(level) > 0 {
		s.leaveToNeighbours(ladder, 0, level)
	}
	s.fixedInfo = job.Info{Method: job.NFFT, Bandwidth: params.Bandwidth, Cutoff: s.Cutoff, Patches: 1}
	return nil
}

// highestCut returns the last cut that the fixed bandwidth and cutoff can apply on a box, with its band and tori.
func (s *linear) highestCut(
	ladder *cut.Ladder, box *tree.Box,
) (level int, needs *patch.Needs, tori []patch.Torus, refusal error) {
	leastBandwidth, leastCutoff := math.MaxInt, 0
	for next := 1; ladder.Has(next); next++ {
		band := ladder.Band(0, next)
		n := patch.NewNeeds(band, nil)
		nextTori, bandwidth := s.toriFor(n, box)
		// Past 8, a wider window gains nothing that rounding does not take.
		cutoff := min(n.Cutoff(), 8)
		if bandwidth <= s.Bandwidth && cutoff <= s.Cutoff {
			level, needs, tori = next, n, nextTori
			continue
		}
		// The first cuts have long reaches, which a taper may suit less well than it does the next.
		if level > 0 || bandwidth > leastBandwidth {
			break
		}
		leastBandwidth, leastCutoff = bandwidth, cutoff
	}
	switch {
	case level > 0:
		return level, needs, tori, nil
	case leastCutoff == 0:
		return 0, nil, nil, notice.New("bad-setting", "no Fourier sum can hold this kernel to the tolerance %g", s.Tol)
	}
	return 0, nil, nil, notice.New("bad-setting", "the tolerance %g needs at least %v and %v",
		s.Tol, setting.Bandwidth.To(leastBandwidth), setting.Cutoff.To(leastCutoff))
}

// toriFor returns those on which a band covers a box, and the bandwidth that they need.
func (s *linear) toriFor(n *patch.Needs, box *tree.Box) (tori []patch.Torus, bandwidth int) {
	for a := range s.Targets.Dim {
		extent := max(box.Max[a]-box.Min[a], s.Diameter/64)
		torus := n.Torus(extent, 0, extent/64)
		tori = append(tori, torus)
		bandwidth = max(bandwidth, 2*torus.Freqs)
	}
	return tori, bandwidth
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
