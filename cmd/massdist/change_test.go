package main

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/load"
)

// showers returns an Esri grid of 30 by 40 cells of 100, with a square of rain around each of some cells.
func showers(west float64, cells ...[2]int) string {
	text := fmt.Sprintf("ncols 40\nnrows 30\nxllcorner %g\nyllcorner 5000\ncellsize 100\n", west)
	for row := range 30 {
		for col := range 40 {
			wet := func(c [2]int) bool { return math.Abs(float64(col-c[0])) <= 1 && math.Abs(float64(row-c[1])) <= 1 }
			text += map[bool]string{true: "2 ", false: "0 "}[slices.ContainsFunc(cells, wet)]
		}
		text += "\n"
	}
	return text
}

func TestChangeOfRasters(t *testing.T) {
	t.Chdir(t.TempDir())
	writeFiles(t, map[string]string{
		"a.asc": showers(0, [2]int{5, 5}, [2]int{5, 25}), "b.asc": showers(1000, [2]int{0, 5}, [2]int{36, 25}),
		"far.asc": showers(9000, [2]int{5, 5}),
	})
	_, words, _ := execute(t.Context(), "change a.asc b.asc --out fates.tif --plot fates.png")
	for _, want := range []string{"1 region vanished", "at (550, 5450), 300 × 300 in size, 9 points", "1 region appeared"} {
		if !strings.Contains(words, want) {
			t.Errorf("the report lacks %q:\n%s", want, words)
		}
	}
	checkPNG(t, "fates.png")
	fates, err := load.File("fates.tif", &load.Options{As: load.Map})
	tc.Must(t, err)
	for place, fate := range map[[2]float64]float64{{550, 5450}: 1, {4650, 5450}: 2, {650, 7450}: 3} {
		found := false
		for i, w := range fates.Measure.Weights() {
			found = found || w == fate && [2]float64(fates.Measure.Point(i)) == place
		}
		if !found {
			t.Errorf("the picture has no %g at %v", fate, place)
		}
	}

	results(t, "change a.asc b.asc --out fates.ply", 0)
	points, err := load.File("fates.ply", &load.Options{Columns: []string{"x", "y"}, Weight: "scalar_fate"})
	tc.Must(t, err)
	tc.Close(t, "the sum of the fates", points.Measure.Mass(), 9*1+9*2+(9+6)*3, 9)
	results(t, "change a.asc b.asc --out fates.csv", 0)
	rows := readTable(t, "fates.csv", "side,index,fate,region,matched,distance,shift_1,shift_2,x,y")
	if last := rows[len(rows)-1]; last[2] != "appeared" || last[8] != "4750" {
		t.Errorf("the last row is %v", last)
	}

	for line, want := range map[string]string{
		"change a.asc far.asc":                       "do not overlap",
		"change a.asc b.asc --blur 200 --reach 90":   "below the blur",
		"change a.asc b.asc --out fates.npy":         ".ply or .csv",
		"uot a.asc b.asc --mass 1":                   "--mass needs --partial",
		"uot a.asc b.asc --partial --debias":         "--debias does not go with --partial",
		"uot a.asc b.asc --partial --mass 99":        "no more than the smaller",
		"uot a.asc b.asc --partial --mass 1 --eta 1": "give only one",
	} {
		if status, _, stderr := execute(t.Context(), line); status == 0 || !strings.Contains(stderr, want) {
			t.Errorf("%s: status %d, %s", line, status, stderr)
		}
	}
}

// A cloud against itself loses mass only to the blur.
func TestUOTSaysWhatTheBlurDestroys(t *testing.T) {
	t.Chdir(t.TempDir())
	var line string
	for k := range 200 {
		line += fmt.Sprintln(float64(k) / 199)
	}
	writeFiles(t, map[string]string{"line.csv": line})
	summary := warned(t, "uot line.csv line.csv --blur 0.02 --reach 0.05", "--partial")["summary"].(map[string]any)
	tc.Close(t, "the blur's loss", summary["blur_loss"].(float64), summary["destroyed"].(float64), 0.01)
	partial := results(t, "uot line.csv line.csv --blur 0.02 --reach 0.1 --partial", 0)
	tc.Close(t, "the mass of partial transport", partial["mass"].(float64), 1, 1e-5)
}
