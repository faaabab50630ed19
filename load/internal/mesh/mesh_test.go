package mesh

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

// Every mesh here has these vertices, and some twice.
var corners = []float64{0, 1, 2, 1, 1, 0, 0.5, 0, 1}

const (
	obj = "# made up\nmtllib a.mtl\no part\n" +
		"v 0 1 2 1 0 0\nv 1 1 \\\n 0\nvn 0 0 1\nv -0 1 2\nv 0.5 0 1 # last\nf 1//1 2//1 4//1\n"
	off  = "OFF\n# made up\n4 1 0\n0 1 2\n1 1 0\n0 1 2\n0.5 0 1\n3 0 1 3\n"
	text = "solid a\nfacet normal 0 0 1\nouter loop\n" +
		"vertex 0 1 2\nvertex 1 1 0\nVERTEX 5e-1 0 1\nendloop\nendfacet\nendsolid a\n"
)

func binarySTL(claimed uint32) string {
	triangle := ft.Pack(binary.LittleEndian, []float32{0, 0, 1, 0, 1, 2, 1, 1, 0, 0.5, 0, 1}, uint16(0))
	remarks := fmt.Sprintf("%-80s", "solid, with a facet normal")
	return remarks + ft.Pack(binary.LittleEndian, claimed) + triangle + triangle
}

// listed has a vertex that the file repeats.
var listed = []float64{0, 1, 2, 1, 1, 0, 0, 1, 2, 0.5, 0, 1}

func TestOBJ(t *testing.T) {
	ft.Want(t, OBJ, ft.File{Name: "a.obj", Content: obj}, listed...)
	ft.Want(t, OBJ, ft.File{Content: strings.Replace(obj, "\\\n", "", 1)}, listed...)
	comment := "# " + strings.Repeat("long ", 5000) + "\n"
	ft.Want(t, OBJ, ft.File{Content: comment + "o part\n" + comment + "v 1 2 3\nf 1 1 1\n"}, 1, 2, 3)
	ft.WantErrors(t, OBJ, "", map[string]string{
		"v 1 2 3\nv 1 2\n":     "line 2",
		"v 1 2 3\nv 1 nan 3\n": "line 2: NaN",
		"v w x y\n1 2 3 4\n":   "not detected",
		"v 1 2 3\nw 1 2 3\n":   "not detected",
	})
}

func TestOFF(t *testing.T) {
	for _, start := range []string{"OFF\n", "COFF\r\n"} {
		ft.Want(t, OFF, ft.File{Content: strings.Replace(off, "OFF\n", start, 1)}, listed...)
	}
	for _, start := range []string{"OFF", "OFF ", ""} {
		ft.Want(t, OFF, ft.File{Name: "a.off", Content: strings.Replace(off, "OFF\n# made up\n", start, 1)}, listed...)
	}
	ft.WantErrors(t, OFF, "", map[string]string{
		strings.Replace(off, "4 1 0", "5 1 0", 1): "line 8",
		strings.Replace(off, "4 1 0", "3 1 0", 1): "more than",
		"OFF\n900000000 0 0\n1 2 3\n":             "ends before",
		"4" + off:                                 "4OFF",
		"OFF BINARY\n":                            "binary",
		"OFF\n1\n2\n":                             "not detected",
	})
}

func TestSTL(t *testing.T) {
	ft.Want(t, STL, ft.File{Content: text}, corners...)
	ft.Want(t, STL, ft.File{Content: binarySTL(2)}, corners...)
	ft.WantErrors(t, STL, "a.STL", map[string]string{
		binarySTL(3):                             "header claims",
		binarySTL(1):                             "header claims",
		strings.TrimSuffix(text, "endsolid a\n"): "cut short",
	})
}

func FuzzOBJ(f *testing.F) { ft.Fuzz(f, OBJ, "a.obj", obj) }

func FuzzOFF(f *testing.F) { ft.Fuzz(f, OFF, "a.off", off) }

func FuzzSTL(f *testing.F) { ft.Fuzz(f, STL, "a.stl", text, binarySTL(2)) }
