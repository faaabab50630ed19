package main

import (
	"bytes"
	"encoding/json"
	"flag"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

var released = flag.String("released", "", "the `binary` of a release, to record in place of the last one")

// releaseLines show every key, column and exit status between them.
var releaseLines = []string{
	"uot a.csv b.csv --weight 2 --out out.csv --plan plan.csv",
	"uot a.csv b.csv --eta inf --debias --out out.csv",
	"uot a.csv b.csv --lambda inf --debias --out out.csv --plan plan.csv",
	"uot frame.csv frame.csv --as image --normalize max --plot plot.svg",
	"uot holes.csv b.csv --columns-a x --columns-b 1 --weight-a w --weight-b 2 --skip-incomplete",
	"uot a.csv b.csv --weight 2 --max-iter 1",
	"mmd a.csv b.csv --out out.csv",
	"mmd a.csv b.csv --method nfft --scale 2",
	"mmd p.csv q.csv --kernel energy --unbiased --permutations 9",
	"wasserstein a.csv b.csv --out out.csv --plan plan.csv",
	"bounds a.csv b.csv",
	"bounds a.csv b.csv --weight 2 --r 1 --kernel laplace --max-exact 1",
	"uot missing.csv b.csv",
	"uot nan.csv p.csv",
	"uot a.csv b.csv --out a.csv",
	"uot a.csv b.csv --max-memory 300",
	"wasserstein a.csv b.csv --weight 2",
	"uot a.csv b.csv --lambda 0",
	"uot a.csv b.csv --normalize mean",
	"uot a.csv",

	"uot a.csv b.csv --blur 0.5 --reach 2 --moved moved.csv --at 0.5",
	"uot a.csv b.csv --weight 2 --eta1 inf --eta2 1 --plan plan.csv --plan-threshold 0.01",
	"uot a.csv b.csv --method nfft",
	"uot a.csv empty.csv --weight 2 --debias --out out.csv --plan plan.csv",
	"uot empty.csv b.csv --weight 2 --lambda inf --out out.csv",
	"uot places.csv places.csv --as geo --weight mass --out out.csv --moved moved.csv",
	"uot wide.csv wider.csv --rescale standard --out out.csv",
	"mmd a.csv empty.csv --weight 2 --out out.csv",
	"mmd wide.csv wider.csv --rescale unit --slices 8 --permutations 9 --seed 2",
	"wasserstein places.csv places.csv --weight mass --r 1 --moved moved.csv",
	"matrix a.csv b.csv a.csv --out out.csv",
	"matrix a.csv b.csv --against b.csv --metric mmd --out out.csv",
	"matrix wide.csv wider.csv --metric mmd --kernel energy --unbiased --slices 8",
	"matrix a.csv b.csv --metric wasserstein --weight 2 --normalize sum",
	"matrix a.csv b.csv --weight 2 --max-iter 1",
	"matrix a.csv missing.csv",
	"matrix a.csv b.csv --metric none",
	"barycenter a.csv b.csv --shares 1,3 --eta inf --out out.csv",
	"barycenter places.csv places.csv --weight mass --points 2 --out out.csv",
	"barycenter frame.csv spot.csv --as image --normalize sum --plot plot.svg",
	"barycenter frame.csv spot.csv --as image --max-iter 1",
	"barycenter a.csv b.csv --shares 1",
}

// releaseCommands have their flags recorded. The empty name is massdist itself.
var releaseCommands = []string{"", "uot", "mmd", "wasserstein", "matrix", "barycenter", "bounds", "demo"}

// releaseFiles are the inputs of releaseLines, beside those that inFolder writes.
var releaseFiles = map[string]string{
	"empty.csv":  "0,0\n1,0\n",
	"spot.csv":   "0,2,1,0\n0,0,0,0\n",
	"places.csv": "lon,lat,mass\n7.1,50.7,0.5\n11.6,50.9,0.25\n9.9,53.5,0.25\n",
	"wide.csv":   "0.5,1,2,3.5\n1,0.5,3,2\n2.5,2,0.5,1\n",
	"wider.csv":  "1.5,1,2.5,3\n3,0.5,1,2.5\n2,3.5,1.5,0.5\n",
}

// The record lists what a script can rely on, a fact to a line. Facts may be added, and none may go.
func TestScriptsForTheReleaseKeepWorking(t *testing.T) {
	record, err := filepath.Abs("../../release/command.txt")
	tc.Must(t, err)
	inFolder(t)
	for name, text := range releaseFiles {
		tc.Must(t, os.WriteFile(name, []byte(text), 0o600))
	}
	if *released != "" {
		facts := observe(t, func(line string) (int, string) {
			cmd := exec.Command(*released, strings.Fields(line)...)
			stdout, _ := cmd.Output() // the status tells
			return cmd.ProcessState.ExitCode(), string(stdout)
		})
		tc.Must(t, os.WriteFile(record, []byte(strings.Join(facts, "\n")+"\n"), 0o600))
	}
	facts := observe(t, func(line string) (int, string) {
		status, stdout, _ := execute(t.Context(), line)
		return status, stdout
	})
	text, err := os.ReadFile(record)
	tc.Must(t, err)
	for fact := range strings.SplitSeq(strings.TrimSpace(string(text)), "\n") {
		if !slices.Contains(facts, fact) {
			t.Errorf("no longer true: %s", fact)
		}
	}
}

var (
	flagInHelp = regexp.MustCompile(`(?m)^ +(?:-\w, )?(--[\w-]+)( \S)?.*?( \(default [^)]*\))?$`)
	keyInText  = regexp.MustCompile(`(?m)^(\w+)  `)
)

func observe(t *testing.T, command func(line string) (status int, stdout string)) (facts []string) {
	for _, name := range releaseCommands {
		_, help := command(name + " --help")
		for _, match := range flagInHelp.FindAllStringSubmatch(help, -1) {
			value := map[bool]string{true: " VALUE"}[match[2] != ""]
			facts = append(facts, strings.TrimSpace(name+" "+match[1]+value+match[3]))
		}
	}
	for _, line := range releaseLines {
		add := func(format string, args ...any) { facts = append(facts, line+": "+fmt.Sprintf(format, args...)) }
		status, stdout := command(line + " --json")
		add("exit %d", status)
		if stdout == "" {
			continue
		}
		var object map[string]any
		tc.Must(t, json.Unmarshal([]byte(stdout), &object))
		for _, key := range keysOf("", object) {
			add("key %s", key)
		}
		_, stdout = command(line)
		for _, match := range keyInText.FindAllStringSubmatch(stdout, -1) {
			add("line %s", match[1])
		}
		for _, name := range []string{"out.csv", "plan.csv", "moved.csv"} {
			if text, err := os.ReadFile(name); err == nil {
				header, _, _ := bytes.Cut(text, []byte("\n"))
				for k, column := range bytes.Split(header, []byte(",")) {
					add("column %d of %s is %s", k+1, name, column)
				}
				tc.Must(t, os.Remove(name))
			}
		}
	}
	return facts
}

// keysOf lists the keys of an object and of those within it, each with its type.
func keysOf(prefix string, object map[string]any) (keys []string) {
	for key, value := range object {
		kind := "null"
		switch value := value.(type) {
		case map[string]any:
			kind, keys = "object", append(keys, keysOf(prefix+key+".", value)...)
		case []any:
			kind = "array"
			if len(value) > 0 {
				first, _ := value[0].(map[string]any) // nil, and so without keys, unless the array holds objects
				keys = append(keys, keysOf(prefix+key+"[].", first)...)
			}
		case float64:
			kind = "number"
		case string, bool:
			kind = fmt.Sprintf("%T", value)
		}
		keys = append(keys, prefix+key+" is "+kind)
	}
	slices.Sort(keys)
	return keys
}
