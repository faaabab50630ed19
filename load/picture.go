package load

import (
	"encoding/binary"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"
	"io"
	"math"

	"golang.org/x/image/tiff"

	"github.com/massdist/massdist/measure"
)

type pictureFormat struct {
	name   string
	config func(io.Reader) (image.Config, error)
	decode func(io.Reader) (image.Image, error)
	// densest is the most pixels that a byte of the file can stand for.
	densest float64
}

var (
	pngFormat  = pictureFormat{"PNG", png.DecodeConfig, png.Decode, 8 * 1032}         // one bit deep, at deflate's best ratio
	jpegFormat = pictureFormat{"JPEG", jpeg.DecodeConfig, jpeg.Decode, 8 * 64 * 4}    // a bit for each block, with room to spare
	tiffFormat = pictureFormat{"TIFF", tiff.DecodeConfig, tiff.Decode, math.MaxInt32} // fax coding has no useful bound
)

func (c *cloud) readPicture(src source, format pictureFormat) error {
	c.Format = format.name
	switch {
	case c.As == Points:
		return errors.New("a picture is read with --as image or --as colors, not as points")
	case c.opt.picksColumns():
		return errors.New("a picture has no columns: use the -a or -b form of --columns and --weight for the other file")
	}
	img, err := c.decodePicture(src, format)
	if err != nil {
		return err
	}
	if o, ok := img.(interface{ Opaque() bool }); ok && !o.Opaque() {
		c.note("transparent pixels count as black")
	}
	if format.name == "TIFF" && hasMorePages(src) {
		c.note("only the first page was read")
	}
	if c.As != Colors {
		c.As, c.Columns, c.Weight = Image, []string{"x", "y"}, "grey level"
		c.Measure, err = measure.FromImage(img)
		return err
	}
	box := img.Bounds()
	c.Columns, c.dim, c.values = []string{"red", "green", "blue"}, 3, make([]float64, 0, 3*box.Dx()*box.Dy())
	for y := box.Min.Y; y < box.Max.Y; y++ {
		for x := box.Min.X; x < box.Max.X; x++ {
			r, g, b, _ := img.At(x, y).RGBA()
			c.values = append(c.values, float64(r)/0xffff, float64(g)/0xffff, float64(b)/0xffff)
		}
	}
	return nil
}

// decodePicture checks the size that the header claims before it decodes.
func (c *cloud) decodePicture(src source, format pictureFormat) (image.Image, error) {
	const bytesPerPixel = 72 // decoded at 16 bits, as a point, and the measure's copy
	fresh := func() io.Reader { return io.NewSectionReader(src, 0, src.Size()) }
	config, err := format.config(fresh())
	if err != nil {
		return nil, fmt.Errorf("unreadable %s: %w", format.name, err)
	}
	what, pixels := fmt.Sprintf("%d × %d pixels", config.Width, config.Height), float64(config.Width)*float64(config.Height)
	if config.Width < 1 || config.Height < 1 || pixels > format.densest*float64(src.Size()) {
		return nil, fmt.Errorf("the header claims %s, which a file of %d bytes cannot hold", what, src.Size())
	}
	if err := c.spend(what, bytesPerPixel*pixels); err != nil {
		return nil, err
	}
	img, err := format.decode(fresh())
	if err != nil {
		return nil, fmt.Errorf("unreadable %s: %w", format.name, err)
	}
	return img, nil
}

// hasMorePages reports whether a TIFF's first directory links to another.
func hasMorePages(src source) bool {
	var order binary.ByteOrder = binary.LittleEndian
	if src.head(1) == "M" {
		order = binary.BigEndian
	}
	at := func(offset int64) []byte {
		word := make([]byte, 4)
		_, _ = src.ReadAt(word, offset) // zeros past the end mean no link
		return word
	}
	directory := int64(order.Uint32(at(4)))
	return order.Uint32(at(directory+2+12*int64(order.Uint16(at(directory))))) != 0
}
