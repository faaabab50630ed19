package load

import (
	"errors"
	"fmt"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
)

// relate settles what files that are read together share: the order of their
// columns, their scale and the divisor of their weights.
func relate(all []*cloud) error {
	first := all[0]
	for _, c := range all[1:] {
		if c.opt.Rescale != first.opt.Rescale && (c.opt.rescales() || first.opt.rescales()) ||
			(c.opt.Normalize == NormJoint) != (first.opt.Normalize == NormJoint) {
			return fmt.Errorf(`%w: Options.Rescale and Options.Normalize = "joint" must be the same for both files`, ErrOptions)
		}
	}
	if slices.ContainsFunc(all, func(c *cloud) bool { return c.opt.weighsPixels() }) && !slices.ContainsFunc(all, func(c *cloud) bool { return c.As == Image }) {
		return inFile(first.Name, errors.New(`Options.Invert and Options.NoData apply to images: read a matrix as one with Options.As = "image"`))
	}
	// An order that was asked for stays, and so does the first file's.
	lead := slices.IndexFunc(all, func(c *cloud) bool { return c.named && len(c.opt.Columns) > 0 })
	if lead < 0 {
		lead = max(0, slices.IndexFunc(all, func(c *cloud) bool { return c.named }))
	}
	for i, c := range all {
		if len(c.Columns) != len(first.Columns) {
			return fmt.Errorf("%s has dimension %d (%s) but %s has dimension %d (%s): choose the coordinates with Options.Columns of each file%s",
				first.Name, len(first.Columns), format.List(first.Columns), c.Name, len(c.Columns), format.List(c.Columns), hint(first, c))
		}
		if i != lead && len(c.Columns) == len(all[lead].Columns) {
			if err := c.match(all[lead]); err != nil {
				return err
			}
		}
	}
	if first.opt.Rescale == ScaleStandard {
		standardize(all)
	} else {
		warnOfSpread(all)
	}
	if first.opt.Normalize == NormJoint {
		return shareDivisor(all)
	}
	return nil
}

// hint passes on a warning that an error would lose, since it may be the cause.
func hint(a, b *cloud) string {
	if warnings := slices.Concat(a.Warnings, b.Warnings); len(warnings) > 0 {
		return "; " + warnings[0]
	}
	return ""
}

// match lines up the coordinates with those of the lead, by their names.
func (c *cloud) match(lead *cloud) error {
	if !c.named || !lead.named || c.As == Geo || slices.Equal(c.Columns, lead.Columns) {
		return nil
	}
	order, shared := findNames(lead.Columns, c.Columns)
	complete := shared == len(order)
	misplaced := false
	for k, from := range order {
		misplaced = misplaced || from >= 0 && from != k
	}
	switch {
	case len(c.opt.Columns) > 0: // then the lead's are listed too
		if complete && misplaced && slices.Equal(c.opt.Columns, lead.opt.Columns) {
			c.warn("columns %s are paired with %s of %s, by their numbers: give Options.Columns by name to match them", format.List(c.Columns), format.List(lead.Columns), lead.Name)
		}
	case complete && misplaced:
		c.frame.order, c.Columns, c.moments = order, permuted(c.Columns, order), permuted(c.moments, order)
		c.note("columns matched by name with those of %s", lead.Name)
	case complete:
	case misplaced || shared > 0 && len(lead.opt.Columns) == 0:
		return fmt.Errorf("%s has the columns %s but %s has %s, which share only some names: list those to pair, in order, in Options.Columns of each file",
			lead.Name, format.List(lead.Columns), c.Name, format.List(c.Columns))
	default:
		c.note("columns matched by position with those of %s (%s), since the names differ", lead.Name, format.List(lead.Columns))
	}
	return nil
}

// findNames returns where each name of a is in b, or −1, and how many are there.
// It takes the strictest likeness of names that finds them all.
func findNames(a, b []string) (order []int, shared int) {
	for _, like := range []func(string) string{func(s string) string { return s }, fold, key} {
		if order, shared = findAlike(a, b, like); shared == len(a) {
			return order, shared
		}
	}
	// GIS programs write longitude as x and latitude as y.
	onMap := func(name string) string {
		if axis, ok := map[string]string{longitude: "x", latitude: "y"}[key(name)]; ok {
			return axis
		}
		return key(name)
	}
	if (lonLat(a) == nil) != (lonLat(b) == nil) {
		if byAxes, n := findAlike(a, b, onMap); n > shared {
			return byAxes, n
		}
	}
	return order, shared
}

func findAlike(a, b []string, like func(string) string) (order []int, shared int) {
	places := make(map[string][]int, len(b))
	for k, name := range b {
		places[like(name)] = append(places[like(name)], k)
	}
	order = slices.Repeat([]int{-1}, len(a))
	for k, name := range a {
		if left := places[like(name)]; len(left) > 0 {
			order[k], places[like(name)], shared = left[0], left[1:], shared+1
		}
	}
	return order, shared
}
