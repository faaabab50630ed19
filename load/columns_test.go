package load

import (
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

func TestIDsAreLeftOut(t *testing.T) {
	for _, name := range []string{
		"id", "FID", "OBJECTID_1", "OID_", "ogc_fid", "osm_id", "Point ID", "cellID", "index", "level_0",
		"Unnamed: 0.1", "...1", "X", "row", "No.", "cat",
	} {
		d := read(t, "x,"+name+",y\n0.5,1,1.25\n-2,2,3.5\n1,3,0\n", Options{})
		if wantPoints(t, d, 2, clean...); !slices.Equal(d.Notes, []string{"left out as an id or row index: " + name}) {
			t.Errorf("%s: notes %q", name, d.Notes)
		}
	}
	for _, text := range []string{
		",,x,y\n0,0,0.5,1.25\n0,1,-2,3.5\n1,0,1,0\n", ",Unnamed: 0,x,y\n0,7,0.5,1.25\n1,8,-2,3.5\n2,9,1,0\n",
		"id,x,y\n7,0.5,1.25\nA8,-2,3.5\n,1,0\n", " x y\n0 0.5 1.25\n1 -2 3.5\n2 1 0\n",
	} {
		wantPoints(t, read(t, text, Options{}), 2, clean...)
	}
}

func TestMeasurementsAreNotIDs(t *testing.T) {
	for _, text := range []string{
		"index,y\n1.33,5\n1.5,6\n", "row,col\n1,5\n2,6\n", "X,Y\n1,5\n2,6\n", "acid,centroid\n1,5\n2,6\n",
		"index,y\n1,5\n1,6\n",
	} {
		if d := read(t, text, Options{}); len(d.Columns) != 2 {
			t.Errorf("%q: columns %q", text, d.Columns)
		}
	}
	wantPoints(t, read(t, "id,x\n1,5\n", Options{Columns: []string{"id", "x"}}), 2, 1, 5)
}

func TestScansKeepOnlyThePlace(t *testing.T) {
	for name, text := range map[string]string{
		"a.pts":    "1\n1 2 3 -1200 255 0 9\n1\n4 5 6 40 7 7 7\n",
		"a.xyz":    "1 2 3 0 0 1\n4 5 6 0 1 0\n",
		"a.asc.gz": zipped("I,X,Y,Z\n9,1,2,3\n8,4,5,6\n"),
		"a.txt":    "//X Y Z R G B\n2\n1 2 3 9 9 9\n4 5 6 9 9 9\n",
		"piped":    "2\n1 2 3 -1200\n4 5 6 40\n",
		"a.ply": "ply\nformat ascii 1.0\nelement vertex 2\nproperty int z\n" +
			"property int w\nproperty int y\nproperty int x\nend_header\n3 9 2 1\n6 9 5 4\n",
	} {
		d, err := Read(strings.NewReader(text), name, nil)
		if err != nil {
			t.Fatal(err)
		}
		wantPoints(t, d, 3, 1, 2, 3, 4, 5, 6)
		wantWarning(t, d, "")
	}
}

const organised = "# .PCD\nFIELDS x y z range\nWIDTH 3\nHEIGHT 1\nDATA ascii\n0 1 2 nan\nnan nan nan 0\n1 1 0 255\n"

func TestNaN(t *testing.T) {
	d := read(t, organised, Options{})
	if wantPoints(t, d, 3, 0, 1, 2, 1, 1, 0); !slices.Equal(d.Rows, []int{1, 3}) {
		t.Errorf("rows %v", d.Rows)
	}
	wantError(t, organised, Options{Weight: "range"}, "line 6")
	for _, content := range []string{
		"1,2\nNaN,-5\n3,4\n", ft.NPY("<f8", false, "3, 2", []float64{1, 2, math.NaN(), -5, 3, 4}),
	} {
		wantError(t, content, Options{}, "Options.SkipIncomplete")
		d := read(t, content, Options{SkipIncomplete: true, Weight: "2"})
		if wantPoints(t, d, 1, 1, 3); d.Skipped != 1 || d.Measure.Mass() != 6 {
			t.Errorf("%+v", d)
		}
	}
	wantError(t, "1\ninf\n", Options{SkipIncomplete: true}, "line 2")
}

// rows writes a header and twenty rows of two fractions, and of what more gives.
func rows(header string, more func(i int) any) string {
	for i := range 20 {
		header += fmt.Sprintf("\n%v,%.3f,%.3f", more(i), math.Sin(float64(i+1)), math.Cos(float64(3*i+1)))
	}
	return header
}

func TestSuspectColumns(t *testing.T) {
	fraction := func(i int) any { return float64(i*7%10) / 4 }
	for text, want := range map[string]string{
		rows("a,b,c", fraction):                                          "",
		rows("Weight,b,c", fraction):                                     "Options.Weight",
		rows("w,u,v", fraction):                                          "",
		rows("cluster,b,c", fraction):                                    "like a label",
		rows("Date,b,c", fraction):                                       "like a date",
		rows("", func(i int) any { return i % 3 }):                       "like a label",
		rows("z,x,y", func(i int) any { return i % 3 }):                  "",
		rows("a,b,c", func(i int) any { return float64(i*7%10) * 1000 }): "Options.Rescale",
		rows("z,x,y", func(i int) any { return float64(i*7%10) / 1000 }): "",
		rows("", func(i int) any { return i + 1 }):                       "counts the rows",
		rows("t,x,y", func(i int) any { return i }):                      "",
		"5,0.125\n6,0.375\n7.5,0.25\n4,0.25\n":                           "like a weight",
		"x,y,z,red,green\n1,2,3,4,5\n":                                   "(red, green)",
		strings.Repeat("0,0,3,1,0,0,-9999,2\n", 8):                       `Options.As = "image"`,
		strings.Repeat("0,0,3,1,0,-1,-2,2\n", 8):                         "",
	} {
		wantWarning(t, read(t, text, Options{}), want)
		wantWarning(t, read(t, text, Options{As: Points, Rescale: ScaleNone, Columns: []string{"1", "2"}}), "")
	}
}

func TestShapesAreNotPassedOver(t *testing.T) {
	wantError(t, "id,geometry,height\n1,POINT (1 2),5\n", Options{}, "WKT")
	wantPoints(t, read(t, "id,geometry,height\n1,POINT (1 2),5\n", Options{Columns: []string{"height"}}), 1, 5)
	wantPoints(t, read(t, "lon,lat,geometry\n1,2,POINT (1 2)\n", Options{}), 2, 1, 2)
}

func TestNamesAreMatched(t *testing.T) {
	for _, c := range [][2]string{
		{"lat,lon", "Longitude,Latitude"}, {"decimalLatitude,decimalLongitude", "lng,lat"},
		{"Lat (deg),LONG_DD", "lon,lat"}, {"lat,lon", "X,Y"},
	} {
		_, b := pair(t, c[0]+"\n50,7\n", c[1]+"\n7,50\n", Options{})
		wantPoints(t, b, 2, 50, 7)
		points, columns := b.Restore([]float64{51, 8})
		if !slices.Equal(points, []float64{8, 51}) || strings.Join(columns, ",") != c[1] {
			t.Errorf("restored %v in %q", points, columns)
		}
	}
	_, b := pair(t, "a,b\n1,2\n", "c,d\n3,4\n", Options{})
	wantPoints(t, b, 2, 3, 4)
	_, b = pair(t, "x,y\n1,2\n", "y,x\n3,4\n", Options{Columns: []string{"1", "2"}})
	wantWarning(t, b, "by their numbers")
	for _, header := range []string{"t,x,y", "x,y,height"} {
		write(t, map[string]string{"a": "x,y,z\n1,2,3\n", "b": header + "\n1,2,3\n"})
		_, _, err := Pair("a", "b", nil, nil)
		if err == nil || !strings.Contains(err.Error(), "share only some names") {
			t.Errorf("%s: %v", header, err)
		}
	}
}
