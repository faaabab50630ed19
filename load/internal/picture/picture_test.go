package picture

import (
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/jpeg"
	"image/png"
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

var grey = &image.Gray{Pix: []byte{1, 255}, Stride: 2, Rect: image.Rect(0, 0, 2, 1)}

// exif has the one tag Orientation.
func exif(orientation uint16) string {
	return "MM\x00*" + ft.Pack(binary.BigEndian, uint32(8), []uint16{1, 274, 3}, uint32(1), []uint16{orientation, 0},
		uint32(0))
}

// pngFile puts any chunk after the header.
func pngFile(img image.Image, chunk string) string {
	var out strings.Builder
	_ = png.Encode(&out, img) // a failure shows when it is read
	if chunk != "" {
		chunk = ft.Pack(binary.BigEndian, uint32(len(chunk)-4), []byte(chunk), crc32.ChecksumIEEE([]byte(chunk)))
	}
	return out.String()[:33] + chunk + out.String()[33:]
}

func jpegFile(orientation uint16) string {
	var out strings.Builder
	_ = jpeg.Encode(&out, grey, nil) // a failure shows when it is read
	segment := "Exif\x00\x00" + exif(orientation)
	length := ft.Pack(binary.BigEndian, uint16(len(segment)+2))
	return "\xff\xd8\xff\xfe\x00\x04hi\xff\xe1" + length + segment + out.String()[2:]
}

func TestOrientation(t *testing.T) {
	for tag, want := range map[uint16]int{6: 6, 3: 3, 9: 0} {
		if r, err := ft.Read(JPEG, ft.File{Content: jpegFile(tag)}); err != nil || r.Picture.Orientation != want {
			t.Errorf("JPEG with tag %d: %+v, %v", tag, r, err)
		}
		r := ft.Want(t, PNG, ft.File{Content: pngFile(grey, "eXIf"+exif(tag))}, 257, 65535)
		if r.Picture.Orientation != want {
			t.Errorf("PNG with tag %d: %d", tag, r.Picture.Orientation)
		}
	}
}

func TestStoredNumbers(t *testing.T) {
	box := image.Rect(0, 0, 1, 1)
	for want, img := range map[float64]image.Image{
		1:   grey,
		258: &image.Gray16{Pix: []byte{1, 2}, Stride: 2, Rect: box},
		2: &image.Paletted{
			Pix: []byte{2}, Stride: 1, Rect: box, Palette: color.Palette{color.Black, color.Black, color.White},
		},
	} {
		if r, err := ft.Read(PNG, ft.File{Content: pngFile(img, "")}); err != nil || r.Picture.Stored(0, 0) != want {
			t.Errorf("%T: want %g, got %+v, %v", img, want, r, err)
		}
	}
}

// claiming has two pixels, and a header that claims a square of some side.
func claiming(side uint32) string {
	b := []byte(pngFile(grey, ""))
	copy(b[16:], ft.Pack(binary.BigEndian, side, side))
	binary.BigEndian.PutUint32(b[29:], crc32.ChecksumIEEE(b[12:29]))
	return string(b)
}

func TestClaims(t *testing.T) {
	ft.WantErrors(t, PNG, "", map[string]string{
		claiming(3):     "unreadable PNG",
		claiming(600):   "unreadable PNG",
		claiming(30000): "cannot hold",
		claiming(3000) + strings.Repeat(" ", 2000): "not enough memory",
	})
}

func FuzzPNG(f *testing.F) { ft.Fuzz(f, PNG, "", pngFile(grey, "eXIf"+exif(6))) }

func FuzzJPEG(f *testing.F) { ft.Fuzz(f, JPEG, "", jpegFile(6)) }
