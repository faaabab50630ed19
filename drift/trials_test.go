package drift

import (
	"flag"
	"fmt"
	"math"
	"math/rand/v2"
	"testing"

	"gonum.org/v1/gonum/stat/distuv"

	"github.com/massdist/massdist/discrepancy"
	"github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
)

var trials = flag.Int("trials", 0, "run so many trials of each row at the default permutations, for the manual's tables")

// source draws a table. Under drift it draws from the changed distribution.
type source func(rng *rand.Rand, rows int, drift bool) []measure.Column

func numbers(name string, rows int, draw func() float64) measure.Column {
	c := measure.Column{Name: name, Numbers: make([]float64, rows)}
	for i := range c.Numbers {
		c.Numbers[i] = draw()
	}
	return c
}

func texts(name string, rows int, draw func() string) measure.Column {
	c := measure.Column{Name: name, Texts: make([]string, rows)}
	for i := range c.Texts {
		c.Texts[i] = draw()
	}
	return c
}

func either[T any](second bool, a, b T) T {
	if second {
		return b
	}
	return a
}

// customers has numbers in three units, one of them sometimes empty, a category and a truth value.
// Under drift it changes as its argument says.
func customers(change string) source {
	return func(rng *rand.Rand, rows int, drift bool) []measure.Column {
		is := func(c string) bool { return drift && c == change }
		table := []measure.Column{
			numbers("age", rows, func() float64 {
				shift := either(is("shift") || is("bad cell"), 0, 3.6)
				return math.Round(40 + shift + either(is("spread"), 12, 15.6)*rng.NormFloat64())
			}),
			numbers("income", rows, func() float64 { return math.Exp(10 + rng.NormFloat64()) }),
			numbers("score", rows, func() float64 {
				return either(rng.Float64() < either(is("empty"), 0.05, 0.15), rng.Float64(), math.NaN())
			}),
			texts("region", rows, func() string {
				if is("new") && rng.Float64() < 0.04 {
					return "abroad"
				}
				return testcloud.Pick(rng, "north", "north", "south", "east")
			}),
			texts("member", rows, func() string { return fmt.Sprint(rng.Float64() < either(is("share"), 0.8, 0.65)) }),
		}
		if is("bad cell") {
			table[0].Numbers[0] = 9999
		}
		return table
	}
}

func columnsOf(width int, draw func(rng *rand.Rand, col int, drift bool) float64) source {
	return func(rng *rand.Rand, rows int, drift bool) (table []measure.Column) {
		for col := range width {
			table = append(table, numbers("", rows, func() float64 { return draw(rng, col, drift) }))
		}
		return table
	}
}

var (
	ties = columnsOf(4, func(rng *rand.Rand, col int, _ bool) float64 {
		return either(rng.Float64() < []float64{0.5, 0.1, 0.01, 0.7}[col], 0, float64(1+rng.IntN(col+1)))
	})
	cauchy    = columnsOf(3, func(rng *rand.Rand, _ int, _ bool) float64 { return rng.NormFloat64() / rng.NormFloat64() })
	embedding = columnsOf(32, func(rng *rand.Rand, _ int, drift bool) float64 {
		return rng.NormFloat64() + either(drift, 0, 0.07)
	})
	shifted = columnsOf(2, func(rng *rand.Rand, col int, drift bool) float64 {
		return rng.NormFloat64() + either(drift && col == 0, 0, 0.2)
	})
)

// manyCategories has a long tail, so that each batch has some that the reference lacks.
func manyCategories(rng *rand.Rand, rows int, _ bool) []measure.Column {
	zipf := rand.NewZipf(rng, 1.3, 1, 1000)
	return []measure.Column{
		texts("product", rows, func() string { return fmt.Sprint("p", zipf.Uint64()) }),
		numbers("price", rows, rng.ExpFloat64),
	}
}

func inThePlane(draw func(rng *rand.Rand, drift bool) (x, y float64)) source {
	return func(rng *rand.Rand, rows int, drift bool) []measure.Column {
		table := []measure.Column{{Name: "x"}, {Name: "y"}}
		for range rows {
			x, y := draw(rng, drift)
			table[0].Numbers, table[1].Numbers = append(table[0].Numbers, x), append(table[1].Numbers, y)
		}
		return table
	}
}

var (
	// blobs are sixteen, which under drift stretch along the diagonal. Neither column changes on its own.
	blobs = inThePlane(func(rng *rand.Rand, drift bool) (x, y float64) {
		tie := either(drift, 0, 0.85)
		u, v := rng.NormFloat64(), rng.NormFloat64()
		return 8*float64(rng.IntN(4)) + u, 8*float64(rng.IntN(4)) + tie*u + math.Sqrt(1-tie*tie)*v
	})
	newCluster = inThePlane(func(rng *rand.Rand, drift bool) (x, y float64) {
		if drift && rng.Float64() < 0.04 {
			return 1 + 0.03*rng.NormFloat64(), -0.5 + 0.03*rng.NormFloat64()
		}
		return rng.NormFloat64(), rng.NormFloat64()
	})
)

