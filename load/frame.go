package load

import (
	"slices"

	"gonum.org/v1/gonum/floats"
)

// frame is the way from a file's coordinates to its measure's. The zero frame changes nothing.
type frame struct {
	globe       *globe    // under Geo
	order       []int     // the file's coordinate for each of the measure's; nil if they agree
	mean, scale []float64 // under ScaleStandard, for each of the measure's coordinates
	lengths     []float64 // under ScaleUnit, that each point had
}

// apply orders and standardizes row-major points, in place.
func (f frame) apply(coords []float64) []float64 {
	if f.order != nil {
		was := make([]float64, len(f.order))
		for point := range slices.Chunk(coords, len(f.order)) {
			copy(was, point)
			for a, from := range f.order {
				point[a] = was[from]
			}
		}
	}
	if f.scale != nil {
		for point := range slices.Chunk(coords, len(f.scale)) {
			for a, x := range point {
				point[a] = (x - f.mean[a]) / f.scale[a]
			}
		}
	}
	return coords
}

// Restore takes row-major points from the space of d.Measure back to the units
// and the order of the file's columns, whose names it returns too. It undoes
// ScaleStandard and the matching of columns, and under Geo it returns degrees.
// Under ScaleUnit points stay as they are; see [Data.RestoreMoved].
// Numbers that do not make a whole point are left off.
func (d *Data) Restore(coords []float64) (points []float64, columns []string) {
	f := d.frame
	dim := max(1, len(d.Columns))
	if f.globe != nil {
		return f.globe.toDegrees(coords), slices.Clone(f.globe.columns)
	}
	points = slices.Clone(coords[:len(coords)/dim*dim])
	if f.scale != nil {
		for i := range points {
			points[i] = points[i]*f.scale[i%dim] + f.mean[i%dim]
		}
	}
	return inFileOrder(points, f.order), inFileOrder(slices.Clone(d.Columns), f.order)
}

// RestoreMoved is Restore for the points of d.Measure after they were moved, all
// of them and in their order. Under ScaleUnit each gets back the length that it had.
func (d *Data) RestoreMoved(coords []float64) (points []float64, columns []string) {
	points, columns = d.Restore(coords)
	known := min(len(d.frame.lengths), len(points)/max(1, len(columns)))
	for i, length := range d.frame.lengths[:known] {
		point := points[i*len(columns):][:len(columns)]
		if now := floats.Norm(point, 2); now > 0 {
			floats.Scale(length/now, point)
		}
	}
	return points, columns
}

// RestoreGradient takes row-major derivatives in the points of d.Measure to
// derivatives in the file's own numbers, with the columns of [Data.Restore].
// It returns nil unless there is one for each coordinate of each point.
func (d *Data) RestoreGradient(gradient []float64) []float64 {
	f := d.frame
	m := d.Measure
	if m == nil || len(gradient) != len(m.Coords()) {
		return nil
	}
	if f.globe != nil {
		return f.globe.perDegree(m.Coords(), gradient)
	}
	out := slices.Clone(gradient)
	dim := m.Dim()
	if f.scale != nil {
		for i := range out {
			out[i] /= f.scale[i%dim]
		}
	}
	// Under ScaleUnit a move along a point's own direction changes nothing, so that part is projected out.
	for i, length := range f.lengths {
		g := out[i*dim:][:dim]
		floats.AddScaled(g, -floats.Dot(g, m.Point(i)), m.Point(i))
		floats.Scale(1/length, g)
	}
	return inFileOrder(out, f.order)
}

// inFileOrder undoes an order of row-major values, in place.
func inFileOrder[T any](values []T, order []int) []T {
	if order == nil {
		return values
	}
	was := make([]T, len(order))
	for row := range slices.Chunk(values, len(order)) {
		copy(was, row)
		for a, to := range order {
			row[to] = was[a]
		}
	}
	return values
}

// permuted returns the values in an order.
func permuted[T any](values []T, order []int) []T {
	if values == nil {
		return nil
	}
	out := make([]T, len(order))
	for k, from := range order {
		out[k] = values[from]
	}
	return out
}
