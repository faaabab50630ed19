package drift

import (
	"context"
	"errors"
	"fmt"
	"math"
	"math/rand/v2"
	"reflect"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

func prepare(t *testing.T, table []measure.Column, o Options) *Reference {
	t.Helper()
	r, err := NewReference(t.Context(), table, o)
	testcloud.Must(t, err)
	return r
}

func test(t *testing.T, reference, batch []measure.Column, o Options) *Result {
	t.Helper()
	res, err := prepare(t, reference, o).Test(t.Context(), batch)
	testcloud.Must(t, err)
	return res
}

// twoTables returns a reference of customers, and a batch without drift.
func twoTables(reference, batch int) (a, b []measure.Column) {
	rng := rand.New(rand.NewPCG(5, 5))
	return customers("")(rng, reference, false), customers("")(rng, batch, false)
}

func drifted(res *Result) (all []string) {
	for _, c := range res.Columns {
		if c.Drift {
			all = append(all, fmt.Sprint(c.Name, ": ", c.What, either(c.To > c.From, " fell", " rose")))
		}
	}
	return all
}

func codes(notices []*notice.Notice) (all string) {
	for _, n := range notices {
		all += n.Code + " "
	}
	return strings.TrimSpace(all)
}

func TestOnlyTheColumnThatChangedIsNamedWithItsDirection(t *testing.T) {
	for want, change := range map[string]func(b []measure.Column, i int){
		"age: median rose":                  func(b []measure.Column, i int) { b[0].Numbers[i] += 15 },
		"income: median rose":               func(b []measure.Column, i int) { b[1].Numbers[i] *= 1e4 },
		"income: median fell":               func(b []measure.Column, i int) { b[1].Numbers[i] /= 3 },
		"age: width of the middle 80% fell": func(b []measure.Column, i int) { b[0].Numbers[i] = 20 + b[0].Numbers[i]/2 },
		"score: share of empty cells rose":  func(b []measure.Column, i int) { b[2].Numbers[i/3] = math.NaN() },
		"score: share at 0.5 rose":          func(b []measure.Column, i int) { b[2].Numbers[i/6] = 0.5 },
		`region: share of "west" rose`:      func(b []measure.Column, i int) { b[3].Texts[i/5] = "west" },
		"region: share of rare values rose": func(b []measure.Column, i int) { b[3].Texts[i/5] = fmt.Sprint("r", i) },
		"member: share of True fell":        func(b []measure.Column, i int) { b[4].Texts[i/2] = "FALSE" },
	} {
		for _, rows := range [][2]int{{500, 300}, {300, 500}} { // either table may be the one that is counted
			a, b := twoTables(rows[0], rows[1])
			for i := range rows[1] {
				change(b, i)
			}
			res := test(t, a, b, Options{Permutations: 199})
			if got := drifted(res); !res.Drift || !slices.Equal(got, []string{want}) {
				t.Errorf("%v rows: got %q, want %q", rows, got, want)
			}
		}
	}
}

func TestTheFiguresAreThoseOfTheTables(t *testing.T) {
	a := []measure.Column{numbers("x", 41, counter(0)), {Name: "kind", Texts: slices.Repeat([]string{"p"}, 41)}}
	b := []measure.Column{{Name: "Kind", Texts: slices.Repeat([]string{"p", "q", "q", "q"}, 5)}, numbers("X", 20, counter(100))}
	res := test(t, a, b, Options{})
	x, kind := res.Columns[0], res.Columns[1]
	if x.From != 20 || x.To != 109.5 || x.IsShare || math.Abs(kind.To-kind.From) != 0.75 || !kind.IsShare {
		t.Errorf("got %+v and %+v", x, kind)
	}
	if res.PValue != 0.002 || x.Rank+kind.Rank != 3 {
		t.Errorf("got %+v", res)
	}
}

func counter(from float64) func() float64 {
	return func() float64 {
		from++
		return from - 1
	}
}

func TestFarRowsComeFirstAndKeepTheirOrder(t *testing.T) {
	for _, rows := range []int{200, shortlist + 500} {
		a, b := twoTables(400, rows)
		b[0].Numbers[7], b[0].Numbers[150], b[0].Numbers[31] = 1e300, 1e6, -999
		b[3].Texts[90] = "abroad"
		want := []Row{{7, "age", "1e+300"}, {150, "age", "1000000"}, {31, "age", "-999"}, {90, "region", "abroad"}}
		res := test(t, a, b, Options{Permutations: 39})
		if !slices.Equal(res.Unusual[:3], want[:3]) || !slices.Contains(res.Unusual, want[3]) {
			t.Errorf("%d rows: %v", rows, res.Unusual)
		}
	}
}

func TestNoCellOfEitherTableHidesAChange(t *testing.T) {
	for _, draw := range []source{shifted, embedding} {
		rng := rand.New(rand.NewPCG(1, 1))
		a, b := draw(rng, 300, false), draw(rng, 300, false)
		for i := range b[0].Numbers {
			b[0].Numbers[i] += 1.5
		}
		a[0].Numbers[3], b[0].Numbers[4] = -math.MaxFloat64, math.MaxFloat64
		res := test(t, a, b, Options{Permutations: 199})
		if res.Joint.PValue != 0.01 || !res.Columns[0].Drift || res.Unusual[0].Index != 4 {
			t.Errorf("%d columns: %+v", len(a), res)
		}
	}
}

func TestEqualOrConstantTablesHaveNoDrift(t *testing.T) {
	a, _ := twoTables(300, 1)
	constant := func(rows int) []measure.Column {
		return []measure.Column{numbers("x", rows, func() float64 { return 0.1 }), texts("k", rows, func() string { return "a" })}
	}
	for _, tables := range [][2][]measure.Column{{a, a}, {constant(700), constant(333)}, {constant(5000), constant(7)}} {
		if res := test(t, tables[0], tables[1], Options{Permutations: 199}); res.PValue != 1 {
			t.Errorf("p = %g", res.PValue)
		}
	}
}

func TestGoroutinesShareAReferenceAndNoBatchChangesAnother(t *testing.T) {
	a, b := twoTables(3000, 50)
	batches := [][]measure.Column{b, b[:2], b[1:], b[2:], customers("shift")(rand.New(rand.NewPCG(1, 1)), 60, true)}
	shared := prepare(t, a, Options{Permutations: 99})
	var all sync.WaitGroup
	for _, batch := range slices.Repeat(batches, 2) {
		alone := test(t, a, batch, Options{Permutations: 99, Threads: 1})
		all.Go(func() {
			got, err := shared.Test(t.Context(), batch)
			if err != nil || !reflect.DeepEqual(got, alone) {
				t.Errorf("got %+v and %v, want %+v", got, err, alone)
			}
		})
	}
	all.Wait()
}

func TestIDsDatesAndFreeTextAreLeftOutUnlessAskedFor(t *testing.T) {
	a, _ := twoTables(100, 1)
	next := counter(1000)
	a = append(a, numbers("user_id", 100, next), texts("day", 100, func() string { return "2024-03-01" }),
		texts("remark", 100, func() string { return fmt.Sprint("said ", next()) }),
		texts("price", 100, func() string { return fmt.Sprint("$", next()) }), numbers("void", 100, math.NaN))
	r := prepare(t, a, Options{})
	if !slices.Equal(r.Columns[5:], []string{"price", "void"}) || len(r.Notes) != 5 || r.Warnings != nil {
		t.Errorf("tested %v, with %v and %v", r.Columns, r.Notes, r.Warnings)
	}
	if res := test(t, a, a, Options{AllColumns: true, Permutations: 39}); len(res.Columns) != len(a) || res.Drift {
		t.Errorf("got %+v", res)
	}
}

func TestAnEmbeddingKeepsItsShape(t *testing.T) {
	rng := rand.New(rand.NewPCG(2, 2))
	narrowing := columnsOf(10, func(rng *rand.Rand, col int, _ bool) float64 { return rng.NormFloat64() / float64(1+3*col) })
	a, b := narrowing(rng, 300, false), narrowing(rng, 50, false)
	b[0].Numbers[1], b[9].Numbers[2] = 6, 1 // six deviations of the widest, and 28 of the narrowest
	for units, want := range map[Units]int{DetectUnits: 1, SharedUnit: 1, OwnUnits: 2} {
		if got := test(t, a, b, Options{Units: units, Permutations: 39}).Unusual[0].Index; got != want {
			t.Errorf("units %d: row %d is the most unusual", units, got)
		}
	}
	points := testcloud.New(t, 2, []float64{1, 2, 3, 4}, nil)
	if got := FromPoints(points); len(got) != 2 || !slices.Equal(got[1].Numbers, []float64{2, 4}) {
		t.Errorf("got %v", got)
	}
}

func TestWarnings(t *testing.T) {
	a, b := twoTables(100, 50)
	typo := slices.Clone(b)
	typo[0] = measure.Column{Name: "age", Numbers: slices.Clone(b[0].Numbers), Texts: slices.Repeat([]string{"4O"}, 50)}
	typo[0].Numbers[9] = math.NaN()
	few, fewer := twoTables(3, 3)
	for _, c := range []struct {
		want string
		res  *Result
	}{
		{"", test(t, a, b, Options{})},
		{"not-tested", test(t, a, b[:4], Options{})},
		{"not-a-number", test(t, a, typo, Options{})},
		{"cannot-tell", test(t, a, b, Options{Permutations: 38})},
		{"cannot-tell", test(t, few, fewer, Options{})},
	} {
		if got := codes(c.res.Warnings); got != c.want {
			t.Errorf("got %v, want %s", c.res.Warnings, c.want)
		}
	}
}

func TestBadInput(t *testing.T) {
	a, b := twoTables(100, 50)
	r := prepare(t, a, Options{})
	for want, batch := range map[string][]measure.Column{
		"no rows":            nil,
		"column 2 has 100":   {b[0], a[1]},
		"none of the":        {numbers("other", 5, counter(0))},
		"cannot be paired":   {numbers("", 5, counter(0))},
		"both named":         {b[0], b[0]},
		`such as "old" in r`: {texts("age", 5, func() string { return "old" })},
	} {
		if _, err := r.Test(t.Context(), batch); err == nil || !strings.Contains(err.Error(), want) {
			t.Errorf("got %v, want %q", err, want)
		}
	}
	for _, o := range []Options{{Level: 1}, {Level: math.NaN()}, {Permutations: -1}, {Units: 7}, {Threads: -1}} {
		if _, err := NewReference(t.Context(), a, o); err == nil {
			t.Errorf("%+v was taken", o)
		}
	}
	if _, err := prepare(t, a, Options{MaxMemory: 50_000}).Test(t.Context(), b); !errors.Is(err, memory.ErrBudget) {
		t.Errorf("in 50 kB: %v", err)
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := r.Test(ctx, b); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}
