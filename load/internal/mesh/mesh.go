// Package mesh reads the vertices of OBJ, OFF and STL files.
package mesh

import (
	"fmt"
	"math"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// vertices collects points in the order of the file.
type vertices struct {
	in       *format.Input
	points   [][3]float64
	seen     map[[3]float64]struct{} // nil if repeated vertices count each time
	repeated int
}

// bytesPerVertex covers the slice and the map, which both grow by doubling.
const bytesPerVertex = 128

// distinctVertices is for a format that repeats a vertex for each face, which says nothing about its mass.
func distinctVertices(in *format.Input) *vertices {
	return &vertices{in: in, seen: map[[3]float64]struct{}{}}
}

func (v *vertices) add(p [3]float64) error {
	for _, x := range p {
		if !(math.Abs(x) <= math.MaxFloat64) {
			return notice.New("bad-value", "%g is not a finite number", x)
		}
	}
	if _, ok := v.seen[p]; ok {
		v.repeated++
		return nil
	}
	if err := v.in.Spend("the vertices", bytesPerVertex); err != nil {
		return err
	}
	if v.seen != nil {
		v.seen[p] = struct{}{}
	}
	v.points = append(v.points, p)
	return v.in.Err()
}

// addWords adds the vertex that the first three words of a line spell.
func (v *vertices) addWords(line int, words []string) (err error) {
	var p [3]float64
	if len(words) < len(p) {
		return notice.New("damaged", "line %d: a vertex has %s, not three",
			line, format.Plural(len(words), "coordinate"))
	}
	for a := 0; a < len(p) && err == nil; a++ {
		p[a], err = format.ParseFloat(words[a])
	}
	if err == nil {
		err = v.add(p)
	}
	if err != nil {
		return fmt.Errorf("line %d: %w", line, err)
	}
	return nil
}

func (v *vertices) table() *format.Table {
	if v.repeated > 0 {
		v.in.Note("%d distinct vertices of %d", len(v.points), len(v.points)+v.repeated)
	}
	points := v.points
	return &format.Table{
		Len: int64(len(points)), Width: 3, Names: []string{"x", "y", "z"}, Scan: true,
		Read: format.Cells(len(points),
			func(i, a int) float64 { return points[i][a] },
			func(i int) string { return fmt.Sprintf("vertex %d", i+1) }),
	}
}
