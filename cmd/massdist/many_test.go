package main

import (
	"fmt"
	"image/png"
	"math"
	"os"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func checkPNG(t *testing.T, name string) {
	t.Helper()
	data, err := os.ReadFile(name)
	tc.Must(t, err)
	_, err = png.Decode(strings.NewReader(string(data)))
	tc.Must(t, err)
}

func TestMatrixMatchesTheCommandsForTwoFiles(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{"r.csv": "0.5\n3\n4\n"})
	for _, c := range []struct{ metric, command, flags, key string }{
		{"divergence", "uot --debias", "--blur 0.7 --reach 2", "divergence"},
		{"mmd", "mmd", "--kernel laplace --scale 2 --unbiased", "mmd2"},
		{"wasserstein", "wasserstein", "--r 1", "cost"},
	} {
		want := results(t, c.command+" q.csv r.csv "+c.flags, 0)[c.key].(float64)
		flags := " --plot p.png --metric " + c.metric + " " + c.flags
		all := results(t, "matrix p.csv q.csv r.csv"+flags, 0)["values"].([]any)
		checkPNG(t, "p.png")
		row := results(t, "matrix p.csv r.csv --against q.csv"+flags, 0)["values"].([]any)
		checkPNG(t, "p.png")
		tc.Close(t, c.metric, all[2].([]any)[1].(float64), want, 2e-6*math.Abs(want))
		tc.Close(t, c.metric+" against a reference", row[0].([]any)[1].(float64), want, 2e-6*math.Abs(want))
	}
}

func TestMatrixKeepsNamesAsTextAndMarksWhatDidNotConverge(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{
		"=1+1": "0\n", `a,"b".csv`: "2\n", "007": "0\n0.3\n1\n1.1\n", "NA": "0.1\n0.2\n2\n",
	})
	got := results(t, `matrix =1+1 a,"b".csv 007 NA --lambda 1000 --eta inf --max-iter 3 --out m.csv`, exitNotConverged)
	if values := got["values"].([]any); values[2].([]any)[3] != nil || got["converged"] != false {
		t.Errorf("got %v", got)
	}
	rows := readTable(t, "m.csv", `file,./=1+1,a,"b".csv,./007,./NA`)
	if checkRow(t, rows[0][1:3], 0, 4); rows[1][0] != `a,"b".csv` || rows[2][4] != "NA" || rows[3][3] != "NA" {
		t.Errorf("the table is %q", rows)
	}
}

func TestMatrixOfAThousandFilesUnderABudget(t *testing.T) {
	inFolder(t)
	files, line := map[string]string{}, "matrix --metric wasserstein --r 1 --max-memory 64M"
	for i := range 1000 {
		name := fmt.Sprintf("f%d.csv", i)
		files[name], line = fmt.Sprintf("%d\n%d.5\n", i, i), line+" "+name
	}
	writeFiles(t, files)
	if status, _, stderr := execute(t.Context(), line); status != 1 || !strings.Contains(stderr, "--out") {
		t.Errorf("printing a million values: status %d, %s", status, stderr)
	}
	if status, _, stderr := execute(t.Context(), line+" --out m.csv"); status != 0 {
		t.Fatal(stderr)
	}
	table, err := os.ReadFile("m.csv")
	tc.Must(t, err)
	cells := strings.Split(strings.Split(string(table), "\n")[1000], ",")
	checkRow(t, []string{cells[1], cells[999], cells[1000]}, 999, 1, 0)
}

func TestBarycenterReadsBackWithItsDivergences(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{
		"left.csv": "4,1,0,0,0\n1,0,0,0,0\n0,0,0,0,0\n", "right.csv": "0,0,0,0,0\n0,0,0,1,2\n0,0,0,3,3\n",
	})
	for _, c := range []struct{ first, second, out, flags string }{
		{"p.csv", "q.csv", "m.csv", "--lambda 5 --eta inf"},
		{"a.csv", "b.csv", "m.csv", "--weight 2 --lambda 5 --eta 2"},
		{"left.csv", "right.csv", "m.npy", "--as image --lambda 40 --eta 1"},
	} {
		line := fmt.Sprintf("barycenter %s %s --shares 1,3 --out %s --plot p.png %s", c.first, c.second, c.out, c.flags)
		got := results(t, line, 0)
		checkPNG(t, "p.png")
		divergence := func(file string) float64 {
			return results(t, fmt.Sprintf("uot --debias %s %s %s", c.out, file, c.flags), 0)["divergence"].(float64)
		}
		want := 0.25*divergence(c.first) + 0.75*divergence(c.second)
		tc.Close(t, "the value for "+c.flags, got["value"].(float64), want, 1e-4*want)
	}
	const oneSweep = "barycenter left.csv right.csv --as image --max-iter 1 --tol 1e-7"
	if got := results(t, oneSweep, exitNotConverged); got["converged"] != false {
		t.Errorf("a partial result: %v", got)
	}
}

func TestFailuresWithManyFiles(t *testing.T) {
	inFolder(t)
	for line, want := range map[string]struct {
		status int
		cause  string
	}{
		"matrix p.csv":                                {2, "two files"},
		"matrix p.csv q.csv --kernel energy":          {2, "--metric mmd"},
		"matrix p.csv q.csv --out m.ply":              {2, ".csv or .npy"},
		"matrix p.csv q.csv nan.csv":                  {1, "nan.csv"},
		"matrix p.csv q.csv a.csv":                    {1, "a.csv"},
		"matrix p.csv --against q.csv --out q.csv":    {1, "q.csv"},
		"barycenter p.csv q.csv --shares 1":           {2, "--shares"},
		"barycenter p.csv q.csv --shares 0,0":         {2, "--shares"},
		"barycenter p.csv q.csv --lambda inf":         {2, "--lambda"},
		"barycenter p.csv q.csv --out m.png":          {2, "m.png"},
		"barycenter frame.csv a.csv --as image":       {1, "--points"},
		"barycenter a.csv b.csv --weight 2 --eta inf": {1, "--normalize"},
	} {
		status, stdout, stderr := execute(t.Context(), line)
		if status != want.status || stdout != "" || !strings.Contains(stderr, want.cause) {
			t.Errorf("%s: status %d\n%s%s", line, status, stdout, stderr)
		}
	}
}
