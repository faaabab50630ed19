package picture

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/gif"
	"image/jpeg"
	"math"
	"strings"
	"testing"

	"github.com/massdist/massdist/load/internal/format"
	ft "github.com/massdist/massdist/load/internal/formattest"
)

// gifFile has frames of one white pixel, at the right of a picture of two.
func gifFile(frames int) string {
	palette := color.Palette{color.White, color.Black}
	animation := &gif.GIF{Config: image.Config{ColorModel: palette, Width: 2, Height: 1}}
	for range frames {
		animation.Image = append(animation.Image, image.NewPaletted(image.Rect(1, 0, 2, 1), palette))
		animation.Delay = append(animation.Delay, 10)
	}
	var out bytes.Buffer
	_ = gif.EncodeAll(&out, animation) // a failure shows in the reading
	return out.String()
}

func TestWhatAGIFsFrameLeavesOutWeighsNothing(t *testing.T) {
	ft.Want(t, GIF, ft.File{Content: gifFile(1)}, 0, 0xffff)
}

func TestWarningsOfFramesAndOblongPixels(t *testing.T) {
	var photo bytes.Buffer
	if err := jpeg.Encode(&photo, grey, nil); err != nil {
		t.Fatal(err)
	}
	jfif := func(across, down uint16) string {
		return "\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01\x01\x01" + ft.Pack(binary.BigEndian, across, down, uint16(0)) + photo.String()[2:]
	}
	chunk := func(kind string, a, b uint32) string {
		return pngFile(grey, kind+ft.Pack(binary.BigEndian, a, b, uint8(1)))
	}
	for k, c := range []struct {
		format        format.Format
		content, want string
	}{
		{GIF, gifFile(1), ""}, {GIF, gifFile(2), "more-frames"},
		{GIF, gifFile(1)[:12] + "\x71" + gifFile(1)[13:], "oblong-pixels"},
		{PNG, chunk("acTL", 1, 0), ""}, {PNG, chunk("acTL", 2, 0), "more-frames"},
		{PNG, chunk("pHYs", 2835, 2835), ""}, {PNG, chunk("pHYs", 0, 0), ""}, {PNG, chunk("pHYs", 300, 100), "oblong-pixels"},
		{JPEG, jfif(72, 72), ""}, {JPEG, jfif(204, 98), "oblong-pixels"},
	} {
		r, err := ft.Read(c.format, ft.File{Content: c.content})
		if err != nil {
			t.Fatalf("case %d: %v", k, err)
		}
		got := ""
		for _, warning := range r.Warnings {
			got += warning.Code
		}
		if got != c.want {
			t.Errorf("case %d: got %q, want %q", k, got, c.want)
		}
	}
}

// lossyWebP is 2 × 1 pixels of the grey level 240, as libwebp 1.2 encodes them at the quality 95.
const lossyWebP = "\x52\x49\x46\x46\x26\x00\x00\x00\x57\x45\x42\x50\x56\x50\x38\x20\x1a\x00\x00\x00\x30\x01\x00\x9d" +
	"\x01\x2a\x02\x00\x01\x00\x00\x80\x08\x25\xa4\x00\x03\x70\x00\xfe\xff\x78\x4c\x00\x00\x00"

func TestALossyWebPHasItsFullRange(t *testing.T) {
	r, err := ft.Read(WebP, ft.File{Content: lossyWebP})
	if err != nil || math.Abs(r.Values[0]/257-240) > 1 {
		t.Errorf("got %+v and %v", r, err)
	}
	ft.WantErrors(t, WebP, "", map[string]string{
		lossyWebP[:12] + "ANIM\x06\x00\x00\x00" + strings.Repeat("\x00", 6): "animated", lossyWebP[:25]: "unreadable WebP",
	})
}

func FuzzGIF(f *testing.F)  { ft.Fuzz(f, GIF, "", gifFile(2)) }
func FuzzWebP(f *testing.F) { ft.Fuzz(f, WebP, "", lossyWebP) }
