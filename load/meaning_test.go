package load

import (
	"archive/zip"
	"bytes"
	"fmt"
	"image"
	"image/png"
	"slices"
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

// summary shows what was read: the points, their weights and rows if those are not the usual, and the warnings' codes.
func summary(d *Data) string {
	text := fmt.Sprintf("%.6g", d.Measure.Coords())
	if d.Weight != "" {
		text += fmt.Sprintf(" weights %.6g", d.Measure.Weights())
	}
	if d.Rows != nil {
		text += fmt.Sprint(" rows ", d.Rows)
	}
	for _, n := range d.Notices {
		text += " " + n.Code
	}
	return text
}

func esri(x, y, cell float64, rows string) string {
	return fmt.Sprintf("nrows 1\nncols 2\nxllcorner %v\nyllcorner %v\ncellsize %v\n%s\n", x, y, cell, rows)
}

func pcdFile(fields string, height int, rows ...string) string {
	return fmt.Sprintf("# .PCD\nFIELDS %s\nWIDTH %d\nHEIGHT %d\nDATA ascii\n%s\n", fields, len(rows)/height, height, strings.Join(rows, "\n"))
}

func levelsPNG(t *testing.T, width int, levels ...uint8) string {
	var out bytes.Buffer
	if err := png.Encode(&out, &image.Gray{Pix: levels, Stride: width, Rect: image.Rect(0, 0, width, len(levels)/width)}); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func archive(t *testing.T, arrays ...string) string {
	var out bytes.Buffer
	w := zip.NewWriter(&out)
	for pair := range slices.Chunk(arrays, 2) {
		member, err := w.Create(pair[0] + ".npy")
		if err != nil {
			t.Fatal(err)
		}
		fmt.Fprint(member, pair[1])
	}
	if err := w.Close(); err != nil {
		t.Fatal(err)
	}
	return out.String()
}

func TestAFileMeansWhatItSays(t *testing.T) {
	const cells = "kind,batch,u\nT,1,1\nB,2,oops\nNA,1.0,3\nT,2,4\n"
	npz := archive(t, "places", ft.NPY("<f8", false, "2, 1", []float64{5, 6}), "sales", ft.NPY("<i4", false, "2,", []int32{1, 3}))
	misses := append(slices.Repeat([]string{"0 0 0"}, 10), "1 2 3")
	where := func(column string, values ...string) Options {
		return Options{Where: map[string][]string{column: values}}
	}
	for _, c := range []struct {
		content string
		options Options
		want    string
	}{
		{cells, where("batch", "1"), "[1 3] rows [1 3]"},
		{cells, Options{Columns: []string{"u"}, Where: map[string][]string{"Kind": {"NA", "t"}}}, "[3] rows [3] no-such-value"},
		{cells, where("kind", "DC"), "which no row has in column \"kind\"; its first rows have B, NA, T"},
		{"u,on\n1,True\n2,FALSE\n", Options{}, "[1 2] truths-left-out"},
		{"u,on\n1,True\n2,FALSE\n", Options{Columns: []string{"on", "u"}}, "[1 1 0 2]"},
		{"u,on\n1,True\n2,FALSE\n", where("on", "false"), "[2] rows [2]"},
		{"u\tv\n(1,200.5)\t3-\n1,000\t(2)\n", Options{Rescale: ScaleNone}, "[-1200.5 -3 1000 -2]"},
		{"pair;v\n(3,4);1\n(5,6);2\n", Options{}, "write plain numbers"},
		{"ID1,GID8,id1,u\n3,0,5,1\n3,2,5,2\n", Options{}, "[3 0 1 3 2 2]"},
		{"ID1,u\n1,5\n2,5\n3,6\n", Options{}, "[5 5 6]"},
		{"lat,lon\n50,7\n", Options{}, "[50 7] degrees"},
		{"lat,lon\n50,7\n", Options{As: Points}, "[50 7]"},
		{npz, Options{Weight: "sales"}, "[5 6] weights [1 3]"},
		{npz, where("sales", "3"), "[6] rows [2]"},
		{pcdFile("x y z", 2, "1 2 3", "0 0 0", "inf inf inf", "0 0 0"), Options{}, "[1 2 3] rows [1] misses"},
		{pcdFile("x y z", 1, misses...), Options{}, "1 2 3] misses"},
		{pcdFile("x y z", 1, misses...), Options{SkipEmpty: true}, "[1 2 3] rows [11]"},
		{pcdFile("x rgb", 1, "1 4278256131", "2 9.25571649e-41"), Options{Columns: []string{"red", "green", "blue"}}, "[1 2 3 1 2 3]"},
		{pcdFile("x y z weight", 1, "1 2 3 4"), Options{}, "[1 2 3] maybe-weight"},
		{levelsPNG(t, 2, 51, 255), Options{Raw: true}, "[0.25 0.25 0.75 0.25] weights [51 255]"},
		{levelsPNG(t, 2, 0, 0, 0, 51, 0, 0), Options{SkipEmpty: true}, "weights [0 0.2 0] rows [1 4 6]"},
		{esri(500000.125, 10, 2, "0 7"), Options{As: Map}, "[500003 11] weights [7] rows [2]"},
		{esri(7, 50, 0.1, "0 7"), Options{As: Map}, "[7.15 50.05] weights [7] rows [2] degrees"},
		{esri(-0.75, 89.75, 0.5, "0 7"), Options{As: Geo}, "6371.01] weights [7] rows [2]"},
		{esri(0, 0, 1, "1\n2"), Options{}, "the file has 2 of 1"},
		{"ncols 2\ncellsize 1\n1 2\n", Options{}, "lacks ncols or nrows"},
		{esri(0, 0, 1, "1 2\n3 4"), Options{As: Points}, "more cells"},
	} {
		d, err := Read(strings.NewReader(c.content), "input", &c.options)
		if err == nil && !strings.HasSuffix(summary(d), c.want) {
			t.Errorf("%.60q gives %s, want %s", c.content, summary(d), c.want)
		} else if err != nil && !strings.Contains(err.Error(), c.want) {
			t.Errorf("%.60q: %v, want %s", c.content, err, c.want)
		}
	}
}

func TestFilesAreHeldAgainstEachOther(t *testing.T) {
	here, picture := esri(1000, 1000, 10, "1 2"), levelsPNG(t, 2, 1, 2)
	for _, c := range []struct {
		a, b    string
		options Options
		want    string
	}{
		{here, here, Options{}, "weights [1 2]"},
		{here, esri(1005, 1000, 10, "1 2"), Options{}, "unequal-grids"},
		{here, esri(1005, 1000, 10, "1 2"), Options{As: Image}, "weights [1 2]"},
		{here, esri(1000, 1000, 20, "1 2"), Options{As: Map}, "unequal-cells"},
		{"y,x\n7,3\n", here, Options{As: Map}, "[3 7]"},
		{"northing,easting\n7,3\n", here, Options{As: Map}, "[3 7]"},
		{picture, here, Options{}, "maybe-raw"},
		{picture, here, Options{Raw: true}, "weights [1 2]"},
		{picture, here, Options{Normalize: NormMax}, "weights [0.5 1]"},
		{"p,q,r\n1,2,\n3,4,5\n", "s,Q,p\n9,8,7\n", Options{SharedColumns: true, SkipIncomplete: true}, "[1 2 3 4]"},
	} {
		a, _, err := Pair(savedAs(t, "a", c.a), savedAs(t, "b", c.b), &c.options, &c.options)
		if err != nil || !strings.HasSuffix(summary(a), c.want) {
			t.Errorf("%.40q and %.40q: %v, %v; want %s", c.a, c.b, a, err, c.want)
		}
	}
}

func TestLabelsAndOtherColumnsFollowTheirPoints(t *testing.T) {
	path := savedAs(t, "a.csv", ",u,cluster,cell_id,note\n0,1,7,007,x\n1,,8,008,x\n2,3,9,009,NA\n")
	a, b, err := Pair(path, path,
		&Options{Labels: "cluster", Keep: KeepAll, SkipIncomplete: true}, &Options{Keep: KeepID, SkipIncomplete: true})
	if err != nil {
		t.Fatal(err)
	}
	got := fmt.Sprint(a.Labels, a.Kept, b.Columns, b.Kept)
	const id = "{cell_id [] [007 009]}"
	if want := "[7 9] [" + id + " {column 1 [] [0 2]} {cluster [] [7 9]} {note [] [x NA]}] [u] [" + id + "]"; got != want {
		t.Errorf("got %s, want %s", got, want)
	}
}

func TestKeptNumbersGetADecimalPoint(t *testing.T) {
	d := read(t, "u;v\n0,5;-1,5\n2;007\n", Options{Columns: []string{"u"}, Keep: KeepAll})
	if !slices.Equal(d.Kept[0].Texts, []string{"-1.5", "007"}) {
		t.Errorf("got %v", d.Kept)
	}
}

func TestALargeDryPictureCostsLittleAndAWetOneIsWhole(t *testing.T) {
	const side = 1024
	levels := make([]uint8, side*side)
	levels[5*side+2] = 255
	d, err := Read(strings.NewReader(levelsPNG(t, side, levels...)), "dry", &Options{PreferSparse: true, MaxBytes: 4 << 20})
	if err != nil || d.Measure.Len() != 3 || !slices.Equal(d.Measure.Point(1), []float64{2.5 / side, 5.5 / side}) {
		t.Fatalf("got %v and %v", d, err)
	}
	for i := range levels {
		levels[i] = uint8(i % 3)
	}
	whole, sparse := read(t, levelsPNG(t, side, levels...), Options{}), read(t, levelsPNG(t, side, levels...), Options{PreferSparse: true})
	if sparse.Rows != nil || !slices.Equal(whole.Measure.Weights(), sparse.Measure.Weights()) {
		t.Error("the weights differ")
	}
}
