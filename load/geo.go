package load

import (
	"math"
	"slices"

	"github.com/massdist/massdist/internal/memory"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// earthRadius is the mean radius of the WGS 84 ellipsoid, in km.
const earthRadius = 6371.0088

const radiansPerDegree = math.Pi / 180

// globe is how a file gives places on the Earth.
type globe struct {
	columns  []string // the two names, in the file's order
	lon, lat int      // which is which
	eastward bool     // whether longitudes run from 0 to 360
}

// newGlobe tells longitude from latitude by the name of either, or else by their order.
func newGlobe(columns []string) (*globe, error) {
	if len(columns) != 2 {
		return nil, notice.New("no-column", "%v needs a longitude and a latitude: choose them among %s with %v",
			option.As.To("geo"), format.List(columns), option.Columns)
	}
	g := &globe{columns: columns, lon: 0, lat: 1}
	names := keys(columns)
	latitudeFirst := names[0] == latitude || names[1] == longitude || names[0] == "y" && names[1] == "x"
	if latitudeFirst {
		g.lon, g.lat = 1, 0
	}
	return g, nil
}

// check returns the slot of a row whose degrees are out of range and says why, or returns no cause.
func (g *globe) check(row []float64) (slot int, cause error) {
	switch {
	case math.Abs(row[g.lat]) > 90:
		return g.lat, notice.New("bad-value",
			"latitude %g is not between -90 and 90 degrees: "+
				"columns without such names are longitude, then latitude (see %v)",
			row[g.lat], option.Columns)
	case math.Abs(row[g.lon]) > 360:
		return g.lon, notice.New("bad-value", "longitude %g is not between -360 and 360 degrees", row[g.lon])
	}
	return 0, nil
}

// toSphere replaces the degrees by points in space, in km from the centre of the Earth.
func (c *cloud) toSphere() {
	g := c.frame.globe
	coords := memory.Floats(3 * c.points)[:0]
	for place := range slices.Chunk(c.coords, 2) {
		g.eastward = g.eastward || place[g.lon] > 180
		sinLon, cosLon := math.Sincos(place[g.lon] * radiansPerDegree)
		sinLat, cosLat := math.Sincos(place[g.lat] * radiansPerDegree)
		coords = append(coords, earthRadius*cosLat*cosLon, earthRadius*cosLat*sinLon, earthRadius*sinLat)
	}
	c.note("longitude (%s) and latitude (%s) placed on a sphere, in km: distances are chords, straight through it",
		format.List(g.columns[g.lon:][:1]), format.List(g.columns[g.lat:][:1]))
	c.coords = coords
	c.Columns = []string{"x", "y", "z"}
}

// toDegrees returns the places that lie above or below points in space.
func (g *globe) toDegrees(coords []float64) []float64 {
	places := make([]float64, len(coords)/3*2)
	for i := range len(places) / 2 {
		x, y, z := coords[3*i], coords[3*i+1], coords[3*i+2]
		lon := math.Atan2(y, x) / radiansPerDegree
		if g.eastward && lon < 0 {
			lon += 360
		}
		places[2*i+g.lon] = lon
		places[2*i+g.lat] = math.Atan2(z, math.Hypot(x, y)) / radiansPerDegree
	}
	return places
}

// perDegree turns derivatives at points of the sphere into ones in longitude and latitude.
func (g *globe) perDegree(coords, gradient []float64) []float64 {
	out := make([]float64, len(coords)/3*2)
	for i := range len(out) / 2 {
		x, y, z := coords[3*i], coords[3*i+1], coords[3*i+2]
		slope := gradient[3*i:]
		fromAxis := math.Hypot(x, y) // never 0: the cosine of 90° is not, in floating point
		out[2*i+g.lon] = (x*slope[1] - y*slope[0]) * radiansPerDegree
		out[2*i+g.lat] = (fromAxis*slope[2] - z*(x*slope[0]+y*slope[1])/fromAxis) * radiansPerDegree
	}
	return out
}
