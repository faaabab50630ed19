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
}

// The record lists what a script can rely on, a fact to a line. Facts may be added, and none may go.
func TestScriptsForTheReleaseKeepWorking(t *testing.T) {
	record, err := filepath.Abs("../../release/command.txt")
	tc.Must(t, err)
	inFolder(t)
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
	for _, name := range []string{"", "uot", "mmd", "wasserstein", "bounds", "demo"} {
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
		for _, name := range []string{"out.csv", "plan.csv"} {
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
