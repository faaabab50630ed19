package main

import (
	"encoding/json"
	"errors"
	"fmt"
	"os"
	"regexp"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/kernel"
	"github.com/massdist/massdist/measure"
	"github.com/massdist/massdist/notice"
)

func writeFiles(t *testing.T, files map[string]string) {
	for name, text := range files {
		tc.Must(t, os.WriteFile(name, []byte(text), 0o600))
	}
}

// warned runs a line that must succeed with a warning, on standard error and in the JSON.
func warned(t *testing.T, line, want string) map[string]any {
	t.Helper()
	status, stdout, stderr := execute(t.Context(), line+" --json")
	var object map[string]any
	if err := json.Unmarshal([]byte(stdout), &object); status != 0 || err != nil {
		t.Fatalf("%s: status %d, %v\n%s", line, status, err, stderr)
	}
	var said string
	for _, warning := range object["warnings"].([]any) {
		said += fmt.Sprintf("massdist: warning: %s\n", warning)
	}
	for k, value := range object["notices"].([]any) {
		n := value.(map[string]any)
		if n["code"] == "" || n["message"] != object["warnings"].([]any)[k] {
			t.Errorf("%s: the notice %v is not that of its warning", line, n)
		}
		if cures := fmt.Sprint(n["cures"]); strings.HasPrefix(want, "--") && !strings.Contains(cures, want) {
			t.Errorf("%s: the cures %s lack %s", line, cures, want)
		}
	}
	goName := regexp.MustCompile(`(Options|Settings|Problem|Test)\.[A-Z]`)
	if said != stderr || !strings.Contains(said, want) || goName.MatchString(said) {
		t.Errorf("%s: want %q in both\n%s\nand\n%s", line, want, stderr, said)
	}
	return object
}

func TestWarningsNameTheFlag(t *testing.T) {
	inFolder(t)
	var line strings.Builder
	for i := range 30 {
		fmt.Fprintln(&line, float64(i*i%31)+0.5)
	}
	writeFiles(t, map[string]string{
		"heavy.csv":   "0,1e8\n1,2e8\n",
		"weights.csv": "x,weight\n0.5,2\n1,5\n",
		"line.csv":    line.String(),
		"stray.csv":   line.String() + "9999\n",
	})
	for line, want := range map[string]string{
		"uot heavy.csv heavy.csv --weight 2":      "--normalize joint",
		"uot heavy.csv a.csv --weight 2":          "--normalize sum",
		"uot p.csv q.csv --reach 0.1 --blur 0.1":  "--reach",
		"uot p.csv q.csv --eta 0.01 --lambda inf": "--eta",
		"uot stray.csv line.csv":                  "--blur",
		"mmd weights.csv weights.csv":             "--weight",
	} {
		warned(t, line, want)
	}
	// Each remedy settles it, and results fails on any warning.
	results(t, "uot heavy.csv heavy.csv --weight 2 --normalize joint", 0)
	results(t, "uot heavy.csv a.csv --weight 2 --normalize sum", 0)
	if got := results(t, "uot stray.csv line.csv --blur 3", 0)["warnings"].([]any); len(got) != 0 {
		t.Errorf("warnings of clean input: %v", got)
	}
}

func TestWithFlags(t *testing.T) {
	as, skip := notice.Setting{Name: "Options.As"}, notice.Setting{Name: "Options.SkipIncomplete"}
	each := notice.Setting{Name: "Options.Columns", EachFile: true}
	for want, err := range map[string]error{
		"try --as image or --skip-incomplete.":  notice.New("", "try %v or %v.", as.To("image"), skip),
		"f: choose --columns-a and --columns-b": fmt.Errorf("f: %w", notice.New("", "choose %v", each)),
		"Options.As: no such file":              errors.New("Options.As: no such file"),
	} {
		if got := withFlags(err); got != want {
			t.Errorf("%q became %q", err, got)
		}
	}
	var help string
	for _, name := range []string{"change", "drift", "uot", "mmd", "bounds", "barycenter"} {
		_, stdout, _ := execute(t.Context(), name+" --help")
		help += stdout
	}
	for name, flag := range flagFor {
		if !strings.Contains(help, strings.Fields(strings.TrimPrefix(flag, "massdist "))[0]+" ") {
			t.Errorf("%s stands for %s, which no command has", name, flag)
		}
	}
}

func TestSideWithNoMass(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{"wet.csv": "0,1\n2,0.5\n", "dry.csv": "0,0\n0,0\n"})
	const options = " --as image --out o.csv --plot p.svg"
	for line, want := range map[string]map[string]float64{
		"uot wet.csv dry.csv --lambda 4 --eta 2 --plan e.csv --moved m.csv": {
			"value": 7, "mass": 0, "transport": 0, "plan_entries": 0,
		},
		"uot dry.csv wet.csv --eta1 inf --eta2 3":           {"value": 10.5},
		"uot dry.csv wet.csv --lambda inf --eta 2 --debias": {"lower": 7, "upper": 7, "divergence": 7},
		"uot dry.csv dry.csv --debias":                      {"value": 0, "divergence": 0},
		"mmd dry.csv wet.csv --scale 0.01":                  {"mmd2": 5.25},
		"mmd dry.csv dry.csv":                               {"mmd2": 0},
	} {
		got := warned(t, line+options, "dry.csv")
		for key, value := range want {
			tc.Close(t, line+": "+key, got[key].(float64), value, 1e-9)
		}
	}
	// The pixel of weight 1 is at (¾, ¼), that of 2 at (¼, ¾), and that of ½ at (¾, ¾).
	warned(t, "mmd dry.csv wet.csv --scale 0.5"+options, "dry.csv")
	rows := readTable(t, "o.csv", "side,index,weight,witness,grad_weight,grad_1,grad_2,x,y")
	const near, far = 0.36787944117, 0.13533528324 // the kernel at the distances ½ and ½√2
	witness := -(1 + 2*far + near/2)
	checkRow(t, rows[1][2:], 0, witness, 2*witness, 0, 0)
	checkRow(t, rows[5][2:], 1, witness, -2*witness, -16*far, 16*far+4*near)

	for _, line := range []string{
		"uot wet.csv dry.csv --eta inf",
		"uot wet.csv dry.csv --eta1 inf",
		"wasserstein wet.csv dry.csv",
		"mmd wet.csv dry.csv --kernel energy",
		"mmd wet.csv dry.csv --unbiased",
	} {
		status, _, stderr := execute(t.Context(), line+" --as image")
		last := stderr[strings.LastIndex(stderr, "massdist:"):]
		if status != exitFailure || !strings.Contains(last, "dry.csv") {
			t.Errorf("%s: status %d\n%s", line, status, stderr)
		}
	}
}

