package plot

import (
	"bytes"
	"encoding/xml"
	"errors"
	"image/color"
	"image/png"
	"io"
	"math"
	"math/rand/v2"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/measure"
)

func newMeasure(t *testing.T, dim int, coords ...float64) *measure.Measure {
	t.Helper()
	m, err := measure.New(dim, coords, nil)
	if err != nil {
		t.Fatal(err)
	}
	return m
}

func uniform(n int) []float64 {
	random, x := rand.New(rand.NewPCG(1, 1)), make([]float64, n)
	for i := range x {
		x[i] = random.Float64()
	}
	return x
}

func TestEveryKindOfSceneGivesValidSVG(t *testing.T) {
	for dim := 1; dim <= 4; dim++ {
		for name, coords := range map[string][]float64{
			"one point": make([]float64, dim),
			"few":       uniform(3 * dim),
			"many":      append(uniform(1200*dim), slices.Repeat([]float64{1e9}, dim)...),
			"huge":      slices.Repeat([]float64{-1e150}, dim),
			"close":     append(slices.Repeat([]float64{1}, dim), slices.Repeat([]float64{1 + 1e-15}, dim)...),
		} {
			m := newMeasure(t, dim, coords...)
			scene := Scene{A: m, B: m, NameA: "<a & b>", NameB: "caf\xe9\x01\uffff", EmptyB: name == "few"}
			zeros := make([]float64, m.Len())
			var transport, witness bytes.Buffer
			err := errors.Join(
				Transport(&transport, "svg",
					TransportData{scene, zeros, m.Weights(), 0, slices.Repeat([]float64{math.NaN()}, len(coords)),
						func(int, int) float64 { return math.Inf(-1) }}),
				Witness(&witness, "svg",
					WitnessData{
						scene, func(p []float64) ([]float64, error) { return p[:len(p)/dim], nil }, zeros, zeros,
					}))
			for _, svg := range []string{transport.String(), witness.String()} {
				err := errors.Join(err, xml.Unmarshal([]byte(svg), new(struct{})))
				if err != nil || strings.Contains(svg, ",NaN") {
					t.Errorf("%s in dimension %d: a faulty picture, error %v", name, dim, err)
				}
			}
		}
	}
}

// Mass is destroyed at (0, 0) and created at (1, 1).
func TestChangeAppearsWhereItHappens(t *testing.T) {
	for image, inflation := range map[bool]float64{false: 1, true: 3} {
		scene := Scene{A: newMeasure(t, 2, 0, 0), B: newMeasure(t, 2, 1, 1), Image: image}
		var out bytes.Buffer
		half := []float64{0.5 * inflation}
		err := Transport(&out, "png",
			TransportData{Scene: scene, MarginalA: half, MarginalB: half, Inflation: inflation, Map: []float64{1, 1}})
		if err != nil {
			t.Fatal(err)
		}
		img, err := png.Decode(&out)
		if err != nil {
			t.Fatal(err)
		}
		var purple, green [2]int // the topmost pixel of each
		for y := img.Bounds().Dy() - 1; y >= 0; y-- {
			for x := range img.Bounds().Dx() {
				switch c := color.NRGBAModel.Convert(img.At(x, y)).(color.NRGBA); {
				case int(min(c.R, c.B)) > int(c.G)+20:
					purple = [2]int{x, y}
				case int(c.G) > int(max(c.R, c.B))+20:
					green = [2]int{x, y}
				}
			}
		}
		if purple[0] == 0 || green[0] <= purple[0] || (green[1] > purple[1]) != image {
			t.Errorf("image %v: purple at %v, green at %v", image, purple, green)
		}
	}
}

func TestLatticeBinsWithoutStripes(t *testing.T) {
	m, err := measure.FromPixels(50, 50, slices.Repeat([]float64{1}, 2500))
	if err != nil {
		t.Fatal(err)
	}
	f := frame{x: axis{hi: 1}, y: axis{index: 1, hi: 1}, bins: 32}
	for k, mass := range f.bin(f.layer(m, m.Weights(), 1)) {
		if math.Abs(mass-2500.0/(32*32)) > 1e-9 {
			t.Fatalf("cell %d of a flat image has mass %g", k, mass)
		}
	}
}

func TestOutliersAreCounted(t *testing.T) {
	v, err := newView(Scene{A: newMeasure(t, 1, append(uniform(500), 1e6)...), B: newMeasure(t, 1, 0.5)}, "png")
	if err != nil || v.axes[0].span() > 2 || !strings.HasSuffix(v.caption(), ": 1.") {
		t.Errorf("window %v, caption %q, error %v", v.axes, v.caption(), err)
	}
}

func TestBadInput(t *testing.T) {
	m := newMeasure(t, 1, 0)
	_, badName := Format("plot.pdf")
	for i, err := range []error{
		badName,
		Transport(io.Discard, "png", TransportData{}),
		Transport(io.Discard, "png", TransportData{Scene: Scene{A: m, B: m}}),
		Witness(io.Discard, "png", WitnessData{Scene: Scene{A: m, B: m}}),
		Witness(io.Discard, "gif",
			WitnessData{Scene: Scene{A: m, B: m}, At: func(p []float64) ([]float64, error) { return p, nil }}),
	} {
		if err == nil {
			t.Errorf("case %d was accepted", i)
		}
	}
	if format, err := Format("a.b/Plot.SVG"); format != "svg" || err != nil {
		t.Errorf("got %q, %v", format, err)
	}
}

func TestNamesStayText(t *testing.T) {
	for _, c := range []struct {
		name, format, want string
		spelled            bool
	}{
		{"Köln Москва λ", "png", "Köln Москва λ", false},
		{"東京.csv", "svg", "東京.csv", false},
		{"東京.csv", "png", `\u6771\u4eac.csv`, true},
		{"caf\xe9\n", "png", `caf\xe9\x0a`, false},
		{"東京都の雨量.csv", "png", `…\u90fd\u306e\u96e8\u91cf.csv`, true},
	} {
		if got, spelled := label(c.name, c.format); got != c.want || spelled != c.spelled {
			t.Errorf("%q in %s is %q, spelled %v", c.name, c.format, got, spelled)
		}
	}
}

func TestArrowsTakeTheShortWayRoundTheGlobe(t *testing.T) {
	scene := Scene{A: newMeasure(t, 2, 179, 0), B: newMeasure(t, 2, -179, 1), Globe: true}
	v, err := newView(scene, "png")
	if err != nil {
		t.Fatal(err)
	}
	if x := v.axes[0]; x.span() > 3 || !x.holds(179) || !x.holds(181) {
		t.Errorf("the window on longitude is %v", x)
	}
	got := (TransportData{Scene: v.Scene, MarginalA: []float64{1}, Map: []float64{-179, 1}}).arrows(v.frames()[0])[0]
	if got.to != [2]float64{181, 1} {
		t.Errorf("the arrow is %v", got)
	}
}

func TestStandardizedScenesShowWhereTheyDiffer(t *testing.T) {
	a := newMeasure(t, 4, 0, 0, 0, 0, 1000, 1, 1, 1)
	b := newMeasure(t, 4, 0, 2, 3, 4, 1000, 3, 4, 5)
	for standardized, first := range map[bool]int{false: 0, true: 1} {
		v, err := newView(Scene{A: a, B: b, Standardized: standardized}, "png")
		if err != nil || v.axes[0].index != first {
			t.Errorf("standardized %v: %v, %v", standardized, v.axes, err)
		}
	}
}
