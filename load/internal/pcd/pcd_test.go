package pcd

import (
	"encoding/binary"
	"fmt"
	"math"
	"slices"
	"strings"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

func file(points int, data, body string) string {
	return fmt.Sprintf("# .PCD v0.7\nVERSION 0.7\nFIELDS x h y\nSIZE 4 1 8\nTYPE F U F\n"+
		"COUNT 1 2 1\nWIDTH 1\nHEIGHT %d\n"+
		"VIEWPOINT 0 0 0 1 0 0 0\nPOINTS %[1]d\nDATA %s\n%s", points, data, body)
}

// literally packs bytes as LZF without any copies, after their two sizes.
func literally(raw string) string {
	var packed []byte
	for run := range slices.Chunk([]byte(raw), 32) {
		packed = append(append(packed, byte(len(run)-1)), run...)
	}
	return ft.Pack(binary.LittleEndian, uint32(len(packed)), uint32(len(raw)), packed)
}

var (
	nan    = math.NaN()
	bodies = map[string]string{
		"ascii": "0.5 1 2 3\n-nan 4 5 nan\n",
		"binary": ft.Pack(binary.LittleEndian, float32(0.5), []uint8{1, 2}, 3.0, float32(nan), []uint8{4, 5},
			nan),
		"binary_compressed": literally(ft.Pack(binary.LittleEndian, []float32{0.5, float32(nan)}, []uint8{1, 2, 4, 5},
			3.0, nan)),
	}
)

func TestPoints(t *testing.T) {
	for data, body := range bodies {
		r := ft.Want(t, Format, ft.File{Content: file(2, data, body)}, 0.5, 1, 2, 3, nan, 4, 5, nan)
		if !slices.Equal(r.Table.Names, []string{"x", "h_0", "h_1", "y"}) || !r.Table.Holes {
			t.Errorf("%s: %+v", data, r.Table)
		}
		ft.WantErrors(t, Format, "", map[string]string{
			file(3, data, body):         "header claims",
			file(900000000, data, body): "header claims",
		})
	}
	ft.Want(t, Format, ft.File{Content: strings.ReplaceAll(file(1, "ascii", "1 2 3 4\n"), "\n", "\r")}, 1, 2, 3, 4)
	ft.Want(t, Format, ft.File{Name: "old.pcd", Content: "COLUMNS x y\nPOINTS 1\nDATA ascii\n1 2\n"}, 1, 2)
}

func TestBadFiles(t *testing.T) {
	good := file(2, "ascii", bodies["ascii"])
	ft.WantErrors(t, Format, "", map[string]string{
		file(1, "ascii", bodies["ascii"]):                "line 13",
		file(1, "ascii", "1 2 3 four\n"):                 `line 12: "four"`,
		file(1, "zip", ""):                               "DATA",
		strings.Replace(good, "WIDTH 1", "WIDTH 2", 1):   "WIDTH and HEIGHT",
		strings.Replace(good, "SIZE 4 1", "SIZE 1", 1):   "one length",
		strings.Replace(good, "SIZE 4 1", "SIZE 3 1", 1): `field "x"`,
		file(1<<20, "binary_compressed",
			ft.Pack(binary.LittleEndian, uint32(2), uint32(14<<20), uint16(0))): "cannot hold",
	})
}

func TestLZF(t *testing.T) {
	// Two literals, a copy of three that overlaps itself, and a long copy of ten.
	const packed, want = "\x01ab\x20\x01\xe0\x01\x00", "ababaaaaaaaaaaa"
	if got, err := unLZF([]byte(packed), len(want)); err != nil || string(got) != want {
		t.Errorf("got %q, %v", got, err)
	}
	for _, bad := range []string{packed[:len(packed)-1], packed + "\x00z", "\x01ab\x20\x02", "\x05ab"} {
		if got, err := unLZF([]byte(bad), len(want)); err == nil {
			t.Errorf("%q gave %q", bad, got)
		}
	}
}

func FuzzPCD(f *testing.F) {
	ft.Fuzz(f, Format, "a.pcd", file(2, "ascii", bodies["ascii"]), file(2, "binary", bodies["binary"]),
		file(2, "binary_compressed", bodies["binary_compressed"]))
}
