package tiff

import (
	"bytes"
	"compress/zlib"
	"io"
	"math"
	"math/bits"
	"sync"

	"github.com/klauspost/compress/zstd"
	"golang.org/x/image/ccitt"
	"golang.org/x/image/tiff/lzw"

	"github.com/massdist/massdist/load/internal/format"
)

// The values of Compression that are read.
const (
	none       = 1
	group3     = 3
	group4     = 4
	lempelZiv  = 5
	deflate    = 8
	packBits   = 32773
	oldDeflate = 32946
	zstandard  = 50000
)

// ratios has the most bytes that one byte of each compression can stand for.
// Fax coding has no useful bound.
var ratios = map[int]float64{
	none: 1, group3: math.MaxInt32, group4: math.MaxInt32, lempelZiv: 4096,
	deflate: format.DeflateRatio, packBits: 64, oldDeflate: format.DeflateRatio,
	zstandard: 1 << 15, // four bytes repeat one byte 2¹⁷ times
}

// unpack fills dst with rows of a block that is width pixels wide. It may change packed.
func (p *page) unpack(dst, packed []byte, width, rows int) (err error) {
	if p.lowBits {
		for i, b := range packed {
			packed[i] = bits.Reverse8(b)
		}
	}
	var r io.Reader = bytes.NewReader(packed)
	// A fax's white runs are zero bits, and PhotometricInterpretation says what those show.
	zeroRuns := &ccitt.Options{Invert: true}
	switch p.compression {
	case group3:
		r = ccitt.NewReader(r, ccitt.MSB, ccitt.Group3, width, rows, zeroRuns)
	case group4:
		r = ccitt.NewReader(r, ccitt.MSB, ccitt.Group4, width, rows, zeroRuns)
	case lempelZiv:
		r = lzw.NewReader(r, lzw.MSB, 8)
	case packBits:
		return unpackBits(dst, packed)
	case zstandard:
		return unpackZstandard(dst, packed)
	case deflate, oldDeflate:
		if r, err = zlib.NewReader(r); err != nil {
			return err
		}
	}
	if _, err := io.ReadFull(r, dst); err != nil {
		return err
	}
	if p.compression == deflate || p.compression == oldDeflate {
		_, err = io.Copy(io.Discard, io.LimitReader(r, 1)) // the checksum is compared at the end
	}
	return err
}

// zstandardDecoder decodes no more than its destination has room for, so a block cannot claim more memory.
var zstandardDecoder = sync.OnceValues(func() (*zstd.Decoder, error) {
	return zstd.NewReader(nil, zstd.WithDecodeAllCapLimit(true), zstd.WithDecoderLowmem(true))
})

// unpackZstandard may use all of dst's capacity, since some programs pad the last strip.
func unpackZstandard(dst, packed []byte) error {
	decoder, err := zstandardDecoder()
	if err != nil {
		return err
	}
	unpacked, err := decoder.DecodeAll(packed, dst[:0])
	if err == nil && copy(dst, unpacked) < len(dst) {
		return io.ErrUnexpectedEOF
	}
	return err
}

// unpackBits undoes Apple's run lengths: n ≥ 0 is followed by n + 1 literal
// bytes, and −128 < n < 0 by one byte to repeat 1 − n times.
func unpackBits(dst, packed []byte) error {
	for len(dst) > 0 {
		if len(packed) < 2 {
			return io.ErrUnexpectedEOF
		}
		switch n := int(int8(packed[0])); {
		case n >= 0:
			literal := packed[1:min(n+2, len(packed))]
			copied := copy(dst, literal)
			dst = dst[copied:]
			packed = packed[1+len(literal):]
		case n > -128:
			for range min(1-n, len(dst)) {
				dst[0] = packed[1]
				dst = dst[1:]
			}
			packed = packed[2:]
		default:
			packed = packed[1:]
		}
	}
	return nil
}

// decodeRow turns the bytes of a row into the bits of its samples, of which a
// pixel has step. It may change raw.
func (p *page) decodeRow(dst []uint64, raw []byte, step int) {
	size := p.bits / 8
	switch {
	case p.predictor == floatDifferences:
		// The row has the top bytes of all samples, then the next, each less the one before.
		for i := step; i < len(raw); i++ {
			raw[i] += raw[i-step]
		}
		for i := range dst {
			dst[i] = 0
			for k := range size {
				dst[i] = dst[i]<<8 | uint64(raw[k*len(dst)+i])
			}
		}
	case p.bits == 8:
		for i := range dst {
			dst[i] = uint64(raw[i])
		}
	case p.bits%8 == 0:
		for i := range dst {
			dst[i] = uint64(p.unsigned(raw[i*size : (i+1)*size]))
		}
	default:
		var pending uint64 // whose lowest bits, so many as have says, are still to be used
		have := 0
		for i := range dst {
			for ; have < p.bits; have += 8 {
				pending = pending<<8 | uint64(raw[0])
				raw = raw[1:]
			}
			have -= p.bits
			dst[i] = pending >> have & (1<<p.bits - 1)
		}
	}
	if p.predictor == differences {
		for i := step; i < len(dst); i++ {
			dst[i] = (dst[i] + dst[i-step]) & (1<<p.bits - 1)
		}
	}
}
