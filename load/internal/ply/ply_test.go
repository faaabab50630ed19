package ply

import (
	"encoding/binary"
	"fmt"
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

func file(format string, vertices int, body string) string {
	return fmt.Sprintf("ply\r\nformat %s 1.0\ncomment a test\nelement camera 1\nproperty list uchar short view\n"+
		"element vertex %d\nproperty uchar red\nproperty double z\nproperty float y\nproperty int x\n"+
		"element face 1\nproperty list uchar int corners\nend_header\n%s", format, vertices, body)
}

const text = "1 7\n9 3 2 1\n5 6 5 -4 \n3 0 1 1\n"

func records(order binary.ByteOrder) string {
	return ft.Pack(order, uint8(1), int16(7), uint8(9), 3.0, float32(2), int32(1), uint8(5), 6.0, float32(5), int32(-4),
		uint8(3), []int32{0, 1, 1})
}

var bodies = map[string]string{
	"ascii": text, "binary_little_endian": records(binary.LittleEndian), "binary_big_endian": records(binary.BigEndian),
}

var vertices = []float64{9, 3, 2, 1, 5, 6, 5, -4}

func TestVertices(t *testing.T) {
	for format, body := range bodies {
		if r := ft.Want(t, Format, ft.File{Content: file(format, 2, body)}, vertices...); r.Warnings != nil {
			t.Errorf("%s: %q", format, r.Warnings)
		}
		ft.WantErrors(t, Format, "", map[string]string{
			file(format, 3, body): "header claims",
			file(format, 1, body): "header claims",
		})
	}
	for _, end := range []string{"\r", "\r\n", "  \n"} {
		content := strings.NewReplacer("\r\n", end, "\n", end).Replace(file("ascii", 2, text))
		ft.Want(t, Format, ft.File{Content: content}, vertices...)
	}
}

func TestOddFaces(t *testing.T) {
	little := bodies["binary_little_endian"]
	for content, warns := range map[string]bool{
		file("ascii", 2, strings.Replace(text, "3 0 1 1", "3 0 1 1 6 .1 .2 .3 .4 .5 .6", 1)): false,
		strings.Replace(file("ascii", 2, text), "uchar int", "byte long", 1):                 false,
		file("ascii", 2, strings.TrimSuffix(text, "3 0 1 1\n")):                              true,
		file("binary_little_endian", 2, little+"extra"):                                      true,
		file("binary_little_endian", 2, little[:len(little)-5]):                              true,
	} {
		if r := ft.Want(t, Format, ft.File{Content: content}, vertices...); warns != (r.Warnings != nil) {
			t.Errorf("%q: warnings %q", content, r.Warnings)
		}
	}
}

func TestBadFiles(t *testing.T) {
	ft.WantErrors(t, Format, "", map[string]string{
		file("ascii", 2, strings.Replace(text, "6", "6 6", 1)): "line 16: 5 numbers",
		file("ascii", -1, ""):        "line 6",
		file("ascii", 900000000, ""): "header claims",
		"ply\nformat ascii 1.0\n":    "end_header",
		"ply\nformat ascii 1.0\nelement vertex 1\nproperty float x\nend_header\n1\n2\n": "more than",
	})
}

func FuzzPLY(f *testing.F) {
	ft.Fuzz(f, Format, "", file("ascii", 2, text), file("binary_big_endian", 2, records(binary.BigEndian)))
}
