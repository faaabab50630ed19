package load

import (
	"context"
	"errors"
	"fmt"
	"os"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/internal/memory"
)

// manyFiles writes files of 100 points, every other with its columns swapped. The last has 1,000.
func manyFiles(t *testing.T, n int) (paths []string) {
	files := map[string]string{}
	for k := range n {
		text := []string{"x,y,w\n", "y,x,w\n"}[k%2]
		for i := range 100 + k/(n-1)*900 {
			text += fmt.Sprintf("%d,%d,%d\n", i%7+k, i%3, k+1)
		}
		paths = append(paths, fmt.Sprint("file", k))
		files[paths[k]] = text
	}
	write(t, files)
	return paths
}

func TestSetWithinABudget(t *testing.T) {
	paths := manyFiles(t, 60)
	o := Options{Weight: "w", Rescale: ScaleStandard, Normalize: NormJoint}
	all, err := Files(t.Context(), paths, &o)
	if err != nil {
		t.Fatal(err)
	}
	mass, squares, points := 0.0, 0.0, 0
	for _, d := range all {
		mass, points = mass+d.Measure.Mass(), points+d.Measure.Len()
		for point := range slices.Chunk(d.Measure.Coords(), 2) {
			squares += point[1] * point[1]
		}
	}
	wantNear(t, []float64{mass / 60, squares / float64(points)}, 1e-12, 1, 1)

	// The first budget holds a third of the files. In the second, the last file must be read alone.
	for _, o.MaxBytes = range []int64{120_000, 60_000} {
		if _, err := Files(t.Context(), paths, &o); !errors.Is(err, memory.ErrBudget) {
			t.Errorf("all files in %d bytes: %v", o.MaxBytes, err)
		}
		s, err := Open(t.Context(), paths, &o)
		if err != nil || s.Len() != len(paths) || s.held > o.MaxBytes/2 {
			t.Fatalf("%+v, %v", s, err)
		}
		for i, want := range all {
			d, err := s.Read(t.Context(), i)
			if err != nil || !slices.Equal(d.Measure.Coords(), want.Measure.Coords()) ||
				!slices.Equal(d.Measure.Weights(), want.Measure.Weights()) ||
				!slices.Equal(d.Columns, []string{"x", "y"}) {
				t.Fatalf("file %d: %+v, %v", i, d, err)
			}
		}
	}
}

func TestSetErrors(t *testing.T) {
	paths := manyFiles(t, 40)
	s, err := Open(t.Context(), paths, &Options{MaxBytes: 100_000})
	if err != nil {
		t.Fatal(err)
	}
	for name, content := range map[string]string{
		"file30": "x,y,w\n1,2,3\n", "file17": "x,y\n1,2\n4,oops\n", "file18": "",
	} {
		if err := os.WriteFile(name, []byte(content), 0o600); err != nil {
			t.Fatal(err)
		}
	}
	if _, err := s.Read(t.Context(), 30); err == nil || !strings.Contains(err.Error(), "file30: the file has changed") {
		t.Errorf("a changed file: %v", err)
	}
	if _, err := s.Read(t.Context(), 40); err == nil {
		t.Error("read a file past the last")
	}
	if _, err := Open(t.Context(), paths, nil); err == nil || !strings.HasPrefix(err.Error(), "file17: line 3") {
		t.Errorf("bad files: %v", err)
	}
	if _, err := Open(t.Context(), append(paths, "absent"), nil); !errors.Is(err, os.ErrNotExist) {
		t.Errorf("an absent file: %v", err)
	}
	for _, paths := range [][]string{nil, {"-", "-"}} {
		if _, err := Files(t.Context(), paths, nil); !errors.Is(err, ErrOptions) {
			t.Errorf("%q: %v", paths, err)
		}
	}
	ctx, cancel := context.WithCancel(t.Context())
	cancel()
	if _, err := Open(ctx, paths[:9], nil); !errors.Is(err, context.Canceled) {
		t.Errorf("cancelled: %v", err)
	}
}

func TestFilesMatchAnyEarlierHeader(t *testing.T) {
	write(t, map[string]string{"bare": "1,2\n", "xy": "x,y\n1,2\n", "uv": "u,v\n1,2\n", "vu": "v,u\n2,1\n",
		"yx": "y,x\n2,1\n"})
	all, err := Files(t.Context(), []string{"bare", "xy", "uv", "vu", "yx"}, nil)
	if err != nil {
		t.Fatal(err)
	}
	for _, d := range all {
		wantPoints(t, d, 2, 1, 2)
	}
}
