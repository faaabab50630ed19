package load

import (
	"fmt"
	"math"
	"slices"
	"testing"

	"gonum.org/v1/gonum/floats"
	"gonum.org/v1/gonum/stat"
)

func TestStandard(t *testing.T) {
	a, b := pair(t, "x,y,c,w\n1000000001,5,7,1\n1000000002,-3,7,9\n", "y,c,x,w\n0.5,7,1000000009,1\n",
		Options{Weight: "w", Rescale: ScaleStandard})
	var want [3][3]float64
	for k, column := range [][]float64{{1, 2, 9}, {5, -3, 0.5}} {
		mean, deviation := stat.PopMeanStdDev(column, nil)
		for i, x := range column {
			want[i][k] = (x - mean) / deviation
		}
	}
	wantNear(t, slices.Concat(a.Measure.Coords(), b.Measure.Coords()), 1e-14,
		slices.Concat(want[0][:], want[1][:], want[2][:])...)
	points, _ := b.Restore(b.Measure.Coords())
	wantNear(t, points, 1e-14, 0.5, 7, 1000000009)
}

func TestUnit(t *testing.T) {
	d := read(t, "3,4\n0,-1e-200\n", Options{Rescale: ScaleUnit})
	wantNear(t, d.Measure.Coords(), 1e-15, 0.6, 0.8, 0, -1)
	points, _ := d.RestoreMoved([]float64{0.5, 0, 0, -1})
	wantNear(t, points, 1e-215, 5, 0, 0, -1e-200)
	wantError(t, "1,2\n0,0\n", Options{Rescale: ScaleUnit}, "line 2")
}

func TestGeo(t *testing.T) {
	// One degree of longitude apart, across the date line.
	want := 2 * 6371.0088 * math.Cos(17*math.Pi/180) * math.Sin(0.5*math.Pi/180)
	for text, place := range map[string][]float64{
		"-179.5,-17\n":                      {-179.5, -17},
		"depth,Latitude,lng\n9,-17,180.5\n": {-17, 180.5},
		"y,x\n-17,-179.5\n":                 {-17, -179.5},
	} {
		a, b := pair(t, "lat,lon\n-17,179.5\n", text, Options{As: Geo})
		wantNear(t, []float64{floats.Distance(a.Measure.Coords(), b.Measure.Coords(), 2)}, 1e-9, want)
		inside := floats.ScaleTo(make([]float64, 3), 0.9, b.Measure.Coords())
		points, _ := b.Restore(inside)
		wantNear(t, points, 1e-12, place...)
	}
	wantError(t, "10,20\n5,120\n", Options{As: Geo}, "line 2, column 2: latitude 120")
	wantError(t, "500000,20\n", Options{As: Geo}, "longitude")
	wantError(t, "1,2,3\n", Options{As: Geo}, "Options.Columns")
}

// TestRestoreGradient takes finite differences of a linear function of the measure's point.
func TestRestoreGradient(t *testing.T) {
	const step = 1e-5
	for _, o := range []Options{{}, {As: Geo}, {Rescale: ScaleUnit}} {
		slope := []float64{0.3, -0.7, 1.1}
		at := func(lat, lon float64) (*Data, float64) {
			_, d := pair(t, "lon,lat\n1,1\n", fmt.Sprintf("lat,lon\n%v,%v\n", lat, lon), o)
			slope = slope[:d.Measure.Dim()]
			return d, floats.Dot(slope, d.Measure.Coords())
		}
		difference := func(north, east float64) float64 {
			_, ahead := at(40+north, 7+east)
			_, behind := at(40-north, 7-east)
			return (ahead - behind) / (2 * step)
		}
		d, _ := at(40, 7)
		wantNear(t, d.RestoreGradient(slope), 1e-6, difference(step, 0), difference(0, step))
	}
	d := read(t, "1,10\n5,30\n", Options{Rescale: ScaleStandard})
	wantNear(t, d.RestoreGradient([]float64{1, 1, 4, 5}), 1e-15, 0.5, 0.1, 2, 0.5)
}
