package pairwise_test

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/massdist/massdist/fastsum"
	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/pairwise"
	"github.com/massdist/massdist/sinkhorn"
)

var (
	gauss   = pairwise.MMD{Kernel: kernel.Gauss{Scale: 0.5}}
	soft    = pairwise.Divergence{R: 2, Lambda: 30, Eta: 0.5}
	metrics = []pairwise.Metric{gauss, soft, pairwise.Wasserstein{R: 2}}
)

// clouds have mass 1, and from n to 2n points.
func clouds(t *testing.T, count, dim, n int) (all pairwise.List) {
	rng := rand.New(rand.NewPCG(1, 1))
	for range count {
		all = append(all, tc.Random(t, rng, tc.Pick(rng, "uniform", "clustered"), dim, n+rng.IntN(n)).Normalized())
	}
	return all
}

func shifted(t *testing.T, m *measure.Measure, by float64) *measure.Measure {
	return tc.New(t, m.Dim(), tc.Affine(m.Coords(), 1, by), m.Weights())
}

// plainMMD is that of gauss. Kernels less 1 keep the digits of near twins, and equal masses cancel the 1.
func plainMMD(a, b *measure.Measure) float64 {
	product := func(a, b *measure.Measure) (sum float64) {
		for i, v := range a.Weights() {
			var row float64
			for j, w := range b.Weights() {
				d := tc.Distance(a.Point(i), b.Point(j)) / 0.5
				row += w * math.Expm1(-d*d)
			}
			sum += v * row
		}
		return sum
	}
	return product(a, a) + product(b, b) - 2*product(a, b)
}

// checkAll compares the matrix, and the row of Against for the first measure, with what is wanted of each pair.
func checkAll(
	t *testing.T, all pairwise.List, metric pairwise.Metric, settings *pairwise.Settings, want func(i, j int) float64,
) {
	t.Helper()
	rows, err := pairwise.Matrix(t.Context(), all, metric, settings)
	tc.Must(t, err)
	against, err := pairwise.Against(t.Context(), all[0], all[1:], metric, settings)
	tc.Must(t, err)
	for i, row := range rows {
		if row[i] != (pairwise.Entry{Converged: true}) {
			t.Fatalf("%+v on the diagonal", row[i])
		}
		for j := i + 1; j < len(row); j++ {
			what, value := fmt.Sprintf("%T of %d and %d", metric, i, j), want(i, j)
			if tc.Close(t, what, row[j].Value, value, 2e-6*value); row[j] != rows[j][i] || !row[j].Converged {
				t.Fatalf("%s is %+v, and %+v the other way", what, row[j], rows[j][i])
			}
			if i == 0 {
				tc.Close(t, what+" against the reference", against[j-1].Value, value, 2e-6*value)
			}
		}
	}
}

// Between shifted copies, the balanced divergence at any λ is the squared shift.
func TestShiftedCopies(t *testing.T) {
	inf, shifts := math.Inf(1), []float64{0, 0.3, -2, 0.01}
	for _, dim := range []int{1, 2, 3, 6} {
		var copies pairwise.List
		for _, by := range shifts {
			copies = append(copies, shifted(t, clouds(t, 1, dim, 60)[0], by))
		}
		for _, metric := range []pairwise.Metric{
			pairwise.Divergence{R: 2, Lambda: 20, Eta: inf},
			pairwise.Divergence{R: 2, Lambda: inf, Eta: inf},
			&pairwise.Wasserstein{R: 2},
		} {
			checkAll(t, copies, metric, nil, func(i, j int) float64 {
				return float64(dim) * (shifts[i] - shifts[j]) * (shifts[i] - shifts[j])
			})
		}
	}
}

func TestUnequalMassesMatchSeparateSolves(t *testing.T) {
	all := clouds(t, 5, 2, 60)
	for i, m := range all {
		all[i] = tc.New(t, 2, m.Coords(), tc.Affine(m.Weights(), float64(1+i), 0))
	}
	checkAll(t, all, soft, nil, func(i, j int) float64 {
		p := sinkhorn.Problem{Mu: all[i], Nu: all[j], R: 2, Lambda: soft.Lambda, Eta1: soft.Eta, Eta2: soft.Eta}
		d, err := sinkhorn.Divergence(t.Context(), p, &sinkhorn.Settings{Tol: 1e-9})
		tc.Must(t, err)
		return d.Value
	})
}

func TestMMDOfNearTwinsAndOfCloudsOutsideTheBox(t *testing.T) {
	for _, dim := range []int{1, 2, 3, 6} {
		all := clouds(t, 2, dim, 200)
		all = append(all, shifted(t, all[0], 1e-4), shifted(t, all[1], 1.5), shifted(t, all[1], -1e4))
		for _, method := range []fastsum.Method{fastsum.Auto, fastsum.NFFT} {
			settings := &pairwise.Settings{Method: method, Threads: 4}
			checkAll(t, all, gauss, settings, func(i, j int) float64 { return plainMMD(all[i], all[j]) })
		}
	}
}

// counted is a source that counts how often it is read.
type counted struct {
	pairwise.List
	reads atomic.Int64
}

func (c *counted) Measure(ctx context.Context, i int) (*measure.Measure, error) {
	c.reads.Add(1)
	return c.List.Measure(ctx, i)
}

