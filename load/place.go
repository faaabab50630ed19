package load

import (
	"math"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// This file holds what files say of their place and their unit against each other.

// checkMaps refuses to relate a map to an image.
func checkMaps(all []*cloud) error {
	onMap := slices.IndexFunc(all, func(c *cloud) bool { return c.As == Map })
	image := slices.IndexFunc(all, func(c *cloud) bool { return c.As == Image })
	if onMap >= 0 && image >= 0 {
		return notice.New("bad-setting", "%s lies on a map, and %s does not say where it lies: read both with %v",
			all[onMap].Name, all[image].Name, option.As.To("image"))
	}
	return nil
}

// warnOfPlaces gives each warning once, for the first file that it holds for and the first that it concerns.
func warnOfPlaces(all []*cloud) {
	namesSystem := func(c *cloud) bool { return c.system != (format.System{}) && c.As != Geo && c.As != Colors }
	compareWithFirst(all, namesSystem, warnOfSystems)
	compareWithFirst(all, func(c *cloud) bool { return c.As == Map }, warnOfCells)
	compareWithFirst(all, func(c *cloud) bool { return c.As == Image && c.Place != nil }, warnOfExtents)
	compareWithFirst(all, func(c *cloud) bool { return c.As == Image }, warnOfDivisors)
	for _, c := range all {
		if c.warnOfDegrees() {
			return
		}
	}
}

// compareWithFirst holds the chosen files against the first of them, until warn reports that it has warned.
func compareWithFirst(all []*cloud, chosen func(*cloud) bool, warn func(first, other *cloud) bool) {
	some := slices.DeleteFunc(slices.Clone(all), func(c *cloud) bool { return !chosen(c) })
	for k := 1; k < len(some) && !warn(some[0], some[k]); k++ {
		continue
	}
}

func warnOfSystems(first, other *cloud) bool {
	differ := first.system.Differs(other.system)
	if differ {
		first.warn("unequal-systems", "the coordinate system is %v, but that of %s is %v, and nothing is reprojected: "+
			"give both one system, with gdalwarp or pdal translate", first.system, other.Name, other.system)
	}
	return differ
}

// noticeable is the share of a cell from which two grids differ.
const noticeable = 0.01

func warnOfCells(first, other *cloud) bool {
	ratio := other.Place.cellArea() / first.Place.cellArea()
	differ := math.Abs(ratio-1) > noticeable && first.opt.Normalize != NormSum
	if differ {
		first.warn("unequal-cells", "a cell of %s has %.3g times the area of one here, and each weighs its number. "+
			"If those are rates or depths, not totals, resample one raster, or compare the shapes with %v",
			other.Name, ratio, option.Normalize.To("sum"))
	}
	return differ
}

// warnOfExtents compares the corners of two rasters, which as images both fill one frame.
func warnOfExtents(first, other *cloud) bool {
	if first.opt.As == Image {
		return false
	}
	cell := math.Sqrt(min(first.Place.cellArea(), other.Place.cellArea()))
	for _, corner := range [][2]int{{0, 0}, {1, 0}, {0, 1}} {
		x, y := first.corner(corner)
		otherX, otherY := other.corner(corner)
		if math.Hypot(x-otherX, y-otherY) > noticeable*cell {
			first.warn("unequal-grids", "the grid lies elsewhere on the map than that of %s, but both were placed "+
				"in one frame: compare them in map units with %v, or as pictures with %v",
				other.Name, option.As.To("map"), option.As.To("image"))
			return true
		}
	}
	return false
}

// corner returns where a raster's corner lies: the first, or the one across from it, below it, or both.
func (c *cloud) corner(which [2]int) (x, y float64) {
	return c.Place.at(float64(which[0]*c.Shape[1]), float64(which[1]*c.Shape[0]))
}

// warnOfDivisors tells where the same stored number weighs differently in two images.
func warnOfDivisors(first, other *cloud) bool {
	if first.white < other.white {
		first, other = other, first
	}
	shapesOnly := first.opt.Normalize == NormSum || first.opt.Normalize == NormMax
	// Values up to 1 may be grey levels too, and photos of 8 and 16 bits are meant to be alike.
	otherCounts := other.white == 0 && other.largest > 1
	bothMeasure := other.white > 0 && first.measured && other.measured
	differ := first.white != other.white && (otherCounts || bothMeasure) && !shapesOnly && !first.opt.Invert
	if differ {
		first.warn("maybe-raw", "the pixels were divided by %g, to grey levels from 0 to 1, but not so those of %s: "+
			"weigh the stored numbers with %v", first.white, other.Name, option.Raw)
	}
	return differ
}

// warnOfDegrees tells where longitude and latitude are taken for lengths, and reports whether they are.
func (c *cloud) warnOfDegrees() bool {
	const why = "the coordinates are degrees, which were taken as lengths, though a degree east is shorter than one north"
	switch {
	case c.As == Map && c.system.Degrees:
		c.warn("degrees", why+": project the raster with gdalwarp, or for transport and MMD set %v", option.As.To("geo"))
	case c.As != Points || c.opt.As == Points || c.opt.rescales():
		return false
	case c.system.Degrees:
		c.warn("degrees", why+": project the points with pdal translate, or confirm with %v", option.As.To("points"))
	case len(c.Columns) == 2 && lonLat(c.Columns) != nil:
		c.warn("degrees", why+": set %v for km, or confirm with %v", option.As.To("geo"), option.As.To("points"))
	default:
		return false
	}
	return true
}
