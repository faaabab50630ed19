package tiff

import (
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
	values        []float64 // kept() for each pixel
	empty         []bool    // for each pixel, whether it has no data; nil if all have
	scale, offset float64   // from a sample to its value
}

// kept is the number of samples of a pixel that matter.
func (p *page) kept() int { return p.colours + min(p.alpha, 1) }

// gdalScaling finds the scale and offset in GDAL's metadata.
var gdalScaling = regexp.MustCompile(`<Item[^>]*\brole="(scale|offset)"[^>]*>([^<]*)<`)

func (p *page) readRaster(in *format.Input, cover *directory) (r *raster, err error) {
	r = &raster{page: p, scale: 1}
	for _, item := range gdalScaling.FindAllStringSubmatch(p.text(tagGDALMetadata), -1) {
		v, err := format.ParseFloat(strings.TrimSpace(item[2]))
		if err != nil {
			return nil, fmt.Errorf("the %s in GDAL_METADATA: %w", item[1], err)
		}
		if item[1] == "scale" {
			r.scale = v
		} else {
			r.offset = v
		}
	}
	noData := 0.0
	if p.has(tagGDALNoData) {
		if noData, err = format.ParseFloat(p.text(tagGDALNoData)); err != nil {
			return nil, fmt.Errorf("GDAL_NODATA: %w", err)
		}
	}
	if r.values, err = p.readSamples(in, p.kept(), noData); err != nil {
		return nil, err
	}
	if p.samples > p.kept() {
		in.Note("left out %s", format.Plural(p.samples-p.kept(), "extra channel"))
	}
	if p.has(tagGDALNoData) {
		in.Note("pixels of %g have no data (GDAL_NODATA)", noData)
		hasData := func(v float64) bool { return !format.IsNoData(v, noData) }
		r.markEmpty(func(i int) bool { return !slices.ContainsFunc(r.pixel(i)[:p.colours], hasData) })
	}
	if cover != nil {
		return r, r.applyMask(in, cover)
	}
	return r, nil
}

func (r *raster) pixel(i int) []float64 { return r.values[i*r.kept():][:r.kept()] }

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
	shown, err := m.readSamples(in, 1, 0)
	if err != nil {
		return fmt.Errorf("the transparency mask: %w", err)
	}
	in.Note("pixels outside the transparency mask have no data")
	r.markEmpty(func(i int) bool { return shown[i] == 0 })
	return nil
}

// table gives samples that are plain values, upright, and colours by their luma.
func (r *raster) table(in *format.Input) (format.Content, error) {
	if r.alpha != 0 || r.photometric != blackIsZero && r.photometric != rgb {
		return nil, refuse("a scale in GDAL_METADATA for a palette, an alpha or WhiteIsZero")
	}
	if r.scale != 1 || r.offset != 0 {
		in.Note("samples multiplied by %g, plus %g (GDAL_METADATA)", r.scale, r.offset)
	}
	if r.orientation() > 1 {
		in.Note("turned upright")
	}
	width, height, stored := format.Upright(r.orientation(), r.width, r.height)
	t := &format.Table{Len: int64(height), Width: width, Shape: []int{height, width}, Place: r.place()}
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
			return r.values[i]*r.scale + r.offset
		}
	}, format.RowNumber)
	return t, nil
}

// picture gives samples that run from black to white. A pixel without data is transparent.
func (r *raster) picture() (format.Content, error) {
	levels := 1 << r.bits
	colorMap := r.numbers(tagColorMap, 3*levels)
	if r.photometric == palette && len(colorMap) < 3*levels {
		return nil, notice.New("damaged", "the TIFF's ColorMap is missing or too short")
	}
	factor := 0xffff / float64(levels-1)
	stretch := func(v float64) uint16 { return uint16(v*factor + 0.5) }
	p := &format.Picture{Width: r.width, Height: r.height, Orientation: r.orientation(), Place: r.place()}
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
