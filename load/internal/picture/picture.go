// Package picture reads PNG, JPEG, GIF and WebP files through Go's libraries, and finds what those ignore:
// the orientation, the shape of a pixel, and further frames.
package picture

import (
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"image/png"
	"io"
	"math"
	"strings"

	"golang.org/x/image/webp"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/tiff"
	"github.com/massdist/massdist/notice"
)

// The formats.
var (
	PNG = codec{
		name:    "PNG",
		detect:  func(in *format.Input) bool { return in.Starts("\x89PNG") },
		config:  png.DecodeConfig,
		decode:  png.Decode,
		inspect: inspectPNG,
		densest: 8 * format.DeflateRatio, // one bit deep
		copies:  2,                       // an interlaced picture is decoded pass by pass
	}.format()
	JPEG = codec{
		name:    "JPEG",
		detect:  func(in *format.Input) bool { return in.Starts("\xff\xd8\xff") },
		config:  jpeg.DecodeConfig,
		decode:  jpeg.Decode,
		inspect: inspectJPEG,
		densest: 8 * 64 * 4, // a bit for each block, with room to spare
		copies:  6,          // a progressive picture holds four bytes for each coefficient
	}.format()
	GIF = codec{
		name:    "GIF",
		detect:  func(in *format.Input) bool { return in.Starts("GIF87a") || in.Starts("GIF89a") },
		config:  gif.DecodeConfig,
		decode:  gif.Decode,
		inspect: inspectGIF,
		densest: math.Inf(1), // a frame need not fill the picture
		copies:  2,
	}.format()
	WebP = codec{
		name:    "WebP",
		detect:  func(in *format.Input) bool { return in.Starts("RIFF") && strings.Index(in.Start, "WEBP") == 8 },
		config:  webp.DecodeConfig,
		decode:  decodeWebP,
		inspect: inspectWebP,
		densest: math.Inf(1), // a picture of one colour takes no bits
		copies:  3,
	}.format()
)

type codec struct {
	name    string
	detect  func(*format.Input) bool
	config  func(io.Reader) (image.Config, error)
	decode  func(io.Reader) (image.Image, error)
	inspect func(*format.Input) details
	// densest is the most pixels that a byte of the file can stand for.
	densest float64
	// copies bounds the memory of decoding, as a multiple of the result's.
	copies int
}

// details are what a file says beside its pixels.
type details struct {
	exif     *io.SectionReader
	height   float64 // of a pixel, over its width; 0 if unknown
	animated bool
	greyBits int // of a grey level that the library stretches to 8, or 0
	refusal  error
}

func (c codec) format() format.Format {
	return format.Format{Name: c.name, Detect: c.detect, Read: c.read}
}

// read checks the size that the header claims before it decodes.
func (c codec) read(in *format.Input) (format.Content, error) {
	d := c.inspect(in)
	if d.refusal != nil {
		return nil, d.refusal
	}
	config, err := c.config(in.From(0))
	if err != nil {
		return nil, notice.New("damaged", "unreadable %s: %w", c.name, err)
	}
	pixels := float64(config.Width) * float64(config.Height)
	if config.Width < 1 || config.Height < 1 || pixels > c.densest*float64(in.Size()) {
		return nil, notice.New("damaged", "the header claims %d × %d pixels, which a file of %d bytes cannot hold",
			config.Width, config.Height, in.Size())
	}
	if err := in.SpendOnPixels(config.Width, config.Height, c.copies*bytesPerPixel(config.ColorModel)); err != nil {
		return nil, err
	}
	decoded, err := c.decode(in.From(0))
	if err != nil {
		return nil, notice.New("damaged", "unreadable %s: %w", c.name, err)
	}
	p := newPicture(decoded.(image.RGBA64Image), config, d.greyBits) // as every type of the standard library is
	if d.exif != nil {
		p.Orientation = tiff.Orientation(d.exif)
	}
	if d.animated {
		in.WarnOfFrames()
	}
	in.WarnOfOblong(d.height)
	return p, nil
}

// bytesPerPixel returns the size of a decoded pixel. A grey PNG with a transparent level takes four times as much,
// which the room for copies and for the points covers.
func bytesPerPixel(model color.Model) int {
	if _, isPalette := model.(color.Palette); isPalette {
		return 1
	}
	switch model {
	case color.GrayModel:
		return 1
	case color.Gray16Model:
		return 2
	case color.RGBA64Model, color.NRGBA64Model:
		return 8
	}
	return 4
}

func newPicture(img image.RGBA64Image, config image.Config, greyBits int) *format.Picture {
	p := &format.Picture{Width: config.Width, Height: config.Height, At: img.RGBA64At}
	if indexed, ok := img.(*image.Paletted); ok {
		p.Stored = func(x, y int) float64 { return float64(indexed.ColorIndexAt(x, y)) }
		p.At = func(x, y int) (transparent color.RGBA64) {
			if image.Pt(x, y).In(indexed.Rect) { // a GIF's frame may leave a border
				return indexed.RGBA64At(x, y)
			}
			return transparent
		}
		return p
	}
	p.White = math.MaxUint8
	if m := img.ColorModel(); m == color.Gray16Model || m == color.RGBA64Model || m == color.NRGBA64Model {
		p.White = math.MaxUint16
	} else if greyBits > 0 {
		p.White = float64(int(1)<<greyBits - 1)
	}
	p.Stored = func(x, y int) float64 {
		c := straightAt(img, x, y)
		if c.R != c.G || c.G != c.B {
			return math.NaN()
		}
		return math.Round(float64(c.R) / math.MaxUint16 * p.White)
	}
	return p
}

// straightAt returns a pixel's colour as it is stored, which is not multiplied by its alpha.
func straightAt(img image.RGBA64Image, x, y int) color.NRGBA64 {
	const widen = 0x101
	switch img := img.(type) {
	case *image.NRGBA:
		c := img.NRGBAAt(x, y)
		return color.NRGBA64{R: widen * uint16(c.R), G: widen * uint16(c.G), B: widen * uint16(c.B)}
	case *image.NRGBA64:
		return img.NRGBA64At(x, y)
	}
	return color.NRGBA64(img.RGBA64At(x, y))
}

// decodeWebP corrects the colours of a lossy picture. Its luma runs from 16 to 235, as in video,
// but the library returns a type that takes it to run from 0 to 255.
func decodeWebP(r io.Reader) (image.Image, error) {
	decoded, err := webp.Decode(r)
	var lossy *image.YCbCr
	alpha := func(int, int) uint8 { return math.MaxUint8 }
	switch img := decoded.(type) {
	case *image.YCbCr:
		lossy = img
	case *image.NYCbCrA:
		lossy = &img.YCbCr
		alpha = func(x, y int) uint8 { return img.A[img.AOffset(x, y)] }
	default:
		return decoded, err
	}
	level := func(v float64) uint8 { return uint8(min(max(v+0.5, 0), math.MaxUint8)) } // video overshoots by design
	img := image.NewNRGBA(lossy.Rect)
	for y := range lossy.Rect.Max.Y {
		for x := range lossy.Rect.Max.X {
			c := lossy.YCbCrAt(x, y)
			// The matrix of ITU-R BT.601.
			luma, blue, red := 1.1644*(float64(c.Y)-16), float64(c.Cb)-128, float64(c.Cr)-128
			img.SetNRGBA(x, y, color.NRGBA{
				R: level(luma + 1.596*red), G: level(luma - 0.3918*blue - 0.813*red), B: level(luma + 2.0172*blue),
				A: alpha(x, y),
			})
		}
	}
	return img, nil
}
