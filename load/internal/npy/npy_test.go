package npy

import (
	"archive/zip"
	"fmt"
	"io"
	"math"
	"slices"
	"strings"
	"testing"

	"github.com/massdist/massdist/load/internal/format"
	ft "github.com/massdist/massdist/load/internal/formattest"
)

func TestTypes(t *testing.T) {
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
			ft.Want(t, Format, ft.File{Content: ft.NPY(order+kind, false, fmt.Sprint(len(c.want), ","), c.values)},
				c.want...)
		}
	}
}

func TestOrdersAcrossBlocks(t *testing.T) {
	const n = 50_001
	byRow, byColumn := make([]float64, 3*n), make([]float64, 3*n)
	for i := range byRow {
		byRow[i], byColumn[i%3*n+i/3] = float64(i), float64(i)
	}
	ft.Want(t, Format, ft.File{Content: ft.NPY("<f8", false, "50001, 3", byRow)}, byRow...)
	ft.Want(t, Format, ft.File{Content: ft.NPY("<f8", true, "50001, 3", byColumn)}, byRow...)
}

func TestVolume(t *testing.T) {
	for fortran, values := range map[bool][]uint8{
		false: {0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11}, true: {0, 6, 2, 8, 4, 10, 1, 7, 3, 9, 5, 11},
	} {
		file := ft.File{Content: ft.NPY("|u1", fortran, "2, 3, 2", values), Settings: format.Settings{Image: true}}
		r := ft.Want(t, Format, file, 0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11)
		if !slices.Equal(r.Table.Shape, []int{2, 3, 2}) {
			t.Errorf("shape %v", r.Table.Shape)
		}
	}
}

func TestBadArrays(t *testing.T) {
	ft.WantErrors(t, Format, "", map[string]string{
		ft.NPY("<f8", false, "1,", []float64{1, 2}):      "header claims",
		ft.NPY("<f8", false, "900000000, 3", nil):        "header claims",
		ft.NPY("<f8", false, "0, 3", nil):                "no points",
		ft.NPY("<f8", false, "1, 1, 1", []float64{1}):    `Options.As = "image"`,
		ft.NPY("<f8", false, "1, 1, 1, 1", []float64{1}): "4 axes",
		ft.NPY("<c16", false, "1,", []float64{1, 2}):     "c16",
		"\x93NUMPY\x01\x00\xff\xff{}":                    "damaged",
	})
}

// archive zips pairs of a name and a content.
func archive(method uint16, members ...string) string {
	var out strings.Builder
	z := zip.NewWriter(&out)
	for m := range slices.Chunk(members, 2) {
		w, _ := z.CreateHeader(&zip.FileHeader{Name: m[0], Method: method}) // a failure shows when it is read
		_, _ = io.WriteString(w, m[1])
	}
	_ = z.Close()
	return out.String()
}

var cells, genes = ft.NPY("<i2", false, "1, 2", []int16{1, 2}), ft.NPY("<f4", false, "1,", []float32{7})

func TestArchive(t *testing.T) {
	for _, method := range []uint16{zip.Store, zip.Deflate} {
		ft.Want(t, Archive, ft.File{Content: archive(method, "cells.npy", cells)}, 1, 2)
		ft.Want(t, Archive, ft.File{Content: archive(method, "cells.npy", cells, "genes.npy", genes),
			Settings: format.Settings{Array: "genes"}}, 7)
	}
	_, err := ft.Read(Archive, ft.File{Content: archive(zip.Store, "cells.npy", cells),
		Settings: format.Settings{Array: "x"}})
	if err == nil || !strings.Contains(err.Error(), "are cells") {
		t.Errorf("an absent array: %v", err)
	}
	whole := archive(zip.Store, "cells.npy", cells)
	ft.WantErrors(t, Archive, "", map[string]string{
		archive(zip.Store, "cells.npy", cells, "genes.npy",
			genes): "(cells, genes): choose one with Options.Array",
		archive(zip.Store, "format.npy", cells, "shape.npy", cells, "data.npy", cells): "sparse",
		archive(zip.Deflate, "bomb.npy", strings.Repeat("0", 9<<20)):                   "not enough memory",
		archive(zip.Store, "xl/workbook.xml", "<x/>"):                                  "not detected",
		strings.Replace(whole, "\n\x01\x00", "\n\x05\x00", 1):                          "checksum",
		whole[:len(whole)-9]: "damaged",
	})
}

func FuzzArray(f *testing.F) {
	ft.Fuzz(f, Format, "", cells, ft.NPY(">i2", true, "2, 2", []int16{1, 2, 3, 4}),
		ft.NPY("|b1", true, "1, 2, 1", []bool{true, false}))
}

func FuzzArchive(f *testing.F) {
	ft.Fuzz(f, Archive, "a.npz", archive(zip.Store, "cells.npy", cells), archive(zip.Deflate, "genes.npy", genes))
}
