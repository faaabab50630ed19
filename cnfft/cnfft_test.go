package cnfft

import (
	"errors"
	"math"
	"math/cmplx"
	"math/rand/v2"
	"runtime"
	"sync"
	"testing"
	"time"

	"github.com/massdist/massdist/internal/memory"
)

func randomNodes(rng *rand.Rand, n int) []float64 {
	x := make([]float64, n)
	for i := range x {
		x[i] = rng.Float64() - 0.5
	}
	return x
}

// wave returns exp(−2πi k·x) for the k-th frequency of a plan.
func wave(bandwidth []int, k int, x []float64) complex128 {
	var phase float64
	for axis := len(bandwidth) - 1; axis >= 0; axis-- {
		n := bandwidth[axis]
		phase += float64(k%n-n/2) * x[axis]
		k /= n
	}
	return cmplx.Rect(1, -2*math.Pi*phase)
}

func TestPlanMatchesTheFourierSum(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	for _, bandwidth := range [][]int{{20}, {12, 16}, {10, 12, 14}} {
		for _, scale := range []float64{1, 1e280, 1e-290} {
			dim, count := len(bandwidth), 17
			nodes := randomNodes(rng, dim*count)
			nodes[0], nodes[1] = -0.5, math.Nextafter(0.5, 0)
			p, err := NewPlan(Params{Bandwidth: bandwidth, Cutoff: 8}, nodes)
			if err != nil {
				t.Fatal(err)
			}
			coefs, values := make([]complex128, p.modes), make([]complex128, count)
			for k := range coefs {
				coefs[k] = complex(scale*rng.NormFloat64(), scale*rng.NormFloat64())
			}
			back := make([]complex128, p.modes)
			if err := errors.Join(p.Transform(values, coefs), p.Adjoint(back, values)); err != nil {
				t.Fatal(err)
			}
			wantBack := make([]complex128, p.modes)
			limit := 1e-12 * scale * float64(p.modes)
			for j, got := range values {
				var want complex128
				for k, c := range coefs {
					w := wave(bandwidth, k, nodes[j*dim:])
					want += c * w
					wantBack[k] += got * cmplx.Conj(w)
				}
				if !(cmplx.Abs(got-want) <= limit) {
					t.Fatalf("N=%v: value %d is %v, want %v", bandwidth, j, got, want)
				}
			}
			for k, want := range wantBack {
				if !(cmplx.Abs(back[k]-want) <= limit) {
					t.Fatalf("N=%v: coefficient %d is %v, want %v", bandwidth, k, back[k], want)
				}
			}
			p.Close()
		}
	}
}

