package ply

import (
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// The faces are of no use here, and programs write them in many odd ways. But a
// wrong count of vertices shows only in what follows them. So a misfit there is
// an error if it points to that count, and otherwise a warning.

var errLong = notice.New("damaged", "the file holds more than its header claims")

// rest returns the elements after the vertices that have records, and how many those are.
func (h *header) rest() (elements []element, records float64) {
	for _, e := range h.elements[h.vertex+1:] {
		if e.count > 0 && (len(e.properties) > 0 || h.oddRest) {
			elements = append(elements, e)
			records += float64(e.count)
		}
	}
	return elements, records
}

func warnOfRest(in *format.Input, h *header) {
	in.Warn("maybe-damaged",
		"what follows the vertices does not fit the header, so nothing confirms its count of %d vertices: "+
			"check that the file is whole",
		h.elements[h.vertex].count)
}

func (t *textBody) checkRest(in *format.Input, h *header) error {
	rest, claimed := h.rest()
	first := t.fields()
	lines := 0.0
	for f := first; f != nil; f = t.fields() {
		lines++
	}
	fits := func(words []string, e *element) bool {
		return parseRecord(make([]float64, len(e.properties)), words, e) == nil
	}
	switch {
	case t.Err() != nil:
		return t.Err()
	case lines == claimed:
		return nil
	case len(rest) == 0, lines > claimed && fits(first, &h.elements[h.vertex]) && !fits(first, &rest[0]):
		return errLong
	case lines < claimed && len(t.last) > 3 && fits(t.last, &rest[0]):
		return notice.New("damaged", "%w: its last vertex looks like a record of element %s",
			errShort, format.Quote(rest[0].name))
	}
	warnOfRest(in, h)
	return nil
}

func (b binaryBody) checkRest(in *format.Input, h *header) error {
	rest, _ := h.rest()
	if len(rest) == 0 {
		if !b.done() {
			return errLong
		}
		return nil
	}
	if !h.oddRest && b.endsWith(rest) {
		return nil
	}
	// If the faces are triangles, their size tells where the vertices end.
	start, end := float64(h.size), float64(in.Size())
	for _, e := range h.elements[:h.vertex] {
		start += float64(e.count) * float64(e.recordSize(1))
	}
	for _, e := range rest {
		end -= float64(e.count) * float64(e.recordSize(3))
	}
	vertices := h.elements[h.vertex]
	size := int64(vertices.recordSize(0))
	wholeVertices := end >= start && int64(end-start)%size == 0
	if wholeVertices && !h.oddRest && startsWithTriangle(in, int64(end), rest[0]) {
		faces := binaryBody{in.From(int64(end))}
		if faces.endsWith(rest) {
			return notice.New("damaged", "the header claims %d vertices, but the file holds %d",
				vertices.count, int64(end-start)/size)
		}
	}
	warnOfRest(in, h)
	return nil
}

// endsWith reads on, and reports whether what is left is exactly these elements.
func (b binaryBody) endsWith(elements []element) bool {
	for k := range elements {
		if walk(b, &elements[k], nil) != nil {
			return false
		}
	}
	return b.done()
}

func startsWithTriangle(in *format.Input, offset int64, e element) bool {
	if len(e.properties) == 0 || e.properties[0].length.Size == 0 {
		return false
	}
	corners, err := binaryBody{in.From(offset)}.number(e.properties[0].length)
	return err == nil && corners == 3
}
