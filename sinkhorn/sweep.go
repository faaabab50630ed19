package sinkhorn

import (
	"context"
	"math"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/internal/job"
	"github.com/massdist/massdist/internal/logsum"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/par"
	"github.com/massdist/massdist/internal/simd"
)

// stage is the iteration between two clouds at one λ.
//
// Its unknown is v = λγ up to a constant. Given v, the best β is one log-sum
// away, and the best constant (the optimal shift of Séjourné, Vialard and Peyré)
// has a closed form. Neither the masses nor that constant, which can be huge,
// ever meet v. With ρ = λη and probability weights P and Q, the iteration minimises
//
//	J(v) = softmax(ℓ; P, 1 + ρx) + softmax(−v; Q, ρy),  ℓ = log Σⱼ Qⱼ exp(vⱼ − λcᵢⱼ),
//
// whose gradient is the difference of two probability vectors on y: the plan's
// marginal, and the one that the potential asks for.
type stage struct {
	*solver
	x, y       *cloud
	lambda     float64
	rhoX, rhoY float64
	symmetric  bool // x is y and β is γ, so one sum makes a sweep
	counted    bool // its sweeps are over all the points
	o          job.Options

	toX, toY *logsum.Sum
	sumTol   float64
	finalTol float64  // what sumTol must come down to; far from the end, rough sums do
	info     job.Info // of the last sum onto x
	fourier  bool     // whether NFFT3 took part in the last sweep

	v        []float64
	constant float64   // in the plain iteration λγ = v + constant
	rows     []float64 // ℓ
	misfit   []float64 // log(marginal / wanted) on y
	weight   []float64 // marginal + wanted
	scratch  []float64
	chunks   [][2][par.Chunk]float64 // for each worker
	point
}

// point is what a sweep finds out about v.
type point struct {
	a         float64 // J, whose second term is 0
	b         float64 // what the sweep added to v to make it so
	lag       float64 // how far the plain iteration's constant is above the best
	residual  float64
	kl        float64 // KL(marginal ‖ wanted)
	drift     float64 // ⟨marginal − wanted, v⟩, which stands in for a balanced problem's gap
	rounding  float64 // of the exponents, where the mass is
	noise     float64 // how far J may seem to rise from here for no reason
	converged bool
}

func (s *solver) newStage(x, y *cloud, lambda float64) *stage {
	st := &stage{
		solver: s, x: x, y: y, lambda: lambda, rhoX: lambda * s.etaX, rhoY: lambda * s.etaY, symmetric: x == y,
		counted: x.input != nil && y.input != nil, o: s.o,
		v: memory.Floats(y.N), rows: memory.Floats(x.N), misfit: memory.Floats(y.N), weight: memory.Floats(y.N),
		scratch: memory.Floats(max(x.N, y.N)), chunks: s.chunks(),
	}
	st.o.MaxMemory /= 2 // for each direction
	if !st.counted {    // the caller's method is for the caller's points
		st.o.Method, st.o.Bandwidth, st.o.Cutoff = job.Auto, 0, 0
	}
	return st
}

func (s *solver) chunks() [][2][par.Chunk]float64 {
	return make([][2][par.Chunk]float64, min(s.o.Threads, 1+max(s.x.N, s.y.N)/par.Chunk))
}

// setSums makes the sums good to tol.
func (st *stage) setSums(tol float64) {
	st.close()
	k := simd.Gibbs{Lambda: st.lambda, R: st.r, Tol: tol}
	st.sumTol, st.toX, st.toY = tol, logsum.New(k, st.y.Tree, st.x.Tree, st.o), logsum.New(k, st.x.Tree, st.y.Tree, st.o)
}

func (st *stage) close() {
	if st != nil && st.toX != nil {
		st.toX.Close()
		st.toY.Close()
		st.toX, st.toY = nil, nil
	}
}

// damping returns ρ/(1 + ρ), by which a half step falls short of an exact marginal.
func damping(rho float64) float64 { return 1 / (1 + 1/rho) }

// logWeights returns log P + scale·potential, in the stage's scratch space.
func (st *stage) logWeights(c *cloud, scale float64, potential []float64) []float64 {
	f := st.scratch[:c.N]
	par.Range(st.o.Threads, c.N, func(lo, hi int) { floats.AddScaledTo(f[lo:hi], c.logs[lo:hi], scale, potential[lo:hi]) })
	return f
}

