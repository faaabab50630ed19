package dual

import (
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"

	"github.com/massdist/massdist/internal/job"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/sinkhorn/internal/cloud"
)

const exact = 1e-15

func draw(t *testing.T, rng *rand.Rand) *Problem {
	o, err := job.Options{Threads: 2}.Check()
	tc.Must(t, err)
	terms := Terms{
		R:       tc.Pick(rng, 1, 1.5, 2),
		Lambda:  tc.LogUniform(rng, 1, 10),
		EtaX:    tc.Pick(rng, 0.5, 3, math.Inf(1)),
		EtaY:    tc.Pick(rng, 0.2, 2),
		Options: o,
	}
	terms.X, err = cloud.New(t.Context(), 2, tc.Random(t, rng, "uniform", 2, 12))
	tc.Must(t, err)
	terms.Y, err = cloud.New(t.Context(), 2, tc.Random(t, rng, "uniform", 2, 9))
	tc.Must(t, err)
	p := New(terms)
	t.Cleanup(p.Close)
	copy(p.V, tc.Uniform(rng, p.Y.N, -1, 2))
	return p
}

func cost(p *Problem, i, j int) float64 {
	x, y := p.X.At(int32(i)), p.Y.At(int32(j))
	return math.Pow(tc.Distance(x[:], y[:]), p.R)
}

// objectives evaluates the last sweep's potentials by the definitions. The marginals are over the plan's mass.
func objectives(p *Problem) (primal, dual, mass float64, onX, onY []float64) {
	v := p.Value()
	onX, onY = make([]float64, p.X.N), make([]float64, p.Y.N)
	beta := tc.Affine(p.Rows, -Damping(p.RhoX())/p.Lambda, Damping(p.RhoX())*(p.J-v.ShiftX)/p.Lambda)
	gamma := tc.Affine(p.V, 1/p.Lambda, -v.ShiftY/p.Lambda)
	kl := func(a, b float64) float64 { return a*math.Log(a/b) - a + b }
	for i, a := range p.X.Weights {
		for j, b := range p.Y.Weights {
			product := a * p.X.Mass * b * p.Y.Mass
			entry := product * math.Exp(p.Lambda*(beta[i]+gamma[j]-cost(p, i, j)))
			onX[i], onY[j] = onX[i]+entry, onY[j]+entry
			primal, dual = primal+entry*cost(p, i, j)+kl(entry, product)/p.Lambda, dual+(product-entry)/p.Lambda
		}
	}
	side := func(c *cloud.Cloud, eta float64, potential, marginal []float64) {
		for i, w := range tc.Affine(c.Weights, c.Mass, 0) {
			if math.IsInf(eta, 1) {
				dual += w * potential[i]
			} else {
				primal, dual = primal+eta*kl(marginal[i], w), dual-eta*w*math.Expm1(-potential[i]/eta)
			}
		}
	}
	side(p.X, p.EtaX, beta, onX)
	side(p.Y, p.EtaY, gamma, onY)
	mass = floats.Sum(onX)
	return primal, dual, mass, tc.Affine(onX, 1/mass, 0), tc.Affine(onY, 1/mass, 0)
}

func TestValueAndGapAreTheirDefinitionsAtAnyPoint(t *testing.T) {
	tc.Each(t, 30, func(t *testing.T, rng *rand.Rand) {
		p := draw(t, rng)
		for range tc.Pick(rng, 0, 6) { // small misfits have a series of their own
			tc.Must(t, p.Sweep(t.Context(), exact))
			p.StepPlainly()
		}
		tc.Must(t, p.Sweep(t.Context(), exact))
		if rng.IntN(2) == 0 {
			p.KeepConstant()
		}
		primal, dual, mass, onX, onY := objectives(p)
		v, masses := p.Value(), make([]float64, p.X.N)
		tc.Close(t, "the value", v.Whole, dual, 1e-12*primal)
		tc.Close(t, "its core", v.Core, dual-p.X.Mass*p.Y.Mass/p.Lambda, 1e-12*primal)
		tc.Close(t, "the gap", v.Gap, primal-dual, 1e-12*primal)
		tc.Close(t, "the mass", math.Exp(v.LogMass), mass, 1e-12*mass)
		p.RowMasses(masses)
		tc.Close(t, "the rows' masses", floats.Distance(masses, onX, 1), 0, 1e-12)
		for j, w := range p.Y.Weights {
			onY[j] -= w * p.Y.Mass * math.Exp((v.ShiftY-p.V[j])/p.RhoY()) / mass
		}
		tc.Close(t, "the residual", p.Residual, floats.Norm(onY, 1), 1e-12)
	})
}

