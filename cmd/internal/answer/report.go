package answer

import (
	"bytes"
	"encoding/json"
	"fmt"
	"math"
	"strings"
)

// Report is results by name, in the order in which they are shown. Nil stands for undefined.
type Report []entry

type entry struct {
	key   string
	value any
}

// Add appends a result.
func (r *Report) Add(key string, value any) { *r = append(*r, entry{key, value}) }

// Extend adds several entries.
func (r *Report) Extend(more Report) { *r = append(*r, more...) }

// AddIf adds a value that is undefined unless ok.
func (r *Report) AddIf(key string, value any, ok bool) {
	if !ok {
		value = nil
	}
	r.Add(key, value)
}

// MarshalJSON keeps the order, and writes infinity as "inf".
func (r Report) MarshalJSON() ([]byte, error) {
	var fields [][]byte
	for _, e := range r {
		if x, ok := e.value.(float64); ok && math.IsInf(x, 1) {
			e.value = "inf"
		} else if ok {
			e.value = UnsignedZero(x)
		}
		value, err := json.Marshal(e.value)
		if err != nil {
			return nil, fmt.Errorf("%s: %w", e.key, err)
		}
		key, err := json.Marshal(e.key) // which may be a column's name
		if err != nil {
			return nil, err
		}
		fields = append(fields, fmt.Appendf(nil, "%s:%s", key, value))
	}
	return fmt.Appendf(nil, "{%s}", bytes.Join(fields, []byte(","))), nil
}

// String is the form in which a nested report is shown to people.
func (r Report) String() string {
	var parts []string
	for _, e := range r {
		parts = append(parts, e.key+" "+forPeople(e.value))
	}
	return strings.Join(parts, ", ")
}

// UnsignedZero turns −0, which puzzles readers, into 0.
func UnsignedZero(x float64) float64 {
	if x == 0 {
		return 0
	}
	return x
}

func forPeople(value any) string {
	switch v := value.(type) {
	case nil:
		return "undefined"
	case float64:
		return strings.Replace(fmt.Sprintf("%.8g", UnsignedZero(v)), "+Inf", "inf", 1)
	}
	return fmt.Sprint(value)
}

// OfCloud returns the figures of an input.
func OfCloud(points, dim int, mass float64) Report {
	return Report{{"points", points}, {"dimension", dim}, {"mass", mass}}
}