type trial struct {
	name             string
	draw             source
	reference, batch int
}

// alarms returns in how many of some trials drift was found, by the package and by MMD at the median scale.
func (tr trial) alarms(t *testing.T, count, permutations int, drift bool) (ours, median int) {
	for seed := range uint64(count) {
		rng := rand.New(rand.NewPCG(seed, 23))
		before, after := tr.draw(rng, tr.reference, false), tr.draw(rng, tr.batch, drift)
		if test(t, before, after, Options{Permutations: permutations, Seed: seed}).Drift {
			ours++
		}
		if drift && *trials > 0 && medianScaleRejects(t, before, after, seed) {
			median++
		}
	}
	return ours, median
}

// medianScaleRejects is mmd --permutations 199 --rescale standard, on the columns that it can read.
func medianScaleRejects(t *testing.T, before, after []measure.Column, seed uint64) bool {
	var coords []float64
	for _, table := range [][]measure.Column{before, after} {
		for i := range table[0].Len() {
			for _, c := range table {
				if c.Numbers != nil && c.Name != "score" {
					coords = append(coords, c.Numbers[i])
				}
			}
		}
	}
	n := before[0].Len()
	dim := len(coords) / (n + after[0].Len())
	pooled := testcloud.New(t, dim, coords, nil)
	pooled, err := measure.StandardScaling(pooled).Apply(pooled)
	testcloud.Must(t, err)
	mu, nu := testcloud.New(t, dim, pooled.Coords()[:n*dim], nil), testcloud.New(t, dim, pooled.Coords()[n*dim:], nil)
	scale, err := discrepancy.MedianDistance(mu, nu, seed)
	testcloud.Must(t, err)
	res, err := discrepancy.PermutationTest(t.Context(), mu, nu, kernel.Gauss{Scale: scale}, 199, seed, nil)
	testcloud.Must(t, err)
	return res.PValue <= defaultLevel
}

// plan returns the number of trials and of permutations: a quick few, or those that the flag asks for.
func plan(quick int) (count, permutations int) {
	if *trials > 0 {
		return *trials, 0
	}
	if testing.Short() {
		return quick / 2, 79
	}
	return quick, 79
}

func TestTheLevelHolds(t *testing.T) {
	count, permutations := plan(60)
	all, total := 0, 0
	for _, tr := range []trial{
		{"Mixed table", customers(""), 400, 200},
		{"Mixed table, small reference", customers(""), 15, 200},
		{"Mixed table, both small", customers(""), 10, 10},
		{"Mixed table, small batch", customers(""), 3000, 20},
		{"Ties: counts that are mostly 0", ties, 300, 100},
		{"Heavy tails: Cauchy", cauchy, 300, 100},
		{"Heavy tails, small reference", cauchy, 20, 60},
		{"A category with a long tail", manyCategories, 300, 200},
		{"Embeddings in 32-D", embedding, 500, 100},
	} {
		alarms, _ := tr.alarms(t, count, permutations, false)
		t.Logf("| %s | %d | %d | %.3f |", tr.name, tr.reference, tr.batch, float64(alarms)/float64(count))
		checkRate(t, tr.name, alarms, count)
		all, total = all+alarms, total+count
	}
	checkRate(t, "all", all, total)
	if float64(all) < defaultLevel/3*float64(total) {
		t.Errorf("%d false alarms in %d trials: so timid a test wastes power", all, total)
	}
}

func checkRate(t *testing.T, name string, alarms, count int) {
	t.Helper()
	if (distuv.Binomial{N: float64(count), P: defaultLevel}).Survival(float64(alarms-1)) < 0.002 {
		t.Errorf("%s: %d false alarms in %d trials", name, alarms, count)
	}
}

func TestPower(t *testing.T) {
	count, permutations := plan(20)
	for _, tr := range []trial{
		{"One of two normal columns shifts by 0.2 deviations", shifted, 400, 400},
		{"Each of 32 columns shifts by 0.07 deviations", embedding, 400, 400},
		{"Sixteen blobs change shape", blobs, 400, 400},
		{"4% of the rows are in a new, tight cluster", newCluster, 400, 400},
		{"Mixed table: a column shifts by 0.3 deviations", customers("shift"), 400, 400},
		{"The same, and one of its cells is 9999", customers("bad cell"), 400, 400},
		{"Mixed table: a column spreads 30% wider", customers("spread"), 400, 400},
		{"Mixed table: True falls from 80% to 65%", customers("share"), 400, 400},
		{"Mixed table: a new category takes 4%", customers("new"), 400, 400},
		{"Mixed table: empty cells rise from 5% to 15%", customers("empty"), 400, 400},
	} {
		ours, median := tr.alarms(t, count, permutations, true)
		t.Logf("| %s | %.2f | %.2f |", tr.name, float64(ours)/float64(count), float64(median)/float64(count))
		if 4*ours < count { // five times the level
			t.Errorf("%s: found in only %d of %d trials", tr.name, ours, count)
		}
	}
}
