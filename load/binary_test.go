package load

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/color"
	"image/png"
	"math"
	"slices"
	"strings"
	"testing"

	"golang.org/x/image/tiff"
)

func pack(order binary.ByteOrder, values ...any) string {
	var out []byte
	for _, v := range values {
		out, _ = binary.Append(out, order, v) // a wrong type fails the test that uses it
	}
	return string(out)
}

func npyFile(kind string, fortran bool, shape string, values any) string {
	dict := fmt.Sprintf("{'descr': '%s', 'fortran_order': %s, 'shape': (%s), }\n", kind, map[bool]string{true: "True", false: "False"}[fortran], shape)
	head := "\x93NUMPY\x01\x00" + pack(binary.LittleEndian, uint16(len(dict))) + dict
	switch {
	case values == nil:
		return head
	case kind[0] == '>':
		return head + pack(binary.BigEndian, values)
	}
	return head + pack(binary.LittleEndian, values)
}

func TestNPYTypes(t *testing.T) {
	for kind, c := range map[string]struct {
		values any
		want   []float64
	}{
		"b1": {[]bool{true, false}, []float64{1, 0}},
		"i1": {[]int8{-3, 4}, []float64{-3, 4}},
		"u1": {[]uint8{200, 4}, []float64{200, 4}},
		"i2": {[]int16{-300, 4}, []float64{-300, 4}},
		"u2": {[]uint16{65000, 4}, []float64{65000, 4}},
		"i4": {[]int32{-1 << 30, 4}, []float64{-1 << 30, 4}},
		"u4": {[]uint32{1 << 31, 4}, []float64{1 << 31, 4}},
		"i8": {[]int64{-1 << 60, 4}, []float64{-1 << 60, 4}},
		"u8": {[]uint64{1 << 63, 4}, []float64{1 << 63, 4}},
		"f2": {[]uint16{0xc100, 0x7bff, 1}, []float64{-2.5, 65504, 0x1p-24}},
		"f4": {[]float32{-2.5, 4}, []float64{-2.5, 4}},
		"f8": {[]float64{math.Pi, 4}, []float64{math.Pi, 4}},
	} {
		for _, order := range []string{"<", ">"} {
			wantPoints(t, read(t, npyFile(order+kind, false, fmt.Sprint(len(c.want), ","), c.values), Options{}), 1, c.want...)
		}
	}
}

func TestNPYOrdersAcrossBlocks(t *testing.T) {
	const n = 50_001
	byRow, byColumn := make([]float64, 3*n), make([]float64, 3*n)
	var want []float64
	for i := range n {
		for k := range 3 {
			byRow[3*i+k], byColumn[k*n+i] = float64(3*i+k), float64(3*i+k)
		}
		want = append(want, float64(3*i), float64(3*i+2))
	}
	for fortran, values := range map[bool][]float64{false: byRow, true: byColumn} {
		m := read(t, npyFile("<f8", fortran, "50001, 3", values), Options{Weight: "2"}).Measure
		if !slices.Equal(m.Coords(), want) || m.Weights()[n-1] != 3*n-2 {
			t.Errorf("Fortran order %v: wrong points or weights", fortran)
		}
	}
}

func plyFile(format string, vertices int, body string) string {
	return fmt.Sprintf("ply\r\nformat %s 1.0\ncomment a test\nelement camera 1\nproperty list uchar short view\n"+
		"element vertex %d\nproperty uchar red\nproperty double z\nproperty float y\nproperty int x\n"+
		"element face 1\nproperty list uchar int corners\nend_header\n%s", format, vertices, body)
}

const plyText = "1 7\n9 3 2 1\n5 6 5 -4 \n3 0 1 1\n"

func plyBinary(order binary.ByteOrder) string {
	return pack(order, uint8(1), int16(7), uint8(9), 3.0, float32(2), int32(1), uint8(5), 6.0, float32(5), int32(-4), uint8(3), []int32{0, 1, 1})
}

func TestPLY(t *testing.T) {
	for format, body := range map[string]string{
		"ascii": plyText, "binary_little_endian": plyBinary(binary.LittleEndian), "binary_big_endian": plyBinary(binary.BigEndian),
	} {
		d := read(t, plyFile(format, 2, body), Options{Weight: "red"})
		wantPoints(t, d, 3, 1, 2, 3, -4, 5, 6)
		if d.Measure.Mass() != 14 {
			t.Errorf("%s: mass %g", format, d.Measure.Mass())
		}
		wantError(t, plyFile(format, 3, body), Options{}, "header claims")
		wantError(t, plyFile(format, 1, body), Options{}, "")
	}
}

func TestBadBinaryFiles(t *testing.T) {
	for content, want := range map[string]string{
		npyFile("<f8", false, "2, 1", []float64{1, math.NaN()}):      "row 2",
		npyFile("<f2", false, "1,", []uint16{0x7c00}):                "Inf",
		npyFile("<f8", false, "1,", []float64{1, 2}):                 "header claims",
		npyFile("<f8", false, "0, 3", nil):                           "no points",
		npyFile("<f8", false, "1, 1, 1", []float64{1}):               "3 axes",
		npyFile("<c16", false, "1,", []float64{1, 2}):                "c16",
		"\x93NUMPY\x01\x00\xff\xff{}":                                "damaged",
		plyFile("ascii", 2, strings.Replace(plyText, "6", "nan", 1)): "line 16",
		plyFile("ascii", 2, strings.Replace(plyText, "6", "6 6", 1)): "line 16: 5 numbers",
		plyFile("ascii", -1, ""):                                     "line 6",
		"ply\nformat ascii 1.0\n":                                    "end_header",
		claimingPNG(2):                                               "unreadable PNG",
	} {
		wantError(t, content, Options{}, want)
	}
}

// pictures returns img as a PNG and as a TIFF.
func pictures(img image.Image) []string {
	var a, b bytes.Buffer
	_, _ = png.Encode(&a, img), tiff.Encode(&b, img, nil) // a failure shows when they are read
	return []string{a.String(), b.String()}
}

// claimingPNG has one pixel, and a header that claims a square of some side.
func claimingPNG(side uint32) string {
	b := []byte(pictures(image.NewGray(image.Rect(0, 0, 1, 1)))[0])
	copy(b[16:], pack(binary.BigEndian, side, side))
	binary.BigEndian.PutUint32(b[29:], crc32.ChecksumIEEE(b[12:29]))
	return string(b)
}

func TestPicturesAtFullDepth(t *testing.T) {
	grey, rgb := image.NewGray16(image.Rect(0, 0, 2, 1)), image.NewRGBA64(image.Rect(0, 0, 1, 1))
	grey.SetGray16(0, 0, color.Gray16{Y: 1})
	grey.SetGray16(1, 0, color.Gray16{Y: 65534})
	rgb.SetRGBA64(0, 0, color.RGBA64{R: 1, G: 300, B: 65535, A: 65535})
	for _, content := range pictures(grey) {
		d := read(t, content, Options{})
		wantPoints(t, d, 2, 0.25, 0.25, 0.75, 0.25)
		if w := d.Measure.Weights(); d.As != Image || d.Notes != nil || !slices.Equal(w, []float64{1.0 / 65535, 65534.0 / 65535}) {
			t.Errorf("%+v has weights %v", d, w)
		}
		wantError(t, content, Options{Weight: "1"}, "no columns")
	}
	for _, content := range pictures(rgb) {
		wantPoints(t, read(t, content, Options{As: Colors}), 3, 1.0/65535, 300.0/65535, 1)
	}
}
