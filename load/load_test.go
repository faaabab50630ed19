package load

import (
	"compress/gzip"
	"errors"
	"fmt"
	"io"
	"math"
	"math/rand/v2"
	"os"
	"path/filepath"
	"runtime"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/memory"
	ft "github.com/massdist/massdist/load/internal/formattest"
)

func read(t *testing.T, content string, o Options) *Data {
	t.Helper()
	d, err := Read(strings.NewReader(content), "input", &o)
	if err != nil {
		t.Fatal(err)
	}
	return d
}

func wantPoints(t *testing.T, d *Data, dim int, coords ...float64) {
	t.Helper()
	if m := d.Measure; m.Dim() != dim || len(d.Columns) != dim || !slices.Equal(m.Coords(), coords) {
		t.Errorf("got %v in columns %q, want %v in %d; notes %q", m.Coords(), d.Columns, coords, dim, d.Notes)
	}
}

func wantError(t *testing.T, content string, o Options, want string) {
	t.Helper()
	_, err := Read(strings.NewReader(content), "input", &o)
	if err == nil || !strings.HasPrefix(err.Error(), "input: ") || !strings.Contains(err.Error(), want) ||
		errors.Is(err, ErrOptions) {
		t.Errorf("%.60q: got %v, want a message with %q", content, err, want)
	}
}

