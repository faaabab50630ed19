package tiff

import (
	"bytes"
	"encoding/binary"
	"image"
	"maps"
	"math"
	"slices"
	"strings"
	"testing"

	xtiff "golang.org/x/image/tiff"

	ft "github.com/massdist/massdist/load/internal/formattest"
	"github.com/massdist/massdist/notice"
)

// tags has a number, several numbers or a text for each tag. Under an offsets
// tag it has the blocks themselves.
type tags map[uint16]any

var little = binary.LittleEndian

// write makes a little-endian TIFF. A page is 2 × 1 grey bytes unless its tags say otherwise.
func write(pages ...tags) string {
	out, link := []byte("II*\x00\x00\x00\x00\x00"), 4
	for _, given := range pages {
		page := tags{
			tagImageWidth: 2, tagImageLength: 1, tagBitsPerSample: 8, tagPhotometric: 1,
			tagStripOffsets: []string{"\x01\x02"},
		}
		maps.Copy(page, given)
		for offsetsTag, countsTag := range map[uint16]uint16{
			tagStripOffsets: tagStripByteCounts, tagTileOffsets: tagTileByteCounts,
		} {
			blocks, _ := page[offsetsTag].([]string)
			var offsets, counts []uint32
			for _, block := range blocks {
				offsets = append(offsets, uint32(len(out)*min(1, len(block))))
				counts = append(counts, uint32(len(block)))
				out = append(out, block...)
			}
			page[offsetsTag], page[countsTag] = offsets, counts
		}
		entries := ""
		for _, tag := range slices.Sorted(maps.Keys(page)) {
			kind, size, value := uint16(4), 4, ft.Pack(little, page[tag])
			switch v := page[tag].(type) {
			case int:
				value = ft.Pack(little, uint32(v))
			case string:
				kind, size, value = 2, 1, v+"\x00"
			}
			entries += ft.Pack(little, tag, kind, uint32(len(value)/size))
			if len(value) > 4 {
				value, out = ft.Pack(little, uint32(len(out))), append(out, value...)
			}
			entries += (value + "\x00\x00\x00\x00")[:4]
		}
		little.PutUint32(out[link:], uint32(len(out)))
		out = append(out, ft.Pack(little, uint16(len(page)), []byte(entries), uint32(0))...)
		link = len(out) - 4
	}
	return string(out)
}

func strip(values any) []string { return []string{ft.Pack(little, values)} }

const white = 0xffff

// fax is a row of Group 4: a horizontal mode, a white run of 1, a black run of 1.
const fax = "\x23\xa0\x01\x00\x10"

// good has the red of each pixel of a picture, or the cells of a table.
var good = map[string]struct {
	tags tags
	want []float64
}{
	"grey":        {nil, []float64{257, 514}},
	"WhiteIsZero": {tags{tagPhotometric: 0}, []float64{white - 257, white - 514}},
	"fax, BlackIsZero": {
		tags{tagBitsPerSample: 1, tagCompression: 4, tagStripOffsets: []string{fax}},
		[]float64{0, white},
	},
	"fax, WhiteIsZero": {
		tags{tagBitsPerSample: 1, tagCompression: 4, tagPhotometric: 0, tagStripOffsets: []string{fax}},
		[]float64{white, 0},
	},
	"FillOrder": {
		tags{tagBitsPerSample: 1, tagFillOrder: 2, tagStripOffsets: []string{"\x02"}},
		[]float64{0, white},
	},
	"four bits": {tags{tagBitsPerSample: 4, tagStripOffsets: []string{"\x5f"}}, []float64{white / 3, white}},
	"PackBits": {
		tags{tagImageWidth: 3, tagCompression: 32773, tagStripOffsets: []string{"\xff\x01\x80\x00\x02"}},
		[]float64{257, 257, 514},
	},
	"differences": {tags{tagPredictor: 2, tagStripOffsets: []string{"\xff\x03"}}, []float64{white, 514}},
	"palette": {
		tags{
			tagBitsPerSample: 1, tagPhotometric: 3, tagColorMap: []uint32{7, 9, 0, 0, 0, 999},
			tagStripOffsets: []string{"\x80"},
		},
		[]float64{9, 7},
	},
	"straight alpha": {
		tags{tagSamplesPerPixel: 2, tagExtraSamples: 2, tagStripOffsets: []string{"\xff\x33\x01\xff"}},
		[]float64{white / 5, 257},
	},
	"no data": {tags{tagGDALNoData: "2"}, []float64{257, 0}},
	"an omitted strip": {
		tags{tagImageLength: 2, tagRowsPerStrip: 1, tagGDALNoData: "9", tagStripOffsets: []string{"", "\x01\x02"}},
		[]float64{0, 0, 257, 514},
	},
	"signed": {
		tags{tagBitsPerSample: 16, tagSampleFormat: 2, tagStripOffsets: strip([]int16{-3, 400})},
		[]float64{-3, 400},
	},
	"32 bits": {
		tags{tagBitsPerSample: 32, tagStripOffsets: strip([]uint32{1 << 31, 4})},
		[]float64{1 << 31, 4},
	},
	"float, turned": {
		tags{tagBitsPerSample: 64, tagSampleFormat: 3, tagOrientation: 8, tagStripOffsets: strip([]float64{0.1, 7})},
		[]float64{7, 0.1},
	},
	"float differences": {
		tags{
			tagBitsPerSample: 32, tagSampleFormat: 3, tagPredictor: 3,
			tagStripOffsets: []string{"\x3f\x01\x40\x80\x00\x00\x00\x00"},
		},
		[]float64{1, 2},
	},
	"float without data": {
		tags{
			tagBitsPerSample: 32, tagSampleFormat: 3, tagGDALNoData: "-3.40282e+38",
			tagStripOffsets: strip([]float32{-math.MaxFloat32, 2}),
		},
		[]float64{math.Inf(-1), 2},
	},
	"scale and offset": {
		tags{tagGDALMetadata: `<Item name="OFFSET" role="offset">10</Item><Item name="SCALE" role="scale">0.5</Item>`},
		[]float64{10.5, 11},
	},
	"planar tiles": {tags{
		tagImageWidth: 3, tagSamplesPerPixel: 3, tagPhotometric: 2, tagPlanar: 2, tagTileWidth: 2, tagTileLength: 2,
		tagTileOffsets: []string{"\x01\x02..", "\x03...", "gggg", "gggg", "bbbb", "bbbb"},
	}, []float64{257, 514, 771}},
}

