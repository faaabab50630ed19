package tiff

import (
	"math"
	"testing"

	"github.com/klauspost/compress/zstd"

	"github.com/massdist/massdist/load/internal/format"
	ft "github.com/massdist/massdist/load/internal/formattest"
)

func TestWhiteIsWhiteHoweverTheColourMapWasWritten(t *testing.T) {
	for _, step := range []uint32{1, 256, 257} { // of 8 bits, as Pillow writes it, and as the specification says
		colours := []uint32{51 * step, 255 * step, 0, 0, 0, 0}
		page := tags{tagBitsPerSample: 1, tagPhotometric: 3, tagColorMap: colours, tagStripOffsets: []string{"\x80"}}
		ft.Want(t, Format, ft.File{Content: write(page)}, 0xffff, 0xffff/5)
	}
}

func TestImageJsCalibration(t *testing.T) {
	page := tags{
		tagBitsPerSample: 16, tagStripOffsets: []string{ft.Pack(little, []uint16{32760, 32868})},
		tagImageDescription: "ImageJ=1.54f\ncf=0\nc0=-32768.0\nc1=1.0\nvunit=Gray Value\n",
	}
	ft.Want(t, Format, ft.File{Content: write(page)}, -8, 100)
	page[tagImageDescription] = "ImageJ=1.54f\ncf=4\nc0=2\nc1=3\n"
	if r := ft.Want(t, Format, ft.File{Content: write(page)}, 32760, 32868); len(r.Warnings) != 1 {
		t.Errorf("an exponential calibration gives %v", r.Warnings)
	}
}

func TestNoDataIsHeldAgainstTheStoredNumber(t *testing.T) {
	page := tags{tagGDALMetadata: `<Item name="SCALE" sample="0" role="scale">2</Item>`}
	ft.Want(t, Format, ft.File{Content: write(page), Settings: format.Settings{NoData: new(2.0)}}, 2, math.Inf(-1))
}

func zstandardPage(t testing.TB, samples string) string {
	encoder, err := zstd.NewWriter(nil)
	if err != nil {
		t.Fatal(err)
	}
	return write(tags{tagCompression: zstandard, tagStripOffsets: []string{string(encoder.EncodeAll([]byte(samples), nil))}})
}

func TestZstandard(t *testing.T) {
	ft.Want(t, Format, ft.File{Content: zstandardPage(t, "\x01\x02")}, 257, 514)
	ft.WantErrors(t, Format, "", map[string]string{
		zstandardPage(t, "\x01"): "damaged", zstandardPage(t, string(make([]byte, 1<<26))): "damaged",
	})
}

func TestAnAlphaBesideValuesMarksTheCellsWithoutData(t *testing.T) {
	page := tags{
		tagSamplesPerPixel: 2, tagBitsPerSample: 32, tagSampleFormat: floating, tagExtraSamples: straight,
		tagStripOffsets: []string{ft.Pack(little, []float32{7, 0, 2.5, 255})},
	}
	ft.Want(t, Format, ft.File{Content: write(page)}, math.Inf(-1), 2.5)
}
