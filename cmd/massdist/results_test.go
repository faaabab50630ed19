package main

import (
	"fmt"
	"image"
	"image/png"
	"os"
	"strings"
	"testing"

	tc "github.com/massdist/massdist/internal/testcloud"
	"github.com/massdist/massdist/load"
)

func contentOf(t *testing.T, name string) string {
	t.Helper()
	text, err := os.ReadFile(name)
	tc.Must(t, err)
	return string(text)
}

func TestLabelsIDsAndOtherColumnsReachTheOutputs(t *testing.T) {
	inFolder(t)
	writeFiles(t, map[string]string{"cells.csv": "name,day,kind,u\n=SUM(A1),1,T,0\n\"b,c\",1,B,9\nd,2,Tc,1\ne,2,Bc,8\n"})
	const pair = "wasserstein cells.csv cells.csv --where-a day=1 --where-b day=2 --labels-a kind "
	got := results(t, pair+"--labels-b kind --out o.csv --moved m.csv --keep-columns", 0)
	if flows := fmt.Sprint(got["flows"]); flows != "[map[from:B mass:0.5 to:Bc] map[from:T mass:0.5 to:Tc]]" {
		t.Errorf("the flows are %s", flows)
	}
	var ends []string
	for _, row := range readTable(t, "o.csv", "side,index,weight,potential,marginal,map_1,grad_weight,grad_1,label,label_share,u,name") {
		ends = append(ends, row[1]+" "+strings.Join(row[8:], " "))
	}
	if all := strings.Join(ends, "|"); all != "1 Tc 1 0 '=SUM(A1)|2 Bc 1 9 b,c|3 T 1 1 d|4 B 1 8 e" {
		t.Errorf("the rows end in %s", all)
	}
	if moved := contentOf(t, "m.csv"); moved != "u,name,day,kind\n1,'=SUM(A1),1,T\n8,\"b,c\",1,B\n" {
		t.Errorf("--moved wrote %s", moved)
	}
	for name, start := range map[string]string{"o.tsv": "side\tindex", "o.npy": "\x93NUMPY", "o.ply": "ply\n", "o.dat": "side,"} {
		results(t, pair+"--out "+name, 0)
		if !strings.HasPrefix(contentOf(t, name), start) {
			t.Errorf("%s does not start with %q", name, start)
		}
	}
	for _, flags := range []string{"--out o.png", "--keep-columns", "--where day", "--where day>=1"} {
		if status, _, _ := execute(t.Context(), pair+flags); status != exitUsage {
			t.Errorf("%s: status %d", flags, status)
		}
	}
}

func TestMovedPointsReadBackAsTheyWereWritten(t *testing.T) {
	inFolder(t)
	for _, c := range []struct{ header, flags string }{
		{"lat,lon", "--as points"}, {"lat,lon", "--as geo"}, {"z,x", ""}, {"y,x", ""}, {"u,v", ""},
	} {
		writeFiles(t, map[string]string{"from.csv": c.header + "\n50,7\n51,11\n", "to.csv": c.header + "\n52,8\n53,13\n"})
		for _, name := range []string{"m.csv", "m.ply"} {
			results(t, "wasserstein from.csv to.csv --moved "+name+" "+c.flags, 0)
			if cost := results(t, "wasserstein "+name+" to.csv "+c.flags, 0)["cost"].(float64); cost > 1e-18 {
				t.Errorf("%+v, through %s: the cost is %g", c, name, cost)
			}
		}
	}
}

func TestAPlanThatIsMostlyLeftOutGetsAWarning(t *testing.T) {
	inFolder(t)
	warned(t, "uot p.csv q.csv --eta inf --blur 9 --plan e.csv --plan-threshold 0.26", "--plan-threshold")
}

func TestABarycenterIsAsBrightAsItsPictures(t *testing.T) {
	inFolder(t)
	picture := image.NewGray(image.Rect(0, 0, 8, 8))
	for i := range picture.Pix {
		picture.Pix[i] = uint8(10 + i/2)
	}
	var encoded strings.Builder
	tc.Must(t, png.Encode(&encoded, picture))
	writeFiles(t, map[string]string{"dim.png": encoded.String()})
	for _, flags := range []string{"", "--normalize sum", "--invert"} {
		results(t, "barycenter dim.png dim.png --eta inf --out m.png "+flags, 0)
		got, want, err := load.Pair("m.png", "dim.png", nil, nil)
		tc.Must(t, err)
		tc.Close(t, "the mass under "+flags, got.Measure.Mass()/want.Measure.Mass(), 1, 0.02)
	}
}