func TestTagsAreHonoured(t *testing.T) {
	for name, c := range good {
		t.Run(name, func(t *testing.T) {
			if r := ft.Want(t, Format, ft.File{Content: write(c.tags)}, c.want...); r.Warnings != nil {
				t.Error(r.Warnings)
			}
		})
	}
}

func TestAgainstAnotherWriter(t *testing.T) {
	img := image.NewNRGBA64(image.Rect(0, 0, 9, 7))
	for i := range img.Pix {
		img.Pix[i] = byte(i * i / 7)
	}
	var out bytes.Buffer
	if err := xtiff.Encode(&out, img, &xtiff.Options{Compression: xtiff.Deflate, Predictor: true}); err != nil {
		t.Fatal(err)
	}
	r, err := ft.Read(Format, ft.File{Content: out.String()})
	if err != nil {
		t.Fatal(err)
	}
	for i := range 9 * 7 {
		if got, want := r.Picture.At(i%9, i/9), img.RGBA64At(i%9, i/9); got != want {
			t.Fatalf("pixel %d is %v, want %v", i, got, want)
		}
	}
}

func TestBigTIFF(t *testing.T) {
	content := "MM\x00+\x00\x08\x00\x00" + ft.Pack(binary.BigEndian, uint64(18), []byte{1, 2}, uint64(6))
	for _, e := range [][2]uint64{
		{tagImageWidth, 2}, {tagImageLength, 1}, {tagBitsPerSample, 8}, {tagPhotometric, 1}, {tagStripOffsets, 16},
		{tagStripByteCounts, 2},
	} {
		content += ft.Pack(binary.BigEndian, uint16(e[0]), uint16(16), uint64(1), e[1])
	}
	ft.Want(t, Format, ft.File{Content: content}, 257, 514)
}

func TestPages(t *testing.T) {
	thumbnail := tags{tagNewSubfileType: 1, tagImageWidth: 1}
	cover := tags{tagNewSubfileType: 4, tagPhotometric: 4, tagBitsPerSample: 1, tagStripOffsets: []string{"\x40"}}
	for _, c := range []struct {
		pages []tags
		said  string
		want  []float64
	}{
		{[]tags{nil, thumbnail}, "", []float64{257, 514}},
		{[]tags{thumbnail, nil}, "behind the thumbnail", []float64{257, 514}},
		{[]tags{nil, nil, nil}, "stack of 3", []float64{257, 514}},
		{[]tags{{tagImageDescription: "ImageJ=1.5\nimages=40\n"}}, "stack of 40", []float64{257, 514}},
		{[]tags{{tagImageWidth: 1}, {tagImageLength: 2}}, "may be a thumbnail", []float64{257}},
		{[]tags{nil, cover}, "mask", []float64{0, 514}},
		{[]tags{{tagXResolution: 204, tagYResolution: 98}}, "2.08 times as high", []float64{257, 514}},
	} {
		r := ft.Want(t, Format, ft.File{Content: write(c.pages...)}, c.want...)
		said := strings.Join(notice.Texts(append(r.Notes, r.Warnings...)), "; ")
		if !strings.Contains(said, c.said) || (said == "") != (c.said == "") {
			t.Errorf("got %q, want %q", said, c.said)
		}
	}
}

func TestTagsAreRefusedByName(t *testing.T) {
	ft.WantErrors(t, Format, "", map[string]string{
		write(tags{tagPhotometric: 5}):                                       "PhotometricInterpretation 5 (CMYK)",
		write(tags{tagCompression: 7}):                                       "Compression 7 (JPEG)",
		write(tags{tagSampleFormat: 6}):                                      "SampleFormat 6 (complex)",
		write(tags{tagPredictor: 3}):                                         "Predictor 3",
		write(tags{tagImageDepth: 2}):                                        "ImageDepth",
		write(tags{tagGrayResponseCurve: []uint32{0, 1}}):                    "GrayResponseCurve",
		write(tags{tagSamplesPerPixel: 5}):                                   "5 bands",
		write(tags{tagPhotometric: 3}):                                       "ColorMap",
		write(tags{tagGDALNoData: "none"}):                                   "GDAL_NODATA",
		write(tags{tagImageWidth: 3}):                                        "header claims",
		write(tags{tagImageWidth: 1 << 30}):                                  "not enough memory",
		write(tags{tagCompression: 8}):                                       "damaged",
		write(nil)[:20]:                                                      "damaged",
		write(tags{tagBitsPerSample: 1, tagCompression: 3, tagT4Options: 1}): "T4Options 1",
	})
}

func FuzzTIFF(f *testing.F) {
	seeds := []string{write(tags{tagNewSubfileType: 1}, nil, tags{tagNewSubfileType: 4})}
	for _, c := range good {
		seeds = append(seeds, write(c.tags))
	}
	ft.Fuzz(f, Format, "", seeds...)
}
