package main

import (
	"encoding/json"
	"fmt"
	"image/png"
	"os"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
)

// people returns a table whose ages start at some value.
func people(rows, youngest int) string {
	text := "age;\"=cmd\x01\";member\n"
	for i := range rows {
		text += fmt.Sprintf("%d,5;%s;%t\n", youngest+i*7%41, []string{"north", "south", ""}[i%3], i%4 > 0)
	}
	return text
}

func TestDriftReportsEachBatchAndItsExitStatus(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{"r.csv": people(205, 20), "same.csv": people(82, 20), "old.csv": people(82, 40)})
	for line, want := range map[string]int{
		"r.csv same.csv --fail": 0, "r.csv old.csv": 0, "r.csv same.csv old.csv --fail": exitDrifted,
		"r.csv old.csv --fail --columns member": 0, "r.csv gone.csv old.csv --fail": exitFailure, "gone.csv r.csv": exitFailure,
		"r.csv": exitUsage, "r.csv old.csv --weight age": exitUsage, "r.csv old.csv --out o.ply": exitUsage,
		"r.csv old.csv --level 1e-9": exitUsage, "r.csv old.csv --max-memory 3k": exitFailure,
	} {
		if status, _, stderr := execute(t.Context(), "drift "+line); status != want {
			t.Errorf("%s: status %d, want %d: %s", line, status, want, stderr)
		}
	}
	_, stdout, stderr := execute(t.Context(), "drift r.csv same.csv gone.csv old.csv --out o.csv --plot o.png")
	table, err := os.ReadFile("o.csv")
	tc.Must(t, err)
	for _, want := range []string{
		"same.csv: no drift found", "gone.csv: NOT TESTED", "massdist: gone.csv: no such file",
		"old.csv: DRIFT (p = 0.002, 82 rows)\n  age: the median rose from 40.5 to 60.5 (p = 0.002)\n  Least like",
		"\nold.csv,82,age,0.002,true,median,40.5,60.5,\n", "\nold.csv,82,'=cmd",
	} {
		if all := stdout + stderr + string(table); !strings.Contains(all, want) {
			t.Errorf("no %q in\n%s", want, all)
		}
	}
	picture, err := os.Open("o.png")
	tc.Must(t, err)
	_, err = png.Decode(picture)
	tc.Must(t, err)
	tc.Must(t, picture.Close())

	var got struct {
		Batches []struct {
			Drift   *bool
			Error   string
			Columns map[string]struct{ Drift bool }
			Unusual []int
		}
	}
	_, stdout, _ = execute(t.Context(), "drift r.csv gone.csv old.csv --json")
	tc.Must(t, json.Unmarshal([]byte(stdout), &got))
	gone, old := got.Batches[0], got.Batches[1]
	if gone.Drift != nil || gone.Error == "" || !*old.Drift || !old.Columns["age"].Drift || len(old.Columns) != 3 {
		t.Errorf("got %s", stdout)
	}
}
