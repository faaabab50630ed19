package main

import (
	"errors"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"

	"github.com/spf13/pflag"
)

// number is a flag that checks its own range, and knows whether it was given.
type number struct {
	value float64
	given bool
	valid func(x float64) bool
	want  string
}

func positive(n *number) *number {
	n.valid = func(x float64) bool { return x > 0 && !math.IsInf(x, 0) }
	n.want = "a positive number"
	return n
}

func positiveOrInf(n *number) *number {
	n.valid = func(x float64) bool { return x > 0 }
	n.want = "a positive number, or inf"
	return n
}

func (n *number) Set(text string) error {
	x, err := strconv.ParseFloat(text, 64)
	if err != nil || !n.valid(x) {
		return errors.New("want " + n.want)
	}
	n.value = x
	n.given = true
	return nil
}

func (n *number) String() string { return strconv.FormatFloat(n.value, 'g', -1, 64) }
func (n *number) Type() string   { return "number" }

func addOrder(flags *pflag.FlagSet, r *number) {
	*r = number{value: 2, want: "a number of at least 1"}
	r.valid = func(x float64) bool { return x >= 1 && !math.IsInf(x, 0) }
	flags.Var(r, "r", "the cost is distance to this power")
}

// count is a flag for a whole number of at least 1.
type count int

func (c *count) Set(text string) error {
	n, err := strconv.Atoi(text)
	if err != nil || n < 1 {
		return errors.New("want a whole number of at least 1")
	}
	*c = count(n)
	return nil
}

func (c *count) String() string { return strconv.Itoa(int(*c)) }
func (c *count) Type() string   { return "count" }

// choice is a flag for one of a few words, the first by default.
type choice struct {
	value   string
	allowed []string
}

func oneOf(c *choice, allowed ...string) *choice {
	*c = choice{allowed[0], allowed}
	return c
}

func (c *choice) Set(text string) error {
	c.value = strings.ToLower(text)
	if !slices.Contains(c.allowed, c.value) {
		return fmt.Errorf("want one of %s", strings.Join(c.allowed, ", "))
	}
	return nil
}

func (c *choice) String() string { return c.value }
func (c *choice) Type() string   { return strings.Join(c.allowed, "|") }

// size is a flag for bytes, such as 500M or 2GiB. Every unit is a power of 1024.
type size int64

func (s *size) Set(text string) error {
	digits := strings.TrimSuffix(strings.TrimSuffix(strings.ToUpper(text), "IB"), "B")
	shift := 0
	if n := len(digits); n > 0 {
		if unit := strings.IndexByte("KMGT", digits[n-1]); unit >= 0 {
			digits = digits[:n-1]
			shift = 10 * (unit + 1)
		}
	}
	x, err := strconv.ParseFloat(strings.TrimSpace(digits), 64)
	x = math.Ldexp(x, shift)
	if err != nil || !(x >= 1 && x < 1<<62) {
		return errors.New("want a size such as 500M or 2G")
	}
	*s = size(x)
	return nil
}

func (s *size) String() string { return strconv.FormatInt(int64(*s), 10) }
func (s *size) Type() string   { return "size" }
