package encode

import (
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"

	"github.com/massdist/massdist/drift/internal/column"
)

func tableOf(kind column.Kind, reference, cells column.Cells) Table {
	return Table{[]*Column{Fit(kind, reference.Profile())}, []column.Cells{cells}}
}

func TestEveryKindOfColumnWeighsAboutTheSame(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	var numbers, labels column.Cells
	var rows []int
	for i := range 2000 {
		numbers.Numbers = append(numbers.Numbers, 1e9+1e4*rng.NormFloat64())
		labels.Labels = append(labels.Labels, fmt.Sprint(rng.IntN(50)))
		rows = append(rows, i)
	}
	for _, table := range []Table{tableOf(column.Numbers, numbers, numbers), tableOf(column.Categories, labels, labels)} {
		points := table.Points(rows)
		half := len(points) / 2
		if mean := math.Pow(floats.Distance(points[:half], points[half:], 2), 2) / 1000; mean < 1.5 || mean > 2.3 {
			t.Errorf("with %d axes, the mean squared distance is %g", table.Dim(), mean)
		}
	}
}

func TestFarNumbersStayFiniteAndInOrder(t *testing.T) {
	far := column.Cells{Numbers: []float64{-math.MaxFloat64, -1e9, 2e-300, 1, 1e100}}
	points := tableOf(column.Numbers, column.Cells{Numbers: []float64{1e-300, 2e-300, 3e-300}}, far).Points([]int{0, 1, 2, 3, 4})
	if !slices.IsSorted(points) || points[2] != 0 || !(floats.Norm(points, 2) < 1e4) {
		t.Errorf("got %v", points)
	}
}

// Otherwise the rows of a batch could be told from the reference's, and the test would lose its level.
func TestACategoryLiesWhereItDoesWhetherOrNotTheReferenceHasIt(t *testing.T) {
	cells := column.Cells{Labels: []string{"b"}}
	known, unknown := tableOf(column.Categories, cells, cells), tableOf(column.Categories, column.Cells{Labels: []string{"a"}}, cells)
	if !slices.Equal(known.Points([]int{0}), unknown.Points([]int{0})) {
		t.Error("the points differ")
	}
	if length := floats.Norm(unknown.PointsToRank([]int{0}), 2); math.Abs(length-novelty) > 1e-12 {
		t.Errorf("to rank rows, a new category lies at %g", length)
	}
}
