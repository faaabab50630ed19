package main

import (
	"bytes"
	"encoding/json"
	"math"
	"os"
	"path/filepath"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/testcloud"
)

// boundsOf runs bounds on two tables, and returns its report.
func boundsOf(t *testing.T, a, b, flags string, wantStatus int) (got map[string]any) {
	t.Helper()
	args := append([]string{"bounds", "--json"}, strings.Fields(flags)...)
	for _, table := range []string{a, b} {
		path := filepath.Join(t.TempDir(), "points.csv")
		testcloud.Must(t, os.WriteFile(path, []byte(table), 0o600))
		args = append(args, path)
	}
	var stdout, stderr bytes.Buffer
	if status := run(t.Context(), args, &stdout, &stderr); status != wantStatus {
		t.Fatalf("exit status %d, want %d: %s", status, wantStatus, &stderr)
	}
	testcloud.Must(t, json.Unmarshal(stdout.Bytes(), &got))
	return got
}

func TestBoundsBetweenSinglePoints(t *testing.T) {
	got := boundsOf(t, "0,2\n", "3,3\n", "--weight 2 --lambda 20 --eta1 1 --eta2 2", 0)
	mass := math.Exp((1.05*math.Log(2) + 2.05*math.Log(3) - 9) / 3.05)
	testcloud.Close(t, "product_scale", got["product_scale"].(float64), mass/6, 1e-12)
	testcloud.Close(t, "product_bound", got["product_bound"].(float64), 8.3-3.05*mass, 1e-12)
	const inequalities = "product coupling wasserstein frobenius entropy balanced_entropy " +
		"mmd_mass mmd_wasserstein mmd_plan mmd_uot"
	for _, key := range strings.Fields(inequalities) {
		if q, _ := got[key].(map[string]any); q["holds"] != true {
			t.Errorf("%s is %v", key, got[key])
		}
	}
}

func TestBoundsHoldBetweenCopiesOfOnePoint(t *testing.T) {
	for _, flags := range []string{"", "--kernel laplace", "--kernel imq", "--kernel energy --r 1"} {
		for key, value := range boundsOf(t, strings.Repeat("1,2\n", 30), strings.Repeat("1,2\n", 20), flags, 0) {
			if q, _ := value.(map[string]any); q["holds"] == false {
				t.Errorf("%s: %s is %v", flags, key, q)
			}
		}
	}
}

func TestBoundsSayWhyTheyAreMissing(t *testing.T) {
	for _, c := range []struct {
		flags, key, why string
		status          int
	}{
		{"--max-exact 2", "coupling", "exact transport of 3 points", 0},
		{"--r 3 --max-pairs 8", "product", "all 9 pairs", 0},
		{"--lambda inf", "entropy", "lambda is infinite", 0},
		{"--kernel energy", "mmd_plan", "energy kernel", 0},
		{"--kernel power --exponent 0.5", "mmd_mass", "power kernel", 0},
		{"--r 2", "energy_limit", "r is not 1", 0},
		{"--max-iter 1 --tol 1e-12", "product", "not converged", exitNotConverged},
	} {
		got := boundsOf(t, "0,0\n1,0\n0,2\n", "1,1\n2,0\n1,3\n", c.flags, c.status)
		value, present := got[c.key]
		if why, _ := got[c.key+"_why"].(string); !present || value != nil || !strings.Contains(why, c.why) {
			t.Errorf("%s: %s is %v because %q, want null because %q", c.flags, c.key, value, why, c.why)
		}
	}
}

func TestBoundsScaleTheDefaultsToTheKernelsOrder(t *testing.T) {
	got := boundsOf(t, "0\n4\n", "1\n10\n", "--kernel laplace", 0)
	testcloud.Close(t, "lambda", got["lambda"].(float64), 0.2, 1e-15)
	testcloud.Close(t, "the kernel's lambda", got["holder"].(map[string]any)["lambda"].(float64), 2, 1e-15)
}
