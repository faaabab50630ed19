package load

import (
	"fmt"
	"os"
	"path/filepath"
	"strings"
	"testing"
)

func savedAs(t *testing.T, name, text string) string {
	t.Helper()
	path := filepath.Join(t.TempDir(), name)
	if err := os.WriteFile(path, []byte(text), 0o600); err != nil {
		t.Fatal(err)
	}
	return path
}

func shown(table *Table) string {
	var columns []string
	for _, c := range table.Columns {
		columns = append(columns, fmt.Sprintf("%s %v %q", c.Name, c.Numbers, c.Texts))
	}
	return strings.Join(columns, "; ")
}

func TestATableKeepsItsWordsAndEmptyCells(t *testing.T) {
	for text, want := range map[string]string{
		"x,kind\n1.5,a\n,b\nNaN,NA\n":            `x [1.5 NaN NaN] []; kind [] ["a" "b" ""]`,
		"x;on\n1,5;True\n2,25;False\n":           `x [1.5 2.25] []; on [] ["True" "False"]`,
		"n,y\n1,0\n2,0\n3+,1\n":                  `n [1 2 NaN] ["1" "2" "3+"]; y [0 0 1] []`,
		"shop;colour\nAisle 5 left;red\nB;tan\n": `shop [] ["Aisle 5 left" "B"]; colour [] ["red" "tan"]`,
		"colour\nred\ntan\n":                     `colour [] ["red" "tan"]`,
		"x,y\n1,2\n,\n\n3,4\n,\n":                `x [1 NaN 3] []; y [2 NaN 4] []`,
		"x\n1\n\"\"\n\n3\n\n":                    `x [1 NaN NaN 3] []`,
		"k,y\nTotal,1\nTotal,2\n":                `k [] ["Total" "Total"]; y [1 2] []`,
		"k\n1234567890123456789\n":               `k [1.2345678901234568e+18] ["1234567890123456789"]`,
		"1 2\n3 4\n":                             ` [1 3] [];  [2 4] []`,
	} {
		table, err := ReadTable(t.Context(), savedAs(t, "a.csv", text), nil)
		if err != nil {
			t.Errorf("%q: %v", text, err)
		} else if shown(table) != want {
			t.Errorf("%q gives %s", text, shown(table))
		}
	}
}

func TestATableRefusesWhatItCannotReadWithoutAGuess(t *testing.T) {
	for text, want := range map[string]string{
		"x;y\n\"1,234\";a\n\"2,500\";b\n": "decimal mark",
		"x,y\n1,2\n3\n4,5\n":              "line 3",
		"x,y\n":                           "no points",
	} {
		_, err := ReadTable(t.Context(), savedAs(t, "a.csv", text), nil)
		if err == nil || !strings.Contains(err.Error(), want) || !strings.Contains(err.Error(), "a.csv") {
			t.Errorf("%q gives %v", text, err)
		}
	}
}

func TestAFileIsReadLikeAnotherByTheNamesThatWereChosen(t *testing.T) {
	first, err := ReadTable(t.Context(), savedAs(t, "a.csv", "p,q,r\n1,2,3\n"), &Options{Columns: []string{"1", "r"}})
	if err != nil {
		t.Fatal(err)
	}
	second, err := first.ReadLike(t.Context(), savedAs(t, "b.csv", "q,P\n5,6\n"))
	if err != nil || shown(second) != "P [6] []" {
		t.Errorf("got %v and %v", second, err)
	}
}