func TestMeasuresThatDoNotFitTogetherAreReadInTurns(t *testing.T) {
	all := clouds(t, 24, 1, 200)
	for _, metric := range metrics {
		roomy, tight := &counted{List: all}, &counted{List: all}
		want, err := pairwise.Matrix(t.Context(), roomy, metric, nil)
		tc.Must(t, err)
		var last pairwise.Progress
		settings := &pairwise.Settings{MaxMemory: 1 << 20, Progress: func(p pairwise.Progress) {
			if p.Done != last.Done+1 || p.Left < 0 {
				t.Errorf("progress %+v after %+v", p, last)
			}
			last = p
		}}
		got, err := pairwise.Matrix(t.Context(), tight, metric, settings)
		tc.Must(t, err)
		if last != (pairwise.Progress{Done: 276, Total: 276}) || tight.reads.Load() <= roomy.reads.Load() {
			t.Errorf("%T ends at %+v after %d reads, and with room after %d",
				metric, last, tight.reads.Load(), roomy.reads.Load())
		}
		for i, row := range want {
			for j, e := range row {
				tc.Close(t, fmt.Sprintf("%T in turns", metric), got[i][j].Value, e.Value, 2e-6*e.Value)
			}
		}
		_, err = pairwise.Matrix(t.Context(), all, metric, &pairwise.Settings{MaxMemory: 30_000})
		if !errors.Is(err, fastsum.ErrMemory) {
			t.Errorf("%T under a budget that holds no pair: %v", metric, err)
		}
	}
}

// Two single points need no iteration, and two clouds more than they are given.
func TestAPairThatDoesNotConvergeIsMarked(t *testing.T) {
	all := append(clouds(t, 2, 1, 50), tc.New(t, 1, []float64{0}, nil), tc.New(t, 1, []float64{2}, nil))
	sharp := pairwise.Divergence{R: 2, Lambda: 1000, Eta: math.Inf(1)}
	rows, err := pairwise.Matrix(t.Context(), all, sharp, &pairwise.Settings{MaxIter: 3})
	if !errors.Is(err, pairwise.ErrNotConverged) ||
		rows[0][1].Converged || rows[1][0].Converged || !rows[2][3].Converged {
		t.Fatalf("got %+v and %v", rows, err)
	}
	tc.Close(t, "the pair that converged", rows[2][3].Value, 4, 1e-9)
}

func TestABadMeasureIsNamedBeforeTheWork(t *testing.T) {
	good, heavy := clouds(t, 3, 2, 5), tc.New(t, 2, []float64{0, 0}, []float64{2})
	settings := &pairwise.Settings{Progress: func(pairwise.Progress) { t.Error("the work began") }}
	for _, c := range []struct {
		bad    *measure.Measure
		metric pairwise.Metric
	}{
		{nil, gauss}, {tc.New(t, 1, []float64{0}, nil), soft}, {heavy, pairwise.Wasserstein{R: 1}},
		{heavy, pairwise.MMD{Kernel: kernel.Energy{}}}, {heavy, pairwise.Divergence{R: 2, Lambda: 1, Eta: math.Inf(1)}},
	} {
		all := slices.Concat(good, pairwise.List{c.bad, c.bad})
		_, inMatrix := pairwise.Matrix(t.Context(), all, c.metric, settings)
		_, inRow := pairwise.Against(t.Context(), good[0], all, c.metric, settings)
		for _, err := range []error{inMatrix, inRow} {
			if e, ok := errors.AsType[*pairwise.MeasureError](err); !ok || !slices.Equal(e.Indices, []int{3}) {
				t.Errorf("%+v: got %v", c.metric, err)
			}
		}
	}
}

func TestBadArguments(t *testing.T) {
	all := clouds(t, 2, 2, 5)
	for _, metric := range []pairwise.Metric{
		nil, (*pairwise.MMD)(nil), pairwise.MMD{}, pairwise.Wasserstein{}, pairwise.Divergence{R: 2, Eta: 1},
		pairwise.Divergence{R: 2, Lambda: 1},
	} {
		if _, err := pairwise.Matrix(t.Context(), all, metric, nil); err == nil {
			t.Errorf("%#v was accepted", metric)
		}
	}
	for _, settings := range []pairwise.Settings{{Tol: -1}, {MaxIter: -1}, {Threads: -1}, {Method: "guess"}} {
		if _, err := pairwise.Matrix(t.Context(), all, soft, &settings); err == nil {
			t.Errorf("%+v was accepted", settings)
		}
	}
	_, noMeasures := pairwise.Matrix(t.Context(), pairwise.List{}, soft, nil)
	if _, noReference := pairwise.Against(t.Context(), nil, all, soft, nil); noMeasures == nil || noReference == nil {
		t.Errorf("without measures: %v; without a reference: %v", noMeasures, noReference)
	}
}

func TestCancelling(t *testing.T) {
	all := clouds(t, 12, 2, 30)
	for _, metric := range metrics {
		for _, against := range []bool{false, true} {
			ctx, cancel := context.WithCancel(t.Context())
			settings := &pairwise.Settings{Threads: 2, Progress: func(pairwise.Progress) { cancel() }}
			var err error
			if against {
				_, err = pairwise.Against(ctx, all[0], all, metric, settings)
			} else {
				_, err = pairwise.Matrix(ctx, all, metric, settings)
			}
			if _, blamed := errors.AsType[*pairwise.MeasureError](err); blamed || !errors.Is(err, context.Canceled) {
				t.Errorf("%T, against %v: got %v", metric, against, err)
			}
			cancel()
		}
	}
}
