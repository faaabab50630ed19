package patch

import (
	"math"

	"github.com/massdist/massdist/cnfft"
	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/simd"
)

// maxPlanBytes bounds the NFFT3 plans that one worker keeps for reuse.
const maxPlanBytes = 8 << 20

// Worker is one goroutine's NFFT3 plans and scratch space.
type Worker struct {
	plans         map[line]*linePlan
	planBytes     int64
	values, coefs []complex128

	// A team keeps these with its first worker.
	nodes []float64    // of one slab
	grids [3][]float64 // the modes of each axis's stage; those of the first are the spectrum
}

// Team is the workers that run one patch together. Disjoint teams run at once.
type Team []*Worker

// NewTeam returns a worker for each thread.
func NewTeam(threads int) Team {
	team := make(Team, threads)
	for i := range team {
		team[i] = &Worker{plans: map[line]*linePlan{}}
	}
	return team
}

// Close frees the workers' plans and grids.
func (t Team) Close() {
	for _, w := range t {
		w.closePlans()
		w.nodes = nil
		w.grids = [3][]float64{}
	}
}

func (w *Worker) closePlans() {
	for _, plan := range w.plans {
		plan.Close()
	}
	clear(w.plans)
	w.planBytes = 0
}

// line is a row of cells in the middle of a torus, and a 1-D NFFT on their nodes.
type line struct {
	cells, order      int
	period            float64 // in cells
	bandwidth, cutoff int
}

// plan returns the line's plan, and sizes the worker's values and coefs for it.
func (w *Worker) plan(l line) (*linePlan, error) {
	w.values, w.coefs = sized(w.values, l.cells*l.order), sized(w.coefs, l.bandwidth)
	if plan := w.plans[l]; plan != nil {
		return plan, nil
	}
	if w.planBytes > maxPlanBytes {
		w.closePlans()
	}
	nodes := make([]float64, 0, l.cells*l.order)
	for c := range l.cells {
		for k := range l.order {
			nodes = append(nodes, (float64(2*c+1-l.cells)+simd.Node(k, l.order))/(2*l.period))
		}
	}
	params := cnfft.Params{Bandwidth: []int{l.bandwidth}, Grid: []int{fftLength(2 * l.bandwidth)}, Cutoff: l.cutoff}
	c, err := cnfft.NewPlan(params, nodes)
	if err != nil {
		return nil, err
	}
	bytes, _ := params.Bytes(len(nodes)) // NewPlan has checked the parameters
	plan := &linePlan{c, make([]float64, l.bandwidth/2)}
	w.plans[l] = plan
	w.planBytes += bytes
	if l.cutoff >= 8 {
		err = w.calibrate(plan, nodes)
	}
	return plan, err
}

// linePlan is a plan with the share that each frequency, from 0 up, falls short by.
type linePlan struct {
	*cnfft.Plan
	short []float64
}

// calibrate measures the plan on a few single nodes. NFFT3 divides by the
// window's spectrum, whose rounding puts the same 5e-15 on every node: a bias
// that adds up over axes and iterations, where other rounding averages out.
func (w *Worker) calibrate(plan *linePlan, nodes []float64) error {
	const samples = 16
	zero := len(w.coefs) / 2
	for s := range samples {
		j := s * len(nodes) / samples
		clear(w.values)
		w.values[j] = 1
		if err := plan.Adjoint(w.coefs, w.values); err != nil {
			return err
		}
		for k := range plan.short {
			sin, cos := math.Sincos(2 * math.Pi * float64(k) * nodes[j])
			z := w.coefs[zero+k]
			plan.short[k] += ((cos-real(z))*cos + (sin-imag(z))*sin) / samples
		}
	}
	return nil
}

// data returns room for the modes of an axis's stage.
func (w *Worker) data(axis, n int) []float64 {
	w.grids[axis] = sized(w.grids[axis], n)
	return w.grids[axis]
}

// sized returns n elements of arbitrary content, reusing buffer if it can.
func sized[T any](buffer []T, n int) []T {
	if cap(buffer) < n {
		return memory.Make[T](n + n/4)[:n] // untouched pages cost nothing, and spare a later growth
	}
	return buffer[:n]
}
