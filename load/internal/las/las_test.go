package las

import (
	"encoding/binary"
	"testing"

	ft "github.com/massdist/massdist/load/internal/formattest"
)

// file claims so many points and holds two, with each field at the offset that the specification gives.
func file(minor, layout uint8, claimed uint64) string {
	size, record := map[uint8]int{3: 235, 4: 375, 5: 393}[minor], 40
	size = max(size, 227)
	b := make([]byte, size+10+2*record) // ten bytes stand in for the records of variable length
	put := func(at int, values ...any) { copy(b[at:], ft.Pack(binary.LittleEndian, values...)) }
	copy(b, "LASF")
	put(24, uint8(1), minor)
	put(94, uint16(size), uint32(size+10))
	put(104, layout, uint16(record))
	put(131, []float64{0.5, 0.25, 2, 1000, 2000, -1})
	if minor < 4 {
		put(107, uint32(claimed))
	} else {
		put(247, claimed)
	}
	for i := range 2 {
		at := size + 10 + i*record
		put(at, []int32{int32(-2 * i), 4, 3}, uint16(77))
		if layout < 6 {
			put(at+15, uint8(i<<7|0x40|6))
			put(at+28, []uint16{1, 2, 3})
		} else {
			put(at+15, uint8(i<<2|1), uint8(6))
			put(at+30, []uint16{1, 2, 3})
		}
	}
	return string(b)
}

func TestVersions(t *testing.T) {
	for minor := range uint8(6) {
		r := ft.Want(t, Format, ft.File{Content: file(minor, 1, 2)}, 1000, 2001, 5, 77, 6, 0, 999, 2001, 5, 77, 6, 1)
		if r.Warnings != nil {
			t.Errorf("1.%d: %q", minor, r.Warnings)
		}
	}
	for _, content := range []string{file(2, 3, 2), file(4, 7, 2)} {
		ft.Want(t, Format, ft.File{Content: content}, 1000, 2001, 5, 77, 6, 1, 2, 3, 0, 999, 2001, 5, 77, 6, 1, 2, 3, 1)
	}
	for minor := range uint8(6) {
		if r := ft.Want(t, Format, ft.File{Content: file(minor, 0, 1)}, 1000, 2001, 5, 77, 6, 0); r.Warnings == nil {
			t.Errorf("1.%d: no warning of the point that the header does not count", minor)
		}
	}
}

func TestARecordAfterThePointsNamesTheSystemAndIsNoPoint(t *testing.T) {
	const text = `COMPD_CS["both",PROJCS["UTM 32N",GEOGCS["WGS 84",AUTHORITY["EPSG","4326"]],AUTHORITY["EPSG","32632"]],` +
		`VERT_CS["height",AUTHORITY["EPSG","5703"]]]`
	b := []byte(file(4, 6, 2))
	copy(b[235:], ft.Pack(binary.LittleEndian, uint64(len(b)), uint32(1)))
	record := "\x00\x00LASF_Projection\x00" + ft.Pack(binary.LittleEndian, uint16(2112), uint64(len(text)), [32]byte{}) + text
	r, err := ft.Read(Format, ft.File{Content: string(b) + record})
	if err != nil || r.Warnings != nil || r.Table.System.String() != `"UTM 32N" (EPSG:32632)` || r.Table.System.Degrees {
		t.Errorf("got %+v and %v", r, err)
	}
}

func TestBadFiles(t *testing.T) {
	ft.WantErrors(t, Format, "", map[string]string{
		file(2, 0x83, 2):    "LAZ",
		file(2, 1, 3):       "header claims",
		file(4, 6, 1<<63):   "header claims",
		file(6, 1, 2):       "1.6",
		file(4, 6, 0):       "counts no points",
		file(4, 11, 2):      "format 11",
		file(4, 10, 2):      "damaged",
		file(2, 1, 2)[:100]: "cut short",
		"LASF,x\n1,2\n":     "not detected",
	})
}

func FuzzLAS(f *testing.F) { ft.Fuzz(f, Format, "", file(2, 3, 2), file(4, 7, 2)) }
