package load

import (
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// relate settles what files that are read together share: the order of their
// columns, their scale and the divisor of their weights.
func relate(all []*cloud) error {
	first := all[0]
	for _, c := range all[1:] {
		if c.opt.Rescale != first.opt.Rescale && (c.opt.rescales() || first.opt.rescales()) ||
			(c.opt.Normalize == NormJoint) != (first.opt.Normalize == NormJoint) {
			return badOption("%v and %v must be the same for both files", option.Rescale, option.Normalize.To("joint"))
		}
	}
	if slices.ContainsFunc(all, func(c *cloud) bool { return c.opt.weighsPixels() }) && !slices.ContainsFunc(all, func(c *cloud) bool { return c.As == Image }) {
		return inFile(first.Name, notice.New("bad-setting", "%v and %v apply to images: read a matrix as one with %v", option.Invert, option.NoData, option.As.To("image")))
	}
	if err := matchAll(all); err != nil {
		return err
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

// matchAll gives the files one dimension, and one order to the columns of the same names.
func matchAll(all []*cloud) error {
	first := all[0]
	for _, c := range all {
		if len(c.Columns) != len(first.Columns) {
			return dimensionError(first, c)
		}
	}
	// An order that was asked for stays, and otherwise the earlier file's.
	named := slices.DeleteFunc(slices.Clone(all), func(c *cloud) bool { return !c.named || c.As == Geo })
	if asked := slices.IndexFunc(named, func(c *cloud) bool { return len(c.opt.Columns) > 0 }); asked > 0 {
		named[0], named[asked] = named[asked], named[0]
	}
	const mostLeads = 16 // so that files whose names all differ do not cost a comparison for each pair
	var leads []*cloud   // which have no name in common
	for _, c := range named {
		k := slices.IndexFunc(leads, func(lead *cloud) bool { _, shared := findNames(lead.Columns, c.Columns); return shared > 0 })
		if len(leads) > 0 {
			if err := c.match(leads[max(k, 0)]); err != nil {
				return err
			}
		}
		if k < 0 && len(leads) < mostLeads {
			leads = append(leads, c)
		}
	}
	return nil
}

// dimensionError refuses files of different dimensions. It passes on their first warning, which may be the cause.
func dimensionError(a, b *cloud) error {
	err := notice.New("unequal-columns", "%s has dimension %d (%s) but %s has dimension %d (%s): choose the coordinates with %v", a.Name, len(a.Columns), format.List(a.Columns), b.Name, len(b.Columns), format.List(b.Columns), option.ColumnsOfEachFile)
	if warnings := slices.Concat(a.Notices, b.Notices); len(warnings) > 0 {
		return notice.New(err.Code, "%w; %w", err, warnings[0])
	}
	return err
}

// match lines up the coordinates with those of the lead, by their names.
func (c *cloud) match(lead *cloud) error {
	order, shared := findNames(lead.Columns, c.Columns)
	complete := shared == len(order)
	misplaced := false
	for k, from := range order {
		misplaced = misplaced || from >= 0 && from != k
	}
	switch {
	case len(c.opt.Columns) > 0: // then the lead's are listed too
		if complete && misplaced && slices.Equal(c.opt.Columns, lead.opt.Columns) {
			c.warn("unequal-columns", "columns %s are paired with %s of %s, by their numbers: give %v by name to match them", format.List(c.Columns), format.List(lead.Columns), lead.Name, option.Columns)
		}
	case complete && misplaced:
		c.frame.order, c.Columns, c.moments = order, permuted(c.Columns, order), permuted(c.moments, order)
		c.note("columns matched by name with those of %s", lead.Name)
	case complete:
	case misplaced || shared > 0 && len(lead.opt.Columns) == 0:
		return notice.New("unequal-columns", "%s has the columns %s but %s has %s, which share only some names: list those to pair, in order, in %v", lead.Name, format.List(lead.Columns), c.Name, format.List(c.Columns), option.ColumnsOfEachFile)
	default:
		c.note("columns matched by position with those of %s (%s), since the names differ", lead.Name, format.List(lead.Columns))
	}
	return nil
}

// findNames returns where each name of a is in b, or −1, and how many are there.
// It takes the strictest likeness of names that finds them all.
func findNames(a, b []string) (order []int, shared int) {
	if slices.Equal(a, b) {
		return upTo(len(a)), len(a)
	}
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
