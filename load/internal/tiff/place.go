package tiff

import "github.com/massdist/massdist/load/internal/format"

// mostGeoKeys bounds the numbers that are read of a directory of GeoTIFF's keys.
const mostGeoKeys = 4096

// place returns where a GeoTIFF's pixels lie, or nil if no affine map says so.
func (d *directory) place() *format.Place {
	if d.orientation() > 1 { // programs disagree on whether the map is for the stored pixels
		return nil
	}
	p := &format.Place{}
	matrix, scale, tie := d.numbers(tagModelTransformation, 16), d.numbers(tagModelPixelScale, 2), d.numbers(tagModelTiepoint, 6)
	switch {
	case len(scale) == 2 && len(tie) == 6: // the pixel (i, j, k) lies at (x, y, z), and y falls from row to row
		p.Corner, p.Across, p.Down = [2]float64{tie[3], tie[4]}, [2]float64{scale[0], 0}, [2]float64{0, -scale[1]}
		p.Corner[0], p.Corner[1] = p.At(-tie[0], -tie[1])
	case len(matrix) == 16:
		p.Corner = [2]float64{matrix[3], matrix[7]}
		p.Across, p.Down = [2]float64{matrix[0], matrix[4]}, [2]float64{matrix[1], matrix[5]}
	default:
		return nil
	}
	keys := format.NewGeoKeys(d.numbers(tagGeoKeyDirectory, mostGeoKeys), d.text(tagGeoASCIIParams))
	if keys.PixelIsPoint() {
		p.Corner[0], p.Corner[1] = p.At(-0.5, -0.5)
	}
	p.System = keys.System()
	return p.Valid()
}
