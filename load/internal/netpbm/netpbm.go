// Package netpbm reads PBM, PGM and PPM pictures, in text or binary.
package netpbm

import (
	"bufio"
	"cmp"
	"encoding/binary"
	"image/color"
	"io"
	"math"
	"regexp"
	"slices"

	"github.com/massdist/massdist/load/internal/format"
	"github.com/massdist/massdist/notice"
)

// Format is the Netpbm family, of which PGM is the usual member.
var Format = format.Format{Name: "PGM", Detect: detect, Read: read}

// opening matches the magic number and the size. A table may be headed P1, but not above just two whole numbers.
var opening = regexp.MustCompile(`^P[1-6]\s+\d+\s+\d+\s`)

func detect(in *format.Input) bool {
	if !in.Starts("P") {
		return false
	}
	start := in.StartLines().Rest
	named := in.Ext == ".pgm" || in.Ext == ".ppm" || in.Ext == ".pbm" || in.Ext == ".pnm"
	isColumn := !named && !in.Binary() && column.MatchString(start)
	return opening.MatchString(comment.ReplaceAllString(start, "")) && !isColumn
}

var (
	comment = regexp.MustCompile(`#.*`)
	// column matches a table of one column that is named like a magic number.
	column = regexp.MustCompile(`^P\d\s*\n\s*\d+\s*\n`)
)

var errShort = notice.New("damaged", "the file ends before all the pixels that its header claims")

// header is what the magic number and the numbers after it say.
type header struct {
	width, height, white int
	channels             int
	text, bitmap         bool
}

func read(in *format.Input) (format.Content, error) {
	r := in.From(int64(len("P5")))
	h, err := readHeader(r, in.Start[1])
	if err != nil {
		return nil, err
	}
	const densest = 8 // the samples in a byte of a bitmap
	if float64(h.width)*float64(h.height)*float64(h.channels) > densest*float64(in.Size()) {
		return nil, errShort
	}
	if err := in.SpendOnPixels(h.width, h.height, 2*h.channels); err != nil {
		return nil, err
	}
	samples := make([]uint16, h.width*h.height*h.channels)
	for row := range slices.Chunk(samples, h.width*h.channels) {
		if err := cmp.Or(h.readRow(r, row), in.Err()); err != nil {
			return nil, err
		}
		if most := slices.Max(row); int(most) > h.white {
			return nil, notice.New("damaged", "a sample is %d, but the header gives %d as the largest", most, h.white)
		}
	}
	switch next, err := skipSpace(r); {
	case err != nil: // the end
	case next == 'P':
		in.WarnOfFrames()
	default:
		return nil, notice.New("damaged", "the file holds more pixels than its header claims")
	}
	return h.picture(samples), nil
}

func readHeader(r *bufio.Reader, kind byte) (h header, err error) {
	h = header{white: 1, channels: 1, text: kind <= '3', bitmap: kind == '1' || kind == '4'}
	if kind == '3' || kind == '6' {
		h.channels = 3
	}
	fields := []*int{&h.width, &h.height, &h.white}
	if h.bitmap {
		fields = fields[:2]
	}
	for _, field := range fields {
		if *field, err = readNumber(r); err != nil {
			return h, err
		}
	}
	if min(h.width, h.height, h.white) < 1 || h.white > math.MaxUint16 {
		return h, notice.New("damaged", "the header's size or largest value is out of range")
	}
	return h, nil
}

// skipSpace takes the first byte that is neither a space nor in a comment.
func skipSpace(r *bufio.Reader) (byte, error) {
	for inComment := false; ; {
		b, err := r.ReadByte()
		switch {
		case err != nil:
			return 0, errShort
		case b == '#':
			inComment = true
		case b == '\n' || b == '\r':
			inComment = false
		case !inComment && !isSpace(b):
			return b, nil
		}
	}
}

func isSpace(b byte) bool { return b == ' ' || '\t' <= b && b <= '\r' }

// readNumber takes a whole number, and the one space after it.
func readNumber(r *bufio.Reader) (n int, err error) {
	b, err := skipSpace(r)
	if err != nil {
		return 0, err
	}
	for ; err == nil && !isSpace(b); b, err = r.ReadByte() {
		if b == '#' {
			return n, r.UnreadByte()
		}
		if b < '0' || b > '9' || n > math.MaxInt32/10 {
			return 0, notice.New("damaged", "%q stands where a whole number should end", b)
		}
		n = 10*n + int(b-'0')
	}
	return n, nil
}

func (h header) readRow(r *bufio.Reader, row []uint16) error {
	if h.text {
		return h.readTextRow(r, row)
	}
	size := len(row)
	switch {
	case h.bitmap:
		size = (size + 7) / 8
	case h.white > math.MaxUint8:
		size *= 2
	}
	raw := make([]byte, size)
	if _, err := io.ReadFull(r, raw); err != nil {
		return errShort
	}
	for i := range row {
		switch {
		case h.bitmap:
			row[i] = uint16(raw[i/8] >> (7 - i%8) & 1)
		case h.white > math.MaxUint8:
			row[i] = binary.BigEndian.Uint16(raw[2*i:])
		default:
			row[i] = uint16(raw[i])
		}
	}
	return nil
}

func (h header) readTextRow(r *bufio.Reader, row []uint16) error {
	for i := range row {
		if h.bitmap { // whose digits need no spaces between them
			digit, err := skipSpace(r)
			if err != nil {
				return err
			}
			row[i] = uint16(digit - '0')
			continue
		}
		sample, err := readNumber(r)
		if err != nil {
			return err
		}
		if sample > math.MaxUint16 {
			return notice.New("damaged", "a sample is %d, which is more than 16 bits hold", sample)
		}
		row[i] = uint16(sample)
	}
	return nil
}

func (h header) picture(samples []uint16) *format.Picture {
	pixel := func(x, y int) (r, g, b uint16) {
		s := samples[(y*h.width+x)*h.channels:]
		return s[0], s[h.channels/2], s[h.channels-1]
	}
	stretch := func(sample uint16) uint16 {
		if h.bitmap { // in which 1 is black
			sample = 1 - sample
		}
		return uint16((int(sample)*math.MaxUint16 + h.white/2) / h.white)
	}
	p := &format.Picture{Width: h.width, Height: h.height, White: float64(h.white)}
	p.At = func(x, y int) color.RGBA64 {
		r, g, b := pixel(x, y)
		return color.RGBA64{R: stretch(r), G: stretch(g), B: stretch(b), A: math.MaxUint16}
	}
	p.Stored = func(x, y int) float64 {
		if r, g, b := pixel(x, y); r == g && g == b {
			return float64(r)
		}
		return math.NaN()
	}
	return p
}
