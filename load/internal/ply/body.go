package ply

import (
	"bufio"
	"bytes"
	"errors"
	"fmt"
	"io"
	"math"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

var errShort = notice.New("damaged", "the file ends before all that its header claims")

// body reads the records after the header.
type body interface {
	// next reads a record of e and stores its single numbers in dst.
	next(dst []float64, e *element) error
	// where names the last record read, which was the i-th of e.
	where(e *element, i int64) string
	// checkRest looks at what follows the vertices.
	checkRest(in *format.Input, h *header) error
}

// walk reads every record of e, and passes it to visit unless that is nil.
func walk(b body, e *element, visit func(record []float64) error) error {
	record := make([]float64, len(e.properties))
	for i := int64(0); i < e.count && len(record) > 0; i++ {
		if err := b.next(record, e); err != nil {
			return fmt.Errorf("%s: %w", b.where(e, i), err)
		}
		if visit == nil {
			continue
		}
		if err := visit(record); err != nil {
			return fmt.Errorf("%s, %w", b.where(e, i), err)
		}
	}
	return nil
}

func listLength(v float64) (int, error) {
	const tooLong = 1 << 27 // so that a list's bytes fit in 31 bits
	if !(v >= 0 && v < tooLong) || v != math.Trunc(v) {
		return 0, notice.New("damaged", "%g is not the length of a list", v)
	}
	return int(v), nil
}

type binaryBody struct{ *bufio.Reader }

func (b binaryBody) next(dst []float64, e *element) error {
	for _, p := range e.properties {
		if p.length.Size == 0 {
			v, err := b.number(p.Scalar)
			if err != nil {
				return err
			}
			dst[0] = v
			dst = dst[1:]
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
		if _, err := b.Discard(n * p.Size); err != nil {
			return short(err)
		}
	}
	return nil
}

func (b binaryBody) number(s format.Scalar) (float64, error) {
	raw, err := b.Peek(s.Size)
	if err != nil {
		return 0, short(err)
	}
	v := s.Value(raw)
	_, err = b.Discard(s.Size)
	return v, err
}

// short turns the end of the input into errShort, and passes on any other failure.
func short(err error) error {
	if err == nil || errors.Is(err, io.EOF) {
		return errShort
	}
	return err
}

func (binaryBody) where(e *element, i int64) string {
	return fmt.Sprintf("%s %d", format.List([]string{e.name}), i+1)
}

func (b binaryBody) done() bool {
	rest, _ := b.Peek(3) // some writers end with a newline
	return len(rest) < 3 && len(bytes.TrimSpace(rest)) == 0
}

type textBody struct {
	*bufio.Scanner
	line int
	last []string // the words of the last record
}

// fields returns the next line that is not blank, or nil.
func (t *textBody) fields() []string {
	for t.Scan() {
		t.line++
		if f := strings.Fields(t.Text()); len(f) > 0 {
			return f
		}
	}
	return nil
}

func (t *textBody) next(dst []float64, e *element) error {
	t.last = t.fields()
	if t.last == nil {
		return short(t.Err())
	}
	return parseRecord(dst, t.last, e)
}

// parseRecord stores the single numbers among the words f of a record of e.
func parseRecord(dst []float64, f []string, e *element) error {
	at := 0
	for _, p := range e.properties {
		at++
		if at > len(f) {
			continue // only to count the numbers that are missing
		}
		v, err := format.ParseFloat(f[at-1])
		if err != nil {
			return err
		}
		if p.length.Size == 0 {
			dst[0] = v
			dst = dst[1:]
			continue
		}
		n, err := listLength(v)
		if err != nil {
			return err
		}
		at += n
	}
	if at != len(f) {
		return notice.New("damaged", "%s where element %s has %d",
			format.Plural(len(f), "number"), format.Quote(e.name), at)
	}
	return nil
}

func (t *textBody) where(*element, int64) string { return fmt.Sprintf("line %d", t.line) }
