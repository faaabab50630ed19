// Package las reads lidar points in versions 1.0 to 1.5 of the ASPRS's format.
package las

import (
	"encoding/binary"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// Format is LAS. It detects LAZ too, so as to name it.
var Format = format.Format{
	Name:   "LAS",
	Detect: func(in *format.Input) bool { return in.Starts("LASF") && in.Binary() },
	Read:   read,
}

// header is the part of the public header block that every version has.
type header struct {
	_             [24]byte
	Major, Minor  uint8
	_             [68]byte
	Size          uint16
	Start         uint32 // of the points
	Records       uint32 // of variable length, between the header and the points
	Layout        uint8  // the point data record format
	RecordSize    uint16
	Points        uint32
	_             [20]byte
	Scale, Offset [3]float64
	_             [6]float64
}

const (
	compressed  = 0xc0 // the bits of the layout that LASzip sets
	firstLayout = 6    // of those that came with version 1.4
)

// The classes of noise.
const lowNoise, highNoise = 7, 18

// layouts has the least size of a record, and where its colour is, if it has one.
var layouts = []struct{ size, colour int }{
	{20, 0}, {28, 0}, {26, 20}, {34, 28}, {57, 0}, {63, 28}, {30, 0}, {36, 30}, {38, 30}, {59, 0}, {67, 30},
}

func read(in *format.Input) (format.Content, error) {
	var h header
	if err := binary.Read(in.From(0), binary.LittleEndian, &h); err != nil {
		return nil, notice.New("damaged", "the LAS header is cut short")
	}
	points := max(uint64(h.Points), h.long(in, longCountAt))
	have := in.Size() - int64(h.Start)
	switch {
	case h.Layout&compressed != 0:
		return nil, notice.New("unsupported",
			"the file is LAZ, which is compressed LAS: unpack it to .las with laszip or pdal translate")
	case h.Major != 1 || h.Minor > 5:
		return nil, notice.New("unsupported", "LAS %d.%d is not read: save it as version 1.5 or earlier",
			h.Major, h.Minor)
	case int(h.Layout) >= len(layouts):
		return nil, notice.New("unsupported", "point format %d of LAS is unknown", h.Layout)
	case !h.consistent():
		return nil, notice.New("damaged", "the LAS header is damaged")
	case float64(points)*float64(h.RecordSize) > float64(have):
		return nil, notice.New("damaged", "the header claims %d points, but only %d bytes follow it",
			points, max(have, 0))
	case points == 0 && h.room(in) > 0:
		return nil, notice.New("damaged",
			"the header counts no points, but the file has room for %d: repair the header with lasinfo", h.room(in))
	case h.room(in) > points:
		in.Warn("maybe-damaged",
			"the header counts %d points, which were read, but the file has room for %d: "+
				"repair the header with lasinfo",
			points, h.room(in))
	}
	names, fields := h.fields()
	return &format.Table{
		Len: int64(points), Width: len(names), Names: names, Scan: true, System: h.system(in),
		Withheld: &format.Marks{Column: len(names) - 1, Values: []float64{1}},
		Noise:    &format.Marks{Column: slices.Index(names, "classification"), Values: []float64{lowNoise, highNoise}},
		Read:     format.Records(in, int64(h.Start), int64(points), "point", fields),
	}, nil
}

// consistent reports whether the records can hold their layout and start after the header, and no scale is 0.
func (h *header) consistent() bool {
	recordFits := int(h.RecordSize) >= layouts[h.Layout].size
	startsAfter := int(h.Start) >= max(int(h.Size), binary.Size(h))
	return recordFits && startsAfter && h.Scale[0]*h.Scale[1]*h.Scale[2] != 0
}

// fields returns the columns of a record, at the offsets that the specification gives them.
func (h *header) fields() (names []string, fields []format.Field) {
	add := func(name string, offset int, s format.Scalar) {
		names = append(names, name)
		fields = append(fields, format.Field{Scalar: s, Offset: int64(offset), Stride: int(h.RecordSize)})
	}
	for a, name := range []string{"x", "y", "z"} {
		add(name, 4*a, format.Scalar{Size: 4, Value: func(b []byte) float64 {
			return float64(float64(int32(binary.LittleEndian.Uint32(b)))*h.Scale[a]) + h.Offset[a]
		}})
	}
	short := format.ScalarOf("u2", binary.LittleEndian)
	add("intensity", 12, short)
	if h.Layout < firstLayout { // three flags share the byte
		add("classification", 15, format.Scalar{Size: 1, Value: func(b []byte) float64 { return float64(b[0] & 31) }})
	} else {
		add("classification", 16, format.ScalarOf("u1", binary.LittleEndian))
	}
	if at := layouts[h.Layout].colour; at > 0 {
		for k, name := range []string{"red", "green", "blue"} {
			add(name, at+2*k, short)
		}
	}
	withheldBit := 2 // of the byte of flags
	if h.Layout < firstLayout {
		withheldBit = 7
	}
	add("withheld", 15, format.Scalar{Size: 1, Value: func(b []byte) float64 { return float64(b[0] >> withheldBit & 1) }})
	return names, fields
}