func TestHazardsAreErrors(t *testing.T) {
	good := Params{Bandwidth: []int{16}, Cutoff: 4}
	for name, c := range map[string]struct {
		params Params
		nodes  []float64
	}{
		"NaN node":         {good, []float64{math.NaN()}},
		"node at 1/2":      {good, []float64{0.5}},
		"node far below":   {good, []float64{-3}},
		"half a node":      {Params{Bandwidth: []int{16, 16}, Cutoff: 4}, []float64{0}},
		"no axes":          {Params{Cutoff: 4}, nil},
		"four axes":        {Params{Bandwidth: []int{8, 8, 8, 8}, Cutoff: 2}, nil},
		"odd bandwidth":    {Params{Bandwidth: []int{15}, Cutoff: 4}, nil},
		"small bandwidth":  {Params{Bandwidth: []int{4}, Cutoff: 4}, nil},
		"small grid":       {Params{Bandwidth: []int{6}, Grid: []int{10}, Cutoff: 4}, nil},
		"low oversampling": {Params{Bandwidth: []int{32}, Grid: []int{40}, Cutoff: 4}, nil},
		"missing grid":     {Params{Bandwidth: []int{16, 16}, Grid: []int{32}, Cutoff: 4}, nil},
		"no cutoff":        {Params{Bandwidth: []int{16}}, nil},
		"int overflow":     {Params{Bandwidth: []int{2048, 2048, 2048}, Cutoff: 4}, []float64{0, 0, 0}},
	} {
		if _, err := NewPlan(c.params, c.nodes); err == nil {
			t.Errorf("%s: no error", name)
		}
	}
	if err := reserve(memory.Limit() + 1); !errors.Is(err, memory.ErrBudget) {
		t.Errorf("more than the machine: %v", err)
	}

	p, err := NewPlan(good, []float64{0})
	if err != nil {
		t.Fatal(err)
	}
	coefs := make([]complex128, 16)
	for _, values := range [][]complex128{nil, {1, 2}, {cmplx.NaN()}, {cmplx.Inf()}} {
		if p.Adjoint(coefs, values) == nil {
			t.Errorf("Adjoint took %v", values)
		}
	}
	p.Close()
	p.Close()
	if err := p.Adjoint(coefs, []complex128{1}); !errors.Is(err, ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestNoNodes(t *testing.T) {
	p, err := NewPlan(Params{Bandwidth: []int{4}, Cutoff: 2}, nil)
	if err != nil {
		t.Fatal(err)
	}
	coefs := []complex128{1, 2, 3, 4}
	if err := p.Adjoint(coefs, nil); err != nil || coefs[2] != 0 {
		t.Errorf("got %v, %v; want zeros", coefs, err)
	}
}

func TestFastsumOfACosine(t *testing.T) {
	kernel := make([]float64, 16) // 2 + cos(2π·3x)
	kernel[8], kernel[5], kernel[11] = 2, 0.5, 0.5
	sources, targets, alpha := []float64{-0.3, 0.1}, []float64{0.2, 0.45, -0.5}, []float64{1.5, -4}
	f, err := NewFastsum(Params{Bandwidth: []int{16}, Cutoff: 8}, sources, targets, kernel)
	if err != nil {
		t.Fatal(err)
	}
	got := make([]float64, 3)
	if err := f.Apply(got, alpha); err != nil {
		t.Fatal(err)
	}
	for i, x := range targets {
		var want float64
		for j, y := range sources {
			want += alpha[j] * (2 + math.Cos(6*math.Pi*(x-y)))
		}
		if math.Abs(got[i]-want) > 1e-12 {
			t.Errorf("sum %d is %v, want %v", i, got[i], want)
		}
	}
	f.Close()
	f.Close()
	if err := f.Apply(got, alpha); !errors.Is(err, ErrClosed) {
		t.Errorf("after Close: %v", err)
	}
}

func TestCosine(t *testing.T) {
	data := []float64{1, 0, -1, 3, 3, 3} // cos(πj/2), and a constant
	if err := Cosine(data, 2); err != nil {
		t.Fatal(err)
	}
	for i, want := range []float64{0, 2, 0, 12, 0, 0} {
		if math.Abs(data[i]-want) > 1e-14 {
			t.Errorf("entry %d is %v, want %v", i, data[i], want)
		}
	}
	if Cosine(data, 3) == nil || Cosine(nil, 1) == nil || Cosine([]float64{0, math.NaN()}, 1) == nil {
		t.Error("bad input passed")
	}
}

func TestManyGoroutinesCreateUseAndDropPlans(t *testing.T) {
	params := Params{Bandwidth: []int{16, 16}, Cutoff: 6}
	shared, err := NewPlan(params, []float64{0, 0})
	if err != nil {
		t.Fatal(err)
	}
	var all sync.WaitGroup
	for g := range 16 {
		all.Go(func() {
			rng := rand.New(rand.NewPCG(2, uint64(g)))
			coefs := make([]complex128, 256)
			for round := range 30 {
				p, err := NewPlan(params, randomNodes(rng, 2))
				if err != nil {
					t.Error(err)
					return
				}
				// Frequency zero of the adjoint is the sum of the values.
				if err := p.Adjoint(coefs, []complex128{3}); err != nil || cmplx.Abs(coefs[8*16+8]-3) > 1e-9 {
					t.Errorf("got %v, %v", coefs[8*16+8], err)
				}
				if err := shared.Adjoint(coefs, []complex128{1}); err != nil && !errors.Is(err, ErrClosed) {
					t.Error(err)
				}
				if round%2 == 0 {
					p.Close()
				}
				if round == 25 {
					shared.Close()
					runtime.GC()
				}
			}
		})
	}
	all.Wait()

	var live int64
	for range 1000 {
		runtime.GC()
		ledger.Lock()
		live = ledger.live
		ledger.Unlock()
		if live == 0 {
			return
		}
		time.Sleep(5 * time.Millisecond) // finalizers run on their own goroutine
	}
	t.Errorf("%d bytes of forgotten plans were never freed", live)
}
