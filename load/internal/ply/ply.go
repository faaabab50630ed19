// Package ply reads the vertices of the Stanford polygon format.
package ply

import (
	"bufio"
	"bytes"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// Format is PLY, in text or binary.
var Format = format.Format{Name: "PLY", Detect: detect, Read: read}

const maxHeader, maxLine = 1 << 18, 1 << 24

func detect(in *format.Input) bool {
	lines := in.StartLines()
	return slices.Equal(lines.Next(), []string{"ply"}) && lines.Number == 1
}

func read(in *format.Input) (format.Content, error) {
	h, err := parseHeader(in.Head(maxHeader))
	if err != nil {
		return nil, err
	}
	if h.vertex < 0 {
		return nil, notice.New("no-points", "no points: the PLY header has no vertex element")
	}
	if err := h.check(in.Size() - h.size); err != nil {
		return nil, err
	}
	t := &format.Table{Len: h.elements[h.vertex].count, Names: []string{}, Scan: true}
	for _, p := range h.elements[h.vertex].properties {
		if p.length.Size == 0 {
			t.Names = append(t.Names, p.name)
		}
	}
	t.Width = len(t.Names)
	t.Read = func(picks []int, put func([]float64) error) error { return readVertices(in, h, picks, put) }
	return t, nil
}

func readVertices(in *format.Input, h *header, picks []int, put func([]float64) error) error {
	var b body = binaryBody{in.From(h.size)}
	if h.order == nil {
		lines := bufio.NewScanner(in.From(h.size))
		lines.Buffer(nil, maxLine)
		if !slices.Contains([]byte(in.Start), '\n') {
			lines.Split(scanReturns)
		}
		b = &textBody{Scanner: lines, line: h.lines}
	}
	for k := range h.vertex {
		if err := walk(b, &h.elements[k], nil); err != nil {
			return err
		}
	}
	row := make([]float64, len(picks))
	err := walk(b, &h.elements[h.vertex], func(record []float64) error {
		for slot, col := range picks {
			row[slot] = record[col]
		}
		return put(row)
	})
	if err != nil {
		return err
	}
	return b.checkRest(in, h)
}

// scanReturns is bufio.ScanLines for lines that end with CR alone.
func scanReturns(data []byte, atEOF bool) (advance int, line []byte, err error) {
	if end := bytes.IndexByte(data, '\r'); end >= 0 {
		return end + 1, data[:end], nil
	}
	return bufio.ScanLines(data, atEOF)
}
