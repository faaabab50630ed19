package main

import (
	"cmp"
	"math"

	"github.com/massdist/massdist/barycenter"
	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/need"
	"github.com/massdist/massdist/internal/radial"
	"github.com/massdist/massdist/load"
)

// defaultLambda is the most that λ·Dʳ is by default, for the longest side D of the data's box.
const defaultLambda = 20

// inBlurs returns the size of a file under these flags. Only the default λ, times a factor, bounds its span.
func (f *transportFlags) inBlurs(file need.Cloud, r, factor float64) need.Cloud {
	if f.lambda.given || f.blur.given || f.partial { // there the default follows the reach
		return file
	}
	return need.AtMost(file.Points, file.Dim, math.Sqrt(float64(file.Dim))*math.Pow(factor*defaultLambda, 1/r))
}

// needs bounds the budget for transport between two files, or for their divergence.
func (f *transportFlags) needs(a, b need.Cloud, divergence bool) float64 {
	if math.IsInf(f.lambda.value, 1) {
		return need.Exact(false, a, b)
	}
	r := f.r.value
	a, b = f.inBlurs(a, r, 1), f.inBlurs(b, r, 1)
	if divergence {
		return need.Divergence(r, a, b).Total()
	}
	return need.Transport(r, a, b).Total()
}

// needs bounds the budget for the MMD between two files.
func (f *kernelFlags) needs(a, b need.Cloud, tol float64, slices count) float64 {
	return need.Discrepancy(f.kind(), tol, int(slices), a, b)
}

func (u *uot) needs(files []need.Cloud) float64 {
	return u.transportFlags.needs(files[0], files[1], u.debias)
}

func exactNeeds(files []need.Cloud) float64 { return need.Exact(true, files[0], files[1]) }

// mostPlotted bounds the points at which a picture takes the witness.
const mostPlotted = 10_000

func (m *mmd) needs(files []need.Cloud) float64 {
	a, b := files[0], files[1]
	points := a.Points + b.Points
	statistic := m.kernelFlags.needs(a, b, m.tol.value, m.slices) + need.PermutationBytes*float64(points)
	if m.out == "" && m.plot == "" {
		return statistic
	}
	witness := need.GradientBytes(a.Dim) * float64(points)
	if m.plot != "" {
		witness = max(witness, need.Witness(a.Dim, mostPlotted))
	}
	return max(statistic, m.kernelFlags.needs(a, b, m.tol.value, 0)+witness)
}

func (b *bounds) needs(files []need.Cloud) float64 {
	either := need.Largest(files...) // a measure is also compared with its marginal
	kinked := radial.Laplace(1)      // needs as much as the energy kernel
	energy := need.Discrepancy(kinked, b.tol.value, 0, either, either)
	exact := either
	exact.Support = min(exact.Support, cmp.Or(int(b.maxExact), defaultMaxExact))
	if either.Dim == 1 {
		exact = either
	}
	most := max(energy, b.kernelFlags.needs(either, either, b.tol.value, 0), need.Exact(false, exact, exact))
	for _, r := range []float64{b.r.value, 1, 2} { // the kernel's bounds have an order of their own
		flags := b.transportFlags
		flags.r.value = r
		most = max(most, flags.needs(either, either, true))
	}
	return most
}

// defaultMaxExact is that of package theory.
const defaultMaxExact = 2000

func (m *matrix) needs(files []need.Cloud) float64 {
	either := need.Largest(files...)
	var pair float64
	switch m.metric.value {
	case "wasserstein":
		pair = need.Exact(true, either, either)
	case "divergence":
		pair = m.transport.needs(either, either, true)
	default:
		pair = m.kernel.needs(either, either, m.tol.value, m.slices) + need.Prepared(either) // as a reference
	}
	entries := len(files) * len(files)
	if m.against != "" {
		entries = len(files)
	}
	return max(need.Table(entries, pair, either, either).Total(), m.valueBytes()*float64(entries))
}

func (a *average) needs(files []need.Cloud) float64 {
	var sizes []need.Cloud
	for _, file := range files {
		sizes = append(sizes, a.transport.inBlurs(file, 2, job.BarycenterLambdaFactor))
	}
	largest := need.Largest(sizes...)
	points := cmp.Or(int(a.points), min(largest.Points, barycenter.MaxDefaultPoints))
	free := need.Barycenter(sizes, need.AtMost(points, largest.Dim, largest.Span), false)
	if a.points > 0 || a.input.As != "" && a.input.As != load.Image {
		return free.Total()
	}
	return max(free.Total(), need.Barycenter(sizes, largest, true).Total()) // the files may be pictures
}
