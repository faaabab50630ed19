package main

import (
	"math"
	"math/rand/v2"

	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/sinkhorn"
)

// A scene is a kind of data for sharp transport, about one unit wide and of mass 1.
type scene struct {
	// spacings is the blur, over the distance between so many points
	// if they filled a unit cube of the intrinsic dimension.
	spacings, intrinsic float64
	reach               float64
	// side returns μ for 0 and ν for 1, swirled by up to the given distance on each axis.
	side func(side, n int, move float64) (*measure.Measure, error)
}

var scenes = map[string]scene{
	"clusters": {1.5, 3, 0.5, clusters},
	"surface":  {3, 2, 0.1, surface},
	"image":    {1, 2, math.Inf(1), picture},
}

func (s scene) blur(n int) float64 { return s.spacings * math.Pow(float64(n), -1/s.intrinsic) }

// problem returns the job's transport problem, with μ moved by so many blurs. Without a scene it is the paper's.
func (j job) problem(blurs float64) (p sinkhorn.Problem, err error) {
	s, sharp := scenes[j.Scene]
	if !sharp {
		p = sinkhorn.Problem{R: j.R, Lambda: lambda, Eta1: eta, Eta2: eta}
		p.Mu, p.Nu = j.measures()
		if blurs > 0 {
			p.Mu, err = measure.New(j.Dim, swirl(j.Dim, p.Mu.Coords(), blurs*math.Pow(lambda, -1/j.R)), p.Mu.Weights())
		}
		return p, err
	}
	blur, price := s.blur(j.N), math.Pow(s.reach, j.R)
	p = sinkhorn.Problem{R: j.R, Lambda: math.Pow(blur, -j.R), Eta1: price, Eta2: price}
	if p.Mu, err = s.side(0, j.N, blurs*blur); err == nil {
		p.Nu, err = s.side(1, j.N, 0)
	}
	return p, err
}

// swirl returns the points moved smoothly, as by a step of a gradient flow.
func swirl(dim int, coords []float64, distance float64) []float64 {
	moved := make([]float64, len(coords))
	for k, x := range coords {
		moved[k] = x + distance*math.Sin(4*coords[k-k%dim+(k+1)%dim])
	}
	return moved
}

// clusters is like the colours of a photo: blobs in 3-D, whose places and shares differ between the sides.
func clusters(side, n int, move float64) (*measure.Measure, error) {
	const blobs = 6
	rng := rand.New(rand.NewPCG(uint64(side), 1))
	var centres [blobs][3]float64
	for k := range centres {
		centres[k] = [3]float64{0.2 + 0.6*rng.Float64(), 0.2 + 0.6*rng.Float64(), 0.2 + 0.6*rng.Float64()}
	}
	coords := make([]float64, 0, 3*n)
	for range n {
		k := min(rng.IntN(blobs), rng.IntN(blobs))
		for _, centre := range centres[k] {
			coords = append(coords, centre+(0.08-0.01*float64(k))*rng.NormFloat64())
		}
	}
	return measure.New(3, swirl(3, coords, move), nil)
}

// surface is like a scan of hilly ground. On the second side the hills have drifted, and a flat roof has appeared.
func surface(side, n int, move float64) (*measure.Measure, error) {
	const drift, roof = 0.03, 0.15
	rng := rand.New(rand.NewPCG(uint64(side), 2))
	coords := make([]float64, 0, 3*n)
	for range n {
		x, y := rng.Float64(), rng.Float64()
		z := 0.08 * math.Sin(7*x) * math.Cos(5*y)
		if side == 1 && max(math.Abs(x-0.6), math.Abs(y-0.4)) < 0.1 {
			z = roof
		}
		coords = append(coords, x+drift*float64(side), y, z)
	}
	return measure.New(3, swirl(3, coords, move), nil)
}

// picture has about n pixels: a few spots on a haze, with grain.
// A move shifts the spots, and leaves the pixels on their grid.
func picture(side, n int, move float64) (*measure.Measure, error) {
	const spots, haze = 8, 0.1
	rng := rand.New(rand.NewPCG(uint64(side), 3))
	width := int(math.Round(math.Sqrt(float64(n))))
	pixels := make([]float64, width*width)
	for range spots {
		centre := swirl(2, []float64{rng.Float64(), rng.Float64()}, move)
		radius := 0.05 + 0.15*rng.Float64()
		for i := range pixels {
			x, y := float64(i%width)/float64(width), float64(i/width)/float64(width)
			d := math.Hypot(x-centre[0], y-centre[1]) / radius
			pixels[i] += haze/spots + math.Exp(-d*d)
		}
	}
	for i := range pixels {
		pixels[i] *= 1 + rng.Float64()
	}
	m, err := measure.FromPixels(width, width, pixels)
	if err != nil {
		return nil, err
	}
	return m.Normalized(), nil
}
