package main

import (
	"bytes"
	"image"
	"image/png"
	"math"
	"os"
	"slices"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/load"
)

func TestMovedPointsAreInTheFilesOwnTerms(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{
		"from.csv": "north,east,n\n2000,3,6\n1000,1,2\n", "to.csv": "east,north,n\n2,1100,1\n4,2100,3\n",
		"west.csv": "lat,lon\n0,179\n", "east.csv": "lon,lat\n-177,0\n", "long.csv": "5,0\n", "short.csv": "0,2\n",
	})
	for line, want := range map[string]struct {
		header string
		rows   [][]float64
	}{
		"wasserstein from.csv to.csv --weight n --normalize sum": {
			"north,east,n", [][]float64{{2100, 4, 6}, {1100, 2, 2}},
		},
		"wasserstein from.csv to.csv --columns north,east --at 0.25 --rescale standard": {
			"north,east", [][]float64{{2025, 3.25}, {1025, 1.25}},
		},
		"uot from.csv to.csv --columns north,east --blur 0.1 --reach inf --at 0.5 --rescale standard": {
			"north,east", [][]float64{{2050, 3.5}, {1050, 1.5}},
		},
		"uot from.csv to.csv --weight n --lambda inf --normalize sum --rescale none --eta inf --at 0 ": {
			"north,east,n", [][]float64{{2000, 3, 6}, {1000, 1, 2}},
		},
		"wasserstein west.csv east.csv --as geo --at 0.5": {
			"lat,lon", [][]float64{{0, -179}},
		},
		"wasserstein long.csv short.csv --rescale unit": {
			"column 1,column 2", [][]float64{{0, 5}},
		},
	} {
		if status, _, stderr := execute(t.Context(), line+" --moved m.csv"); status != 0 {
			t.Fatalf("%s: %s", line, stderr)
		}
		for i, row := range readTable(t, "m.csv", want.header) {
			checkRow(t, row, want.rows[i]...)
		}
	}
	for _, name := range []string{"m.npy", "m.ply"} {
		results(t, "wasserstein west.csv east.csv --as geo --moved "+name, 0)
		km := results(t, "wasserstein --as geo east.csv "+name, 0)["distance"].(float64)
		tc.Close(t, "the km from "+name, km, 0, 1e-9)
		results(t, "wasserstein p.csv q.csv --moved "+name, 0)
		tc.Close(t, "the cost from "+name, results(t, "wasserstein q.csv "+name, 0)["cost"].(float64), 0, 0)
	}
}

// Both sides' rows share their columns, though the files order them differently.
func TestTableIsInTheFilesUnits(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{
		"from.csv": "u,v\n0,10\n",
		"to.csv":   "v,u\n30,4\n",
		"west.csv": "lat,lon\n0,10\n",
		"east.csv": "lon,lat\n100,0\n",
	})
	const header = "side,index,weight,potential,marginal,map_1,map_2,grad_weight,grad_1,grad_2"
	// The deviations are 2 and 10, and the cost is (Δu/2)² + (Δv/10)².
	results(t, "wasserstein from.csv to.csv --rescale standard --out o.csv --plot p.svg", 0)
	rows := readTable(t, "o.csv", header+",u,v")
	checkRow(t, slices.Concat(rows[0][5:7], rows[0][8:10], rows[1][5:7], rows[1][8:]), 4, 30, -2, -0.4, 0, 10, 2, 0.4)

	// The chord is 2R sin(θ/2), at θ = 90°.
	results(t, "wasserstein west.csv east.csv --as geo --r 1 --out o.csv --plot p.svg", 0)
	rows, slope := readTable(t, "o.csv", header+",lon,lat"), 6371.0088*math.Sqrt(0.5)*math.Pi/180
	checkRow(t, slices.Concat(rows[0][5:7], rows[0][8:10], rows[1][5:7], rows[1][8:]), 100, 0, -slope, 0, 10, 0, slope, 0)
}

func TestRecolouredPicture(t *testing.T) {
	inFolder(t)
	// Each pixel takes the colour of the same rank in the other picture, which has another shape.
	for name, picture := range map[string]*image.NRGBA{
		"grey.png": {
			Rect: image.Rect(0, 0, 1, 3), Stride: 4, Pix: []uint8{90, 90, 90, 255, 10, 10, 10, 255, 200, 200, 200, 255},
		},
		"red.png": {
			Rect: image.Rect(0, 0, 3, 1), Stride: 12, Pix: []uint8{51, 0, 0, 255, 102, 0, 0, 255, 255, 0, 0, 255},
		},
	} {
		var file bytes.Buffer
		tc.Must(t, png.Encode(&file, picture))
		tc.Must(t, os.WriteFile(name, file.Bytes(), 0o600))
	}
	results(t, "uot grey.png red.png --as colors --blur 0.05 --eta inf --moved m.png", 0)
	got, err := load.File("m.png", &load.Options{As: load.Colors})
	tc.Must(t, err)
	if !slices.Equal(got.Shape, []int{3, 1}) ||
		!slices.Equal(got.Measure.Coords(), []float64{0.4, 0, 0, 0.2, 0, 0, 1, 0, 0}) {
		t.Errorf("a picture of shape %v with the colours %v", got.Shape, got.Measure.Coords())
	}
}
