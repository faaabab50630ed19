package mesh

import (
	"encoding/binary"
	"fmt"
	"io"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// STL is the format of 3-D printers, in text or binary.
var STL = format.Format{Name: "STL", Detect: isSTL, Read: readSTL}

// A binary file has 80 bytes of remarks and a count, then for each triangle a
// normal, three corners and two spare bytes.
const stlHeader, stlTriangle = 84, 50

// triangles returns the count that a binary file would claim, and the bytes it would have to spare.
func triangles(in *format.Input) (count, spare int64) {
	if len(in.Start) < stlHeader {
		return 0, -1
	}
	count = int64(binary.LittleEndian.Uint32([]byte(in.Start[stlHeader-4 : stlHeader])))
	return count, in.Size() - stlHeader - count*stlTriangle
}

func isSTL(in *format.Input) bool {
	count, spare := triangles(in)
	words := in.StartLines().Next()
	isBinary := count > 0 && spare == 0 && in.Binary()
	startsSolid := words != nil && strings.EqualFold(words[0], "solid")
	isText := startsSolid && strings.Contains(strings.ToLower(in.Start), "facet normal")
	return in.Ext == ".stl" || isBinary || isText
}

// readSTL does not go by the word "solid", with which binary files start too.
func readSTL(in *format.Input) (format.Content, error) {
	count, spare := triangles(in)
	switch {
	case !in.Binary(), spare != 0 && in.Starts("\xff\xfe"):
		return readTextSTL(in)
	case spare < 0 || spare >= stlTriangle:
		return nil, notice.New("damaged", "the header claims %d triangles, but the file has %d bytes", count, in.Size())
	}
	const vector = 3 * 4 // the bytes of the normal, and of each corner
	r := in.From(stlHeader)
	v := distinctVertices(in)
	single := format.ScalarOf("f4", binary.LittleEndian)
	record := make([]byte, stlTriangle)
	for i := range count {
		_, err := io.ReadFull(r, record)
		for at := vector; at < 4*vector && err == nil; at += vector {
			err = v.add([3]float64{single.Value(record[at:]), single.Value(record[at+4:]), single.Value(record[at+8:])})
		}
		if err != nil {
			return nil, fmt.Errorf("triangle %d: %w", i+1, err)
		}
	}
	return v.table(), nil
}

func readTextSTL(in *format.Input) (format.Content, error) {
	text, err := in.Text()
	if err != nil {
		return nil, err
	}
	lines := format.Lines{Rest: text}
	v := distinctVertices(in)
	ended := false
	for words := lines.Next(); words != nil; words = lines.Next() {
		keyword := strings.ToLower(words[0])
		switch {
		case keyword == "vertex":
			if err := v.addWords(lines.Number, words[1:]); err != nil {
				return nil, err
			}
			ended = false
		case keyword == "endsolid" || keyword == "end" && len(words) > 1 && strings.EqualFold(words[1], "solid"):
			ended = true
		}
	}
	if !ended && len(v.points) > 0 {
		return nil, notice.New("damaged", "the file is cut short: it has no endsolid line after its last vertex")
	}
	return v.table(), nil
}
