// Package picture reads PNG and JPEG files through the standard library, and
// finds the orientation, which that ignores.
package picture

import (
	"fmt"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"io"
	"math"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/tiff"
	"github.com/massdist/massdist/notice"
)

// The formats.
var (
	PNG = codec{
		name:    "PNG",
		magic:   "\x89PNG",
		config:  png.DecodeConfig,
		decode:  png.Decode,
		exif:    pngEXIF,
		densest: 8 * format.DeflateRatio, // one bit deep
	}.format()
	JPEG = codec{
		name:    "JPEG",
		magic:   "\xff\xd8\xff",
		config:  jpeg.DecodeConfig,
		decode:  jpeg.Decode,
		exif:    jpegEXIF,
		densest: 8 * 64 * 4, // a bit for each block, with room to spare
	}.format()
)

type codec struct {
	name, magic string
	config      func(io.Reader) (image.Config, error)
	decode      func(io.Reader) (image.Image, error)
	exif        func(*format.Input) *io.SectionReader
	// densest is the most pixels that a byte of the file can stand for.
	densest float64
}

func (c codec) format() format.Format {
	return format.Format{Name: c.name, Detect: func(in *format.Input) bool { return in.Starts(c.magic) }, Read: c.read}
}

// read checks the size that the header claims before it decodes.
func (c codec) read(in *format.Input) (format.Content, error) {
	config, err := c.config(in.From(0))
	if err != nil {
		return nil, notice.New("damaged", "unreadable %s: %w", c.name, err)
	}
	what := fmt.Sprintf("%d × %d pixels", config.Width, config.Height)
	pixels := float64(config.Width) * float64(config.Height)
	if config.Width < 1 || config.Height < 1 || pixels > c.densest*float64(in.Size()) {
		return nil, notice.New("damaged", "the header claims %s, which a file of %d bytes cannot hold", what, in.Size())
	}
	if err := in.SpendOnPoints(what, format.BytesPerPixel*pixels, pixels, format.PixelDim); err != nil {
		return nil, err
	}
	decoded, err := c.decode(in.From(0))
	if err != nil {
		return nil, notice.New("damaged", "unreadable %s: %w", c.name, err)
	}
	img := decoded.(image.RGBA64Image) // as every type of the standard library is
	p := &format.Picture{Width: config.Width, Height: config.Height, At: img.RGBA64At, Stored: stored(img)}
	if exif := c.exif(in); exif != nil {
		p.Orientation = tiff.Orientation(exif)
	}
	return p, nil
}

// stored returns a Picture's Stored: the index into a palette, or else the grey level.
func stored(img image.RGBA64Image) func(x, y int) float64 {
	if indexed, ok := img.(image.PalettedImage); ok {
		return func(x, y int) float64 { return float64(indexed.ColorIndexAt(x, y)) }
	}
	shift := 8
	if m := img.ColorModel(); m == color.Gray16Model || m == color.RGBA64Model || m == color.NRGBA64Model {
		shift = 0
	}
	return func(x, y int) float64 {
		if c := img.RGBA64At(x, y); c.R == c.G && c.G == c.B {
			return float64(c.R >> shift)
		}
		return math.NaN()
	}
}
