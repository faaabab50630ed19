package load

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"slices"
	"strconv"
	"strings"
)

var errPLYShort = errors.New("the file ends before all that its header claims")

// plyBody reads the records after a PLY header.
type plyBody interface {
	// next reads a record of e and stores its single numbers in dst.
	next(dst []float64, e *element) error
	// where names the last record read, which was the i-th of e.
	where(e *element, i int64) string
	// done reports whether only white space is left.
	done() bool
}

// readPLY keeps the vertices. It walks the other elements too, since a wrong
// count shows only in where the file ends.
func (c *cloud) readPLY(src source) error {
	c.Format = "PLY"
	if c.As == Image {
		return errors.New("--as image needs a picture or a matrix of numbers, not PLY")
	}
	h, err := parsePLYHeader(src.head(1 << 18))
	if err != nil {
		return err
	}
	if err := h.check(src.Size() - h.size); err != nil {
		return err
	}
	vertex := slices.IndexFunc(h.elements, func(e element) bool { return e.name == "vertex" })
	if vertex < 0 {
		return errors.New("no points: the PLY header has no vertex element")
	}
	if err := c.chooseProperties(h.elements[vertex]); err != nil {
		return err
	}
	var body plyBody = binaryPLY{src.from(h.size)}
	if h.order == nil {
		lines := bufio.NewScanner(src.from(h.size))
		lines.Buffer(nil, 1<<24)
		body = &textPLY{lines, h.lines}
	}
	for k := range h.elements {
		if err := c.readElement(body, &h.elements[k], k == vertex); err != nil {
			return err
		}
	}
	if !body.done() {
		return errors.New("the file holds more than its header claims")
	}
	return nil
}

func (c *cloud) chooseProperties(vertex element) error {
	c.names = []string{}
	for _, p := range vertex.properties {
		if p.length.size == 0 {
			c.names = append(c.names, p.name)
		}
	}
	usual := slices.Concat(c.find("x"), c.find("y"), c.find("z"))
	if len(usual) == 0 && len(c.opt.Columns) == 0 {
		return fmt.Errorf("the vertices have no x, y or z: choose among %s with --columns", list(c.names))
	}
	if err := c.choose(len(c.names), usual); err != nil {
		return err
	}
	return c.reserve(vertex.count)
}

func (c *cloud) readElement(body plyBody, e *element, keep bool) error {
	record := make([]float64, len(e.properties))
	for i := int64(0); i < e.count && len(record) > 0; i++ {
		if err := body.next(record, e); err != nil {
			return fmt.Errorf("%s: %w", body.where(e, i), err)
		}
		for slot := 0; keep && slot < len(c.picks); slot++ {
			if err := c.put(int(i), slot, record[c.picks[slot]]); err != nil {
				return fmt.Errorf("%s, %w", body.where(e, i), err)
			}
		}
	}
	return nil
}

func listLength(v float64) (int, error) {
	if !(v >= 0 && v < 1<<27) || v != math.Trunc(v) {
		return 0, fmt.Errorf("%g is not the length of a list", v)
	}
	return int(v), nil
}

type binaryPLY struct{ *bufio.Reader }

func (b binaryPLY) next(dst []float64, e *element) error {
	for _, p := range e.properties {
		if p.length.size == 0 {
			v, err := b.number(p.scalar)
			if err != nil {
				return err
			}
			dst[0], dst = v, dst[1:]
			continue
		}
		v, err := b.number(p.length)
		if err != nil {
			return err
		}
		n, err := listLength(v)
		if err != nil {
			return err
		}
		if _, err := b.Discard(n * p.size); err != nil {
			return short(err)
		}
	}
	return nil
}

func (b binaryPLY) number(s scalar) (float64, error) {
	raw, err := b.Peek(s.size)
	if err != nil {
		return 0, short(err)
	}
	v := s.value(raw)
	_, err = b.Discard(s.size)
	return v, err
}

func short(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return errPLYShort
	}
	return err
}

func (binaryPLY) where(e *element, i int64) string {
	return fmt.Sprintf("%s %d", list([]string{e.name}), i+1)
}

func (b binaryPLY) done() bool {
	rest, _ := b.Peek(3) // some writers end with a newline
	return len(rest) < 3 && len(bytes.TrimSpace(rest)) == 0
}

type textPLY struct {
	*bufio.Scanner
	line int
}

// fields returns the next line that is not blank, or nil.
func (t *textPLY) fields() []string {
	for t.Scan() {
		t.line++
		if f := strings.Fields(t.Text()); len(f) > 0 {
			return f
		}
	}
	return nil
}

func (t *textPLY) next(dst []float64, e *element) error {
	f := t.fields()
	if f == nil {
		return short(t.Err())
	}
	at := 0
	for _, p := range e.properties {
		if at++; at > len(f) {
			continue
		}
		v, err := strconv.ParseFloat(f[at-1], 64)
		if err != nil {
			return fmt.Errorf("%s %w", quote(f[at-1]), errNotNumber)
		}
		if p.length.size == 0 {
			dst[0], dst = v, dst[1:]
			continue
		}
		n, err := listLength(v)
		if err != nil {
			return err
		}
		at += n
	}
	if at != len(f) {
		return fmt.Errorf("%s where element %s has %d", plural(len(f), "number"), quote(e.name), at)
	}
	return nil
}

func (t *textPLY) where(*element, int64) string { return fmt.Sprintf("line %d", t.line) }

func (t *textPLY) done() bool { return t.fields() == nil && t.Err() == nil }
