package pcd

import (
	"encoding/binary"
	"slices"
	"strconv"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

type header struct {
	fields []field
	points int64
	data   string // "ascii", "binary" or "binary_compressed"
	lines  int
	size   int64
	// organised says that the points are the pixels of a sensor.
	organised bool
}

// field is count numbers of each point.
type field struct {
	format.Scalar
	name  string
	count int
}

var keys = []string{
	"VERSION", "FIELDS", "COLUMNS", "SIZE", "TYPE", "COUNT", "WIDTH", "HEIGHT", "VIEWPOINT", "POINTS", "DATA",
}

func parseHeader(head string) (*header, error) {
	lines := format.Lines{Rest: format.FeedLines(strings.TrimPrefix(head, format.ByteOrderMark))}
	entries := map[string][]string{}
	for entries["DATA"] == nil {
		words := lines.Next()
		if words == nil {
			return nil, notice.New("damaged", "the PCD header has no DATA line")
		}
		if len(words) < 2 || !slices.Contains(keys, words[0]) {
			return nil, notice.New("damaged", "line %d: %s does not belong in a PCD header",
				lines.Number, format.Quote(strings.Join(words, " ")))
		}
		entries[strings.Replace(words[0], "COLUMNS", "FIELDS", 1)] = slices.Clone(words[1:])
	}
	h := &header{data: entries["DATA"][0], lines: lines.Number, size: int64(len(head) - len(lines.Rest))}
	if !slices.Contains([]string{"ascii", "binary", "binary_compressed"}, h.data) {
		return nil, notice.New("damaged", "DATA %s is not ascii, binary or binary_compressed", format.Quote(h.data))
	}
	if err := h.findFields(entries); err != nil {
		return nil, err
	}
	return h, h.findPoints(entries)
}

// findFields takes a field for one 32-bit float where the header does not say, as its old versions do.
func (h *header) findFields(entries map[string][]string) error {
	names := entries["FIELDS"]
	for key, usual := range map[string]string{"SIZE": "4", "TYPE": "F", "COUNT": "1"} {
		if entries[key] == nil {
			entries[key] = slices.Repeat([]string{usual}, len(names))
		}
		if len(entries[key]) != len(names) || len(names) == 0 {
			return notice.New("damaged", "the header's FIELDS, SIZE, TYPE and COUNT are not of one length")
		}
	}
	width := 0
	for k, name := range names {
		code := strings.ToLower(entries["TYPE"][k]) + entries["SIZE"][k]
		if isColour(name) && code == "f4" { // whose bits are no number, and may be those of a NaN
			code = "u4"
		}
		scalar := format.ScalarOf(code, binary.LittleEndian)
		count, err := strconv.Atoi(entries["COUNT"][k])
		if scalar.Size == 0 || err != nil || count < 0 || count > format.MaxColumns-width {
			return notice.New("damaged", "field %s has an unknown TYPE or SIZE, or a COUNT out of range",
				format.Quote(name))
		}
		width += count
		h.fields = append(h.fields, field{Scalar: scalar, name: name, count: count})
	}
	if width == 0 {
		return format.ErrNoPoints
	}
	return nil
}

func (h *header) findPoints(entries map[string][]string) error {
	counts := map[string]int64{"WIDTH": -1, "HEIGHT": 1, "POINTS": -1}
	for _, key := range []string{"WIDTH", "HEIGHT", "POINTS"} {
		if words := entries[key]; words != nil {
			n, err := strconv.ParseUint(words[0], 10, 31)
			if err != nil {
				return notice.New("damaged", "the header claims %s %s, which is not a count below 2³¹",
					key, format.Quote(words[0]))
			}
			counts[key] = int64(n)
		}
	}
	grid := counts["WIDTH"] * counts["HEIGHT"]
	points := counts["POINTS"]
	h.points = max(grid, points)
	h.organised = counts["HEIGHT"] > 1
	switch {
	case h.points < 0:
		return notice.New("damaged", "the PCD header has neither POINTS nor WIDTH")
	case grid > 0 && points >= 0 && grid != points:
		return notice.New("damaged", "the header claims %d points, but its WIDTH and HEIGHT make %d", points, grid)
	}
	return nil
}

func (h *header) recordSize() (size int) {
	for _, f := range h.fields {
		size += f.count * f.Size
	}
	return size
}

// bytes returns the size of the points in binary.
func (h *header) bytes() float64 { return float64(h.points) * float64(h.recordSize()) }

// layout places every number: point after point or, in planes, field after field.
func (h *header) layout(planes bool) (numbers []format.Field) {
	var offset int64
	record := h.recordSize()
	for _, f := range h.fields {
		stride := record
		extent := int64(f.count * f.Size) // from this field's first number to the next field's
		if planes {
			stride = f.count * f.Size
			extent *= h.points
		}
		for k := range f.count {
			numbers = append(numbers, format.Field{Scalar: f.Scalar, Offset: offset + int64(k*f.Size), Stride: stride})
		}
		offset += extent
	}
	return numbers
}
