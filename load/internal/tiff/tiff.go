// Package tiff reads one picture of a TIFF or BigTIFF file.
//
// It walks the container itself, and takes only the codecs from
// golang.org/x/image. The reader there has no floating-point or signed samples,
// and passes over tags that change what the pixels mean.
package tiff

import (
	"math"
	"regexp"
	"slices"
	"strconv"

	"github.com/massdist/massdist/load/internal/format"
)

// Format is TIFF.
var Format = format.Format{
	Name:   "TIFF",
	Detect: func(in *format.Input) bool { return magics[in.Start[:min(4, len(in.Start))]].word != 0 },
	Read:   read,
}

func read(in *format.Input) (format.Content, error) {
	f, err := open(in.SectionReader)
	if err != nil {
		return nil, err
	}
	all, err := f.directories()
	if err != nil {
		return nil, err
	}
	main, cover, err := choose(in, f, all)
	if err != nil {
		return nil, err
	}
	p, err := newPage(main)
	if err != nil {
		return nil, err
	}
	const flags = 2 // the bytes that tell whether a pixel has data: its own, and its mask's
	if err := in.SpendOnPixels(p.width, p.height, p.kept()*p.sampleBytes()+flags); err != nil {
		return nil, err
	}
	if onMap := in.Map && p.place() != nil; !onMap {
		in.WarnOfOblong(p.pixelHeight())
	}
	r, err := p.readRaster(in, cover)
	if err != nil {
		return nil, err
	}
	if p.isPicture() && !r.scaled() {
		return r.picture()
	}
	return r.table(in)
}

// summary is what the choice of a page needs to know of a directory.
type summary struct {
	offset        int64
	width, height int
	reduced, mask bool
}

// directories follows the chain, and the branches of the first directory.
func (f *file) directories() (all []summary, err error) {
	const most = 1 << 12 // of a stack, enough to say that it is one
	const reducedBit, maskBit = 1, 4
	seen := map[int64]bool{0: true}
	for queue := []int64{f.first}; len(queue) > 0 && len(all) < most; queue = queue[1:] {
		if seen[queue[0]] {
			continue
		}
		seen[queue[0]] = true
		d, err := f.directory(queue[0])
		if err != nil {
			continue // a broken link spoils no page before it
		}
		kind := max(0, d.number(tagNewSubfileType, 0))
		all = append(all, summary{
			offset:  queue[0],
			width:   d.number(tagImageWidth, 0),
			height:  d.number(tagImageLength, 0),
			reduced: kind&reducedBit != 0 || d.number(tagSubfileType, 0) == 2,
			mask:    kind&maskBit != 0,
		})
		if len(all) == 1 {
			for _, branch := range d.numbers(tagSubIFDs, most) {
				queue = append(queue, int64(branch))
			}
		}
		queue = append(queue, d.next)
	}
	if all == nil {
		return nil, errDamaged
	}
	return all, nil
}

// imageJStack finds the count of a stack, which ImageJ may save under one directory.
var imageJStack = regexp.MustCompile(`(?s)^ImageJ=.*\bimages=(\d+)`)

// choose returns the first page of full size, and its transparency mask or nil.
func choose(in *format.Input, f *file, all []summary) (main, cover *directory, err error) {
	pages := slices.DeleteFunc(slices.Clone(all), func(s summary) bool { return s.reduced || s.mask })
	if len(pages) == 0 {
		pages = all[:1]
	} else if pages[0] != all[0] {
		in.Note("read the picture behind the thumbnail")
	}
	first := pages[0]
	if main, err = f.directory(first.offset); err != nil {
		return nil, nil, err
	}
	count := len(pages)
	if found := imageJStack.FindStringSubmatch(main.text(tagImageDescription)); found != nil {
		claimed, _ := strconv.Atoi(found[1]) // at worst the largest int
		count = max(count, claimed)
	}
	if count > 1 {
		in.Note("only the first page of a stack of %d was read", count)
	}
	isLarger := func(s summary) bool { return s.width > first.width && s.height > first.height }
	if k := slices.IndexFunc(pages, isLarger); k >= 0 {
		in.Warn("maybe-thumbnail",
			"the first page, of %d × %d pixels, was read, and may be a thumbnail of page %d, of %d × %d: "+
				"take that out with tiffcp",
			first.width, first.height, k+1, pages[k].width, pages[k].height)
	} else if count > 1 {
		in.WarnOfFrames()
	}
	isItsMask := func(s summary) bool {
		return s.mask && s != first && s.width == first.width && s.height == first.height
	}
	if k := slices.IndexFunc(all, isItsMask); k >= 0 {
		cover, err = f.directory(all[k].offset)
	}
	return main, cover, err
}

// pixelHeight returns the height of a pixel over its width, or 0. A fax's is not 1.
func (p *page) pixelHeight() float64 {
	if place := p.place(); place != nil {
		return math.Hypot(place.Down[0], place.Down[1]) / math.Hypot(place.Across[0], place.Across[1])
	}
	sides := p.numbers(tagModelPixelScale, 2)
	if len(sides) < 2 {
		sides = append(p.numbers(tagYResolution, 1), p.numbers(tagXResolution, 1)...)
	}
	if len(sides) < 2 {
		return 0
	}
	return math.Abs(sides[1] / sides[0])
}
