package load

import (
	"cmp"
	"slices"

	"github.com/massdist/massdist/internal/colname"
	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/load/internal/option"
	"github.com/massdist/massdist/notice"
)

// relate settles what files that are read together share: the order of their
// columns, their scale and the divisor of their weights.
func relate(all []*cloud) error {
	first := all[0]
	weighsPixels, hasImage := false, false
	for _, c := range all {
		sameScaling := c.opt.Rescale == first.opt.Rescale || !c.opt.rescales() && !first.opt.rescales()
		sameJoint := (c.opt.Normalize == NormJoint) == (first.opt.Normalize == NormJoint)
		if !sameScaling || !sameJoint {
			return badOption("%v and %v must be the same for both files", option.Rescale, option.Normalize.To("joint"))
		}
		weighsPixels = weighsPixels || c.opt.weighsPixels()
		hasImage = hasImage || c.Shape != nil && c.As != Colors
	}
	if weighsPixels && !hasImage {
		return notice.New("bad-setting", "%s: %v, %v and %v apply to images: read a matrix as one with %v",
			first.Name, option.Raw, option.Invert, option.NoData, option.As.To("image"))
	}
	if err := cmp.Or(checkMaps(all), matchAll(all)); err != nil {
		return err
	}
	warnOfPlaces(all)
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
	// A map's order stays, then one that was asked for, and otherwise the earlier file's.
	named := slices.DeleteFunc(slices.Clone(all), func(c *cloud) bool { return !c.named || c.As == Geo })
	if asked := slices.IndexFunc(named, func(c *cloud) bool { return len(c.opt.Columns) > 0 }); asked > 0 {
		named[0], named[asked] = named[asked], named[0]
	}
	if onMap := slices.IndexFunc(named, func(c *cloud) bool { return c.As == Map }); onMap > 0 {
		named[0], named[onMap] = named[onMap], named[0]
	}
	// Each file is matched with the first reference that shares a name with it, or else with the very first.
	// A file that shares no name with any becomes a reference itself.
	const mostReferences = 16 // so that files whose names all differ do not cost a comparison for each pair
	var references []*cloud
	for _, c := range named {
		k := slices.IndexFunc(references, c.sharesName)
		if len(references) > 0 {
			if err := c.match(references[max(k, 0)]); err != nil {
				return err
			}
		}
		if k < 0 && len(references) < mostReferences {
			references = append(references, c)
		}
	}
	return nil
}

func (c *cloud) sharesName(other *cloud) bool {
	_, shared := findNames(other.Columns, c.Columns)
	return shared > 0
}

// dimensionError refuses files of different dimensions. It passes on their first warning, which may be the cause.
func dimensionError(a, b *cloud) error {
	err := notice.New("unequal-columns",
		"%s has dimension %d (%s) but %s has dimension %d (%s): choose the coordinates with %v",
		a.Name, len(a.Columns), format.List(a.Columns), b.Name, len(b.Columns), format.List(b.Columns),
		option.ColumnsOfEachFile)
	if warnings := slices.Concat(a.Notices, b.Notices); len(warnings) > 0 {
		return notice.New(err.Code, "%w; %w", err, warnings[0])
	}
	return err
}

// match lines up the coordinates with those of a reference file, by their names.
func (c *cloud) match(ref *cloud) error {
	order, shared := findNames(ref.Columns, c.Columns)
	complete := shared == len(order)
	misplaced := false
	for k, from := range order {
		if from >= 0 && from != k {
			misplaced = true
		}
	}
	switch {
	case len(c.opt.Columns) > 0 && ref.As != Map: // then the reference's are listed too
		if complete && misplaced && slices.Equal(c.opt.Columns, ref.opt.Columns) {
			c.warn("unequal-columns",
				"columns %s are paired with %s of %s, by their numbers: give %v by name to match them",
				format.List(c.Columns), format.List(ref.Columns), ref.Name, option.Columns)
		}
	case complete && misplaced:
		c.frame.order = order
		c.Columns = permuted(c.Columns, order)
		c.moments = permuted(c.moments, order)
		c.tamed = permuted(c.tamed, order)
		c.note("columns matched by name with those of %s", ref.Name)
	case complete: // and in the same order
	case misplaced || shared > 0 && len(ref.opt.Columns) == 0:
		return notice.New("unequal-columns",
			"%s has the columns %s but %s has %s, which share only some names: list those to pair, in order, in %v",
			ref.Name, format.List(ref.Columns), c.Name, format.List(c.Columns), option.ColumnsOfEachFile)
	default:
		c.note("columns matched by position with those of %s (%s), since the names differ",
			ref.Name, format.List(ref.Columns))
	}
	return nil
}

// findNames returns where each name of a is in b, or −1, and how many are there.
// It takes the strictest likeness of names that finds them all.
func findNames(a, b []string) (order []int, shared int) {
	if slices.Equal(a, b) {
		return upTo(len(a)), len(a)
	}
	exact := func(name string) string { return name }
	for _, spell := range []func(string) string{exact, colname.Fold, colname.Key} {
		order, shared = findAlike(a, b, spell)
		if shared == len(a) {
			return order, shared
		}
	}
	onlyOneInDegrees := (lonLat(a) == nil) != (lonLat(b) == nil)
	onlyOneByCompass := colname.AnyAmong(a, "northing") != colname.AnyAmong(b, "northing")
	if onlyOneInDegrees || onlyOneByCompass {
		if byAxes, n := findAlike(a, b, colname.MapAxis); n > shared {
			return byAxes, n
		}
	}
	return order, shared
}

// findAlike is findNames for one way to spell the names. Equal names are paired in their order.
func findAlike(a, b []string, spell func(string) string) (order []int, shared int) {
	places := make(map[string][]int, len(b))
	for k, name := range b {
		name = spell(name)
		places[name] = append(places[name], k)
	}
	order = slices.Repeat([]int{-1}, len(a))
	for k, name := range a {
		name = spell(name)
		if left := places[name]; len(left) > 0 {
			order[k] = left[0]
			places[name] = left[1:]
			shared++
		}
	}
	return order, shared
}
