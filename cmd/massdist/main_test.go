package main

import (
	"bytes"
	"context"
	"encoding/csv"
	"encoding/json"
	"image/png"
	"math"
	"os"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// inFolder moves the test to a folder of small inputs.
func inFolder(t *testing.T) {
	t.Chdir(t.TempDir())
	for name, text := range map[string]string{
		"a.csv": "0,1\n1,2\n", "b.csv": "0.25,0.5\n0.5,0.25\n1.5,0.75\n",
		"p.csv": "0\n2\n", "q.csv": "1\n5\n", "nan.csv": "0\n1\nNaN\n", "holes.csv": "x,w\n0,1\n7,\n1,2\n",
		"far.csv": "0.0,1\n1e9,0\n1,2\n", "frame.csv": "0,0,0,0\n0,1,2,0\n",
	} {
		tc.Must(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

func execute(ctx context.Context, line string) (status int, stdout, stderr string) {
	var out, errs bytes.Buffer
	status = run(ctx, strings.Fields(line), &out, &errs)
	return status, out.String(), errs.String()
}

func results(t *testing.T, line string, status int) map[string]any {
	t.Helper()
	got, stdout, stderr := execute(t.Context(), line+" --json")
	var object map[string]any
	if err := json.Unmarshal([]byte(stdout), &object); got != status || err != nil || (status == 0) != (stderr == "") {
		t.Fatalf("%s: status %d, %v\n%s%s", line, got, err, stdout, stderr)
	}
	return object
}

func TestResults(t *testing.T) {
	inFolder(t)
	for line, want := range map[string]map[string]any{
		"uot a.csv b.csv --weight 2 --lambda 4 --eta 1 --debias": {
			"value": 1.102011543, "mass": 2.010217092, "divergence": 0.665227374, "converged": true,
		},
		"uot a.csv b.csv --weight 2 --blur 0.5 --reach 2": {
			"lambda": 4.0, "eta2": 4.0, "value": 1.880379266,
		},
		"uot a.csv b.csv --weight 2 --r 1 --reach 2 --eta1 3":             {"eta1": 3.0, "eta2": 2.0},
		"uot a.csv b.csv --weight 2 --lambda 4 --eta 1 --normalize joint": {"value": 0.385212011},
		"uot a.csv b.csv --weight 2": {
			"lambda": 20 / 2.25, "eta1": 2.25, "r": 2.0, "method": "direct",
		},
		"uot far.csv b.csv --weight 2":             {"lambda": 20 / 2.25, "eta1": 2.25},
		"uot frame.csv frame.csv --as image --r 1": {"eta1": 0.75},
		"uot a.csv b.csv --weight 2 --lambda inf --eta 1": {
			"value": 0.633219038, "lambda": "inf", "mass": 1.933390481,
		},
		"uot p.csv q.csv --eta inf --lambda 100": {
			"gap": nil, "eta2": "inf", "transport": 5.0,
		},
		"mmd p.csv q.csv --kernel energy --unbiased": {"mmd2": -1.0, "mmd": nil},
		"mmd p.csv q.csv --kernel energy":            {"mmd2": 2.0, "mmd": math.Sqrt2},
		// The distances are 2 and 4 within the files, and 1, 1, 3 and 5 between them.
		"mmd p.csv q.csv --kernel power --exponent 0.5": {
			"mmd2": (math.Sqrt(3) + math.Sqrt(5) - math.Sqrt2) / 2, "exponent": 0.5, "scale": nil,
		},
		"mmd p.csv q.csv --kernel matern32":              {"kernel": "matern32", "scale": 2.5},
		"mmd p.csv q.csv --kernel matern52 --scale 0.01": {"kernel": "matern52", "mmd2": 1.0},
		"mmd p.csv p.csv --permutations 9": {
			"p_value": 1.0, "scale": 2.0, "kernel": "gauss",
		},
		"wasserstein p.csv q.csv": {"cost": 5.0, "distance": math.Sqrt(5)},
	} {
		got := results(t, line, 0)
		for key, value := range want {
			have, present := got[key]
			if x, ok := value.(float64); ok && present {
				tc.Close(t, line+": "+key, have.(float64), x, 1e-5)
			} else if have != value || !present {
				t.Errorf("%s: %s is %v, want %v", line, key, have, value)
			}
		}
	}
	if got := results(t, "uot a.csv b.csv --weight 2 --max-iter 1", exitNotConverged); got["converged"] != false {
		t.Errorf("a partial result: %v", got)
	}
}

func TestZeroHasNoSign(t *testing.T) {
	inFolder(t)
	tc.Must(t, os.WriteFile("one.csv", []byte("3\n"), 0o600))
	for _, command := range []string{"uot --debias", "mmd --kernel energy"} {
		status, stdout, _ := execute(t.Context(), command+" one.csv one.csv --out points.csv")
		table, err := os.ReadFile("points.csv")
		tc.Must(t, err)
		if text := stdout + string(table); status != 0 || regexp.MustCompile(`-0[,\s]`).MatchString(text) {
			t.Errorf("%s: status %d\n%s", command, status, text)
		}
	}
}

func TestFailures(t *testing.T) {
	inFolder(t)
	for _, c := range []struct {
		line   string
		status int
		cause  string
	}{
		{"uot nan.csv p.csv", exitFailure, "nan.csv"},
		{"uot missing.csv p.csv", exitFailure, "missing.csv"},
		{"mmd a.csv p.csv", exitFailure, "dimension"},
		{"mmd a.csv b.csv --weight 2 --kernel energy", exitFailure, "normalize"},
		{"uot a.csv b.csv --weight 2 --eta inf", exitFailure, "equal masses"},
		{"uot a.csv b.csv --out a.csv", exitFailure, "a.csv"},
		{"uot a.csv b.csv --max-memory 300", exitFailure, "needs"},
		{"uot a.csv b.csv --lambda -1", exitUsage, "lambda"},
		{"uot a.csv b.csv --eta 0", exitUsage, "eta"},
		{"uot a.csv b.csv --eta1 1 --eta2 2 --debias", exitUsage, "debias"},
		{"uot a.csv b.csv --plot x.gif", exitUsage, "x.gif"},
		{"uot a.csv b.csv --normalize mean", exitUsage, "mean"},
		{"mmd a.csv b.csv --kernel cubic", exitUsage, "laplace"},
		{"mmd a.csv b.csv --kernel power", exitUsage, "needs --exponent"},
		{"mmd a.csv b.csv --kernel power --exponent 2", exitUsage, "below 2"},
		{"mmd a.csv b.csv --kernel power --exponent 1 --scale 1", exitUsage, "no --scale"},
		{"bounds a.csv b.csv --exponent 1", exitUsage, "no --exponent"},
		{"matrix a.csv b.csv --exponent 1", exitUsage, "--metric mmd"},
		{"mmd a.csv b.csv --weight 2 --kernel power --exponent 0.5", exitFailure, "the power kernel needs equal"},
		{"mmd a.csv b.csv --kernel matern32 --slices 8", exitFailure, "--slices cannot serve"},
		{"mmd a.csv", exitUsage, "two files"},
		{"uot a.csv b.csv --blur 1 --lambda 1", exitUsage, "--blur and --lambda"},
		{"bounds a.csv b.csv --reach 1 --eta 1", exitUsage, "--reach and --eta"},
		{"uot a.csv b.csv --blur 1e-200", exitUsage, "blur"},
		{"uot a.csv b.csv --at 0.5", exitUsage, "--moved"},
		{"uot a.csv b.csv --moved m.csv --at 2", exitUsage, "0 to 1"},
		{"uot a.csv b.csv --moved m.xlsx", exitUsage, ".npy"},
		{"wasserstein a.csv b.csv --moved m.png", exitUsage, "picture"},
		{"wasserstein a.csv b.csv --moved b.csv", exitFailure, "replace the input"},
		{"wasserstein a.csv b.csv --weight 2", exitFailure, "--normalize sum"},
		{"mmd a.csv b.csv --slices 1", exitUsage, "at least 2"},
		{"mmd a.csv b.csv --slices 9 --method direct", exitUsage, "--slices"},
		{"frobnicate", exitUsage, "unknown command"},
	} {
		status, stdout, stderr := execute(t.Context(), c.line)
		if status != c.status || stdout != "" || !strings.Contains(stderr, c.cause) {
			t.Errorf("%s: status %d, want %d with %q\n%s%s", c.line, status, c.status, c.cause, stdout, stderr)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	status, _, _ := execute(ctx, "uot a.csv b.csv --out points.csv")
	if _, err := os.Stat("points.csv"); status != exitInterrupted || err == nil {
		t.Errorf("interrupted: status %d, and the output gives %v", status, err)
	}
}

func readTable(t *testing.T, name, header string) [][]string {
	t.Helper()
	text, err := os.ReadFile(name)
	tc.Must(t, err)
	rows, err := csv.NewReader(bytes.NewReader(text)).ReadAll()
	tc.Must(t, err)
	if got := strings.Join(rows[0], ","); got != header {
		t.Fatalf("%s has the header %s", name, got)
	}
	return rows[1:]
}

func checkRow(t *testing.T, cells []string, want ...float64) {
	t.Helper()
	for k, x := range want {
		got, err := strconv.ParseFloat(cells[k], 64)
		tc.Must(t, err)
		tc.Close(t, "a cell of "+strings.Join(cells, ","), got, x, 1e-7)
	}
}

func TestOutputFiles(t *testing.T) {
	inFolder(t)
	const header = "side,index,weight,potential,marginal,map_1,grad_weight,grad_1,"
	got := results(t, "uot holes.csv b.csv --weight 2 --skip-incomplete --lambda 4 --eta 1 --tol 1e-11 "+
		"--out o.csv --plan e.csv --plot p.png", 0)
	rows := readTable(t, "o.csv", header+"x")
	// This is the input's third row.
	checkRow(t, rows[1][1:], 3, 2, 0.3975760283, 1.3438937074, 1.1946945014, 0.5350664329, -0.5232974305)
	checkRow(t, rows[2][1:], 1, 0.5, -0.3212797484, 0.6894456348, 0.2074328828, 0.0263859131, 0.0586954263)
	entries := readTable(t, "e.csv", "a,b,mass")
	if len(entries) != 6 || math.Abs(got["plan_share"].(float64)-1) > 1e-12 {
		t.Errorf("the plan is %v, holding %v", entries, got["plan_share"])
	}
	picture, err := os.ReadFile("p.png")
	tc.Must(t, err)
	_, err = png.Decode(bytes.NewReader(picture))
	tc.Must(t, err)

	results(t, "wasserstein p.csv q.csv --out o.csv --plot p.svg", 0)
	row := readTable(t, "o.csv", header+"column 1")[1] // 2 goes to 5
	checkRow(t, slices.Concat(row[4:6], row[7:]), 0.5, 5, -3)

	results(t, "mmd p.csv q.csv --kernel energy --out o.csv --plot p.png", 0)
	checkRow(t, readTable(t, "o.csv", "side,index,weight,witness,grad_weight,grad_1,column 1")[0][2:], 0.5, 2, 4, -0.5)
}

func TestForPeople(t *testing.T) {
	inFolder(t)
	for line, want := range map[string]string{
		"uot holes.csv b.csv --weight 2 --skip-incomplete": "holes.csv: 2 points in 1-D, mass 3; " +
			"columns x; weight w; 1 incomplete",
		"demo --points 500": "mmd2",
		"demo --points 600": "nfft        patches",
		"--version":         "NFFT3 3.",
		"uot --help":        "Examples:",
	} {
		status, stdout, stderr := execute(t.Context(), line)
		if status != 0 || stderr != "" || !strings.Contains(stdout, want) {
			t.Errorf("%s: status %d, want %q in\n%s%s", line, status, want, stdout, stderr)
		}
	}
}

func TestSize(t *testing.T) {
	for text, want := range map[string]size{
		"500": 500, "2k": 2048, "1.5GB": 3 << 29, "64MiB": 64 << 20, "": 0, "-1G": 0, "G": 0, "NaN": 0,
	} {
		var got size
		if err := got.Set(text); got != want || (err != nil) != (want == 0) {
			t.Errorf("%q is %d, with %v", text, got, err)
		}
	}
}
