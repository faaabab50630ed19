package save

import (
	"bytes"
	"compress/zlib"
	"encoding/binary"
	"errors"
	"io"
	"math"

	"github.com/massdist/massdist/load"
)

// Classes is a raster whose cells each hold one of a few classes.
type Classes struct {
	Width, Height int
	Cells         []uint8    // row-major
	Colors        [][3]uint8 // of each class
	Place         *load.Place
}

// tiffEntry is a tag of a TIFF with its values: []uint16, []uint32, []float64 or, for text, []byte.
type tiffEntry struct {
	tag    uint16
	values any
}

// Write writes a TIFF with a palette, which is a GeoTIFF if the raster has a place. Class 0 counts as no data,
// so that a map shows through it. The standard encoder cannot write those tags.
func (c Classes) Write(w io.Writer) error {
	const headerBytes, deflate, palette, levels = 8, 8, 3, 256
	if err := fills(len(c.Cells), []int{c.Height, c.Width}); err != nil {
		return err
	}
	var strip bytes.Buffer
	packer := zlib.NewWriter(&strip)
	if _, err := packer.Write(c.Cells); errors.Join(err, packer.Close()) != nil || strip.Len() > math.MaxInt32 {
		return errors.New("the raster is too large for a TIFF")
	}
	colorMap := make([]uint16, 3*levels)
	for class, color := range c.Colors {
		for channel, level := range color {
			colorMap[channel*levels+class] = 0x101 * uint16(level)
		}
	}
	entries := []tiffEntry{
		{256, []uint32{uint32(c.Width)}},
		{257, []uint32{uint32(c.Height)}},
		{258, []uint16{8}}, // bits to a sample
		{259, []uint16{deflate}},
		{262, []uint16{palette}},
		{273, []uint32{headerBytes}},         // where the strip starts
		{277, []uint16{1}},                   // samples to a pixel
		{278, []uint32{uint32(c.Height)}},    // rows to a strip
		{279, []uint32{uint32(strip.Len())}}, // its bytes
		{320, colorMap},
	}
	if c.Place != nil {
		entries = append(entries, geoEntries(c.Place)...)
	}
	_, err := w.Write(tiffFile(strip.Bytes(), entries))
	return err
}

// geoEntries returns GeoTIFF's tags for a place, and GDAL's for the cells without data.
func geoEntries(p *load.Place) []tiffEntry {
	entries := []tiffEntry{
		{33550, []float64{p.Across[0], -p.Down[1], 0}},           // the scale
		{33922, []float64{0, 0, 0, p.Corner[0], p.Corner[1], 0}}, // the tie point
	}
	if northUp := p.Across[1] == 0 && p.Down[0] == 0 && p.Across[0] > 0 && p.Down[1] < 0; !northUp {
		entries = []tiffEntry{{34264, []float64{
			p.Across[0], p.Down[0], 0, p.Corner[0],
			p.Across[1], p.Down[1], 0, p.Corner[1],
			0, 0, 0, 0,
			0, 0, 0, 1,
		}}}
	}
	if p.EPSG > 0 {
		model, systemKey := uint16(1), uint16(3072) // projected
		if p.Degrees {
			model, systemKey = 2, 2048
		}
		entries = append(entries, tiffEntry{34735, []uint16{
			1, 1, 0, 3, // the version, and the number of keys
			1024, 0, 1, model,
			1025, 0, 1, 1, // a pixel is an area
			systemKey, 0, 1, uint16(p.EPSG),
		}})
	}
	return append(entries, tiffEntry{42113, []byte("0\x00")})
}

// tiffFile lays out a header, the pixels, the values that are too long for their entries, and the directory.
func tiffFile(pixels []byte, entries []tiffEntry) []byte {
	order := binary.LittleEndian
	file := append([]byte("II*\x00\x00\x00\x00\x00"), pixels...)
	align := func() { file = append(file, make([]byte, len(file)%2)...) }
	directory := order.AppendUint16(nil, uint16(len(entries)))
	for _, e := range entries {
		kind, size := uint16(2), 1
		switch e.values.(type) {
		case []uint16:
			kind, size = 3, 2
		case []uint32:
			kind, size = 4, 4
		case []float64:
			kind, size = 12, 8
		}
		values, _ := binary.Append(nil, order, e.values) // each of those types has a fixed size
		directory = order.AppendUint16(order.AppendUint16(directory, e.tag), kind)
		directory = order.AppendUint32(directory, uint32(len(values)/size))
		if len(values) <= 4 {
			directory = append(directory, append(values, 0, 0, 0)[:4]...)
			continue
		}
		align()
		directory = order.AppendUint32(directory, uint32(len(file)))
		file = append(file, values...)
	}
	align()
	order.PutUint32(file[4:], uint32(len(file)))
	return append(append(file, directory...), 0, 0, 0, 0) // no other directory follows
}
