package tiff

import (
	"cmp"
	"fmt"
	"slices"

	"github.com/massdist/massdist/notice"
)

// The values of PhotometricInterpretation that are read.
const (
	whiteIsZero = iota
	blackIsZero
	rgb
	palette
	mask
)

// The values of SampleFormat.
const (
	unsigned = 1 + iota
	signed
	floating
	unspecified
)

// The values of Predictor.
const (
	noPredictor = 1 + iota
	differences
	floatDifferences
)

// The values of ExtraSamples that are an alpha.
const (
	premultiplied = 1
	straight      = 2
)

// page is a directory whose tags were checked.
type page struct {
	*directory
	width, height   int
	samples, bits   int // of a pixel, and of each sample
	sampleFormat    int
	photometric     int
	colours         int // the samples before the extra ones
	alpha           int // the kind of the first extra sample, or 0
	compression     int
	predictor       int
	planar, lowBits bool // whether each sample has its own blocks, and whether bytes fill from their low bit
}

// neverUsual is the usual value of a tag that must be absent: directory.number never returns it for one that is there.
const neverUsual = -2

var (
	otherPhotometrics = map[int]string{
		5: "CMYK", 6: "YCbCr", 8: "CIELab", 9: "ICCLab", 10: "ITULab",
		32803: "a camera's mosaic", 32844: "LogL", 32845: "LogLuv", 34892: "linear raw",
	}
	otherCompressions = map[int]string{
		2: "CCITT run lengths", 6: "old JPEG", 7: "JPEG", 34712: "JPEG 2000", 34887: "LERC", 34925: "LZMA",
		50001: "WebP", 50002: "JPEG XL",
	}
	// otherTags change what the samples mean, unless they have their usual value.
	otherTags = []struct {
		tag   uint16
		name  string
		usual int
	}{
		{tagGrayResponseCurve, "GrayResponseCurve", neverUsual},
		{tagTransferFunction, "TransferFunction", neverUsual},
		{tagIndexed, "Indexed", 0},
		{tagImageDepth, "ImageDepth", 1},
		{tagMDFileTag, "MDFileTag", 128},
	}
)

func refuse(what string, args ...any) error {
	return notice.New("unsupported",
		"a TIFF with %s is not read: save it as PNG or .npy, or as a plain TIFF with gdal_translate or tiffcp -c none",
		fmt.Sprintf(what, args...))
}

func named(value int, names map[int]string) string {
	if name, ok := names[value]; ok {
		return fmt.Sprintf("%d (%s)", value, name)
	}
	return fmt.Sprint(value)
}

func newPage(d *directory) (*page, error) {
	const maxSamples = 1 << 10
	p := &page{
		directory:    d,
		width:        d.number(tagImageWidth, 0),
		height:       d.number(tagImageLength, 0),
		samples:      d.number(tagSamplesPerPixel, max(1, len(d.numbers(tagBitsPerSample, maxSamples)))),
		bits:         d.number(tagBitsPerSample, 1),
		sampleFormat: d.number(tagSampleFormat, unsigned),
		photometric:  d.number(tagPhotometric, -1),
		colours:      1,
		compression:  cmp.Or(d.number(tagCompression, none), none),
		predictor:    d.number(tagPredictor, noPredictor),
		planar:       d.number(tagPlanar, 1) == 2,
		lowBits:      d.number(tagFillOrder, 1) == 2,
	}
	if min(p.width, p.height, p.samples, p.bits) < 1 || p.samples > maxSamples {
		return nil, errDamaged
	}
	if p.sampleFormat == unspecified {
		p.sampleFormat = unsigned
	}
	if p.photometric == rgb {
		p.colours = 3
	}
	extra := d.number(tagExtraSamples, 0)
	if p.samples > p.colours && (extra == premultiplied || extra == straight) {
		p.alpha = extra
	}
	if !d.has(tagPhotometric) && p.bits == 1 {
		p.photometric = whiteIsZero // as a fax is
	}
	for _, t := range otherTags {
		if d.number(t.tag, t.usual) != t.usual {
			return nil, refuse("the tag %s", t.name)
		}
	}
	return p, cmp.Or(p.checkCoding(), p.checkSamples())
}

// isPicture reports whether the samples run from black to white. Others are plain values.
func (p *page) isPicture() bool { return p.sampleFormat == unsigned && p.bits <= 16 }

func (p *page) checkSamples() error {
	differ := func(tag uint16) bool { return len(slices.Compact(p.numbers(tag, p.samples))) > 1 }
	wholeBytes := p.bits == 8 || p.bits == 16 || p.bits == 32 || p.bits == 64
	switch {
	case !p.has(tagPhotometric) && p.bits > 1:
		return refuse("no PhotometricInterpretation")
	case p.photometric < whiteIsZero || p.photometric > mask:
		return refuse("PhotometricInterpretation %s", named(p.photometric, otherPhotometrics))
	case differ(tagBitsPerSample) || differ(tagSampleFormat):
		return refuse("a BitsPerSample or SampleFormat that differs between its channels")
	case p.sampleFormat < unsigned || p.sampleFormat > floating:
		return refuse("SampleFormat %s", named(p.sampleFormat, map[int]string{5: "complex", 6: "complex"}))
	case !p.isPicture() && (!wholeBytes || p.sampleFormat == floating && p.bits == 8):
		return refuse("BitsPerSample %d in SampleFormat %d", p.bits, p.sampleFormat)
	case !p.isPicture() && p.photometric != blackIsZero && p.photometric != rgb:
		return refuse("PhotometricInterpretation %d for samples that are plain values", p.photometric)
	case p.samples < p.colours:
		return errDamaged
	case p.colours == 1 && p.samples > 1+min(p.alpha, 1):
		return notice.New("unsupported",
			"the TIFF has %d bands (SamplesPerPixel) that are not colours: take one out with gdal_translate -b 1",
			p.samples)
	}
	return nil
}

func (p *page) checkCoding() error {
	const twoDimensional, uncompressed, fillBits = 1, 2, 4
	fax := p.compression == group3 || p.compression == group4
	planar := p.number(tagPlanar, 1)
	fill := p.number(tagFillOrder, 1)
	switch {
	case ratios[p.compression] == 0:
		return refuse("Compression %s", named(p.compression, otherCompressions))
	case fax && p.bits*p.samples != 1:
		return notice.New("damaged", "the TIFF is fax-coded, but has more than one bit to a pixel")
	case p.compression == group3 && p.number(tagT4Options, 0)&(twoDimensional|uncompressed|fillBits) != 0:
		return refuse("T4Options %d", p.number(tagT4Options, 0))
	case p.compression == group4 && p.number(tagT6Options, 0)&uncompressed != 0:
		return refuse("T6Options %d", p.number(tagT6Options, 0))
	case p.predictor < noPredictor || p.predictor > floatDifferences,
		p.predictor == differences && !slices.Contains([]int{8, 16, 32, 64}, p.bits),
		p.predictor == floatDifferences && p.sampleFormat != floating:
		return refuse("Predictor %d for samples of %d bits", p.predictor, p.bits)
	case planar != 1 && planar != 2 && p.samples > 1:
		return refuse("PlanarConfiguration %d", planar)
	case fill != 1 && fill != 2:
		return refuse("FillOrder %d", fill)
	}
	return nil
}
