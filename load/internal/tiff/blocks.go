package tiff

import (
	"encoding/binary"
	"fmt"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// blocks is how a page is cut into strips or tiles.
type blocks struct {
	width, height   int // of one
	across, down    int
	planes, step    int // sets of blocks, and the samples of a pixel in each
	tiled           bool
	offsets, counts []float64
}

func (p *page) findBlocks(in *format.Input) (*blocks, error) {
	b := &blocks{width: p.width, height: p.height, planes: 1, step: p.samples, tiled: p.has(tagTileWidth)}
	offsets, counts := uint16(tagStripOffsets), uint16(tagStripByteCounts)
	rows := p.number(tagRowsPerStrip, 0)
	if b.tiled {
		b.width, b.height = p.number(tagTileWidth, 0), p.number(tagTileLength, 0)
		offsets, counts = tagTileOffsets, tagTileByteCounts
	} else if 0 < rows && rows < p.height {
		b.height = rows
	}
	if b.width < 1 || b.height < 1 {
		return nil, errDamaged
	}
	if p.planar {
		b.planes = p.samples
		b.step = 1
	}
	b.across, b.down = (p.width+b.width-1)/b.width, (p.height+b.height-1)/b.height
	n := float64(b.across) * float64(b.down) * float64(b.planes)
	if n > float64(min(p.entries[offsets].count, p.entries[counts].count, p.Size())) {
		return nil, errDamaged
	}
	// A block's bytes, packed and not, and a row of its samples.
	rowSamples := float64(b.width) * float64(b.step)
	if err := in.Spend("the strips or tiles", 16*n+rowSamples*(2*float64(b.height)*float64(p.bits)/8+8)); err != nil {
		return nil, err
	}
	b.offsets, b.counts = p.numbers(offsets, int(n)), p.numbers(counts, int(n))
	if len(b.offsets) < int(n) || len(b.counts) < int(n) {
		return nil, errDamaged
	}
	return b, nil
}

// rowBytes is the size of a block's row, which ends on a whole byte.
func (b *blocks) rowBytes(bits int) int { return (b.width*b.step*bits + 7) / 8 }

// place returns the plane of block i, its corner, and the rows that it stores.
func (b *blocks) place(i, pageHeight int) (plane, x, y, rows int) {
	plane = i / (b.across * b.down)
	x = i % b.across * b.width
	y = i / b.across % b.down * b.height
	rows = b.height
	if !b.tiled { // a tile is padded, and the last strip is not
		rows = min(rows, pageHeight-y)
	}
	return plane, x, y, rows
}

// check refuses blocks that lie outside the file, or are too short for their pixels.
func (b *blocks) check(p *page) error {
	for i, count := range b.counts {
		_, _, _, rows := b.place(i, p.height)
		omitted := count == 0 && b.offsets[i] == 0 // as GDAL leaves a block without data
		inside := count >= 0 && b.offsets[i] >= 0 && b.offsets[i]+count <= float64(p.Size())
		tooShort := count*ratios[p.compression] < float64(rows)*float64(b.rowBytes(p.bits))
		if !omitted && (!inside || tooShort) {
			return notice.New("damaged",
				"the header claims %d × %d pixels, but the file of %d bytes does not hold them all",
				p.width, p.height, p.Size())
		}
	}
	return nil
}

// samples holds the first few of every pixel, row by row, each in the bytes that it needs.
type samples struct {
	format.Scalar
	bytes   []byte
	omitted []bool // for each pixel, whether its block is left out of the file; nil if none is
}

func (s *samples) at(i int) float64 { return s.Value(s.bytes[i*s.Size:]) }

func (s *samples) set(i int, bits uint64) {
	for k := range s.Size {
		s.bytes[i*s.Size+k] = byte(bits >> (8 * k))
	}
}

func (p *page) sampleBytes() int { return (p.bits + 7) / 8 }

// readSamples reads so many samples of each pixel. Those of an omitted block are 0.
func (p *page) readSamples(in *format.Input, keep int) (*samples, error) {
	b, err := p.findBlocks(in)
	if err != nil {
		return nil, err
	}
	if err := b.check(p); err != nil {
		return nil, err
	}
	code := map[int]string{unsigned: "u", signed: "i", floating: "f"}[p.sampleFormat]
	s := &samples{Scalar: format.ScalarOf(fmt.Sprint(code, p.sampleBytes()), binary.LittleEndian)}
	s.bytes = make([]byte, p.width*p.height*keep*s.Size)
	if slices.Contains(b.counts, 0) {
		s.omitted = make([]bool, p.width*p.height)
	}
	rowBytes := b.rowBytes(p.bits)
	raw := make([]byte, rowBytes*b.height)
	row := make([]uint64, b.width*b.step)
	for i, count := range b.counts {
		plane, x0, y0, rows := b.place(i, p.height)
		if plane >= keep {
			break
		}
		if err := in.Err(); err != nil {
			return nil, err
		}
		if count > 0 {
			const growth, spare = 16, 1024 // no compression makes a block longer than this
			packed := p.bytes(int64(b.offsets[i]), min(int64(count), int64(growth*len(raw)+spare)), 1)
			if err := p.unpack(raw[:rows*rowBytes], packed, b.width, rows); err != nil {
				return nil, notice.New("damaged", "strip or tile %d of the TIFF is damaged: %w", i+1, err)
			}
		}
		for y := range min(rows, p.height-y0) {
			p.decodeRow(row, raw[y*rowBytes:][:rowBytes], b.step)
			for x := range min(b.width, p.width-x0) {
				pixel := (y0+y)*p.width + x0 + x
				if count == 0 {
					s.omitted[pixel] = true
					continue
				}
				for k := range min(b.step, keep) {
					s.set(pixel*keep+plane+k, row[x*b.step+k])
				}
			}
		}
	}
	return s, nil
}
