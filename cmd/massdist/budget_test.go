package main

import (
	"bytes"
	"compress/gzip"
	"errors"
	"fmt"
	"image"
	"image/png"
	"math"
	"math/rand/v2"
	"os"
	"regexp"
	"runtime/debug"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// writeCloud writes uniform points as a table.
func writeCloud(t *testing.T, rng *rand.Rand, name string, dim, n int) {
	var text strings.Builder
	for range n {
		for a := range dim {
			fmt.Fprintf(&text, "%.6f%c", rng.Float64(), ",\n"[(a+1)/dim])
		}
	}
	tc.Must(t, os.WriteFile(name, []byte(text.String()), 0o600))
}

func writeNoise(t *testing.T, rng *rand.Rand, name string, side int) {
	picture := image.NewGray(image.Rect(0, 0, side, side))
	for k := range picture.Pix {
		picture.Pix[k] = uint8(rng.IntN(256))
	}
	var content strings.Builder
	tc.Must(t, png.Encode(&content, picture))
	tc.Must(t, os.WriteFile(name, []byte(content.String()), 0o600))
}

var advised = regexp.MustCompile(`give --max-memory (\S+)`)

// The smaller budget is refused while the files are read, and the larger by the work.
func TestTheAdvisedBudgetIsEnough(t *testing.T) {
	t.Chdir(t.TempDir())
	t.Cleanup(func() { debug.SetMemoryLimit(math.MaxInt64) })
	rng := rand.New(rand.NewPCG(1, 2))
	for _, name := range []string{"a", "b", "c"} {
		writeCloud(t, rng, name+".csv", 2, 300)
		writeCloud(t, rng, name+"1.csv", 1, 600)
		writeCloud(t, rng, name+"6.csv", 6, 150)
		writeNoise(t, rng, name+".png", 16)
	}
	table, err := os.ReadFile("a.csv")
	tc.Must(t, err)
	var packed bytes.Buffer
	packer := gzip.NewWriter(&packed)
	_, err = packer.Write(table)
	tc.Must(t, errors.Join(err, packer.Close(), os.WriteFile("a.csv.gz", packed.Bytes(), 0o600)))

	for _, line := range []string{
		"uot a.csv.gz b.csv",
		"uot a.csv b.csv --plan plan.csv --out out.csv",
		"uot a.csv b.csv --blur 0.02 --debias --out out.csv",
		"uot a6.csv b6.csv --r 1 --reach 9 --plan plan.csv",
		"uot a.csv b.csv --lambda inf",
		"uot a1.csv b1.csv --lambda inf",
		"uot a.csv b.csv --partial --reach 0.3",
		"uot a.csv b.csv --partial --mass 0.5 --lambda inf",
		"change a.csv b.csv --out out.ply",
		"uot a.png b.png --as colors",
		"wasserstein a.csv b.csv --plan plan.csv",
		"mmd a.csv b.csv --kernel energy --permutations 19",
		"mmd a.csv b.csv --scale 0.05 --out out.csv --plot plot.png",
		"mmd a6.csv b6.csv --slices 8 --out out.csv",
		"mmd a6.csv b6.csv --slices 8 --permutations 9",
		"matrix a.csv b.csv c.csv",
		"matrix a.csv b.csv --metric wasserstein",
		"matrix a.csv b.csv c.csv --metric mmd --unbiased",
		"matrix a6.csv b6.csv c6.csv --metric mmd --slices 8",
		"matrix a.csv b.csv --against c.csv --blur 0.05",
		"matrix a.csv b.csv --against c.csv --metric mmd",
		"barycenter a.csv b.csv --tol 0.1",
		"barycenter a.png b.png --tol 0.1",
		"bounds a.csv b.csv --r 1 --tol 1e-3",
	} {
		want := results(t, line, 0)
		for _, budget := range []string{"1K", "64K"} {
			status, _, stderr := execute(t.Context(), line+" --max-memory "+budget)
			advice := advised.FindStringSubmatch(stderr)
			if status != exitFailure || advice == nil {
				t.Errorf("%s in %s: status %d, %s", line, budget, status, stderr)
				continue
			}
			got := results(t, line+" --max-memory "+advice[1], 0)
			for _, key := range []string{"value", "cost", "mmd2", "plan_entries"} {
				if number, ok := want[key].(float64); ok {
					tc.Close(t, line+": "+key, got[key].(float64), number, 1e-3*math.Abs(number))
				}
			}
		}
	}
}

func TestAnMMDAboveItsToleranceIsStillReported(t *testing.T) {
	inFolder(t)
	const flags = " p.csv q.csv --scale 1e6" // MMD² is 2·(3 − 1)²/scale², to first order
	got := results(t, "mmd"+flags, exitNotConverged)
	if got["converged"] != false || math.Abs(got["mmd2"].(float64)-8e-12) > got["error"].(float64) {
		t.Errorf("mmd gave %v", got)
	}
	for _, line := range []string{"matrix --metric mmd", "matrix --metric mmd --against"} {
		partial := results(t, line+flags, exitNotConverged)["unconverged"].([]any)[0].(map[string]any)
		tc.Close(t, line, partial["value"].(float64), 8e-12, partial["error"].(float64))
	}
	if got := results(t, "bounds"+flags, exitNotConverged); got["converged"] != false || got["mmd_mass"] == nil {
		t.Errorf("bounds gave %v", got)
	}
}
