package main

import (
	"image/png"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
)

func TestNFFTPotentialsMatchDirectSums(t *testing.T) {
	for _, p := range generatedImages(16) {
		residual, err := potentialResidual(t.Context(), p, toConvergence)
		testcloud.Must(t, err)
		testcloud.Close(t, "the residual", residual, 0, 5e-14)
	}
}

func TestNFFTDiscrepancyMatchesDirectSums(t *testing.T) {
	pairs := []pair{weighted(seeded(1), 2, 300).normalized()}
	for _, k := range []kernel.Kernel{
		kernel.Gauss{Scale: 0.5}, kernel.Laplace{Scale: 0.5}, kernel.IMQ{Scale: 1}, kernel.Energy{},
	} {
		residuals, err := mmdResiduals(t.Context(), pairs, k, []float64{1e-10})
		testcloud.Must(t, err)
		testcloud.Close(t, k.String(), residuals[0], 0, 1e-10)
	}
}

func TestFiguresAreWritten(t *testing.T) {
	var tables strings.Builder
	s := &study{w: &tables, out: filepath.Join(t.TempDir(), "new")}
	testcloud.Must(t, s.run(t.Context(), "outliers,energy"))
	balanced := "| ∞ | 1.000 | 1.000 |"
	if !strings.Contains(tables.String(), balanced) {
		t.Errorf("no row %q in %s", balanced, &tables)
	}
	for _, name := range []string{"paper-outliers.png", "paper-energy.png"} {
		file, err := os.Open(filepath.Join(s.out, name))
		testcloud.Must(t, err)
		_, err = png.Decode(file)
		testcloud.Must(t, err)
		testcloud.Must(t, file.Close())
	}
}

func TestBadArgumentsAreErrors(t *testing.T) {
	s := &study{w: &strings.Builder{}, dotmark: t.TempDir()}
	for _, only := range []string{"table5", "table3"} {
		if err := s.run(t.Context(), only); err == nil {
			t.Errorf("%s with an empty DOTmark folder: no error", only)
		}
	}
}
