package plot

import (
	"strings"
	"testing"
)

func TestHeatMapKeepsWhatTellsFilesApart(t *testing.T) {
	for paths, want := range map[string]string{
		"/data/a.csv /data/b.csv":               "a.csv b.csv",
		"run1/out/cloud.csv run2/out/cloud.csv": "run1 run2",
		"d/x/a.csv d/y/b.csv":                   "x/a.csv y/b.csv",
		"d/a.csv d/old/a.csv":                   "a.csv old/a.csv",
		"d/a.csv d/a.csv":                       "a.csv a.csv",
	} {
		if got := strings.Join(distinctParts(strings.Fields(paths)), " "); got != want {
			t.Errorf("%s: got %s, want %s", paths, got, want)
		}
	}
}
