package ply

import (
	"encoding/binary"
	"strconv"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// header lists what a PLY file holds.
type header struct {
	order    binary.ByteOrder // nil for text
	elements []element
	vertex   int // the index of the vertices among them, or −1
	lines    int
	size     int64
	oddRest  bool // whether a property after the vertices could not be understood
}

type element struct {
	name       string
	count      int64
	properties []property
}

type property struct {
	format.Scalar
	name   string
	length format.Scalar // of a list; its size is 0 for a single number
}

// types has NumPy's code for each of PLY's types.
var types = map[string]string{
	"char": "i1", "short": "i2", "int": "i4", "uchar": "u1", "ushort": "u2", "uint": "u4",
	"int8": "i1", "int16": "i2", "int32": "i4", "int64": "i8",
	"uint8": "u1", "uint16": "u2", "uint32": "u4", "uint64": "u8",
	"float": "f4", "double": "f8", "float16": "f2", "float32": "f4", "float64": "f8",
}

var orders = map[string]binary.ByteOrder{
	"ascii":                nil,
	"binary_little_endian": binary.LittleEndian,
	"binary_big_endian":    binary.BigEndian,
}

func parseHeader(head string) (*header, error) {
	h := &header{vertex: -1}
	hasFormat := false
	for line := range strings.Lines(format.FeedLines(head)) {
		h.lines++
		h.size += int64(len(line))
		f := strings.Fields(line)
		ok := true
		switch {
		case h.lines == 1 || len(f) == 0 || f[0] == "comment" || f[0] == "obj_info":
		case f[0] == "format" && len(f) == 3 && !hasFormat:
			h.order, ok = orders[f[1]]
			hasFormat = true
		case !hasFormat:
			ok = false
		case f[0] == "element" && len(f) == 3:
			count, err := strconv.ParseInt(f[2], 10, 64)
			ok = err == nil && count >= 0
			h.elements = append(h.elements, element{name: f[1], count: count})
			if f[1] == "vertex" && h.vertex < 0 {
				h.vertex = len(h.elements) - 1
			}
		case f[0] == "property":
			ok = h.addProperty(f[1:])
			afterVertices := h.vertex >= 0 && h.vertex < len(h.elements)-1
			if !ok && afterVertices {
				h.oddRest = true
				ok = true
			}
		case f[0] == "end_header":
			return h, nil
		default:
			ok = false
		}
		if !ok {
			return nil, notice.New("damaged", "line %d: %s does not belong in a PLY header",
				h.lines, format.Quote(strings.TrimSpace(line)))
		}
	}
	return nil, notice.New("damaged", "the PLY header has no end_header line")
}

// addProperty adds to the last element the property that the words f describe, and reports whether they are valid.
func (h *header) addProperty(f []string) bool {
	var p property
	if len(f) == 4 && f[0] == "list" {
		p.length = format.ScalarOf(types[f[1]], h.order)
		if p.length.Size == 0 {
			return false
		}
		f = f[2:]
	}
	if len(f) != 2 || len(h.elements) == 0 {
		return false
	}
	p.Scalar = format.ScalarOf(types[f[0]], h.order)
	p.name = f[1]
	e := &h.elements[len(h.elements)-1]
	e.properties = append(e.properties, p)
	return p.Size > 0
}

// check refuses counts, up to that of the vertices, that the bytes after the header cannot hold.
func (h *header) check(bytes int64) error {
	need := 0.0
	for _, e := range h.elements[:h.vertex+1] {
		for _, p := range e.properties {
			switch {
			case h.order == nil:
				need += 2 * float64(e.count) // a digit and a space
			case p.length.Size > 0:
				need += float64(p.length.Size) * float64(e.count)
			default:
				need += float64(p.Size) * float64(e.count)
			}
		}
		if need > float64(bytes+1) {
			return notice.New("damaged", "the header claims %d of element %s, but only %d bytes follow it",
				e.count, format.Quote(e.name), bytes)
		}
	}
	return nil
}

// recordSize returns the bytes of a binary record whose lists have this length.
func (e element) recordSize(listLength int) (size int) {
	for _, p := range e.properties {
		if p.length.Size > 0 {
			size += p.length.Size + listLength*p.Size
		} else {
			size += p.Size
		}
	}
	return size
}
