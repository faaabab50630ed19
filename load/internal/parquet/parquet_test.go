package parquet

import (
	"bytes"
	"cmp"
	"fmt"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/parquet-go/parquet-go"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

type record struct {
	ID     int64     `parquet:"id"`
	Count  uint32    `parquet:"count"`
	Price  int64     `parquet:"price,decimal(2:10)"`
	Score  *float32  `parquet:"score,optional"`
	Kind   string    `parquet:"kind,dict"`
	On     bool      `parquet:"on"`
	When   time.Time `parquet:"when,timestamp(millisecond)"`
	Vector []float64 `parquet:"vector,list,zstd"`
	Tokens []int32   `parquet:"tokens,list"`
}

func file[T any](t testing.TB, rows ...T) string {
	var out bytes.Buffer
	if err := parquet.Write(&out, rows, parquet.MaxRowsPerRowGroup(2)); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func records(t testing.TB) string {
	return file(t,
		record{1<<53 + 1, 1 << 31, -125, new(float32(0.5)), "T", true, time.Unix(86400, 5e6), []float64{1, 2}, []int32{1}},
		record{2, 0, 350, nil, "B", false, time.Unix(0, 0), nil, []int32{1, 2, 3}},
		record{3, 7, 0, new(float32(2)), "T", false, time.Unix(0, 0), []float64{3, 4}, []int32{1}})
}

func TestEachTypeMeansWhatItShould(t *testing.T) {
	nan := math.NaN()
	r := ft.Want(t, Format, ft.File{Content: records(t)}, 1<<53, 1<<31, -1.25, 0.5, 1, 2, 2, 0, 3.5, nan, nan, nan, 3, 7, 0, 2, 3, 4)
	if got := strings.Join(r.Table.Names, " "); got != "id count price score kind on when vector_0 vector_1" {
		t.Errorf("the columns are %s", got)
	}
	if !slices.Equal(r.Table.Lists["vector"], []int{7, 8}) || !strings.Contains(fmt.Sprint(r.Notes), "tokens") {
		t.Errorf("the lists are %v, with the notes %v", r.Table.Lists, r.Notes)
	}
	var first string
	err := r.Table.Text.Cells([]int{0, 4, 5, 6}, func(texts []string, _ []float64) error {
		first = cmp.Or(first, strings.Join(texts, "|"))
		return nil
	})
	if want := "9007199254740993|T|True|1970-01-02 00:00:00.005"; err != nil || first != want {
		t.Errorf("the first row is %s, with %v", first, err)
	}
}

func TestBadFiles(t *testing.T) {
	type list struct {
		Values []float64 `parquet:"values,list"`
	}
	whole := records(t)
	ft.WantErrors(t, Format, "", map[string]string{
		whole[:len(whole)-3]:                                                         "cut short",
		whole[:len(whole)-8] + "\xff\xff\xff\x7fPAR1":                                "longer than the file",
		file(t, list{[]float64{1}}, list{[]float64{1, 2}}):                           "no column holds",
		file(t, list{[]float64{1, 2}}, list{[]float64{1}}, list{[]float64{1, 2, 3}}): "row 2",
		file(t, list{make([]float64, 200_000)}):                                      "more than 100000 columns",
		file(t, slices.Repeat([]list{{make([]float64, 30_000)}}, 40)...):             "not enough memory",
		"PAR1,PAR2\n1,2\n": "not detected",
	})
}

func TestADamagedFileIsAnErrorOrATable(t *testing.T) {
	rng := rand.New(rand.NewPCG(1, 1))
	whole, refused := records(t), 0
	for range 1500 {
		damaged := []byte(whole)
		damaged[4+rng.IntN(len(damaged)-12)] = byte(rng.IntN(256))
		if _, err := ft.Read(Format, ft.File{Content: string(damaged)}); err != nil { // which panics on a wrong number of rows
			refused++
		}
	}
	if refused < 100 {
		t.Errorf("only %d files were refused", refused)
	}
}

func FuzzParquet(f *testing.F) { ft.Fuzz(f, Format, "", records(f)) }