func TestReportLeadsWithWords(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{
		"here.csv": "0\n", "there.csv": "3\n", "west.csv": "lat,lon\n-17,179.5\n", "east.csv": "lon,lat\n-179.5,-17\n",
		"low.csv": "1.5\n3\n2\n5\n4\n7\n6\n0\n", "high.csv": "21.5\n23\n22\n25\n24\n27\n26\n20\n",
	})
	for line, want := range map[string][]string{ // exp(−9/18.25) = 0.6107 moves
		"uot here.csv there.csv --blur 0.5 --reach 3": {
			"A mass of 0.6107 (61.1% of a's) moved by 3 on", "0.3893 was destroyed", "0.3893 created", "blur is 0.5:",
			"reach is 3:",
		},
		"wasserstein west.csv east.csv --as geo --r 1":   {"All the mass, 1, moved by 106 km on average."},
		"uot frame.csv frame.csv --as image --blur 0.25": {"divided by", "blur is 0.25 (1 pixel)"},
		"mmd low.csv high.csv --permutations 99":         {"The samples differ", "p = 0.01, the least"},
		"mmd low.csv low.csv --permutations 99":          {"finds no difference", "about 100% of the time"},
		"mmd low.csv high.csv --permutations 9":          {"cannot tell"},
	} {
		_, stdout, _ := execute(t.Context(), line)
		words, _, _ := strings.Cut(stdout, "\n\n")
		for _, phrase := range want {
			if !strings.Contains(words, phrase) {
				t.Errorf("%s: want %q in\n%s", line, phrase, words)
			}
		}
	}
}

func TestManyColumnsDoNotFillTheScreen(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{
		"wide.csv": strings.Repeat("0.5,", 99) + "1.5\n" + strings.Repeat("2.5,", 99) + "3.5\n",
	})
	const line, want = "mmd wide.csv wide.csv", "column 3, …, column 98, column 99, column 100\n"
	if _, stdout, _ := execute(t.Context(), line); !strings.Contains(stdout, want) {
		t.Errorf("want %q in\n%s", want, stdout)
	}
	if _, stdout, _ := execute(t.Context(), line+" --json"); !strings.Contains(stdout, `"column 50"`) {
		t.Errorf("the JSON lacks a column:\n%s", stdout)
	}
}

func TestNamesNeverReachTheTerminalRaw(t *testing.T) {
	inFolder(t)
	const name = "caf\xe9\x1b[2J.csv"
	writeFiles(t, map[string]string{name: "x\u009b\u202e,weight\n0.5,2\n1,5\n"})
	for _, rest := range []string{"", "--json", "--columns nothing", "--out " + name, "--" + name} {
		_, stdout, stderr := execute(t.Context(), "uot "+name+" "+name+" "+rest)
		text := stdout + stderr
		if strings.ContainsAny(text, "\x1b\u009b\u202e") || strings.ToValidUTF8(text, "") != text ||
			!strings.Contains(stderr, `caf\xe9\x1b`) {
			t.Errorf("%q gives %q", rest, text)
		}
	}
}

func TestSlices(t *testing.T) {
	inFolder(t)
	exact := results(t, "mmd a.csv b.csv", 0)["mmd2"].(float64)
	first := results(t, "mmd a.csv b.csv --slices 400", 0)
	second := results(t, "mmd a.csv b.csv --slices 400 --seed 2 --permutations 9", 0)
	for _, got := range []map[string]any{first, second} {
		tc.Close(t, "the estimate", got["mmd2"].(float64), exact, min(got["error"].(float64), exact/5))
		if got["slices"] != 400.0 || got["method"] != "sliced" || got["seed"] == nil {
			t.Errorf("got %v", got)
		}
	}
	if first["mmd2"] == second["mmd2"] {
		t.Error("the seed does not draw the directions")
	}
}

func TestLongJobsTellOfSlices(t *testing.T) {
	large, small := tc.New(t, 4, make([]float64, 4*1_000_000), nil), tc.New(t, 4, make([]float64, 4*1000), nil)
	for _, c := range []struct {
		cloud      *measure.Measure
		slices     int
		plot, want string
	}{
		{large, 0, "", "--slices 256"},
		{large, 8, "p.png", "even with --slices"},
		{large, 8, "", ""},
		{small, 0, "p.png", ""},
	} {
		var said strings.Builder
		var m mmd
		m.stderr, m.plot = &said, c.plot
		m.slices, m.threads = count(c.slices), 1
		m.foretell(c.cloud, c.cloud, kernel.Energy{})
		if (said.Len() == 0) != (c.want == "") || !strings.Contains(said.String(), c.want) {
			t.Errorf("%d points and %d slices: %q", c.cloud.Len(), c.slices, said.String())
		}
	}
}
