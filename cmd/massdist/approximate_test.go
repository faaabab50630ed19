package main

import (
	"fmt"
	"os"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

func TestRefusalNamesTheApproximation(t *testing.T) {
	inFolder(t)
	var table strings.Builder
	for i := range 20_001 {
		fmt.Fprintf(&table, "%d,0,0,0,1\n", i%101)
	}
	tc.Must(t, os.WriteFile("it's.csv", []byte(table.String()), 0o600))
	const files, input = "it's.csv it's.csv", " --columns 1,2,3,4 --weight 5"
	for line, want := range map[string]string{
		"wasserstein " + files + input + " --r 1 --json":                " --r 1 --json --eta inf --debias --blur 1",
		"wasserstein " + files + input + " --where 3=0 --where 2=0,a;b": " --where '2=0,a;b' --where 3=0 --eta inf --debias --blur 1",
		"uot " + files + input + " --lambda inf --eta 2":                " --eta 2 --debias --blur 1",
		"uot " + files + input + " --lambda inf --eta1 2 --r 1":         " --eta1 2 --r 1 --blur 1",
	} {
		want = `massdist uot 'it'\''s.csv' 'it'\''s.csv'` + input + want + "\n"
		if status, _, stderr := execute(t.Context(), line); status != exitFailure || !strings.HasSuffix(stderr, want) {
			t.Errorf("%s: status %d and %q, want the end %q", line, status, stderr, want)
		}
	}
}