// write puts files into a fresh working directory.
func write(t *testing.T, files map[string]string) {
	t.Helper()
	t.Chdir(t.TempDir())
	for name, content := range files {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
}

func pair(t *testing.T, a, b string, o Options) (*Data, *Data) {
	t.Helper()
	write(t, map[string]string{"a": a, "b": b})
	first, second, err := Pair("a", "b", &o, &o)
	if err != nil {
		t.Fatal(err)
	}
	return first, second
}

func wantNear(t *testing.T, got []float64, tolerance float64, want ...float64) {
	t.Helper()
	if !slices.EqualFunc(got, want, func(x, y float64) bool { return math.Abs(x-y) <= tolerance }) {
		t.Errorf("got %v, want %v", got, want)
	}
}

// wantWarning checks that there is one warning with these words, or none if there are no words.
func wantWarning(t *testing.T, d *Data, words string) {
	t.Helper()
	if len(d.Warnings) != min(1, len(words)) ||
		words != "" && (!strings.HasPrefix(d.Warnings[0], d.Name+": ") || !strings.Contains(d.Warnings[0], words)) {
		t.Errorf("columns %q: got the warnings %q, want %q", d.Columns, d.Warnings, words)
	}
}

func zipped(content string) string {
	var out strings.Builder
	z := gzip.NewWriter(&out)
	_, _ = io.WriteString(z, content) // a Builder cannot fail
	_ = z.Close()
	return out.String()
}

func Example() {
	table := "Stadt;Länge;Breite;Einwohner\nBonn;7,1;50,7;330\nJena;11,6;50,9;110\n"
	d, err := Read(strings.NewReader(table), "cities.csv", &Options{Weight: "einwohner"})
	if err != nil {
		fmt.Println(err)
		return
	}
	fmt.Println(d.Columns, d.Measure.Coords(), d.Measure.Mass())
	fmt.Println(strings.Join(d.Notes, "; "))
	// Output:
	// [Länge Breite] [7.1 50.7 11.6 50.9] 440
	// separator semicolon; decimal comma; left out as text: Stadt
}

func TestInvalidOptions(t *testing.T) {
	for _, o := range []Options{
		{As: "cloud"}, {Normalize: "mean"}, {Header: "2"}, {Separator: "."}, {Decimal: "x"}, {Encoding: "klingon"},
		{MaxBytes: -1}, {Columns: []string{"x", ""}}, {As: Image, Weight: "1"}, {Rescale: "log"},
		{As: Geo, Rescale: ScaleUnit}, {As: Geo, Columns: []string{"x"}}, {As: Colors, Invert: true},
	} {
		if _, err := Read(strings.NewReader("1\n"), "input", &o); !errors.Is(err, ErrOptions) {
			t.Errorf("%+v: got %v", o, err)
		}
	}
}

func TestPair(t *testing.T) {
	write(t, map[string]string{"xyz": "x,y,z\n1,2,3\n", "yzx": "Y,Z,X\n2,3,1\n", "flat": "1,2\n"})
	numbered := &Options{Columns: []string{"1", "2", "3"}}
	for _, c := range []struct {
		a, b         *Options
		wantA, wantB []float64
	}{
		{nil, nil, []float64{1, 2, 3}, []float64{1, 2, 3}},
		{nil, numbered, []float64{2, 3, 1}, []float64{2, 3, 1}},
		{numbered, numbered, []float64{1, 2, 3}, []float64{2, 3, 1}},
	} {
		a, b, err := Pair("xyz", "yzx", c.a, c.b)
		if err != nil {
			t.Fatal(err)
		}
		wantPoints(t, a, 3, c.wantA...)
		wantPoints(t, b, 3, c.wantB...)
	}
	_, _, err := Pair("xyz", "flat", nil, nil)
	if err == nil || !strings.Contains(err.Error(), "flat has dimension 2") {
		t.Errorf("unequal dimensions: %v", err)
	}
	if _, _, err := Pair("xyz", "absent", nil, nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("absent file: %v", err)
	}
	if _, _, err := Pair("-", "-", nil, nil); !errors.Is(err, ErrOptions) {
		t.Errorf("standard input twice: %v", err)
	}
}

func TestRefusalsAllocateLittle(t *testing.T) {
	for name, content := range map[string]string{
		"gzip": strings.Repeat(zipped(strings.Repeat("0\n", 1<<19)), 40),
		"npy":  ft.NPY("<f8", false, "900000000, 3", nil),
		"PLY":  "ply\nformat ascii 1.0\nelement vertex 900000000\nproperty float x\nend_header\n1\n",
		"PCD":  "# .PCD\nFIELDS x\nPOINTS 900000000\nDATA binary\n",
	} {
		var before, after runtime.MemStats
		runtime.ReadMemStats(&before)
		_, err := Read(strings.NewReader(content), name, &Options{MaxBytes: 32 << 20})
		runtime.ReadMemStats(&after)
		if used := after.TotalAlloc - before.TotalAlloc; err == nil || used > 4<<20 {
			t.Errorf("%s: got %v after allocating %d bytes", name, err, used)
		}
	}
	for _, limit := range []int64{100, 1000} { // the text, then the points
		_, err := Read(strings.NewReader(strings.Repeat("1\n", 100)), "input", &Options{MaxBytes: limit})
		if !errors.Is(err, memory.ErrBudget) {
			t.Errorf("limit %d: got %v", limit, err)
		}
	}
	whole := zipped("1\n2\n")
	wantError(t, whole[:len(whole)-3], Options{}, "gzip")
}

func BenchmarkMillionRows(b *testing.B) {
	const n = 1_000_000
	random, values := rand.New(rand.NewPCG(1, 1)), make([]float64, 4*n)
	var table strings.Builder
	for i := range values {
		values[i] = random.Float64()
		fmt.Fprintf(&table, "%v%c", values[i], ",,,\n"[i%4])
	}
	for name, content := range map[string]string{
		"csv": table.String(), "npy": ft.NPY("<f8", false, "1000000, 4", values),
	} {
		path := filepath.Join(b.TempDir(), name)
		if err := os.WriteFile(path, []byte(content), 0o600); err != nil {
			b.Fatal(err)
		}
		b.Run(name, func(b *testing.B) {
			b.ReportAllocs()
			for b.Loop() {
				if _, err := File(path, &Options{Weight: "4"}); err != nil {
					b.Fatal(err)
				}
			}
		})
	}
}