// sweep evaluates v, after shifting it so that the second term of J is 0.
func (st *stage) sweep(ctx context.Context) error {
	threads := st.o.Threads
	b, size := st.softmax(st.y, -1, st.v, st.rhoY)
	par.Range(threads, st.y.N, func(lo, hi int) { floats.AddConst(b, st.v[lo:hi]) })
	if err := st.toX.Apply(ctx, logsum.Rows{Log: st.rows}, st.logWeights(st.y, 1, st.v)); err != nil {
		return err
	}
	var logMass float64 // of the plan, before it is scaled to the masses
	if st.symmetric {
		copy(st.misfit, st.rows)
		logMass, _ = st.softmax(st.y, 1, floats.AddTo(st.scratch, st.v, st.rows), 1)
		st.point = point{a: logMass, b: b}
	} else {
		a, sizeA := st.softmax(st.x, 1, st.rows, 1+st.rhoX)
		st.point, size = point{a: a, b: b}, size+sizeA
		logMass = st.a / (1 + st.rhoX)
		if err := st.toY.Apply(ctx, logsum.Rows{Log: st.misfit}, st.logWeights(st.x, -damping(st.rhoX), st.rows)); err != nil {
			return err
		}
	}
	st.info = st.toX.Info()
	st.fourier = st.info.Method == job.NFFT || st.toY.Info().Method == job.NFFT
	st.compare(logMass)
	st.noise = st.sumTol/8 + 4*st.rounding + 0x1p-50*size
	return nil
}

// compare turns the column sums into the misfit, and measures that.
func (st *stage) compare(logMass float64) {
	inverse := 1 / st.rhoY
	for _, part := range par.Map(st.o.Threads, st.y.N, func(worker, lo, hi int) (p point) {
		v, misfit, weight, logs := st.v[lo:hi], st.misfit[lo:hi], st.weight[lo:hi], st.y.logs[lo:hi]
		have, want := st.chunks[worker][0][:hi-lo], st.chunks[worker][1][:hi-lo]
		for j := range v {
			want[j] = logs[j] - v[j]*inverse
			have[j] = logs[j] + (v[j] + misfit[j] - logMass)
			weight[j] = math.Abs(v[j]) + math.Abs(misfit[j]) + math.Abs(logs[j])
			misfit[j] = (v[j] + misfit[j] - logMass) + v[j]*inverse
		}
		simd.Exp(have, have, 1, 0)
		simd.Exp(want, want, 1, 0)
		for j, e := range misfit {
			diff, both := have[j]-want[j], have[j]+want[j]
			kl := want[j] * e * e * (1.0/2 + e*(1.0/3+e*(1.0/8+e/30))) // the next line would cancel
			if e*e > 1e-4 {
				kl = have[j]*e - diff
			}
			p.residual, p.kl, p.drift = p.residual+math.Abs(diff), p.kl+kl, p.drift+diff*v[j]
			p.rounding, weight[j] = p.rounding+have[j]*weight[j], both
		}
		return p
	}) {
		st.residual, st.kl, st.drift, st.rounding = st.residual+part.residual, st.kl+part.kl, st.drift+part.drift, st.rounding+part.rounding
	}
	st.rounding = 0x1p-52 * (2 + st.rounding + math.Abs(st.a))
	if st.symmetric { // both marginals are off
		st.residual, st.kl, st.drift = 2*st.residual, 2*st.kl, 2*st.drift
	}
}

// softmax returns T·log Σ P exp(sign·x/T), which is the mean at T = ∞.
// Its rounding goes with size, which is far larger where terms cancel.
func (st *stage) softmax(c *cloud, sign float64, x []float64, temperature float64) (value, size float64) {
	threads := st.o.Threads
	mean := sign * par.Sum(threads, c.N, func(_, lo, hi int) float64 { return floats.Dot(c.weights[lo:hi], x[lo:hi]) })
	if math.IsInf(temperature, 1) {
		return mean, math.Abs(mean)
	}
	// About a nearby centre, expm1 keeps the digits that a large T would multiply away.
	about := func(centre float64) float64 {
		return temperature * math.Log1p(par.Sum(threads, c.N, func(worker, lo, hi int) float64 {
			terms := st.chunks[worker][0][:hi-lo]
			simd.Expm1(terms, x[lo:hi], sign/temperature, -centre/temperature)
			return floats.Dot(c.weights[lo:hi], terms)
		}))
	}
	if excess := about(mean); excess < 10*temperature {
		return mean + excess, math.Abs(mean) + math.Abs(excess)
	}
	centre := temperature * floats.LogSumExp(par.Map(threads, c.N, func(worker, lo, hi int) float64 {
		terms := floats.AddScaledTo(st.chunks[worker][0][:hi-lo], c.logs[lo:hi], sign/temperature, x[lo:hi])
		top := simd.Max(terms)
		return top + math.Log(simd.Exp(terms, terms, 1, -top))
	}))
	if excess := about(centre); math.Abs(excess) < temperature {
		centre += excess
	}
	return centre, math.Abs(centre) + temperature
}