func TestMisfitAndWeightGiveTheGradient(t *testing.T) {
	tc.Each(t, 20, func(t *testing.T, rng *rand.Rand) {
		p := draw(t, rng)
		p.EtaY = tc.Pick(rng, p.EtaY, p.EtaX)
		tc.Must(t, p.Sweep(t.Context(), exact))
		j, v := rng.IntN(p.Y.N), slices.Clone(p.V)
		want := p.Weight[j] * math.Tanh(p.Misfit[j]/2)
		at := func(step float64) float64 {
			copy(p.V, tc.Affine(v, 1, 5)) // a constant changes nothing
			p.V[j] += step
			tc.Must(t, p.Sweep(t.Context(), exact))
			return p.J
		}
		tc.Close(t, "the slope", (at(1e-4)-at(-1e-4))/2e-4, want, 1e-8)
	})
}

func TestASymmetricProblemHasTheValueOfTwoCopies(t *testing.T) {
	tc.Each(t, 10, func(t *testing.T, rng *rand.Rand) {
		terms := draw(t, rng).Terms
		twin := *terms.X
		terms.EtaY = terms.EtaX
		var values []float64
		for _, terms.Y = range []*cloud.Cloud{terms.X, &twin} {
			p := New(terms)
			for range 300 {
				tc.Must(t, p.Sweep(t.Context(), exact))
				p.StepPlainly()
			}
			p.Close()
			values = append(values, p.Value().Whole)
		}
		tc.Close(t, "the value", values[0], values[1], 1e-10)
	})
}

func TestSoftmaxKeepsItsDigitsAtAnyTemperature(t *testing.T) {
	p := draw(t, rand.New(rand.NewPCG(1, 1)))
	mean, top := floats.Dot(p.Y.Weights, p.V), floats.MaxIdx(p.V)
	for temperature, want := range map[float64]float64{
		math.Inf(1): mean, 1e20: mean, 1e-6: p.V[top] + 1e-6*p.Y.Logs[top],
	} {
		got, _ := p.softmax(p.Y, 1, p.V, temperature)
		tc.Close(t, "the softmax", got, want, 1e-14)
	}
}

func TestASymmetricProblemCountsBothMarginals(t *testing.T) {
	terms := draw(t, rand.New(rand.NewPCG(1, 1))).Terms
	terms.Y, terms.EtaX = terms.X, terms.EtaY
	p := New(terms)
	defer p.Close()
	tc.Must(t, p.Sweep(t.Context(), exact))
	marginal := make([]float64, p.X.N) // at v = 0, the weights are what is wanted
	for i, a := range p.X.Weights {
		for j, b := range p.X.Weights {
			marginal[i] += a * b * math.Exp(-p.Lambda*cost(p, i, j))
		}
	}
	floats.Scale(1/floats.Sum(marginal), marginal)
	v := p.Value()
	tc.Close(t, "the residual", p.Residual, 2*floats.Distance(marginal, p.X.Weights, 1), 1e-12)
	tc.Close(t, "the gap", v.Gap, 2*p.EtaY*math.Exp(v.LogMass)*stat.KullbackLeibler(marginal, p.X.Weights), 1e-10)
}

// At the optimum of rough sums the gap is gone, and their bias is all of the error.
func TestErrorCoversRoughSums(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	terms := draw(t, rng).Terms
	x, err := cloud.New(t.Context(), 2, tc.Random(t, rng, "uniform", 2, 800))
	tc.Must(t, err)
	terms.X, terms.Y, terms.R, terms.Lambda, terms.EtaX, terms.EtaY = x, x, 2, 500, 0.1, 0.1
	p := New(terms)
	defer p.Close()
	var values []Value
	for _, tol := range []float64{1e-2, 1e-13} {
		for range 20 {
			p.StepPlainly()
			tc.Must(t, p.Sweep(t.Context(), tol))
		}
		values = append(values, p.Value())
	}
	tc.Close(t, "the rough value", values[0].Core, values[1].Core, values[0].Error())
}
