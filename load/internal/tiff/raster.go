package tiff

import (
	"cmp"
	"fmt"
	"image/color"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// raster is the samples of a page, with what gives them their meaning.
type raster struct {
	*page
	values        *samples // kept() for each pixel
	empty         []bool   // for each pixel, whether it has no data; nil if all have
	scale, offset float64  // from a sample to its value
	byImageJ      bool     // whether those come from ImageJ, which shows its users only the values
}

// kept is the number of samples of a pixel that matter.
func (p *page) kept() int { return p.colours + min(p.alpha, 1) }

func (r *raster) scaled() bool { return r.scale != 1 || r.offset != 0 }

var (
	// gdalScaling finds the scale and offset in GDAL's metadata.
	gdalScaling = regexp.MustCompile(`<Item[^>]*\brole="(scale|offset)"[^>]*>([^<]*)<`)
	// imageJCalibration finds the kind of ImageJ's function from a sample to its value, and its first two coefficients.
	imageJCalibration = regexp.MustCompile(`(?s)^ImageJ=.*\ncf=(\d+)(?:\s+c0=(\S+)\s+c1=(\S+))?`)
)

// findScaling reads the scale and the offset. ImageJ saves a signed picture as an unsigned one with an offset.
func (r *raster) findScaling(in *format.Input) (err error) {
	const straightLine = "0"
	words := map[string]string{}
	switch found := imageJCalibration.FindStringSubmatch(r.text(tagImageDescription)); {
	case found == nil:
	case found[1] == straightLine && found[2] != "":
		words["offset"], words["scale"] = found[2], found[3]
		r.byImageJ = true
	default:
		in.Warn("maybe-raw", "ImageJ's calibration is no straight line, and was not applied: "+
			"convert the picture to 32 bits there, which applies it")
	}
	for _, item := range gdalScaling.FindAllStringSubmatch(r.text(tagGDALMetadata), -1) {
		words[item[1]] = strings.TrimSpace(item[2])
	}
	if r.scale, err = format.ParseFloat(cmp.Or(words["scale"], "1")); err != nil {
		return fmt.Errorf("the scale of the samples: %w", err)
	}
	if r.offset, err = format.ParseFloat(cmp.Or(words["offset"], "0")); err != nil {
		return fmt.Errorf("the offset of the samples: %w", err)
	}
	return nil
}

func (p *page) readRaster(in *format.Input, cover *directory) (r *raster, err error) {
	r = &raster{page: p}
	if err := r.findScaling(in); err != nil {
		return nil, err
	}
	if r.values, err = p.readSamples(in, p.kept()); err != nil {
		return nil, err
	}
	if p.samples > p.kept() {
		in.Note("left out %s", format.Plural(p.samples-p.kept(), "extra channel"))
	}
	if p.has(tagGDALNoData) {
		noData, err := format.ParseFloat(p.text(tagGDALNoData))
		if err != nil {
			return nil, fmt.Errorf("GDAL_NODATA: %w", err)
		}
		in.Note("pixels of %g have no data (GDAL_NODATA)", noData)
		r.empty = r.values.omitted
		r.markNoData(noData)
	}
	if cover != nil {
		return r, r.applyMask(in, cover)
	}
	return r, nil
}

// pixel returns the samples of one: its colours, and then any alpha.
func (r *raster) pixel(i int) (s [4]float64) {
	kept := r.kept()
	for k := range kept {
		s[k] = r.values.at(i*kept + k)
	}
	return s
}

// markNoData empties the pixels whose colours all store a mark.
func (r *raster) markNoData(mark float64) {
	r.markEmpty(func(i int) bool {
		for k := range r.colours {
			if !format.IsNoData(r.values.at(i*r.kept()+k), mark) {
				return false
			}
		}
		return true
	})
}

func (r *raster) markEmpty(isEmpty func(i int) bool) {
	if r.empty == nil {
		r.empty = make([]bool, r.width*r.height)
	}
	for i := range r.empty {
		r.empty[i] = r.empty[i] || isEmpty(i)
	}
}

func (r *raster) applyMask(in *format.Input, cover *directory) error {
	m, err := newPage(cover)
	if err != nil {
		return fmt.Errorf("the transparency mask: %w", err)
	}
	shown, err := m.readSamples(in, 1)
	if err != nil {
		return fmt.Errorf("the transparency mask: %w", err)
	}
	in.Note("pixels outside the transparency mask have no data")
	r.markEmpty(func(i int) bool { return shown.at(i) == 0 })
	return nil
}

// table gives samples that are plain values, upright, and colours by their luma.
func (r *raster) table(in *format.Input) (format.Content, error) {
	// Samples with a scale are measurements, so a palette or WhiteIsZero only says how to show them.
	if r.alpha != 0 { // and an alpha only where they are, as gdalwarp writes it
		in.Note("transparent pixels have no data")
		r.markEmpty(func(i int) bool { return r.pixel(i)[r.colours] == 0 })
	}
	if r.scaled() {
		in.Note("samples multiplied by %g, plus %g", r.scale, r.offset)
	}
	if r.orientation() > 1 {
		in.Note("turned upright")
	}
	width, height, stored := format.Upright(r.orientation(), r.width, r.height)
	t := &format.Table{Len: int64(height), Width: width, Shape: []int{height, width}, Place: r.place()}
	t.Scaled = r.scaled() && !r.byImageJ
	if t.Scaled && in.NoData != nil {
		r.markNoData(*in.NoData)
	}
	if r.empty != nil {
		t.NoData = new(math.Inf(-1)) // which no valid cell is
	}
	t.Read = format.Cells(height, func(row, col int) float64 {
		x, y := stored(col, row)
		i := y*r.width + x
		switch {
		case r.empty != nil && r.empty[i]:
			return *t.NoData
		case r.colours == 3:
			c := r.pixel(i)
			return (299*c[0]+587*c[1]+114*c[2])/1000*r.scale + r.offset
		default:
			return r.values.at(i*r.kept())*r.scale + r.offset
		}
	}, format.RowNumber)
	return t, nil
}

// widen makes 65535 the white of a colour map. Some programs write one of 8 bits: as it is, or like Pillow in the high byte.
func widen(colorMap []float64) {
	factor := 1.0
	switch {
	case !slices.ContainsFunc(colorMap, func(v float64) bool { return v > 0xff }):
		factor = 0x101
	case !slices.ContainsFunc(colorMap, func(v float64) bool { return math.Mod(v, 0x100) != 0 }):
		factor = float64(0x101) / 0x100
	}
	for k := range colorMap {
		colorMap[k] *= factor
	}
}

// picture gives samples that run from black to white. A pixel without data is transparent.
func (r *raster) picture() (format.Content, error) {
	levels := 1 << r.bits
	colorMap := r.numbers(tagColorMap, 3*levels)
	if r.photometric == palette && len(colorMap) < 3*levels {
		return nil, notice.New("damaged", "the TIFF's ColorMap is missing or too short")
	}
	widen(colorMap)
	factor := 0xffff / float64(levels-1)
	stretch := func(v float64) uint16 { return uint16(v*factor + 0.5) }
	p := &format.Picture{Width: r.width, Height: r.height, Orientation: r.orientation(), Place: r.place()}
	p.Measured = p.Place != nil || r.has(tagModelPixelScale) || r.has(tagGDALNoData) || r.has(tagGDALMetadata)
	if r.photometric != palette {
		p.White = float64(levels - 1)
	}
	p.At = func(x, y int) (c color.RGBA64) {
		i := y*r.width + x
		if r.empty != nil && r.empty[i] {
			return c
		}
		s := r.pixel(i)
		switch r.photometric {
		case rgb:
			c = color.RGBA64{R: stretch(s[0]), G: stretch(s[1]), B: stretch(s[2])}
		case palette:
			k := int(s[0])
			c = color.RGBA64{R: uint16(colorMap[k]), G: uint16(colorMap[levels+k]), B: uint16(colorMap[2*levels+k])}
		default:
			grey := stretch(s[0])
			if r.photometric == whiteIsZero {
				grey = 0xffff - grey
			}
			c = color.RGBA64{R: grey, G: grey, B: grey}
		}
		c.A = 0xffff
		if r.alpha != 0 {
			c.A = stretch(s[r.colours])
		}
		if r.alpha == straight {
			return color.RGBA64Model.Convert(color.NRGBA64(c)).(color.RGBA64)
		}
		return c
	}
	p.Stored = func(x, y int) float64 {
		s := r.pixel(y*r.width + x)
		if r.colours == 3 && (s[0] != s[1] || s[0] != s[2]) {
			return math.NaN()
		}
		return s[0]
	}
	return p, nil
}
