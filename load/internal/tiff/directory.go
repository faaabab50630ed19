package tiff

import (
	"encoding/binary"
	"io"
	"slices"
	"strings"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// The tags that are looked at, by their names in TIFF 6.0, GeoTIFF and GDAL.
const (
	tagNewSubfileType      = 254
	tagSubfileType         = 255
	tagImageWidth          = 256
	tagImageLength         = 257
	tagBitsPerSample       = 258
	tagCompression         = 259
	tagPhotometric         = 262
	tagFillOrder           = 266
	tagImageDescription    = 270
	tagStripOffsets        = 273
	tagOrientation         = 274
	tagSamplesPerPixel     = 277
	tagRowsPerStrip        = 278
	tagStripByteCounts     = 279
	tagXResolution         = 282
	tagYResolution         = 283
	tagPlanar              = 284
	tagGrayResponseCurve   = 291
	tagT4Options           = 292
	tagT6Options           = 293
	tagTransferFunction    = 301
	tagPredictor           = 317
	tagColorMap            = 320
	tagTileWidth           = 322
	tagTileLength          = 323
	tagTileOffsets         = 324
	tagTileByteCounts      = 325
	tagSubIFDs             = 330
	tagExtraSamples        = 338
	tagSampleFormat        = 339
	tagIndexed             = 346
	tagImageDepth          = 32997
	tagMDFileTag           = 33445
	tagModelPixelScale     = 33550
	tagModelTiepoint       = 33922
	tagModelTransformation = 34264
	tagGeoKeyDirectory     = 34735
	tagGeoASCIIParams      = 34737
	tagGDALMetadata        = 42112
	tagGDALNoData          = 42113
)

// fieldTypes has NumPy's code for each type of entry. A rational is two such numbers.
var fieldTypes = map[uint16]string{
	1: "u1", 2: "u1", 3: "u2", 4: "u4", rational: "u4", 6: "i1", 7: "u1", 8: "i2", 9: "i4", signedRational: "i4",
	11: "f4", 12: "f8", 13: "u4", 16: "u8", 17: "i8", 18: "u8",
}

const rational, signedRational = 5, 10

var errDamaged = notice.New("damaged", "a directory of the TIFF is damaged or cut short")

// file is the container: a chain of directories, each a list of tagged values.
type file struct {
	*io.SectionReader
	order binary.ByteOrder
	word  int   // the bytes of an offset: 4, or 8 in a BigTIFF
	first int64 // the offset of the first directory
}

var magics = map[string]file{
	"II*\x00": {order: binary.LittleEndian, word: 4}, "MM\x00*": {order: binary.BigEndian, word: 4},
	"II+\x00": {order: binary.LittleEndian, word: 8}, "MM\x00+": {order: binary.BigEndian, word: 8},
}

func open(src *io.SectionReader) (*file, error) {
	var head [16]byte
	n, _ := src.ReadAt(head[:], 0) // a failure leaves it short
	f, ok := magics[string(head[:4])]
	if !ok || n < 2*f.word {
		return nil, errDamaged
	}
	f.SectionReader = src
	f.first = f.unsigned(head[f.word : 2*f.word])
	return &f, nil
}

// unsigned decodes a count or an offset. One past 2⁶³ comes out negative.
func (f *file) unsigned(b []byte) int64 {
	switch len(b) {
	case 2:
		return int64(f.order.Uint16(b))
	case 4:
		return int64(f.order.Uint32(b))
	}
	return int64(f.order.Uint64(b))
}

// holds reports whether count items of a size lie within the file from offset on.
func (f *file) holds(offset, count int64, size int) bool {
	return offset >= 0 && count >= 0 && offset <= f.Size() && count <= (f.Size()-offset)/int64(size)
}

// bytes returns nil where the file does not hold them.
func (f *file) bytes(offset, count int64, size int) []byte {
	if !f.holds(offset, count, size) {
		return nil
	}
	b := make([]byte, count*int64(size))
	if n, _ := f.ReadAt(b, offset); n < len(b) {
		return nil
	}
	return b
}

// directory describes one picture. Its values are read when they are asked for.
type directory struct {
	*file
	entries map[uint16]entry
	next    int64
}

type entry struct {
	format.Scalar
	offset, count int64
}

func (f *file) directory(offset int64) (*directory, error) {
	const maxEntries = 4096 // libtiff's limit too
	entrySize := 4 + 2*f.word
	countSize := 2
	if f.word == 8 {
		countSize = 8
	}
	b := f.bytes(offset, 1, countSize)
	if b == nil || uint64(f.unsigned(b)) > maxEntries {
		return nil, errDamaged
	}
	offset += int64(countSize)
	b = f.bytes(offset, f.unsigned(b), entrySize)
	if b == nil {
		return nil, errDamaged
	}
	d := &directory{file: f, entries: map[uint16]entry{}}
	for raw := range slices.Chunk(b, entrySize) {
		if e, ok := f.parseEntry(raw, offset); ok {
			tag := f.order.Uint16(raw)
			d.entries[tag] = e
		}
		offset += int64(entrySize)
	}
	if link := f.bytes(offset, 1, f.word); link != nil {
		d.next = f.unsigned(link)
	}
	return d, nil
}

// parseEntry reads an entry that lies at an offset: its tag, type and count, and then its values or where they are.
// It reports false for one that is empty or of an unknown type.
func (f *file) parseEntry(raw []byte, offset int64) (entry, bool) {
	kind := f.order.Uint16(raw[2:])
	e := entry{
		Scalar: format.ScalarOf(fieldTypes[kind], f.order),
		offset: offset + int64(4+f.word),
		count:  f.unsigned(raw[4 : 4+f.word]),
	}
	if kind == rational || kind == signedRational {
		part := e.Value
		e.Scalar = format.Scalar{Size: 8, Value: func(b []byte) float64 { return part(b) / part(b[4:]) }}
	}
	if e.Size == 0 || e.count == 0 {
		return entry{}, false
	}
	if e.count > int64(f.word/e.Size) { // too long for the entry itself
		e.offset = f.unsigned(raw[4+f.word:])
	}
	return e, true
}

func (d *directory) has(tag uint16) bool { return d.entries[tag].count != 0 }

// numbers returns at most limit values of a tag, and none if they lie outside the file.
func (d *directory) numbers(tag uint16, limit int) (values []float64) {
	if e, ok := d.entries[tag]; ok {
		for b := d.bytes(e.offset, min(e.count, int64(limit)), e.Size); len(b) > 0; b = b[e.Size:] {
			values = append(values, e.Value(b))
		}
	}
	return values
}

// number returns a tag's first value as a count, usual if the tag is absent, or −1 if it is no count.
func (d *directory) number(tag uint16, usual int) int {
	if !d.has(tag) {
		return usual
	}
	if v := d.numbers(tag, 1); len(v) == 1 && v[0] >= 0 && v[0] < 1<<32 {
		return int(v[0])
	}
	return -1
}

func (d *directory) text(tag uint16) string {
	const longest = 1 << 20
	e := d.entries[tag]
	return strings.Trim(string(d.bytes(e.offset, min(e.count, longest), 1)), "\x00 \t\r\n")
}

// Orientation returns the tag of that name from EXIF data, which are a TIFF
// without pixels. It is 0 if they have none or are damaged.
func Orientation(exif *io.SectionReader) int {
	f, err := open(exif)
	if err != nil {
		return 0
	}
	d, err := f.directory(f.first)
	if err != nil {
		return 0
	}
	return d.orientation()
}

func (d *directory) orientation() int {
	if o := d.number(tagOrientation, 0); 1 <= o && o <= 8 {
		return o
	}
	return 0
}
